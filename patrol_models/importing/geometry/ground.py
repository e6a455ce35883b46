"""Coordinate systems, and distances on the ground."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError
from patrol_models.importing.extras import optional_module

Point = tuple[float, float]
LON_LAT = "EPSG:4326"

# The WGS 84 ellipsoid.
EQUATOR_RADIUS = 6_378_137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3
# Keeps the squares of distances finite.
LARGEST_COORDINATE = 1e100
FOOT = 0.3048


def crs_name(raw: object) -> str:
    """A coordinate system as "EPSG:n" if it is written with a code, and otherwise as PROJ takes it."""
    text = str(raw).strip()
    if text.startswith("{"):  # Old OSMnx saves a Python dictionary.
        text = " ".join(f"+{key}={value}" for key, value in re.findall(r"'(\w+)': u?'?([^,'}]+)", text))
    # A compound system names its horizontal part first, and then its heights.
    text = re.sub(r"^urn:ogc:def:crs,(crs:[^,]+),.*|^http.*crs-compound\?1=([^&]+)&.*", r"\1\2", text)
    plain_proj = r"^\+proj=longlat( \+(datum=WGS84|ellps=WGS84|towgs84=0(,0)*|no_defs\S*|type=crs))+$"
    if re.search(f"CRS:?84h?$|^WGS ?84$|{plain_proj}", text, re.IGNORECASE):
        return LON_LAT
    code = re.fullmatch(r"(?:[^\[]*epsg[:/](?:[\d.]*[:/])?)?(\d+)(?: \+no_defs\S*)?", text, re.IGNORECASE)
    return f"EPSG:{code[1]}" if code else text


def in_degrees(points: Floats) -> bool:
    return bool((np.abs(points) <= (180, 90)).all())


def span_in_degrees(points: Floats) -> float:
    """The extent of longitudes and latitudes, which may lie on both sides of the antimeridian."""
    across = min(np.ptp(points[:, 0]), np.ptp(points[:, 0] % 360))
    return float(max(across, np.ptp(points[:, 1])))


@lru_cache
def _transformer(source: str, destination: str) -> Any:
    other = destination if source == LON_LAT else source
    pyproj = optional_module("pyproj", "geo", f"coordinates in {other}")
    try:
        for name in (source, destination):
            if not ((system := pyproj.CRS(name)).is_geographic or system.is_projected):
                raise InputError(
                    f"{name[:60]!r} is no system of places on a map, but a {system.type_name}; "
                    "give one such as EPSG:32633 with --crs or --points-crs"
                )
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
        wide = bool(crs) and len(self.points) > 0 and np.ptp(self.points[:, 0]) > 180
        self._on_antimeridian = wide and in_degrees(self.points) and span_in_degrees(self.points) < 90
        if self._on_antimeridian and crs != LON_LAT:
            self._on_antimeridian = bool(_transformer(crs, LON_LAT).source_crs.is_geographic)
        self.points = self.unwrapped(self.points)

    def unwrapped(self, points: Sequence[Point] | Floats) -> Floats:
        """Coordinates that do not jump at the antimeridian."""
        array = np.array(points, dtype=float)
        if self._on_antimeridian:
            array[..., 0] %= 360
        return array

    def wrapped(self, x: float, y: float) -> Point:
        return float(x - 360 if self._on_antimeridian and x > 180 else x), float(y)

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
    def metres_per_height(self) -> float:
        """Heights are taken to be in the unit of x and y if that is a length, and otherwise in metres."""
        if not self.crs:
            return self.metres_per_unit or 1.0
        return FOOT if abs(self.stretch[1] / FOOT - 1) < 0.01 else 1.0

    @cached_property
    def size(self) -> float:
        """The diagonal of the network's bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0) * self.stretch))
