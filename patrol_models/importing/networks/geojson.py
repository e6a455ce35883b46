"""GeoJSON: lines as a network, and points as a table of places."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.geometry.ground import LON_LAT, Ground, Point, crs_name, in_degrees
from patrol_models.importing.networks.junctions import Line, join_lines
from patrol_models.importing.networks.network import Network, check_size, direction
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.table import Row, Table

FORMAT = "GeoJSON"
DEFAULT_TOLERANCE_METRES = 0.5
# Small coordinates that span more than this are as likely a plan in metres as a map in degrees.
WIDEST_SITE_DEGREES = 2
SMALLEST_SITE_METRES = 5


@dataclass(frozen=True)
class Feature:
    row: Row
    geometry: dict[str, Any]


def read_features(document: Any) -> tuple[list[Feature], str]:
    """The features, and the coordinate system if the file names one."""
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection":
        items = document.get("features")
    elif kind in ("LineString", "MultiLineString", "GeometryCollection", "Point"):
        items = [{"geometry": document}]
    else:
        items = [document] if kind == "Feature" else None
    if not isinstance(items, list):
        raise InputError("is JSON but not a GeoJSON FeatureCollection; export it as GeoJSON")
    features = []
    for number, item in enumerate(items, 1):
        keys = ("properties", "geometry")
        if not isinstance(item, dict) or not all(isinstance(item.get(key) or {}, dict) for key in keys):
            raise InputError(f"feature {number} is not an object with a geometry and properties; mend it")
        properties, geometry = (item.get(key) or {} for key in keys)
        own_id = {} if any(key.strip().casefold() == "id" for key in properties) else {"id": item.get("id")}
        features.append(Feature(Row.of(f"feature {number}", (own_id | properties).items()), geometry))
    return features, _declared_crs(document.get("crs"))


def _declared_crs(crs: Any) -> str:
    if isinstance(crs, dict) and isinstance(details := crs.get("properties"), dict):
        crs = details.get("name") or details.get("code") or crs
    if not isinstance(crs, str | int | None):
        raise InputError(
            'its "crs" names no system; remove it, and give the system with --crs or --points-crs'
        )
    return crs_name(crs or "")


def _position(raw: Any, where: str) -> Point:
    if not isinstance(raw, list) or len(raw) < 2:
        raise InputError(f"{where} has a position that is not [x, y]; mend its coordinates")
    return as_number(raw[0], f"an x of {where}"), as_number(raw[1], f"a y of {where}")


def point_of(feature: Feature) -> Point | None:
    kind, coordinates = feature.geometry.get("type"), feature.geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(coordinates, list) and len(coordinates) == 1:
        kind, coordinates = "Point", coordinates[0]
    if feature.geometry and kind != "Point":
        raise InputError(f"{feature.row.where} is a {kind}, not a Point; use its entrance or its centre")
    return _position(coordinates, feature.row.where) if feature.geometry else None


def _shapes(geometry: Any, where: str) -> Iterator[list[Point]]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind not in ("LineString", "MultiLineString", "GeometryCollection"):
        return
    content = geometry.get("geometries" if kind == "GeometryCollection" else "coordinates")
    if not isinstance(content, list):
        raise InputError(f"{where} is a {kind} with no list of coordinates; mend it")
    if kind == "LineString":
        points = [_position(raw, where) for raw in content]
        shape = [point for i, point in enumerate(points) if i == 0 or point != points[i - 1]]
        if len(shape) > 1:
            yield shape
    else:
        for part in content:
            line = {"type": "LineString", "coordinates": part}
            yield from _shapes(part if kind == "GeometryCollection" else line, where)


def read_lines(document: Any, options: ImportOptions) -> Network:
    features, declared = read_features(document)
    check_size(0, len(features))
    shapes = [list(_shapes(feature.geometry, feature.row.where)) for feature in features]
    if not any(shapes):
        raise InputError("holds no lines; the network needs LineString or MultiLineString features")
    if skipped := [number for number, own in enumerate(shapes, 1) if not own]:
        warn(f"the network's feature {some_of(map(str, skipped))} is no line, and is left out")
    table = Table([feature.row for feature, own in zip(features, shapes, strict=True) if own], options)
    way_column = table.column("oneway")
    lines = []
    for row, own in zip(table.rows, filter(None, shapes), strict=True):
        way = direction(row, way_column, default=options.directed)
        lines += [Line(shape[::-1] if way < 0 else shape, bool(way), row, _level(row)) for shape in own]
    points = [point for line in lines for point in line.shape]
    crs = crs_name(options.crs or declared) or _implied_crs(np.array(points), options)
    ground = Ground(points, crs, options.metres_per_unit())
    tolerance = options.tolerance
    if tolerance is None:
        tolerance = DEFAULT_TOLERANCE_METRES if ground.metric else 0.0
    vertices, links = join_lines(lines, ground, tolerance)
    return Network(FORMAT, dict(vertices), links, table, crs=crs)


def _implied_crs(points: Floats, options: ImportOptions) -> str:
    """GeoJSON is in longitude and latitude by its standard, but many files are not."""
    span, unit = np.ptp(points, axis=0).max(), options.metres_per_unit()
    planar = unit is not None and options.length_field is None and span * unit >= SMALLEST_SITE_METRES
    return LON_LAT if in_degrees(points) and span <= WIDEST_SITE_DEGREES and not planar else ""


def _level(row: Row) -> str:
    """OpenStreetMap's tags for ways that pass over or under others."""
    tags = {name.casefold(): row.text(name).casefold() for name in row.cells}
    if tags.get("layer", "").lstrip("-").isdigit() and tags["layer"] != "0":
        return tags["layer"]
    for tag, level in (("bridge", "1"), ("tunnel", "-1")):
        if tags.get(tag, "no") not in ("no", "false", "f", "0", "nan", "building_passage"):
            return level
    return "0"
