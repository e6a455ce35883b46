"""Lines as arrays of straight segments, and positions along them."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.importing.geometry.ground import Ground, Point

# Segments are searched in boxes of this many.
BOX = 256


class Segments:
    """Segment i runs from ``starts[i]`` to ``ends[i]`` on line ``line[i]``, ``before[i]`` along it."""

    def __init__(self, shapes: Sequence[Sequence[Point]], ground: Ground) -> None:
        self.ground = ground
        counts = np.array([len(shape) - 1 for shape in shapes])
        self.starts = ground.unwrapped([point for shape in shapes for point in shape[:-1]])
        self.ends = ground.unwrapped([point for shape in shapes for point in shape[1:]])
        self.line = np.repeat(np.arange(len(shapes)), counts)
        self.last = np.cumsum(counts) - 1
        self.first = self.last - counts + 1
        self.lengths = ground.distances(self.starts, self.ends)
        self.line_lengths = np.add.reduceat(self.lengths, self.first)
        travelled = np.cumsum(self.lengths) - self.lengths
        self.before = travelled - travelled[self.first][self.line]

    @cached_property
    def _flat(self) -> tuple[Floats, Floats, Floats]:
        steps = (self.ends - self.starts) * self.ground.stretch
        return self.starts * self.ground.stretch, steps, np.maximum((steps**2).sum(axis=1), 1e-300)

    def nearest(self, points: Floats, among: Ints | slice) -> tuple[Floats, Floats]:
        """How far along each segment its point nearest to ``points`` lies (0 to 1), and how far away."""
        starts, steps, squares = (array[among] for array in self._flat)
        offsets = self.ground.unwrapped(points) * self.ground.stretch - starts
        fractions = np.clip(np.einsum("ij,ij->i", offsets, steps), 0, squares) / squares
        offsets -= fractions[:, None] * steps
        return fractions, np.sqrt(np.einsum("ij,ij->i", offsets, offsets))

    def point(self, segment: int, fraction: float) -> Point:
        start, end = self.starts[segment], self.ends[segment]
        return self.ground.wrapped(*(end if fraction == 1 else start + fraction * (end - start)))

    def points(self, segments: Ints, fractions: Floats) -> Floats:
        """As ``point``, for many at once, and unwrapped."""
        starts, ends, shares = self.starts[segments], self.ends[segments], fractions[:, None]
        return np.where(shares == 1, ends, starts + shares * (ends - starts))

    def along(self, segments: Ints, fractions: Floats) -> Floats:
        """The distances from the start of each segment's line."""
        return self.before[segments] + fractions * self.lengths[segments]


class Boxes:
    """Some of the segments, in boxes of neighbours, so that a search looks at few of them."""

    def __init__(self, segments: Segments, among: Ints) -> None:
        self.segments = segments
        ends = np.stack((segments.starts[among], segments.ends[among])) * segments.ground.stretch
        x, y = ends.mean(axis=0).T
        strips = np.argsort(np.argsort(x)) // (BOX * max(1, round((len(among) / BOX) ** 0.5)))
        order, firsts = np.lexsort((y, strips)), np.arange(0, len(among), BOX)
        self.members = np.split(among[order], firsts[1:])
        self.low = np.minimum.reduceat(ends.min(axis=0)[order], firsts)
        self.high = np.maximum.reduceat(ends.max(axis=0)[order], firsts)

    def around(self, point: Point, slack: float) -> Ints:
        """In order, the segments that may be no more than ``slack`` farther off than the nearest."""
        ground = self.segments.ground
        flat = ground.unwrapped([point]) * ground.stretch
        least = np.linalg.norm(np.maximum(0, np.maximum(self.low - flat, flat - self.high)), axis=1)
        found = self.segments.nearest(np.array(point), self.members[least.argmin()])[1].min()
        boxes = np.flatnonzero(least <= max(found, least.min()) * (1 + 1e-9) + slack)
        return np.sort(np.concatenate([self.members[box] for box in boxes]))


def bends_between(shape: Sequence[Point], ground: Ground, shares: Sequence[float]) -> list[list[Point]]:
    """The bends of a line between each two neighbouring ``shares`` of its length."""
    if len(shape) < 3 or len(shares) == 2:
        return [list(shape[1:-1])] * (len(shares) - 1)
    walked = np.cumsum(ground.distances(shape[:-1], shape[1:]))
    at = walked[:-1] / (walked[-1] or 1)
    return [
        [shape[1 + bend] for bend in np.flatnonzero((at > start + 1e-9) & (at < end - 1e-9)).tolist()]
        for start, end in pairwise(shares)
    ]
