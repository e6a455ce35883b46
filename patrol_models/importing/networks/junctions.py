"""Turn loose lines into a graph: split them where they meet, and close small gaps."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise, product
from typing import Any

import numpy as np
from networkx.utils import UnionFind

from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.segments import Segments
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.networks.meetings import Contact, Cut, Meetings
from patrol_models.importing.networks.network import Link, check_size

# Points this close, as a share of the network's size, differ only by rounding.
SAME_POINT = 1e-8
# Segments are matched this many at a time, so that the limit on size strikes before memory runs out.
BATCH = 200


@dataclass
class Joined:
    """``nodes`` gives the vertex of each end id.

    ``drawn`` counts the junctions at which lines share a point.
    """

    vertices: dict[str, Point | None] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    nodes: dict[str, str] = field(default_factory=dict)
    floors: dict[str, str] = field(default_factory=dict)
    heights: dict[str, float] = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)
    drawn: int = 0


def join_lines(
    lines: Sequence[Link], ground: Ground, tolerance: float, at_points: bool, by_ids: bool
) -> Joined:
    """A line's end that stops within ``tolerance`` of another line gets a link across the gap.

    Vertices are named v1, v2, ..., or ``by_ids`` where the lines' ends have them.
    """
    shapely = optional_module("shapely", "geo", "a network of lines")
    segments = Segments([line.shape or () for line in lines], ground)
    flat = np.stack((segments.starts, segments.ends), axis=1) * ground.stretch
    tree = shapely.STRtree(shapely.linestrings(flat))
    noise = max(SAME_POINT * ground.size, 1e-14 * np.abs(flat).max(), 1e-300)
    meetings = Meetings(lines, segments, noise, at_points, twins_meet=not by_ids)
    ends = [
        cut
        for first, last in zip(segments.first.tolist(), segments.last.tolist(), strict=True)
        for cut in ((first, 0.0), (last, 1.0))
    ]
    touches = list(_touches(shapely, tree, segments, ends, tolerance, noise))
    met: list[Contact] = []
    apart: list[Contact] = []
    for touch, meets in zip(touches, meetings.at_ends(touches, tolerance > 0), strict=True):
        (met if meets else apart).append(touch)
    gaps = list(met)
    for crossing in _crossings(shapely, tree, segments):
        (met if meetings.meet(*crossing) else apart).append(crossing)
    cuts = sorted({*ends, *(cut for contact in met for cut in contact)})
    vertices = _Vertices(meetings, cuts, met, by_ids)
    joined = vertices.joined
    joined.links = list(_pieces(lines, segments, cuts, vertices))
    named_ends = ((vertices.of[end], joined.nodes[node]) for end in ends if (node := meetings.node(end)))
    _close_gaps(joined, [*((vertices.of[end], vertices.of[cut]) for end, cut in gaps), *named_ends])
    _mark_crossings(vertices, met, apart)
    return joined


class _Vertices:
    """Names the vertex of each cut, in their order."""

    def __init__(self, meetings: Meetings, cuts: Sequence[Cut], met: Sequence[Contact], by_ids: bool) -> None:
        self.meetings, self.joined = meetings, Joined()
        self._by_cell: dict[tuple[int, int], Point] = {}
        self.spots = dict(zip(cuts, self.spots_of(cuts), strict=True))
        keys = {cut: (spot, meetings.tier(cut)) for cut, spot in self.spots.items()}
        same = UnionFind()
        for one, other in met:
            if keys[one] != keys[other] and self.spots[one] == self.spots[other]:
                same.union(keys[one], keys[other])
        groups = {cut: same[key] if key in same.parents else key for cut, key in keys.items()}
        nodes = {cut: node for cut in cuts if (node := meetings.node(cut))} if meetings.numbered else {}
        names: dict[Hashable, str] = {}
        taken: set[str] = set()
        for cut, node in nodes.items() if by_ids else ():
            if node not in taken and names.setdefault(groups[cut], node) == node:
                taken.add(node)
        serial = (name for number in count(1) if (name := f"v{number}") not in taken)
        self.of = {cut: names.get(g) or names.setdefault(g, next(serial)) for cut, g in groups.items()}
        for cut, name in self.of.items():
            self._describe(cut, name)
        for cut, node in nodes.items():
            self.joined.nodes.setdefault(node, self.of[cut])

    def spots_of(self, cuts: Sequence[Cut]) -> Iterator[Point]:
        """The point of each cut, or an earlier one from which it differs only by rounding."""
        segments = self.meetings.segments
        points = segments.points(np.array([c[0] for c in cuts], int), np.array([c[1] for c in cuts], float))
        cells = (points * segments.ground.stretch / self.meetings.noise).tolist()
        for point, cell in zip(points.tolist(), cells, strict=True):
            x, y = map(math.floor, cell)
            near = (self._by_cell.get(other) for other in product((x, x - 1, x + 1), (y, y - 1, y + 1)))
            yield next(filter(None, near), None) or self._by_cell.setdefault(
                (x, y), segments.ground.wrapped(*point)
            )

    def _describe(self, cut: Cut, name: str) -> None:
        self.joined.vertices.setdefault(name, self.spots[cut])
        if floor := self.meetings.floor(cut):
            self.joined.floors.setdefault(name, floor)
        if (height := self.meetings.height(cut)) is not None:
            self.joined.heights.setdefault(name, height)


def _crossings(shapely: Any, tree: Any, segments: Segments) -> Iterator[Contact]:
    found = 0
    for start in range(0, len(tree), BATCH):
        one, other = tree.query(tree.geometries[start : start + BATCH], predicate="intersects")
        one += start
        once = other > one + (segments.line[one] == segments.line[other])
        once &= (segments.lengths[one] > 0) & (segments.lengths[other] > 0)
        one, other = one[once], other[once]
        # Four lines that end at one junction make six pairs.
        check_size(0, (found := found + len(one)) // 3)
        shared = shapely.intersection(tree.geometries[one], tree.geometries[other])
        points, pairs = shapely.get_coordinates(shared, return_index=True)
        sides = [
            zip(
                side.tolist(),
                segments.nearest(points / segments.ground.stretch, side)[0].tolist(),
                strict=True,
            )
            for side in (one[pairs], other[pairs])
        ]
        yield from zip(*sides, strict=True)


def _touches(
    shapely: Any, tree: Any, segments: Segments, ends: Sequence[Cut], tolerance: float, noise: float
) -> Iterator[Contact]:
    """Pair each end with the nearest point of every line within the tolerance."""
    reach, found = max(tolerance, noise), 0
    for start in range(0, len(ends), BATCH):
        batch = ends[start : start + BATCH]
        own, sides = np.array([end[0] for end in batch]), np.array([end[1] for end in batch])
        points = segments.points(own, sides)
        which, near = tree.query(shapely.points(points * segments.ground.stretch), "dwithin", reach)
        check_size(0, (found := found + len(near)) // 10)
        fractions, distances = segments.nearest(points[which], near)
        # A line's own last stretch is near its end without meeting it.
        between = segments.along(own[which], sides[which]) - segments.along(near, fractions)
        other = (segments.line[near] != segments.line[own[which]]) | (np.abs(between) > 3 * reach)
        order = np.lexsort((near, distances, which))
        order, seen = order[other[order]], set()
        columns = (which, near, fractions, segments.line[near], segments.lengths[near] == 0)
        for place, segment, fraction, line, is_lift in zip(
            *(c[order].tolist() for c in columns), strict=True
        ):
            if (place, line) not in seen:
                seen.add((place, line))
                yield from ((batch[place], (segment, f)) for f in ((0.0, 1.0) if is_lift else (fraction,)))


def _pieces(
    lines: Sequence[Link], segments: Segments, cuts: Sequence[Cut], vertices: _Vertices
) -> Iterator[Link]:
    meetings = vertices.meetings
    rises = (
        abs(k.heights[1] - k.heights[0]) * segments.ground.metres_per_height if k.heights else 0
        for k in lines
    )
    sizes = [length or rise or 1.0 for length, rise in zip(meetings.line_lengths, rises, strict=True)]
    # The parts of a MultiLineString share their feature's time or length.
    whole: dict[int, float] = defaultdict(float)
    for line, size in zip(lines, sizes, strict=True):
        whole[id(line.row)] += size
    alongs = segments.along(np.array([cut[0] for cut in cuts]), np.array([cut[1] for cut in cuts])).tolist()
    for (start, before), (end, after) in pairwise(zip(cuts, alongs, strict=True)):
        if (index := meetings.line_of[start[0]]) != meetings.line_of[end[0]]:
            continue
        tail, head, line = vertices.of[start], vertices.of[end], lines[index]
        length = after - before if meetings.line_lengths[index] else sizes[index]
        if tail != head or length > 10 * meetings.noise:
            first = meetings.first[index]
            bends = (line.shape or ())[start[0] - first + 1 : end[0] - first + 1]
            shape = [vertices.spots[start], *bends, vertices.spots[end]]
            share = max(length, 0) / (whole[id(line.row)] or 1)
            yield Link(tail, head, line.one_way, line.row, shape, share, None, line.level, line.turned)


def _close_gaps(joined: Joined, pairs: Iterable[tuple[str, str]]) -> None:
    linked = {frozenset((link.tail, link.head)) for link in joined.links}
    for tail, head in pairs:
        if tail != head and (pair := frozenset((tail, head))) not in linked:
            linked.add(pair)
            joined.links.append(Link(tail, head, False, None))
            joined.marks.append(
                Mark(Decision.GAP, [p for end in (tail, head) if (p := joined.vertices[end])])
            )


def _mark_crossings(vertices: _Vertices, met: Sequence[Contact], apart: Sequence[Contact]) -> None:
    meetings, joined = vertices.meetings, vertices.joined
    shared, undrawn = set(), []
    for one, other in met:
        if meetings.is_drawn(one) and meetings.is_drawn(other):
            shared.add(vertices.of[one])
        elif meetings.end(one) is None and meetings.end(other) is None:
            undrawn.append(vertices.spots[one])
    joined.drawn = len(shared)
    parted = []
    spots = zip(
        *(list(vertices.spots_of([contact[side] for contact in apart])) for side in (0, 1)), strict=True
    )
    for (one, other), (spot, beside) in zip(apart, spots, strict=True):
        ends = vertices.of.get(one), vertices.of.get(other)
        # The two directions of a street touch all along without crossing.
        if spot == beside and not (ends[0] == ends[1] is not None or meetings.are_twins(one, other)):
            parted.append(spot)
    joined.marks += [Mark(Decision.JOINED, [spot]) for spot in dict.fromkeys(undrawn)]
    joined.marks += [Mark(Decision.APART, [spot]) for spot in dict.fromkeys(parted)]
