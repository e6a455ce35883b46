"""From the instance's coordinates to longitude and latitude."""

import re

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance

METRES_PER_DEGREE = 111_195
_WGS84 = re.compile(
    r"(urn:ogc:def:crs:)?(epsg:[\d.]*?:?4326|(ogc:([\d.]*:)?)?crs:?84)|wgs ?84", re.IGNORECASE
)


def degrees(instance: Instance, given: Floats) -> Floats:
    """Longitude and latitude on WGS 84 for points that start with the vertices; NaN stays NaN."""
    points = given.copy()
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
        what = f"vertex {instance.vertices[index].id!r}" if index < len(instance.vertices) else "the point"
        raise InputError(
            f"{what} at ({given[index, 0]:g}, {given[index, 1]:g}) is no place on Earth in {instance.crs!r}; "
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


def on_earth(instance: Instance, points: Floats) -> Floats | None:
    """As ``degrees``, but None where that cannot be done."""
    try:
        return degrees(instance, points) if instance.crs else None
    except InputError:
        return None


def offsets_in_metres(places: Floats, origin: Floats) -> Floats:
    """How far east and north of the origin each place is, all in degrees and on one site."""
    east = (places[..., 0] - origin[0] + 180) % 360 - 180
    return METRES_PER_DEGREE * np.stack(
        [east * np.cos(np.radians(origin[1])), places[..., 1] - origin[1]], -1
    )
