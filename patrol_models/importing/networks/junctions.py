"""Turn loose lines into a graph: split them where they meet, and close small gaps."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np

from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.segments import Segments
from patrol_models.importing.networks.network import Link, check_size
from patrol_models.importing.tables.table import Row

# Points this close, as a share of the network's size, differ only by rounding.
SAME_POINT = 1e-8
# Segments are matched this many at a time, so that the limit on size strikes before memory runs out.
BATCH = 200

# A segment, and a fraction of the way along it.
Cut = tuple[int, float]


@dataclass(frozen=True)
class Line:
    """Lines on different levels, such as a bridge and the road below, meet only where one ends."""

    shape: Sequence[Point]
    one_way: bool
    row: Row
    level: str


def join_lines(
    lines: Sequence[Line], ground: Ground, tolerance: float
) -> tuple[dict[str, Point], list[Link]]:
    """A line's end that stops within ``tolerance`` of another line gets a link across the gap."""
    shapely = optional_module("shapely", "geo", "a network of GeoJSON lines")
    segments = Segments([line.shape for line in lines], ground)
    flat = np.stack((segments.starts, segments.ends), axis=1) * ground.stretch
    tree = shapely.STRtree(shapely.linestrings(flat))
    vertices = _Vertices(segments, max(SAME_POINT * ground.size, 1e-14 * np.abs(flat).max()))
    ends = [
        cut
        for first, last in zip(segments.first.tolist(), segments.last.tolist(), strict=True)
        for cut in ((first, 0.0), (last, 1.0))
    ]
    cuts = {*ends, *_crossings(shapely, tree, segments, np.array([line.level for line in lines]))}
    gaps = list(_gaps(shapely, tree, segments, ends, tolerance, vertices.noise))
    cuts.update(cut for _, cut in gaps)
    links = list(_pieces(lines, segments, sorted(cuts), vertices))
    joined = {frozenset((link.tail, link.head)) for link in links}
    for end, cut in gaps:
        tail, head = vertices.at(end), vertices.at(cut)
        if tail != head and (pair := frozenset((tail, head))) not in joined:
            joined.add(pair)
            links.append(Link(tail, head, False, None))
    return vertices.points, links


class _Vertices:
    """Names each distinct point, in the order in which they are asked for."""

    def __init__(self, segments: Segments, noise: float) -> None:
        self.segments, self.noise = segments, noise
        self.points: dict[str, Point] = {}
        self._by_cell: dict[tuple[int, int], str] = {}

    def at(self, cut: Cut) -> str:
        point = self.segments.point(*cut)
        x, y = (math.floor(part / self.noise) for part in point * self.segments.ground.stretch)
        for cell in product((x, x - 1, x + 1), (y, y - 1, y + 1)):
            if cell in self._by_cell:
                return self._by_cell[cell]
        name = self._by_cell[x, y] = f"v{len(self.points) + 1}"
        self.points[name] = point
        return name


def _crossings(shapely: Any, tree: Any, segments: Segments, levels: Any) -> Iterator[Cut]:
    count = 0
    for start in range(0, len(tree), BATCH):
        one, other = tree.query(tree.geometries[start : start + BATCH], predicate="intersects")
        one += start
        lines, other_lines = segments.line[one], segments.line[other]
        meet = (other > one + (lines == other_lines)) & (levels[lines] == levels[other_lines])
        one, other = one[meet], other[meet]
        check_size(0, count := count + len(one))
        shared = shapely.intersection(tree.geometries[one], tree.geometries[other])
        points, pairs = shapely.get_coordinates(shared, return_index=True)
        for side in (one[pairs], other[pairs]):
            fractions, _ = segments.nearest(points / segments.ground.stretch, side)
            yield from zip(side.tolist(), fractions.tolist(), strict=True)


def _gaps(
    shapely: Any, tree: Any, segments: Segments, ends: Sequence[Cut], tolerance: float, noise: float
) -> Iterator[tuple[Cut, Cut]]:
    """Pair each end with the nearest point of every line within the tolerance."""
    reach, count = max(tolerance, noise), 0
    for start in range(0, len(ends), BATCH):
        batch = ends[start : start + BATCH]
        points = np.array([segments.point(*end) for end in batch])
        flat = shapely.points(points * segments.ground.stretch)
        which, near = tree.query(flat, predicate="dwithin", distance=reach)
        check_size(0, (count := count + len(near)) // 10)
        fractions, distances = segments.nearest(points[which], near)
        seen = set()
        for i in np.lexsort((near, distances, which)).tolist():
            end, cut = batch[which[i]], (int(near[i]), float(fractions[i]))
            line = segments.line[cut[0]]
            # A line's own last stretch is near its end without meeting it.
            if (
                line == segments.line[end[0]]
                and abs(segments.along(*end) - segments.along(*cut)) <= 3 * reach
            ):
                continue
            if (end, line) not in seen:
                seen.add((end, line))
                yield end, cut


def _pieces(
    lines: Sequence[Line], segments: Segments, cuts: Sequence[Cut], vertices: _Vertices
) -> Iterator[Link]:
    # The parts of a MultiLineString share their feature's time or length.
    whole: dict[str, float] = defaultdict(float)
    for line, length in zip(lines, segments.line_lengths.tolist(), strict=True):
        whole[line.row.where] += length
    for start, end in pairwise(cuts):
        if (index := segments.line[start[0]]) != segments.line[end[0]]:
            continue
        tail, head, line = vertices.at(start), vertices.at(end), lines[index]
        length = segments.along(*end) - segments.along(*start)
        if tail != head or length > 10 * vertices.noise:
            first = segments.first[index]
            bends = line.shape[start[0] - first + 1 : end[0] - first + 1]
            shape = [vertices.points[tail], *bends, vertices.points[head]]
            yield Link(
                tail, head, line.one_way, line.row, shape, max(length, 0) / (whole[line.row.where] or 1)
            )
