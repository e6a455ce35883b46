"""Tables of things that stand somewhere: targets, sensors and posts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.geometry.ground import LON_LAT, Point, crs_name, in_degrees, transform
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.geometry.shapes import Position, point_of
from patrol_models.importing.names import BLANK
from patrol_models.importing.networks.levels import floors_in
from patrol_models.importing.networks.network import Network
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.units import words_of

_POSITION_WORD = re.compile(
    r"lat(itude|lon|lng)?|lon(gitude|lat)?|lng|coord\w*|gps|geom\w*|wkt|easting|northing|x|y|xy"
)


@dataclass(frozen=True)
class Place:
    """``name`` is the vertex that its row names, if any; ``point`` is in the network's coordinates."""

    id: str
    row: Row
    name: str
    point: Point | None
    floor: str = ""
    height: float | None = None


def read_places(layer: Layer, network: Network, kind: str) -> list[Place]:
    """``kind`` is "target", "sensor" or "post"."""
    table = layer.table
    prefix, id_role = ("", "id") if kind == "target" else (f"{kind}-", kind)
    id_column, vertex_column = table.column(id_role), table.column(f"{prefix}vertex")
    positions, crs = _positions(layer, network, prefix)
    points = _in_network(positions, crs, table, network, kind)
    if id_column and id_role not in table.options.columns and len(table.rows) > 1:
        # A GIS fills a new layer's id field with one value throughout.
        found = {row.text(id_column) for row in table.rows}
        if len(found) == 1 and layer.geometries is not None:
            id_column = (
                table.use(id_role, table.tag("name", "label")) if id_column.casefold() == "id" else None
            )
            if id_column is None:
                warn(f"every {kind} has the same {table.roles.pop(id_role)!r}, so they are numbered instead")
    if not (id_column or vertex_column or any(points)):
        raise InputError(
            f"does not say where its {kind}s are ({table.listing()}); add a column 'vertex', or 'x' and 'y', "
            f"or 'lon' and 'lat', or name one with --column {prefix}vertex=NAME"
        )
    floor_column = _floor_column(table, network, prefix)
    places = []
    for number, (row, position, point) in enumerate(zip(table.rows, positions, points, strict=True), 1):
        vertex = row.id(vertex_column)
        if id_column and not (vertex or point):
            row.required_id(id_column)
        floor = next(iter(floors_in(row.text(floor_column))), "")
        height = position[2] if position and len(position) > 2 else None
        places.append(
            Place(row.id(id_column) or vertex or f"{kind} {number}", row, vertex, point, floor, height)
        )
    if vertex_column and f"{prefix}vertex" not in table.options.columns:
        places = _without_foreign_ids(places, vertex_column, network, kind)
    if not any(positions) and not vertex_column:
        _warn_of_unread_positions(table, prefix)
    return _distinct(places, kind, id_role)


def _floor_column(table: Table, network: Network, prefix: str) -> str | None:
    column = table.optional(f"{prefix}floor")
    on_plans = any(backdrop.level for backdrop in network.backdrops)
    if column and not (on_plans or network.floors or any(link.level.floors for link in network.links)):
        del table.roles[f"{prefix}floor"]
        if len({row.text(column) for row in table.rows} - {""}) > 1 and "level" not in column.casefold():
            warn(
                f"{column!r} is not read, since the network has no floors; "
                + ("add them with --floor" if network.backdrops else "give its lines or nodes such a field")
            )
        return None
    return column


def _without_foreign_ids(places: list[Place], column: str, network: Network, kind: str) -> list[Place]:
    """A point of OpenStreetMap has an id of its own, which is no junction's."""
    foreign = {p.row.where for p in places if p.name and p.point and network.vertex_named(p.name) is None}
    if column.casefold() != "osmid":
        if len(foreign) < sum(bool(place.name) for place in places) or not foreign:
            return places
        warn(f"{column!r} names no vertex of the network, so the {kind}s stand at their coordinates")
    return [replace(place, name="") if place.row.where in foreign else place for place in places]


def _warn_of_unread_positions(table: Table, prefix: str) -> None:
    if unread := [name for name in table.ignored() if any(map(_POSITION_WORD.fullmatch, words_of(name)))]:
        warn(
            f"{some_of(unread)} may hold coordinates, but is not read, so each id is taken for a vertex; "
            f"name two columns with --column {prefix}lon=NAME and --column {prefix}lat=NAME, or x and y"
        )


def _distinct(places: list[Place], kind: str, id_role: str) -> list[Place]:
    """Namesakes that stand apart are numbered. At one place they are more likely a row typed twice."""
    counts, seen = Counter(place.id for place in places), Counter[str]()
    first: dict[tuple[object, ...], Place] = {}
    numbered = []
    for place in places:
        if (
            other := first.setdefault((place.id, place.name, place.point, place.floor, place.height), place)
        ) is not place:
            raise InputError(
                f"{place.row.where}: duplicate {kind} id {place.id!r}, first in {other.row.where}; "
                f"rename one, or take the ids from another column with --column {id_role}=NAME"
            )
        name = place.id
        while counts[name] > (name == place.id) and (place.name or place.point):
            seen[place.id] += 1
            name = f"{place.id} ({seen[place.id]})"
        numbered.append(replace(place, id=name))
    if seen:
        warn(
            f"several {kind}s are called {some_of(seen)}, so they are numbered, "
            f"as in '{next(iter(seen))} (1)'"
        )
    return numbered


def _positions(layer: Layer, network: Network, prefix: str) -> tuple[Sequence[Position | None], str]:
    table = layer.table
    chosen = {role.removeprefix(prefix) for role in table.options.columns if role.startswith(prefix)}
    if layer.geometries is not None and any(layer.geometries) and not chosen & {"x", "y", "lon", "lat"}:
        shapes = zip(layer.geometries, table.rows, strict=True)
        return [point_of(geometry, row.where) for geometry, row in shapes], layer.crs
    pairs = [(("x", "y"), ""), (("lon", "lat"), LON_LAT)]
    if chosen & {"lon", "lat"} or (network.crs and not chosen & {"x", "y"}):
        pairs.reverse()
    for roles, crs in pairs:
        if any(table.column(prefix + role) for role in roles):
            x, y = (table.required(prefix + role, numbers=True) for role in roles)
            z = table.column(prefix + "z", numbers=True) if network.heights else None
            return [_position(table, row, x, y, z) for row in table.rows], crs
    return [None] * len(table.rows), ""


def _position(table: Table, row: Row, x: str, y: str, z: str | None) -> Position | None:
    if {row.text(x).casefold(), row.text(y).casefold()} <= BLANK:
        return None
    return tuple(table.number(row, column) for column in (x, y, z) if column and (column != z or row.text(z)))


def _in_network(
    positions: Sequence[Position | None], crs: str, table: Table, network: Network, kind: str
) -> list[Point | None]:
    known = np.array([position[:2] for position in positions if position])
    if not len(known):
        return [None] * len(positions)
    if not network.has_coordinates:
        warn(
            f"the {kind}s' coordinates are not used, since the network has none, "
            f"and each stands at the vertex "
            "that its row names; give the network's with --nodes FILE"
        )
        return [None] * len(positions)
    crs = crs_name(table.options.points_crs or crs)
    if not crs and network.crs and in_degrees(known):
        corners = np.array([point for point in network.vertices.values() if point])
        crs = "" if in_degrees(corners) else LON_LAT
    if crs and not network.crs:
        raise InputError(f"its points are in {crs}, but the network's system is unknown; give it with --crs")
    moved = iter(transform(known, crs or network.crs, network.crs).tolist())
    placed: list[Point | None] = [tuple(next(moved)) if position else None for position in positions]
    for row, given, point in zip(table.rows, positions, placed, strict=True):
        if given and point and not _is_possible(given, crs or network.crs, point):
            raise InputError(
                f"{row.where}: ({given[0]:.8g}, {given[1]:.8g}) is no position in {crs or network.crs}; "
                "check that x is the longitude and y the latitude, or give their system with --points-crs"
            )
    return placed


def _is_possible(given: Position, crs: str, moved: Point) -> bool:
    return max(map(abs, moved)) < 1e100 and (crs != LON_LAT or in_degrees(np.array(given[:2])))


def vertex_of(place: Place, network: Network, kind: str) -> str:
    """The vertex that a row names, or else that its id names."""
    try:
        vertex = network.vertex_named(place.name or place.id)
    except InputError as error:
        raise InputError(f"{place.row.where}: {error}") from None
    if vertex is None:
        mend = f"give the {kind} a 'vertex', or coordinates"
        if place.name:
            mend = "correct it" + ", or empty it to use the coordinates" * bool(place.point)
        elif not network.has_coordinates:
            mend = f"give the {kind} a 'vertex', since the network has no coordinates"
        raise InputError(f"{place.row.where}: {network.unknown_vertex(place.name or place.id)}; {mend}")
    return vertex
