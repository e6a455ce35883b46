"""Directions in words."""

import math

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def compass(east: float, north: float) -> str:
    return _POINTS[round(math.atan2(east, north) / math.tau * len(_POINTS)) % len(_POINTS)]
