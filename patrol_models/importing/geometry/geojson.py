"""GeoJSON. GDAL's reader would hide whether a file names its coordinate system, and needs an extra."""

from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.basics.json_file import parse_json
from patrol_models.importing.geometry.layer import Layer, layer_of
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.table import Row, Table

GEOJSON = "GeoJSON"


def read_geojson(text: str, options: ImportOptions, most_rows: int) -> Layer:
    document = parse_json(text)
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection":
        items = document.get("features")
    elif kind in ("LineString", "MultiLineString", "GeometryCollection", "Point"):
        items = [{"geometry": document}]
    else:
        items = [document] if kind == "Feature" else None
    if not isinstance(items, list):
        raise InputError("is JSON but not a GeoJSON FeatureCollection; export it as GeoJSON")
    _check_count(len(items), most_rows)
    rows, geometries = [], []
    for number, item in enumerate(items, 1):
        keys = ("properties", "geometry")
        if not isinstance(item, dict) or not all(isinstance(item.get(key) or {}, dict) for key in keys):
            raise InputError(f"feature {number} is not an object with a geometry and properties; mend it")
        properties, geometry = (item.get(key) or {} for key in keys)
        own_id = {} if any(key.strip().casefold() == "id" for key in properties) else {"id": item.get("id")}
        rows.append(Row.of(f"feature {number}", (own_id | properties).items()))
        geometries.append(geometry)
    return layer_of(GEOJSON, Table(rows, options), geometries, _declared_crs(document.get("crs")))


def _check_count(features: int, most: int) -> None:
    if not 0 < features <= most:
        raise InputError(f"has {features:,} features; give at least 1 and at most the limit of {most:,}")


def _declared_crs(crs: Any) -> str:
    if isinstance(crs, dict) and isinstance(details := crs.get("properties"), dict):
        crs = details.get("name") or details.get("code") or crs
    if not isinstance(crs, str | int | None):
        raise InputError(
            'its "crs" names no system; remove it, and give the system with --crs or --points-crs'
        )
    return str(crs or "")
