"""Whether straight lines stay inside a polygon."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.kernels.crossings import find_clear_lines

# Shapely tests so many lines in about the time that it takes to load the kernel.
LINES_BEFORE_KERNEL = 100_000


class SightLines:
    def __init__(self, shapely: Any, shape: Any) -> None:
        self._shapely, self._shape = shapely, shape
        # A shape with many sides will be asked about many lines.
        self._tested = int(shapely.get_num_coordinates(shape)) ** 2 // 100
        shapely.prepare(shape)

    def inside(self, starts: Floats, ends: Floats) -> Bools:
        """For lines that start and end inside."""
        lines = np.stack(np.broadcast_arrays(starts, ends), axis=1)
        self._tested += len(lines)
        if self._tested <= LINES_BEFORE_KERNEL:
            within = self._shapely.contains_properly(self._shape, self._shapely.linestrings(lines))
            return np.asarray(within | (lines[:, 0] == lines[:, 1]).all(axis=1))
        if not find_clear_lines.compiled:
            find_clear_lines.load()
        origin, cell, sides, first, members, rows = self._grid
        in_cells = (lines.reshape(-1, 4) - np.tile(origin, 2)) / cell
        # The kernel checks no index.
        np.clip(in_cells, 0.25, rows - 0.25, out=in_cells)
        find_clear_lines(in_cells, sides, first, members, rows, clear := np.empty(len(lines), dtype=bool))
        return clear

    @cached_property
    def _grid(self) -> tuple[Floats, float, Floats, Ints, Ints, int]:
        shapely, sides = self._shapely, sides_of(self._shapely, self._shape)
        low, high = np.reshape(self._shape.bounds, (2, 2))
        cell = float((high - low).max()) / math.sqrt(len(sides))
        origin = low - cell / 2
        sides, rows = (sides - origin) / cell, int((high - origin).max() / cell) + 2
        x, y = np.divmod(np.arange(rows**2), rows)
        boxes = shapely.box(x - 1e-6, y - 1e-6, x + 1 + 1e-6, y + 1 + 1e-6)
        cells, members = shapely.STRtree(shapely.linestrings(sides)).query(boxes, "intersects")
        first = np.searchsorted(cells, np.arange(len(boxes) + 1))
        return origin, cell, sides.reshape(-1, 4), first.astype(np.int64), members.astype(np.int64), rows


def sides_of(shapely: Any, shape: Any) -> Floats:
    """The two ends of each side of a polygon, or of several."""
    points, rings = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shape)), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[rings[:-1] == rings[1:]]
