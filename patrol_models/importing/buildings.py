"""The walls that ``--walls`` names: a layer of buildings, or those of an OpenStreetMap file."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from patrol_models.basics.errors import InputError, counted, warn
from patrol_models.basics.text import naming
from patrol_models.game.instance import MAX_VERTICES
from patrol_models.game.scenery import Wall
from patrol_models.importing.geometry.ground import LON_LAT, Ground, in_degrees, transform
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.geometry.shapes import lines_of
from patrol_models.importing.geometry.sources import Source, is_path, label_of, read_layer
from patrol_models.importing.networks.levels import floors_in
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.osm.buildings import osm_walls
from patrol_models.importing.osm.extract import osm_content, read_extract

OWN_EXTRACT = "osm"
# Walls farther than this from the network's bounding box are not kept.
_MARGIN_METRES = 1000


def read_walls(source: Source, ground: Ground, options: ImportOptions, network: Any = None) -> list[Wall]:
    """In the coordinates of the ``ground``. ``network`` is the source of the map, if it is at hand."""
    is_own = isinstance(source, str) and source == OWN_EXTRACT
    file: Any = network if is_own else source
    with naming(label := "--walls osm" if is_own else label_of(source, "walls")):
        if is_path(file) and (content := osm_content(file)):
            walls, crs = osm_walls(read_extract(*content), label), LON_LAT
        elif is_own:
            raise InputError("needs an import of an OpenStreetMap file; give a file of buildings instead")
        else:
            # The other options are about the columns and rows of other tables.
            columns = {role: name for role, name in options.columns.items() if role == "geometry"}
            own = replace(options, columns=columns, where=())
            layer = read_layer(source, "walls", ("geometry", "id", "floor"), own, MAX_VERTICES)
            walls, crs = _walls_in(layer, label), layer.crs
        if not walls:
            raise InputError("has no buildings or walls; give a layer of polygons or lines")
        return _on_site(walls, crs, ground)


def _walls_in(layer: Layer, label: str) -> list[Wall]:
    table, walls, idle = layer.table, [], 0
    # The "level" or "floors" of a building is its height.
    floor = table.tag("floor")
    for number, (row, shape) in enumerate(zip(table.rows, layer.geometries or (), strict=False), 1):
        own = [(line, "") for whole in lines_of(shape, row.where) for line in _opened(whole)]
        own += [
            (ring if ring[0][:2] == ring[-1][:2] else [*ring, ring[0]], f"{number}.{part}".removesuffix(".0"))
            for part, rings in enumerate(_polygons(shape, row.where))
            for ring in lines_of({"type": "MultiLineString", "coordinates": rings}, row.where)
            if len(set(ring)) > 2
        ]
        idle += not own
        for level in floors_in(row.text(floor)) or ("",):
            walls += [Wall([(p[0], p[1]) for p in line], level, building=name) for line, name in own]
    if walls and idle:
        warn(f"{label}: left out as neither polygon nor line: {counted(idle, 'row')}")
    return walls


def _opened(line: list[Any]) -> list[list[Any]]:
    """A fence round a yard encloses nothing solid, so it must not be a ring."""
    return [line[:2], line[1:]] if len(line) > 3 and line[0][:2] == line[-1][:2] else [line]


def _polygons(shape: Any, where: str) -> Iterator[Any]:
    kind = shape.get("type") if isinstance(shape, dict) else None
    if kind == "GeometryCollection":
        for part in shape.get("geometries") or ():
            yield from _polygons(part, where)
    elif kind in ("Polygon", "MultiPolygon"):
        if not isinstance(content := shape.get("coordinates"), list | tuple):
            raise InputError(f"{where} is a {kind} with no list of coordinates; mend it")
        yield from [content] if kind == "Polygon" else content


def _on_site(walls: list[Wall], crs: str, ground: Ground) -> list[Wall]:
    if not len(ground.points):
        raise InputError("needs a network with coordinates; give them with --nodes FILE")
    points = np.array([point for wall in walls for point in wall.points])
    if crs and not ground.crs:
        raise InputError(f"is in {crs[:60]}, but the network's system is unknown; import it with --crs")
    if not crs and ground.crs and in_degrees(points) and not in_degrees(ground.points):
        crs = LON_LAT
    points = transform(points, crs or ground.crs, ground.crs)
    margin = _MARGIN_METRES / ground.stretch if ground.metric else np.inf
    low, high = ground.points.min(axis=0) - margin, ground.points.max(axis=0) + margin
    starts = np.cumsum([0, *(len(wall.points) for wall in walls[:-1])])
    flat = ground.unwrapped(points)
    near = (np.maximum.reduceat(flat, starts) >= low) & (np.minimum.reduceat(flat, starts) <= high)
    near &= np.logical_and.reduceat(np.isfinite(flat), starts)
    # Degrees need seven decimals for a centimetre.
    lines = np.split(points.round(7 if in_degrees(ground.points) else 3), starts[1:])
    kept = [replace(walls[n], points=lines[n].tolist()) for n in np.flatnonzero(near.all(axis=1))]
    if not kept:
        raise InputError(
            f"has nothing within {_MARGIN_METRES:,} m of the network; save it with its coordinate system"
        )
    return kept
