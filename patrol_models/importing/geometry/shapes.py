"""Geometries in the form of GeoJSON: from WKT, and to lines and points."""

import json
import re
from collections.abc import Iterator
from typing import Any

from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError
from patrol_models.importing.extras import optional_module

Geometry = dict[str, Any]
# x, y and perhaps a height.
Position = tuple[float, ...]

_KINDS = {
    kind.upper(): kind for base in ("Point", "LineString", "Polygon") for kind in (base, f"Multi{base}")
}
_WKT = re.compile(
    rf"(?:SRID=(\d+);)?({'|'.join(_KINDS)}) ?(ZM|Z|M)? ?(\(.*|EMPTY)", re.IGNORECASE | re.DOTALL
)
_HEX_WKB = re.compile(r"0[01][0-9A-Fa-f]{40,}")


def is_geometry(text: str) -> bool:
    return bool(_WKT.match(text) or _HEX_WKB.fullmatch(text))


def parse_geometry(text: str, where: str) -> tuple[Geometry, str]:
    """Read WKT, which needs no extra, or PostGIS's hexadecimal. The second result is its SRID, if any."""
    if _HEX_WKB.fullmatch(text):
        shapely = optional_module("shapely", "geo", "geometry in WKB")
        if shape := shapely.from_wkb(text, on_invalid="ignore"):
            return shape.__geo_interface__, str(shapely.get_srid(shape) or "")
    if not (found := _WKT.fullmatch(text)):
        raise InputError(f"{where} is no point, line or polygon in WKT; mend or remove it")
    kind, axes = _KINDS[found[2].upper()], 2 if (found[3] or "").upper() == "M" else 3
    if found[4].upper() == "EMPTY":
        return {}, ""
    try:
        listed = re.sub(r"[^(),\s][^(),]*", lambda p: str([*map(float, p[0].split()[:axes])]), found[4])
        coordinates = json.loads(listed.replace("(", "[").replace(")", "]"))
        if kind == "MultiPoint":
            coordinates = [point[0] if isinstance(point[0], list) else point for point in coordinates]
        return {"type": kind, "coordinates": coordinates[0] if kind == "Point" else coordinates}, found[
            1
        ] or ""
    except (ValueError, IndexError, RecursionError):
        raise InputError(f"{where} is not a valid {found[2].upper()}; mend or remove it") from None


def _position(raw: Any, where: str) -> Position:
    if not isinstance(raw, list | tuple) or len(raw) < 2:
        raise InputError(f"{where} has a position that is not [x, y]; mend its coordinates")
    x, y = as_number(raw[0], f"an x of {where}"), as_number(raw[1], f"a y of {where}")
    # Shapefiles mark a missing height with a huge negative number.
    return (
        (x, y, raw[2]) if len(raw) > 2 and isinstance(raw[2], int | float) and abs(raw[2]) < 1e9 else (x, y)
    )


def lines_of(geometry: Any, where: str) -> Iterator[list[Position]]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind not in ("LineString", "MultiLineString", "GeometryCollection"):
        return
    content = geometry.get("geometries" if kind == "GeometryCollection" else "coordinates")
    if not isinstance(content, list | tuple):
        raise InputError(f"{where} is a {kind} with no list of coordinates; mend it")
    if kind != "LineString":
        for part in content:
            line = {"type": "LineString", "coordinates": part}
            yield from lines_of(part if kind == "GeometryCollection" else line, where)
    elif len(content) > 1:
        yield [_position(raw, where) for raw in content]


def point_of(geometry: Geometry, where: str) -> Position | None:
    """A point, or the centre of anything else, or a point on it if its centre is not."""
    if not geometry or geometry.get("coordinates") in ([], ()):
        return None
    if geometry.get("type") == "Point":
        return _position(geometry.get("coordinates"), where)
    if geometry.get("type") == "MultiPoint" and str(geometry.get("coordinates")).count("[") == 2:
        return _position(geometry["coordinates"][0], where)
    shapely = optional_module("shapely", "geo", "places that are not points")
    try:
        shape = shapely.geometry.shape(geometry)
        centre = shape.centroid
        if shape.geom_type.endswith("LineString"):
            centre = shape.interpolate(0.5, normalized=True)
        elif shape.area and not shapely.make_valid(shape).intersects(centre):
            centre = shape.representative_point()
        return _position([centre.x, centre.y], where)
    except (ValueError, TypeError, AttributeError, LookupError, shapely.errors.ShapelyError):
        raise InputError(f"{where} is not a valid {geometry.get('type')}; mend its coordinates") from None
