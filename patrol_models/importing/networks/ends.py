"""Lines that name the nodes at their ends."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.names import BLANK, COLUMN_NAMES
from patrol_models.importing.networks.network import Link
from patrol_models.importing.tables.cells import without_decimals
from patrol_models.importing.tables.table import Table

# Ends of one id that lie farther apart than this, as a share of their line's span, are not one node.
SAME_NODE = 0.25


def end_columns(table: Table) -> tuple[str, str] | None:
    if {"from", "to"} & table.options.columns.keys():
        tail, head = table.column("from"), table.column("to")
    else:
        tail, head = table.tag(*COLUMN_NAMES["from"]), table.tag(*COLUMN_NAMES["to"])
        tail, head = (tail, head) if tail and head else (table.column("from"), table.column("to"))
    if not (tail and head):
        table.roles.pop("from", None)
        table.roles.pop("to", None)
        return None
    table.roles |= {"from": tail, "to": head}
    return tail, head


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
    if (columns := end_columns(table)) is None:
        if insisted:
            raise InputError(
                f"has no ids of end nodes ({table.listing()}); "
                f"name them with --column from=NAME and --column to=NAME"
            )
        return None
    parts = defaultdict(list)
    for line in lines:
        parts[id(line.row)].append(line)
    wholes = []
    for own in parts.values():
        row, first, last = own[0].row, own[0].shape, own[-1].shape
        assert row and first and last
        tail, head = (without_decimals(row.id(column)) for column in columns)
        # A GIS fills the ids of lines that were drawn later with zeros.
        if BLANK & {tail.casefold(), head.casefold()} or (
            tail == head in ("0", "-1") and first[0] != last[-1]
        ):
            tail = head = ""
        wholes.append(Link(tail, head, False, row, (first[0], last[-1])))
    points = node_points(wholes)
    turned = [from_tail(k, points[k.tail], points[k.head]) if k.tail else k for k in wholes]
    if not points or not (insisted or _borne_out([k for k in turned if k.tail], points)):
        if points:
            warn(
                f"{columns[0]!r} and {columns[1]!r} do not fit the drawing, so they are not read as ids of "
                "end nodes; --join ids insists, and --join crossings says that this is meant"
            )
        del table.roles["from"], table.roles["to"]
        return None
    if blank := [whole.row.where for whole in wholes if whole.row and not whole.tail]:
        warn(f"the network's {some_of(blank)} has no end ids, so it is joined to whatever it touches")
    named = []
    for own, whole, fitted in zip(parts.values(), wholes, turned, strict=True):
        if fitted is not whole:
            own = [replace(line.reversed(), turned=False) for line in reversed(own)]
        own[0] = replace(own[0], tail=whole.tail)
        own[-1] = replace(own[-1], head=whole.head)
        named += own
    return named


def _borne_out(lines: Sequence[Link], points: dict[str, Point]) -> bool:
    """Columns such as "from" and "to" may hold cross streets, house numbers or distances instead."""
    names_at, astray = defaultdict(list), 0
    for line in lines:
        assert line.shape
        span = math.dist(*line.shape)
        for name, point in zip((line.tail, line.head), line.shape, strict=True):
            names_at[point].append(name)
            astray += math.dist(point, points[name]) > SAME_NODE * span > 0
    shared = [len(set(names)) < len(names) for names in names_at.values() if len(names) > 1]
    return astray <= 0.1 * len(lines) and 2 * sum(shared) >= len(shared)
