"""Column names and units, as people write them."""

import re
import unicodedata
from functools import lru_cache

_X = ("x", "easting", "east", "x coord", "x coordinate", "coord x", "point x", "pos x")
_Y = ("y", "northing", "north", "y coord", "y coordinate", "coord y", "point y", "pos y")
_LON = ("lon", "longitude", "lng", "long")
_LAT = ("lat", "latitude")
_VERTEX = ("vertex", "vertex id", "node", "node id", "osmid", "junction")
_TARGET = ("target", "target id", "target name")
_SENSOR = ("sensor", "sensor id", "sensor name", "camera", "camera id", "detector")

# For each role that a column can play, its usual names, the preferred one first.
COLUMN_NAMES = {
    "from": (
        "from",
        "source",
        "u",
        "tail",
        "from node",
        "from id",
        "from vertex",
        "origin",
        "start",
        "node1",
    ),
    "to": ("to", "target", "v", "head", "to node", "to id", "to vertex", "destination", "end", "node2"),
    "oneway": ("oneway", "is oneway", "directed"),
    "id": ("id", *_TARGET, "name", "label", "asset"),
    "value": ("value", "target value", "worth", "importance"),
    "deadline": ("deadline", "penetration time", "attack time", "time limit"),
    "vertex": _VERTEX,
    "x": _X,
    "y": _Y,
    "lon": _LON,
    "lat": _LAT,
    "signal": ("signal", "signal id", "signal name", "alarm", *_SENSOR, "zone"),
    "target": (*_TARGET, "id"),
    "probability": ("probability", "prob", "p", "chance", "likelihood"),
    "sensor": ("id", *_SENSOR, "signal", "name", "label"),
    "radius": ("radius", "range", "reach", "detection radius"),
    "sensor-vertex": (*_VERTEX, *_TARGET),
    "sensor-x": _X,
    "sensor-y": _Y,
    "sensor-lon": _LON,
    "sensor-lat": _LAT,
}
TIME_NAMES = ("time", "travel time", "walk time", "walking time", "duration", "seconds", "minutes")
LENGTH_NAMES = ("length", "distance", "dist", "len", "metres", "meters")

METRES = {
    "m": 1,
    "km": 1000,
    "cm": 0.01,
    "mm": 0.001,
    "ft": 0.3048,
    "us-ft": 1200 / 3937,
    "yd": 0.9144,
    "mi": 1609.344,
}
SECONDS = {"s": 1, "min": 60, "h": 3600}
_SPELLINGS = {
    "m": "metre metres meter meters",
    "km": "kilometre kilometres kilometer kilometers",
    "ft": "foot feet",
    "us-ft": "usft ftus usfeet",
    "yd": "yard yards",
    "mi": "mile miles",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
}
_UNITS = {unit: unit for unit in (*METRES, *SECONDS)} | {
    word: unit for unit, words in _SPELLINGS.items() for word in words.split()
}


def folded(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", name).casefold() if letter.isalnum())


def unit_named(word: str) -> str:
    """The symbol of a known unit, or else the word as it is."""
    return _UNITS.get(folded(word), word)


@lru_cache(maxsize=4096)
def name_and_unit(header: str) -> tuple[str, str]:
    """Split "Deadline (min)", "length_m" or "time in seconds" into a folded name and a unit, if any."""
    header = header[:200].strip(" *:")
    if found := re.fullmatch(r"(.+?)[(\[](?:in )?([^()\[\]]*)[)\]]", header, re.DOTALL):
        return folded(found[1]), unit_named(found[2].strip())
    words = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", header)
    if (unit := _UNITS.get(words[-1].casefold())) is None:
        return folded(header), "%" if header.endswith("%") else ""
    stem = words[:-2] if len(words) > 2 and words[-2].casefold() == "in" else words[:-1]
    return folded("".join(stem) or header), unit
