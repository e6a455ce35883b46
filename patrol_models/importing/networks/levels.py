"""Floors, bridges and tunnels, as files write them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from patrol_models.importing.names import NO
from patrol_models.importing.networks.network import GROUND, Level, Link
from patrol_models.importing.tables.cells import as_words
from patrol_models.importing.tables.table import Row, Table

_NUMBER = r"[+-]?\d+(?:\.\d+)?"
_GROUND_FLOOR = {"g", "gf", "ground", "ground floor", "eg", "rdc", "rc"}
_STRUCTURES = {"bridge": ("bridge", "overpass", "viaduct", "flyover"), "tunnel": ("tunnel", "underpass")}
_AT_GRADE = NO | {"f", "building_passage", "building passage", "low_water_crossing"}
# More values than this at the ends of lines are heights above the sea, not storeys.
MOST_END_LEVELS = 30


@lru_cache(maxsize=4096)
def floors_in(text: str) -> tuple[str, ...]:
    """The floors in "0;1", "1-3" or "Level 2", each in one spelling."""
    if span := re.fullmatch(r"(-?\d{1,3}) ?(?:-|\u2013|to) ?(-?\d{1,3})", text):
        first, last = map(int, span.groups())
        step = 1 if first <= last else -1
        return tuple(map(str, range(first, last + step, step)))
    words = (word for item in as_words(text) for part in re.split("[;,|]", item) for word in as_words(part))
    return tuple(dict.fromkeys(map(_floor, words)))


def _floor(word: str) -> str:
    if found := re.fullmatch(rf"(?:(b)|l|f|level|floor|fl)? ?({_NUMBER})(?:st|nd|rd|th|f)?(?: floor)?", word):
        return f"{(-1 if found[1] else 1) * float(found[2]) + 0:g}"
    return "0" if word in _GROUND_FLOOR else word


def floor_order(floor: str) -> tuple[float, str]:
    return float(floor) if re.fullmatch(_NUMBER, floor) else float("inf"), floor


def ground_floor(floors: Iterable[str]) -> str:
    """Floor 0, or 1 where floors count from there, or else the commonest."""
    counts = Counter(floors)
    commonest = max(counts, key=counts.__getitem__, default="")
    return "0" if "0" in counts else "1" if "1" in counts and len(commonest) < 2 else commonest


def with_levels(links: list[Link], table: Table) -> list[Link]:
    reader = _Levels(table)
    if not (reader.floor or reader.ends or reader.layer or any(reader.flags.values()) or reader.structure):
        return links
    return [reader.placed(link) for link in links]


class _Levels:
    def __init__(self, table: Table) -> None:
        self.table, self.floor = table, table.optional("floor")
        self.flags = {kind: table.optional(kind) for kind in _STRUCTURES}
        self.structure = table.use(
            "structure", table.tag("brunnel", "structure", "structure type", "struc type")
        )
        # A GIS that merges layers puts their names in this column.
        self.layer = table.optional("layer")
        if (
            self.layer
            and any(self.layer in row.cells for row in table.rows)
            and not any(map(self._layers, table.rows))
        ):
            self.layer = table.roles.pop("layer") and None
        words = ("level", "floor", "zlev", "z level", "elev", "elevation", "lvl", "grade separation", "z")
        self.ends = None if table.options.columns.get("floor") == "" else table.at_ends(*words)
        found = {row.text(column) for row in table.rows for column in self.ends or ()}
        self.ends_are_heights = all(re.fullmatch(f"({_NUMBER})?", text) for text in found) and (
            len(found) > MOST_END_LEVELS or any(float(text or 0) % 1 for text in found)
        )

    def placed(self, link: Link) -> Link:
        row = link.row
        assert row is not None
        floors, ordered = floors_in(row.text(self.floor)), False
        tail, head = (floors_in(row.text(column)) for column in self.ends or (None, None))
        if tail and head and self.ends_are_heights:
            link = link if link.heights or not link.shape else _sloped(link, float(tail[0]), float(head[0]))
        elif tail and head:
            floors, ordered = tuple(dict.fromkeys((tail[0], head[0]))), True
        level = Level(self._layer(row), floors, ordered)
        return link if level == GROUND else replace(link, level=level)

    def _layers(self, row: Row) -> list[float]:
        words = (word for item in as_words(row.cells.get(self.layer or "")) for word in item.split(";"))
        return [float(word) for word in words if re.fullmatch(_NUMBER, word) and abs(float(word)) < 100]

    def _layer(self, row: Row) -> float:
        if layer := max(self._layers(row), key=abs, default=0):
            return layer
        for kind, layer in (("bridge", 1), ("tunnel", -1)):
            flagged = set(as_words(row.cells.get(self.flags[kind] or ""))) - _AT_GRADE
            if flagged or any(word in row.text(self.structure).casefold() for word in _STRUCTURES[kind]):
                return layer
        return 0


def _sloped(link: Link, low: float, high: float) -> Link:
    steps = len(link.shape or ()) - 1
    return replace(link, heights=[low + (high - low) * step / steps for step in range(steps + 1)])
