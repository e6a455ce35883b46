"""Which lines are ways that a patroller may take."""

import re
from collections.abc import Callable, Sequence

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.names import NO
from patrol_models.importing.networks.network import Link
from patrol_models.importing.tables.cells import as_words
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.units import folded

_OTHER_LINES = ("waterway", "railway", "barrier", "power", "aerialway")
# Outside OpenStreetMap these may describe a way, such as the building that a corridor is in.
_OTHER_OSM_LINES = ("building", "boundary", "natural", "landuse", "man_made", "route", "leisure", "amenity")
_NOT_BUILT = {"proposed", "planned", "construction", "abandoned", "razed", "demolished", "vacated", "unbuilt"}
_NOT_A_WAY = _NOT_BUILT | {"fence", "wall", "hedge", "river", "stream", "ditch", "drain", "water", "rail"}
_NOT_A_WAY |= {"railway", "railroad", "powerline", "power line", "pipeline", "boundary", "contour"}
_NOT_A_WAY |= {"rest_area", "services"}
_CLASS_COLUMNS = ("type", "class", "kind", "fclass", "subtype", "category", "feature type", "status", "layer")
_FOOTWAYS = {"footway", "path", "steps", "pedestrian", "corridor", "elevator", "platform", "via_ferrata"}
_CLOSED_TO = {
    "walk": {"motorway", "motorway_link", "raceway", "bus_guideway", "busway"},
    "drive": _FOOTWAYS | {"cycleway", "bridleway", "raceway", "bus_guideway", "busway", "ladder"},
}
_RIDERS = ("bicycle", "mtb", "mtb:scale", "horse", "vehicle", "motor_vehicle", "motorcar", "psv", "bus")
# The most particular tag decides. A private way is open, since it may be the patroller's own.
ACCESS = {"walk": ("foot", "access"), "drive": ("motorcar", "motor_vehicle", "vehicle", "access")}
PLATFORM_KEYS = ("railway", "public_transport")
INDOOR = ("area", "corridor", "room")
_OPEN = {"yes", "designated", "permissive", "private", "destination"}


def usable(links: list[Link], table: Table, loose: bool) -> tuple[list[Link], list[Mark]]:
    """The links to keep, and marks for the others."""
    reasons = reasons_left_out([link.row for link in links if link.row], table, loose)
    marks = [
        Mark(Decision.LEFT_OUT, k.shape or (), why) for k, why in zip(links, reasons, strict=True) if why
    ]
    return [link for link, reason in zip(links, reasons, strict=True) if not reason], marks


def reasons_left_out(rows: Sequence[Row], table: Table, loose: bool, raw: bool = False) -> list[str]:
    """For each row, why it is no way to take, or "".

    ``loose`` lines may be no ways at all; ``raw`` ones need a tag.
    """
    tests = [_test(text, table) for text in table.options.where]
    named = {folded(re.split("!?=", text)[0]) for text in table.options.where}
    tags = Tags(table)
    if table.options.mode and not tags.highway:
        warn("--mode is not used, since the network has no field 'highway'; --where filters on any field")
    reasons = [next(filter(None, (test(row) for test in tests)), "") or tags.closed(row) for row in rows]
    if loose:
        others = [reason or tags.no_way(row, raw, named) for row, reason in zip(rows, reasons, strict=True)]
        # A network of nothing but railways or canals is meant to be patrolled.
        if others != reasons and (raw or not all(others)):
            if not raw:
                kinds = dict.fromkeys(new for new, old in zip(others, reasons, strict=True) if new != old)
                warn(
                    f"lines that are no ways are left out: {some_of(kinds)}; "
                    f"a --where on that field keeps them"
                )
            reasons = others
    if rows and all(reasons):
        raise InputError(
            f"all its lines are left out, for {some_of(dict.fromkeys(reasons))}; check --where and --mode"
        )
    return reasons


def _test(text: str, table: Table) -> Callable[[Row], str]:
    if not (found := re.fullmatch(r"(.+?)\s*(!?=)=?(.*)", text)):
        raise InputError(f"--where {text!r} is not FIELD=VALUE,VALUE or FIELD!=VALUE,VALUE; correct it")
    column = table.named(found[1].strip(), "--where ")
    table.use(f"where-{column}", column)
    wanted = {(as_words(value.strip(" '\"")) or [""])[0] for value in found[3].split(",")}
    present = {word for row in table.rows for word in as_words(row.cells.get(column)) or [""]}
    if absent := wanted - present:
        warn(
            f"--where: no line has {some_of(sorted(absent))} in {column!r} (it has "
            f"{some_of(sorted(present), 10)})"
        )

    def failed(row: Row) -> str:
        matches = not wanted.isdisjoint(as_words(row.cells.get(column)) or [""])
        return "" if matches == (found[2] == "=") else f"--where {text}"

    return failed


class Tags:
    """The tags of OpenStreetMap, and the classes of other maps."""

    def __init__(self, table: Table) -> None:
        self.table, self.mode = table, table.options.mode
        self.highway = table.tag("highway", "fclass")
        self._columns: dict[str, str | None] = {}

    def words(self, row: Row, key: str) -> list[str]:
        if key not in self._columns:
            self._columns[key] = self.table.tag(key)
        return as_words(row.cells[column]) if (column := self._columns[key]) in row.cells and column else []

    def word(self, row: Row, key: str) -> str:
        return next(iter(self.words(row, key)), "")

    def _reason(self, row: Row, key: str) -> str:
        self.table.use(f"where-{self._columns[key]}", self._columns[key])
        return f"{self._columns[key]}={self.word(row, key)}"

    def direction_on_foot(self, row: Row) -> str:
        """What the tags that are meant for walkers say, as a value of ``oneway``."""
        for key, way in (("foot:backward", "yes"), ("foot:forward", "-1")):
            if self.word(row, key) == "no":
                return way
        moving = {"forward": "yes", "backward": "-1"}.get(self.word(row, "conveying"), "")
        return self.word(row, "oneway:foot") or moving

    def is_for_walkers_alone(self, row: Row) -> bool:
        """Only there can a plain ``oneway`` be meant for them. A pedestrian street has one for deliveries."""
        kind = self.word(row, self.highway or "highway")
        is_shared = any(self.word(row, key) not in ("", "no", "dismount") for key in _RIDERS)
        return kind in _FOOTWAYS - {"pedestrian"} and (kind == "steps" or not is_shared)

    def access(self, row: Row) -> tuple[str, str]:
        """The tag that says whether this mode may pass, and its value."""
        found = ((key, self.word(row, key)) for key in ACCESS[self.mode or "walk"])
        return next((pair for pair in found if pair[1]), ("", ""))

    def closed(self, row: Row) -> str:
        if not (self.mode and self.highway):
            return ""
        key, access = self.access(row)
        if access in ("no", "use_sidepath"):
            return self._reason(row, key)
        barred = _CLOSED_TO[self.mode].intersection(self.words(row, self.highway))
        return self._reason(row, self.highway) if barred and (key == "access" or access not in _OPEN) else ""

    def no_way(self, row: Row, raw: bool, named: set[str]) -> str:
        if self.highway and (kind := self.word(row, self.highway)):
            is_way = kind not in _NOT_A_WAY | {"no"} or folded(self.highway) in named
            return "" if is_way else self._reason(row, self.highway)
        is_floor = any(self.word(row, key) == "platform" for key in PLATFORM_KEYS)
        is_floor |= raw and (self.word(row, "indoor") in INDOOR or self.word(row, "man_made") == "pier")
        if is_floor and self.mode == "walk":
            return ""
        keys = _OTHER_LINES + _OTHER_OSM_LINES * bool(self.highway)
        found = [key for key in keys if self.word(row, key) not in NO | {"", "f"}]
        found += [key for key in _CLASS_COLUMNS if self.word(row, key) in _NOT_A_WAY]
        # The United States census gives its roads codes that start with S.
        found += ["mtfcc"] * (self.word(row, "mtfcc")[:1] not in ("", "s"))
        if named.intersection(map(folded, found)):
            return ""
        return self._reason(row, found[0]) if found else "no highway tag" * raw
