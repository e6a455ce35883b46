"""Which way each link may be taken."""

import math
from collections import defaultdict
from dataclasses import replace

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.names import NO, TIME_NAMES, YES
from patrol_models.importing.networks.network import Link, Network
from patrol_models.importing.networks.ways import Tags
from patrol_models.importing.tables.cells import as_words
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.units import folded, name_and_unit, words_of

FORWARD, BOTH, BACKWARD, CLOSED = "yes", "no", "reverse", "closed"
_PLAIN_WORDS = {
    FORWARD: "ft directed oneway one-way one_way forward forwards fwd with ab positive indirection",
    BACKWARD: "-1 reverse reversed tf backward backwards bwd against ba negative inoppositedirection",
    BOTH: "b both undirected two-way two_way twoway tw bidirectional bothdirections "
    "mutual reversible alternating",
    CLOSED: "closed",
}
_WORDS = {word: way for way, words in _PLAIN_WORDS.items() for word in words.split()}
_WORDS |= {"one way": FORWARD, "two way": BOTH, "both ways": BOTH, "both directions": BOTH}
_WORDS |= dict.fromkeys(YES, FORWARD) | dict.fromkeys(NO, BOTH)
# These may as well hold a compass point or a kind of road, so their values must be recognised.
_UNSURE_NAMES = ("direction", "dir", "dir travel", "travel dir", "trafdir", "traffic direction", "flow")
_DIRECTED_TYPES = {"directed", "undirected", "mutual", "one-way", "two-way"}
_TWO_WAY_NAMES = ("two way", "bidirectional", "both ways", "is two way", "is bidirectional")
_OPPOSITES = {"ft": "tf", "ab": "ba", "forward": "backward", "fwd": "bwd", "uphill": "downhill", "up": "down"}
# osm2po closes a direction with this cost, where pgRouting has a negative one.
CLOSED_COST = 1_000_000
# Times this close, relatively, differ only by the order in which they were summed.
SAME_TIME = 1e-10


def reverse_column(table: Table, column: str) -> str | None:
    """The column that holds the same quantity for the way back."""
    if "reverse" in table.options.columns:
        return table.column("reverse", numbers=True)
    names = [" ".join(_OPPOSITES.get(word, word) for word in words_of(column))]
    for stem in dict.fromkeys((column, name_and_unit(column)[0])):
        for word in ("reverse", "rev", "back", "backward", "return"):
            names += [f"{word} {stem}", f"{stem} {word}"]
    names = [name for name in [*names, f"r{column}"] if folded(name) != folded(column)]
    others = Table(table.rows, table.options, [name for name in table.header if name != column] or [""])
    return table.use("reverse", others.find(names))


def is_open(row: Row, column: str) -> bool | None:
    """Whether a cost lets one pass; None if it is missing."""
    if not (words := as_words(row.cells.get(column))):
        return None
    return not (words[0].startswith(("-", "inf")) or words[0] == str(CLOSED_COST))


def directed(links: list[Link], table: Table, own_field: bool = True) -> tuple[list[Link], list[Mark]]:
    """Turn each link the way it may be taken, and mark the closed ones. A graph file has no ``own_field``."""
    reader, kept, marks = _Directions(table, own_field), [], []
    for link in links:
        assert link.row is not None
        way = reader.way(link.row) or (FORWARD if link.one_way else BOTH)
        if way == CLOSED:
            marks.append(Mark(Decision.LEFT_OUT, link.shape or (), "closed both ways"))
            continue
        link = link.reversed() if way == BACKWARD else link
        one_way = way != BOTH and not table.options.two_way
        kept.append(link if link.one_way == one_way else replace(link, one_way=one_way))
    return kept, marks


class _Directions:
    def __init__(self, table: Table, own_field: bool) -> None:
        self.table, self.options, self.tags = table, table.options, Tags(table)
        self.own_field = own_field or "oneway" in self.options.columns
        self.words = {(as_words(word) or [""])[0]: way for word, way in self.options.oneway_values.items()}
        self.column = self._column() if self.own_field else None
        self.words = self._convention(self.column) | self.words
        if self.options.oneway_values and not self.column:
            raise InputError("has no one-way field for --oneway-values; name it with --column oneway=NAME")
        named = self.options.time_field
        timed = (name for name in table.header if name_and_unit(name)[0] in ("time", "cost"))
        cost = (table.find([named]) if named else table.tag(*TIME_NAMES, "cost")) or next(timed, None)
        back = cost and reverse_column(table, cost)
        self.costs = (cost, back) if cost and back else None

    def _values(self, column: str | None) -> set[str]:
        cells = {row.text(column) for row in self.table.rows} if column else ()
        return {word for cell in cells for word in as_words(cell)}

    def _column(self) -> str | None:
        table = self.table
        # osm2pgrouting writes a number in one_way, and its meaning in oneway.
        if "oneway" not in self.options.columns and {"oneway", "one_way"} <= set(table.header):
            return table.use("oneway", "oneway")
        column, two_way = table.column("oneway"), table.tag(*_TWO_WAY_NAMES)
        if not column and "oneway" not in self.options.columns and self._values(two_way) & (YES | NO):
            column = table.use("oneway", two_way)
        if column and column == two_way:
            self.words = dict.fromkeys(YES, BOTH) | dict.fromkeys(NO, FORWARD) | self.words
        if column or "oneway" in self.options.columns:
            return column
        for column in table.tags(*_UNSURE_NAMES, "type"):
            values, is_type = self._values(column), column.casefold() == "type"
            telling = values - YES - NO if is_type else values - {"n", "x"}
            known = {*_WORDS, *self._convention(column, False), *self.words}
            if telling and values <= known and (not is_type or telling <= _DIRECTED_TYPES):
                if values <= {"0", "1"} and not self.options.two_way:
                    warn(f"1 in {column!r} is read as one-way; --column oneway= leaves that field out")
                return table.use("oneway", column)
            if not (is_type or values <= set("nsew") or self.options.two_way):
                warn(
                    f"{column!r} is not read (it has {some_of(sorted(values))}); "
                    f"if it says which ways are one-way, add --column oneway={column} and --oneway-values"
                )
        return None

    def _convention(self, column: str | None, loud: bool = True) -> dict[str, str]:
        """The meanings that depend on the column's other values."""
        values = self._values(column)
        if values & {"f", "t"} and ("b" in values or self.table.tag("fclass")):
            return {"f": FORWARD, "t": BACKWARD}
        if "n" in values and values & {"ft", "tf"} and "n" not in self.words and not self.options.two_way:
            # For Esri, N closes a street and a blank opens it both ways.
            way = CLOSED if "b" in values or any(column not in row.cells for row in self.table.rows) else BOTH
            if loud:
                meaning, other = ("closed", BOTH) if way == CLOSED else ("two-way", CLOSED)
                warn(f"N in {column!r} is read as {meaning}; --oneway-values N={other} says otherwise")
            return {"n": way}
        return {}

    def way(self, row: Row) -> str:
        """Empty if the row does not say."""
        told = self._by_tags(row) if self.own_field else ""
        if self.costs is None:
            return told
        ahead, back = (is_open(row, column) for column in self.costs)
        if ahead is False:
            return BACKWARD if back else CLOSED
        return FORWARD if back is False else told or BOTH * bool(back)

    def _by_tags(self, row: Row) -> str:
        tags = self.tags
        if self.options.mode == "walk" and tags.highway:
            if word := tags.direction_on_foot(row):
                return _WORDS.get(word, BOTH)
            if not tags.is_for_walkers_alone(row):
                return BOTH
        ways = {self._meaning(word, row) for word in as_words(row.cells.get(self.column or ""))}
        if ways:
            return min(ways - {BOTH}, default=BOTH)
        if "" in self.words and self.column:
            return self.words[""]
        implied = (
            tags.word(row, "junction") in ("roundabout", "circular")
            or tags.word(row, "highway") == "motorway"
        )
        return FORWARD * implied

    def _meaning(self, word: str, row: Row) -> str:
        if way := self.words.get(word) or _WORDS.get(word) or BOTH * self.options.two_way:
            return way
        example = (
            "F=yes,T=reverse or F=no,T=yes" if word in ("f", "t") else f"{word}=yes (or no, reverse, closed)"
        )
        raise InputError(
            f"{row.where}: {self.column!r} is {row.text(self.column)!r}; say what that means, as in "
            f"--oneway-values {example}, or add --two-way"
        )


def rows_as_directions(network: Network, times: list[float]) -> None:
    """Where two-way links are the two directions of one street, keep each one's time to its own."""
    table, links = network.attributes, network.links
    options, listed = table.options, defaultdict(list)
    for index, link in enumerate(links):
        if link.row and link.tail != link.head and not link.one_way:
            listed[link.tail, link.head].append(index)
    by_format = bool(table.tag("u") and table.tag("key", "reversed")) or bool(table.tag("from node id"))
    paired, doubts = set(), []
    for (tail, head), indices in listed.items():
        for index in indices if (head, tail) in listed else ():
            link, backs = links[index], listed[head, tail]
            twins = [k for k in backs if link.shape and links[k].shape and _retraces(link, links[k])]
            if not link.shape or twins:
                paired.add(index)
            if index in paired and not any(
                math.isclose(times[k], times[index], rel_tol=SAME_TIME) for k in twins or backs
            ):
                if (twins or by_format or options.directed) and not options.two_way:
                    links[index] = replace(link, one_way=True)
                else:
                    doubts.append(link)
    if doubts:
        mend = "leave --two-way out" if options.two_way else "add --directed"
        warn(
            f"the network lists {doubts[0].tail!r} to {doubts[0].head!r} and the way back with different "
            f"numbers, "
            f"and the smaller counts for both; if each row is one direction, {mend}"
        )
    alone = [links[i] for indices in listed.values() for i in indices if i not in paired]
    unsaid = [
        k
        for k in alone
        if k.row and not {table.roles.get("oneway"), table.roles.get("reverse")} & set(k.row.cells)
    ]
    if unsaid and 2 * len(paired) >= len(alone) and not (options.two_way or options.mode == "walk"):
        warn(
            f"the network lists many ways in both directions, but {len(unsaid):,} in one only, such as "
            f"{unsaid[0].row.where if unsaid[0].row else ''}, and those are read as two-way; "
            "if each row is one direction, add --directed, and otherwise --two-way"
        )


def _retraces(link: Link, other: Link) -> bool:
    assert link.shape and other.shape
    return list(link.shape[1:-1]) == list(other.shape[-2:0:-1])
