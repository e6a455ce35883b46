"""Directions in words."""

import math
import re

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_LETTERS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"


def bearing_named(text: str) -> float | None:
    """The degrees clockwise from north of a point of the compass, such as "NE" or "south-west"."""
    letters = re.sub(r"orth|outh|ast|est|[\s-]", "", text.casefold())
    return 22.5 * _LETTERS.split().index(letters) if letters in _LETTERS.split() else None


def compass(east: float, north: float) -> str:
    return _POINTS[round(math.atan2(east, north) / math.tau * len(_POINTS)) % len(_POINTS)]
