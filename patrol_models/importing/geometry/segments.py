"""Lines as arrays of straight segments, and positions along them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.importing.geometry.ground import Ground, Point


class Segments:
    """Segment i runs from ``starts[i]`` to ``ends[i]`` on line ``line[i]``, ``before[i]`` along it."""

    def __init__(self, shapes: Sequence[Sequence[Point]], ground: Ground) -> None:
        self.ground = ground
        counts = np.array([len(shape) - 1 for shape in shapes])
        self.starts = np.array([point for shape in shapes for point in shape[:-1]], dtype=float)
        self.ends = np.array([point for shape in shapes for point in shape[1:]], dtype=float)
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
        offsets = points * self.ground.stretch - starts
        fractions = np.clip(np.einsum("ij,ij->i", offsets, steps), 0, squares) / squares
        offsets -= fractions[:, None] * steps
        return fractions, np.sqrt(np.einsum("ij,ij->i", offsets, offsets))

    def point(self, segment: int, fraction: float) -> Point:
        start, end = self.starts[segment], self.ends[segment]
        x, y = end if fraction == 1 else start + fraction * (end - start)
        return float(x), float(y)

    def along(self, segment: int, fraction: float) -> float:
        """The distance from the start of the segment's line."""
        return float(self.before[segment] + fraction * self.lengths[segment])
