"""Tables of things that stand somewhere: targets and sensors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.errors import InputError, warn
from patrol_models.basics.json_file import parse_json
from patrol_models.basics.text import FilePath, decode, read_bytes
from patrol_models.importing.geometry.ground import LON_LAT, Point, crs_name, in_degrees, transform
from patrol_models.importing.networks.geojson import point_of, read_features
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.spreadsheet import csv_table, workbook_table
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.tables.workbook import is_workbook

POSITION_ROLES = ("vertex", "x", "y", "lon", "lat")


@dataclass(frozen=True)
class Source:
    """A table, and for GeoJSON the point of each row and the system that the file names."""

    table: Table
    points: Sequence[Point | None] | None = None
    crs: str = ""


@dataclass(frozen=True)
class Place:
    """``name`` is the vertex that its row names, if any; ``point`` is in the network's coordinates."""

    id: str
    row: Row
    name: str
    point: Point | None


def read_source(
    path: FilePath, kind: str, roles: Sequence[str], options: ImportOptions, most_rows: int
) -> Source:
    data = read_bytes(path)
    if is_workbook(data):
        return Source(workbook_table(data, kind, roles, options, most_rows))
    text = decode(data, path, options.encoding)
    if not text[:10_000].lstrip().startswith("{"):
        return Source(csv_table(text, roles, options, most_rows))
    features, crs = read_features(parse_json(text))
    if not 0 < len(features) <= most_rows:
        raise InputError(
            f"has {len(features):,} features; give at least 1 and at most the limit of {most_rows:,}"
        )
    return Source(Table([f.row for f in features], options), [point_of(f) for f in features], crs)


def read_places(source: Source, network: Network, kind: str) -> list[Place]:
    """``kind`` is "target" or "sensor"."""
    table = source.table
    prefix, id_role = ("sensor-", "sensor") if kind == "sensor" else ("", "id")
    id_column, vertex_column = table.column(id_role), table.column(f"{prefix}vertex")
    points = _points(source, network, prefix)
    if id_column and id_role not in table.options.columns and len(table.rows) > 1:
        # A GIS fills a new layer's id field with one value throughout.
        unused = len({row.text(id_column) for row in table.rows}) == 1
        if unused and source.points is not None:
            warn(f"every {kind} has the same {id_column!r}, so they are numbered instead")
            id_column = None
            del table.roles[id_role]
    if not (id_column or vertex_column or any(points)):
        raise InputError(
            f"does not say where its {kind}s are ({table.listing()}); add a column 'vertex', or 'x' and 'y', "
            f"or 'lon' and 'lat', or name one with --column {prefix}vertex=NAME"
        )
    places: dict[str, Place] = {}
    for number, (row, point) in enumerate(zip(table.rows, points, strict=True), 1):
        vertex = row.text(vertex_column)
        name = row.required_text(id_column) if id_column else vertex or f"{kind} {number}"
        if name in places:
            raise InputError(
                f"{row.where}: duplicate {kind} id {name!r}, first in {places[name].row.where}; "
                f"rename one, or take the ids from another column with --column {id_role}=NAME"
            )
        places[name] = Place(name, row, vertex, point)
    return list(places.values())


def _points(source: Source, network: Network, prefix: str) -> list[Point | None]:
    table, points, crs = source.table, source.points, source.crs
    if points is None:
        points, crs = _from_columns(table, network, prefix)
    known = np.array([point for point in points if point is not None])
    if not len(known) or not any(network.vertices.values()):
        return [None] * len(points)
    crs = crs_name(table.options.points_crs or crs)
    if not crs and network.crs and in_degrees(known):
        corners = np.array([point for point in network.vertices.values() if point])
        crs = "" if in_degrees(corners) else LON_LAT
    if crs and not network.crs:
        raise InputError(f"its points are in {crs}, but the network's system is unknown; give it with --crs")
    moved = iter(transform(known, crs or network.crs, network.crs).tolist())
    placed: list[Point | None] = [point and tuple(next(moved)) for point in points]
    for row, given, point in zip(table.rows, points, placed, strict=True):
        if given and point and not _is_possible(given, crs or network.crs, point):
            raise InputError(
                f"{row.where}: ({given[0]:.8g}, {given[1]:.8g}) is no position in {crs or network.crs}; "
                "check that x is the longitude and y the latitude, or give their system with --points-crs"
            )
    return placed


def _is_possible(given: Point, crs: str, moved: Point) -> bool:
    return max(map(abs, moved)) < 1e100 and (crs != LON_LAT or in_degrees(np.array(given)))


def _from_columns(table: Table, network: Network, prefix: str) -> tuple[list[Point | None], str]:
    pairs = [(("x", "y"), ""), (("lon", "lat"), LON_LAT)]
    chosen = {role.removeprefix(prefix) for role in table.options.columns if role.startswith(prefix)}
    if chosen & {"lon", "lat"} or (network.crs and not chosen & {"x", "y"}):
        pairs.reverse()
    for roles, crs in pairs:
        if any(table.column(prefix + role) for role in roles):
            x, y = (table.required(prefix + role, numbers=True) for role in roles)
            return [
                (table.number(row, x), table.number(row, y)) if row.text(x) or row.text(y) else None
                for row in table.rows
            ], crs
    return [None] * len(table.rows), ""


def vertex_of(place: Place, network: Network, kind: str) -> str:
    """The vertex that a row names, or else that its id names."""
    try:
        vertex = network.vertex_named(place.name or place.id)
    except InputError as error:
        raise InputError(f"{place.row.where}: {error}") from None
    if vertex is None:
        mend = "correct it" if place.name else f"give the {kind} a 'vertex', or coordinates"
        if not place.name and not any(network.vertices.values()):
            mend = f"give the {kind} a 'vertex', since the network has no coordinates"
        raise InputError(f"{place.row.where}: {network.unknown_vertex(place.name or place.id)}; {mend}")
    return vertex
