"""Directions and positions, as people write them."""

import math
import re
from typing import NamedTuple

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_LETTERS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_SIDE = r"(north|south|east|west|[nsew])?"
_COORDINATE = re.compile(
    rf"{_SIDE} ?([+-]?){_NUMBER}(?:(?: ?(?:°|deg|d|:) ?|[ -]){_NUMBER}"
    rf"""(?:(?: ?[':] ?|[ -]){_NUMBER} ?(?:"|'')?| ?')?| ?(?:°|deg|degrees))? ?{_SIDE}"""
)
_PLAIN_MARKS = str.maketrans("º\u02da\u2032\u2018\u2019\u00b4\u2033\u201c\u201d\u2212", "°°''''\"\"\"-")


class Coordinate(NamedTuple):
    """``axis`` is "lon" or "lat" if a letter says so, and otherwise empty."""

    degrees: float
    axis: str


def degrees_in(text: str) -> Coordinate | None:
    """Read 45.5 N, S 45°30.2' or 45 30 12 W. South and west are negative."""
    text = " ".join(text.translate(_PLAIN_MARKS).casefold().split())
    if not (found := _COORDINATE.fullmatch(re.sub(r"m ?([\d.,]+)s", r"'\1", text))):
        return None
    before, sign, *written, after = found.groups("")
    parts, side = [float(part.replace(",", ".")) for part in written if part], (before or after)[:1]
    axis = {"n": "lat", "s": "lat", "e": "lon", "w": "lon"}.get(side, "")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    is_muddled = (before and after) or (sign == "-" and side in ("n", "e")) or any(p % 1 for p in parts[:-1])
    if is_muddled or max(parts[1:], default=0) >= 60 or degrees > (90 if axis == "lat" else 180):
        return None
    return Coordinate(-degrees if sign == "-" or side in ("s", "w") else degrees, axis)


def position_in(text: str) -> tuple[float, float] | None:
    """The longitude and latitude in 45°30'N 9°12'E. With no letters, the longitude comes first."""
    readings = set()
    for gap in re.finditer(r"\s*[,;/]\s*|\s+|(?<=[NSEW])(?=\d)", text[:100]):
        halves = text[: gap.start()], text[gap.end() :]
        first, second = map(degrees_in, halves)
        if first and second:
            axes, has_signs = first.axis + second.axis, all("°" in h.translate(_PLAIN_MARKS) for h in halves)
            if axes == "latlon":
                readings.add((second.degrees, first.degrees))
            elif axes == "lonlat" or (has_signs and not axes):
                readings.add((first.degrees, second.degrees))
    return readings.pop() if len(readings) == 1 else None


def bearing_named(text: str) -> float | None:
    """The degrees clockwise from north of a point of the compass, such as "NE" or "south-west"."""
    letters = re.sub(r"orth|outh|ast|est|[\s-]", "", text.casefold())
    return 22.5 * _LETTERS.split().index(letters) if letters in _LETTERS.split() else None


def compass(east: float, north: float) -> str:
    return _POINTS[round(math.atan2(east, north) / math.tau * len(_POINTS)) % len(_POINTS)]
