"""The table of stairs and lifts."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import naming
from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.geometry.sources import Source, label_of
from patrol_models.importing.names import TIME_NAMES
from patrol_models.importing.networks.climbs import lift_seconds
from patrol_models.importing.networks.levels import floor_order
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans.rows import PlanTable
from patrol_models.importing.tables.quantities import Quantities
from patrol_models.importing.tables.table import Row
from patrol_models.importing.units import SECONDS

STAIR_SECONDS = 15.0
STAIR_NAMES = ("id", "name", "stair", "stairs", "staircase", "lift", "label")
_LIFT, _STAIRS = r"(?<![a-z])(lift|elevator)", "stair|step|ramp|ladder|escalator"


@dataclass(frozen=True)
class Landing:
    name: str
    level: str
    point: Point
    where: str


@dataclass(frozen=True)
class Flight:
    """A way between two floors, in both directions."""

    ends: tuple[Landing, Landing]
    seconds: float
    is_lift: bool


def read_stairs(source: Source, levels: Sequence[str], options: ImportOptions) -> list[Flight]:
    with naming(label := label_of(source, "stairs")):
        reader = _Reader(PlanTable(source, "stairs", levels, options), levels, label)
        flights = [flight for name, rows in reader.shafts().items() for flight in reader.flights(name, rows)]
        reader.rows.warn_of_unread(label)
        return flights


class _Reader:
    def __init__(self, rows: PlanTable, levels: Sequence[str], label: str) -> None:
        self.rows, self.order, self.label, table = rows, _in_order(levels), label, rows.table
        self.name = rows.column(*STAIR_NAMES)
        self.kind = rows.column("kind", "type")
        self.here, self.there = rows.position_columns()
        start, end = rows.floor_column(), rows.column("to floor", "to level", "floor2", "level2", "to")
        pair = table.at_ends("floor", "level") or (end and (start or rows.column("from"), end))
        self.floors = pair or (start,)
        if not self.floors[0] or (self.there and not pair):
            raise InputError(f"needs a column 'floor', or 'from floor' and 'to floor' ({table.listing()})")
        column = table.use("time", table.find(TIME_NAMES, True))
        bare = "min" if (column or "").casefold() == "minutes" else "s"
        self.times = Quantities(table, column or "", SECONDS, "a header such as 'time (s)'", bare=bare)
        if self.times.unit not in SECONDS:
            raise InputError(f"the unit of {column!r} is unknown; use one of {', '.join(SECONDS)}")

    def shafts(self) -> dict[tuple[str, str], list[Row]]:
        """Rows with one name belong together, unless each gives both its ends."""
        shafts = defaultdict(list)
        for number, row in enumerate(self.rows.table.rows, 1):
            name = row.id(self.name)
            plain = f"{'lift' if self._is_lift(row) else 'stairs'} {number}"
            shafts[name or plain, row.where * (len(self.floors) > 1)].append(row)
        return shafts

    def flights(self, key: tuple[str, str], rows: Sequence[Row]) -> list[Flight]:
        landings, times = list[Landing](), dict[str, float]()
        for row in rows:
            for end, column in enumerate(self.floors):
                is_elsewhere = end and self.there and any(map(row.text, self.there))
                point = self.rows.point(row, self.there if is_elsewhere and self.there else self.here)
                for level in self.rows.levels(row, column):
                    if any(landing.level == level for landing in landings):
                        raise InputError(f"{row.where}: {key[0]!r} is on floor {level!r} twice; rename one")
                    landings.append(Landing(key[0], level, point, f"{self.label}: {row.where}"))
                    if row.text(self.times.column):
                        times[level] = self.times.of(row) * SECONDS[self.times.unit]
        if len(landings) < 2:
            raise InputError(
                f"{rows[0].where}: {key[0]!r} is on one floor only; add a row of the same name for each other"
            )
        landings.sort(key=lambda landing: self.order.index(landing.level))
        is_lift, flights = any(map(self._is_lift, rows)), []
        for low, high in combinations(landings, 2) if is_lift else pairwise(landings):
            floors = self._floors_between(low.level, high.level)
            usual = lift_seconds(self.rows.table.options, 1, floors) if is_lift else STAIR_SECONDS * floors
            seconds = times.get(high.level, times.get(low.level, max(times.values(), default=usual)))
            flights.append(Flight((low, high), seconds, is_lift))
        return flights

    def _floors_between(self, low: str, high: str) -> float:
        by_number = floor_order(high)[0] - floor_order(low)[0]
        return by_number if 0 < by_number < 1000 else self.order.index(high) - self.order.index(low)

    def _is_lift(self, row: Row) -> bool:
        kind = row.text(self.kind).casefold()
        if kind and not re.search(f"{_LIFT}|{_STAIRS}", kind):
            raise InputError(f"{row.where}: {self.kind!r} is {row.text(self.kind)!r}; write stairs or lift")
        return bool(re.search(_LIFT, kind or f"{self.name} {row.text(self.name)}".casefold()))


def _in_order(levels: Sequence[str]) -> list[str]:
    """By number, or as they were given if some have none."""
    numbered = all(floor_order(level)[0] < float("inf") for level in levels)
    return sorted(levels, key=floor_order) if numbered else list(levels)
