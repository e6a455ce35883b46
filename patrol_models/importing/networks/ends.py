"""Lines that name the nodes at their ends."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, product

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.names import BLANK, COLUMN_NAMES, END_IDS
from patrol_models.importing.networks.network import Link
from patrol_models.importing.tables.cells import without_decimals
from patrol_models.importing.tables.table import Table

# Ends of one id that lie farther apart than this, as a share of their line's span, are not one node.
SAME_NODE = 0.25


def end_pairs(table: Table) -> list[tuple[str, str]]:
    """The pairs of columns that may hold the ids of an edge's ends, those with matching names first."""
    if not {"from", "to"} & table.options.columns.keys():
        named = ((table.tag(tail), table.tag(head)) for tail, head in END_IDS)
        mixed = product(table.tags(*COLUMN_NAMES["from"]), table.tags(*COLUMN_NAMES["to"]))
        if pairs := [(tail, head) for tail, head in (*named, *mixed) if tail and head]:
            return list(dict.fromkeys(pairs))
    tail, head = map(table.untouched().column, ("from", "to"))
    return [(tail, head)] if tail and head else []


def end_columns(table: Table, lines: Sequence[Link] = ()) -> tuple[str, str] | None:
    """The first pair that the drawn ``lines`` bear out, or else the likeliest."""
    pairs = end_pairs(table)
    fitting = (pair for pair in pairs if len(pairs) > 1 and _borne_out(_wholes(lines, pair)))
    return next(chain(fitting, pairs), None)


def node_points(links: Sequence[Link]) -> dict[str, Point]:
    """Where each named node is. A line may be drawn from either end, so its neighbours decide."""
    votes: dict[str, Counter[Point]] = defaultdict(Counter)
    drawn = [link for link in links if link.shape and link.tail and link.head]
    for link in drawn:
        assert link.shape
        for name, own, far in ((link.tail, 0, -1), (link.head, -1, 0)):
            votes[name][link.shape[own]] += 3
            votes[name][link.shape[far]] += 2
    points = {name: max(counts, key=counts.__getitem__) for name, counts in votes.items()}
    degrees = Counter(name for link in drawn for name in (link.tail, link.head))
    for link in drawn:
        assert link.shape
        for end, other in ((link.tail, link.head), (link.head, link.tail)):
            if degrees[end] == 1 < degrees[other]:
                points[end] = max(link.shape[0], link.shape[-1], key=lambda p: math.dist(p, points[other]))
    return points


def from_tail(link: Link, tail: Point, head: Point) -> Link:
    """The link with its shape drawn from the tail's position."""
    assert link.shape
    first, last = link.shape[0], link.shape[-1]
    if math.dist(first, tail) + math.dist(last, head) <= math.dist(first, head) + math.dist(last, tail):
        return link
    return replace(link, shape=link.shape[::-1], heights=link.heights and link.heights[::-1])


def with_ids(lines: list[Link], table: Table) -> list[Link] | None:
    """The lines with the ids of their ends; None if they have none that the drawing bears out."""
    insisted = table.options.join == "ids"
    if (columns := end_columns(table, lines)) is None:
        if insisted:
            raise InputError(
                f"has no ids of end nodes ({table.listing()}); "
                f"name them with --column from=NAME and --column to=NAME"
            )
        return None
    wholes = _wholes(lines, columns)
    if not any(whole.tail for whole in wholes):
        return None
    if not (insisted or _borne_out(wholes)):
        warn(
            f"{columns[0]!r} and {columns[1]!r} do not fit the drawing, so they are not read as ids of "
            "end nodes; --join ids insists, and --join crossings says that this is meant"
        )
        return None
    table.roles |= {"from": columns[0], "to": columns[1]}
    if blank := [whole.row.where for whole in wholes if whole.row and not whole.tail]:
        warn(f"the network's {some_of(blank)} has no end ids, so it is joined to whatever it touches")
    named = []
    for own, whole in zip(_by_row(lines), wholes, strict=True):
        if whole.turned:
            own = [replace(line.reversed(), turned=False) for line in reversed(own)]
        own[0] = replace(own[0], tail=whole.tail)
        own[-1] = replace(own[-1], head=whole.head)
        named += own
    return named


def _by_row(lines: Sequence[Link]) -> list[list[Link]]:
    parts = defaultdict(list)
    for line in lines:
        parts[id(line.row)].append(line)
    return list(parts.values())


def _wholes(lines: Sequence[Link], columns: tuple[str, str]) -> list[Link]:
    """A straight link for each row, from its tail. It is ``turned`` if the row is drawn from its head."""
    wholes = []
    for own in _by_row(lines):
        row, first, last = own[0].row, own[0].shape, own[-1].shape
        assert row and first and last
        tail, head = (without_decimals(row.id(column)) for column in columns)
        # A GIS fills the ids of lines that were drawn later with zeros.
        is_filler = tail == head in ("0", "-1") and first[0] != last[-1]
        if is_filler or BLANK & {tail.casefold(), head.casefold()}:
            tail = head = ""
        wholes.append(Link(tail, head, False, row, (first[0], last[-1])))
    points = node_points(wholes)
    fitted = (from_tail(k, points[k.tail], points[k.head]) if k.tail else k for k in wholes)
    return [k if k is whole else replace(k, turned=True) for k, whole in zip(fitted, wholes, strict=True)]


def _borne_out(wholes: Sequence[Link]) -> bool:
    """Columns such as "from" and "to" may hold cross streets, distances or the numbers of rows instead."""
    lines, points = [line for line in wholes if line.tail], node_points(wholes)
    names_at, astray = defaultdict(list), 0
    tails, heads = set[Point | str](), set[Point | str]()
    for line in lines:
        assert line.shape
        span = math.dist(*line.shape)
        for name, point, side in zip((line.tail, line.head), line.shape, (tails, heads), strict=True):
            names_at[point].append(name)
            side.update((name, point))
            astray += math.dist(point, points[name]) > SAME_NODE * span > 0
    shared = [len(set(names)) < len(names) for names in names_at.values() if len(names) > 1]
    # If lines go on where others end, but never under the same id, the columns number different things.
    unrelated = {isinstance(end, str) for end in tails & heads} == {False}
    return bool(lines) and not unrelated and astray <= 0.1 * len(lines) and 2 * sum(shared) >= len(shared)
