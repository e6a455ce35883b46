"""What one entity of a DXF drawing covers, as lines and filled areas."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.importing.plans.raster import Shape

_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
_AREAS = {"HATCH", "MPOLYGON", "SOLID", "TRACE", "3DFACE"}
DRAWN = _CURVES | _AREAS | {"MLINE"}
# A curve is followed to this share of its size.
_SAG = 2e-4


def shapes_of(entity: Any, matrix: Any) -> Iterator[Shape]:
    """``matrix`` takes the entity's block to the drawing, if it is in one. Heights are dropped."""
    from ezdxf import path

    def flat(points: Any) -> Floats:
        moved = points if matrix is None else matrix.transform_vertices(points)
        return np.array([(point.x, point.y) for point in moved]).reshape(-1, 2)

    kind = entity.dxftype()
    if kind == "LINE":
        yield Shape([flat([entity.dxf.start, entity.dxf.end])])
    elif kind == "MLINE" or (kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)):
        for part in entity.virtual_entities():
            yield from shapes_of(part, matrix)
    elif kind in ("HATCH", "MPOLYGON"):
        rings = [ring for own in path.from_hatch(entity) for ring in own.sub_paths()]
        yield Shape([flat(_flattened(ring)) for ring in rings], is_filled=True)
    elif kind == "3DFACE":
        yield Shape([flat(entity.wcs_vertices(close=True))])
    else:
        yield Shape([flat(_flattened(path.make_path(entity)))], is_filled=kind in _AREAS)
        if kind.endswith("POLYLINE") and entity.has_width:
            yield from (Shape([flat(band)], is_filled=True) for band in _bands(entity))


def _flattened(curve: Any) -> list[Any]:
    corners = curve.control_vertices()
    if not curve.has_curves:
        return list(corners)
    size = max(corner.distance(curve.start) for corner in corners)
    return list(curve.flattening(size * _SAG)) if 0 < size < 1e15 else list(corners)


def _bands(polyline: Any) -> Iterator[list[Any]]:
    """The outlines of a polyline that has a width."""
    from ezdxf.math import Vec3
    from ezdxf.render.trace import TraceBuilder

    if polyline.dxftype() == "POLYLINE" and not polyline.is_2d_polyline:
        return
    elevation = polyline.dxf.elevation
    height = elevation.z if isinstance(elevation, Vec3) else elevation
    for face in TraceBuilder.from_polyline(polyline, segments=128).faces():
        yield list(polyline.ocs().points_to_wcs(Vec3(corner.x, corner.y, height) for corner in face))
