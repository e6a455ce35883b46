"""Coordinate systems, and distances on the ground."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError
from patrol_models.importing.extras import optional_module

# The WGS 84 ellipsoid.
Point = tuple[float, float]
LON_LAT = "EPSG:4326"

EQUATOR_RADIUS = 6_378_137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3
# Keeps the squares of distances finite.
LARGEST_COORDINATE = 1e100


def crs_name(raw: object) -> str:
    """A coordinate system as "EPSG:n" if it is written with a code, and otherwise as PROJ takes it."""
    text = str(raw).strip()
    if text.startswith("{"):  # Old OSMnx saves a Python dictionary.
        text = " ".join(f"+{key}={value}" for key, value in re.findall(r"'(\w+)': u?'?([^,'}]+)", text))
    if re.search(r"CRS:?84$|^WGS ?84$|^\+proj=longlat .*WGS84", text, re.IGNORECASE):
        return LON_LAT
    code = re.fullmatch(r"(?:[^\[]*epsg[:/](?:[\d.]*[:/])?)?(\d+)(?: \+no_defs\S*)?", text, re.IGNORECASE)
    return f"EPSG:{code[1]}" if code else text


def in_degrees(points: Floats) -> bool:
    return bool((np.abs(points) <= (180, 90)).all())


@lru_cache
def _transformer(source: str, destination: str) -> Any:
    other = destination if source == LON_LAT else source
    pyproj = optional_module("pyproj", "geo", f"coordinates in {other}")
    try:
        return pyproj.Transformer.from_crs(source, destination, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"cannot convert coordinates from {source!r} to {destination!r}; "
            "name the systems with --crs and --points-crs, by codes such as EPSG:32633"
        ) from None


def transform(points: Floats, source: str, destination: str) -> Floats:
    """A point that has no place in the other system becomes infinite."""
    if source == destination:
        return points
    return np.column_stack(_transformer(source, destination).transform(*points.T.tolist()))


class Ground:
    """Measures a network: in metres if its system or unit is known (``metric``), else in its own unit."""

    def __init__(self, points: Iterable[Point | None], crs: str, metres_per_unit: float | None) -> None:
        self.points = np.array([point for point in points if point is not None], dtype=float).reshape(-1, 2)
        self.crs, self.metres_per_unit = crs, metres_per_unit
        self.metric = bool(crs) or metres_per_unit is not None
        self.unit = "m" if self.metric else "coordinate units"
        if (np.abs(self.points) > LARGEST_COORDINATE).any():
            raise InputError(f"has a coordinate beyond {LARGEST_COORDINATE:g}; correct it")
        if crs == LON_LAT and not in_degrees(self.points):
            x, y = next(point for point in self.points if not in_degrees(point))
            raise InputError(f"({x:g}, {y:g}) is no longitude and latitude; give the true system with --crs")

    def in_space(self, points: Sequence[Point] | Floats) -> Floats:
        """Positions between which the straight distance is that on the ground, to 1e-5 within 100 km."""
        array = np.asarray(points, dtype=float).reshape(-1, 2)
        if not self.crs:
            return array * (self.metres_per_unit or 1.0)
        degrees = transform(array, self.crs, LON_LAT)
        if not np.isfinite(degrees).all():
            raise InputError(f"has coordinates that lie outside {self.crs}; give the true system with --crs")
        lon, lat = np.radians(degrees).T
        radius = EQUATOR_RADIUS / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        ring, height = radius * np.cos(lat), radius * (1 - ECCENTRICITY_SQUARED) * np.sin(lat)
        return np.column_stack((ring * np.cos(lon), ring * np.sin(lon), height))

    def distances(self, starts: Sequence[Point] | Floats, ends: Sequence[Point] | Floats) -> Floats:
        return np.linalg.norm(self.in_space(starts) - self.in_space(ends), axis=1)

    @cached_property
    def stretch(self) -> Floats:
        """What one unit of x and of y measures at the centre: it makes a flat map true enough to search."""
        centre, step = np.median(self.points, axis=0), 1e-3
        if not self.crs:
            return np.full(2, self.metres_per_unit or 1.0)
        return self.distances(centre + np.diag([step, step]), np.array([centre, centre])) / step

    @cached_property
    def size(self) -> float:
        """The diagonal of the network's bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0) * self.stretch))
