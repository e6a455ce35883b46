"""From the instance's coordinates to longitude and latitude."""

import re

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance

_WGS84 = re.compile(
    r"(urn:ogc:def:crs:)?(epsg:[\d.]*?:?4326|(ogc:([\d.]*:)?)?crs:?84)|wgs ?84", re.IGNORECASE
)


def given_points(instance: Instance) -> Floats:
    """One row of x and y for each vertex; NaN where it has none."""
    return np.array([(vertex.x, vertex.y) for vertex in instance.vertices], dtype=float)


def degrees(instance: Instance) -> Floats:
    """Longitude and latitude on WGS 84 for each vertex; NaN where it has no coordinates."""
    points = given_points(instance)
    placed = ~np.isnan(points[:, 0])
    if not placed.any():
        raise InputError("the game has no coordinates; give its vertices an x and a y, and name their 'crs'")
    if not instance.crs:
        raise InputError(
            "the game does not say where on Earth its coordinates are; name their system in the instance, "
            'such as "crs": "EPSG:4326" if x is longitude and y is latitude'
        )
    if not _WGS84.fullmatch(instance.crs.strip()):
        points[placed] = _transformed(points[placed], instance.crs)
    for index in np.flatnonzero(placed & ~(np.abs(points) <= (180, 90)).all(axis=1))[:1]:
        vertex = instance.vertices[index]
        raise InputError(
            f"vertex {vertex.id!r} at ({vertex.x:g}, {vertex.y:g}) is no place on Earth in {instance.crs!r}; "
            "correct the 'crs', and check that x runs east and y north"
        )
    return points


def _transformed(points: Floats, crs: str) -> Floats:
    try:
        import pyproj
    except ImportError:
        raise InputError(
            f"turning {crs!r} into longitude and latitude needs pyproj (the 'geo' extra); "
            "run: pip install pyproj"
        ) from None
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"the 'crs' {crs!r} is no known system of places on Earth; give a code such as EPSG:32632"
        ) from None
    return np.array(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist())).T
