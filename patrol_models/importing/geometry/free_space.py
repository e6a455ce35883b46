"""Shortest ways inside an outline and round its holes, on a visibility graph.

Such a way bends only at corners that jut into the space, and passes each of those on a tangent
(Lozano-Pérez and Wesley, 1979). So the graph has only those corners, and only the edges that touch them so.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.sight_lines import SightLines

# Ways may run along the outline, and so may stray this many metres past it.
SLACK = 1e-4
# A way that is no shorter than one through another place, by this share, is left to that one.
DETOUR = 1e-7
_START = -1
PAIRS_AT_ONCE = 500_000


class FreeSpace:
    """``shape`` is a shapely polygon or several, in metres. Places are numbered as they are added."""

    def __init__(self, shape: Any) -> None:
        self._shapely = shapely = optional_module("shapely", "geo", "crossing areas")
        self.shape = shape.buffer(SLACK, join_style="mitre")
        self._lines = SightLines(shapely, self.shape)
        self.corners, self._sides = _jutting_corners(shapely, shape)
        # For each place: where it is, and how far it is straight to each corner, and to each other place.
        self._places, self._sights = np.empty((0, 2)), np.empty((0, len(self.corners)))
        self._apart = np.empty((0, 0))

    def bitangents(self) -> Iterator[tuple[Ints, Ints]]:
        """In batches, the pairs of corners that see each other along a tangent of both."""
        for ones, others in self._tangents(self.corners, are_corners=True):
            starts, ends = self.corners[ones], self.corners[others]
            tried = np.flatnonzero(_on_tangent(self._sides[ones], ends - starts))
            seen = tried[self.sees(starts[tried], ends[tried])]
            yield ones[seen], others[seen]

    def tangents(self, points: Floats) -> Iterator[tuple[Ints, Ints]]:
        """In batches, the pairs of a point and a corner that it sees along a tangent."""
        for ones, others in self._tangents(points, are_corners=False):
            seen = self.sees(points[ones], self.corners[others])
            yield ones[seen], others[seen]

    def sees(self, starts: Floats, ends: Floats) -> Bools:
        seen = np.abs(ends - starts).max(axis=1, initial=0) <= SLACK / 2
        seen[~seen] = self._lines.inside(starts[~seen], ends[~seen])
        return np.asarray(seen)

    def _tangents(self, points: Floats, are_corners: bool) -> Iterator[tuple[Ints, Ints]]:
        # As in ``_on_tangent``, but each cross product is a product of matrices.
        across = np.stack([self._sides[..., 1], -self._sides[..., 0]]).transpose(2, 0, 1)
        offsets = _cross(self.corners[:, None], self._sides).T
        batch = max(1, PAIRS_AT_ONCE // max(1, len(self.corners)))
        for first in range(0, len(points), batch):
            own, last = points[first : first + batch], first + batch if are_corners else None
            one, other = (own @ across[side, :, :last] - offsets[side, :last] for side in (0, 1))
            touches = _on_one_side(one, other)
            ones, others = np.nonzero(np.tril(touches, first - 1) if are_corners else touches)
            yield ones + first, others

    @cached_property
    def _graph(self) -> "nx.Graph":
        graph = nx.Graph()
        for ones, others in self.bitangents():
            lengths = np.linalg.norm(self.corners[ones] - self.corners[others], axis=1)
            graph.add_weighted_edges_from(zip(ones.tolist(), others.tolist(), lengths.tolist(), strict=True))
        return graph

    def holds(self, point: Floats) -> bool:
        return bool(self._shapely.contains_xy(self.shape, *point))

    def add(self, point: Floats, keep: bool = True) -> dict[int, Floats]:
        """The bends of the shortest way to each earlier place, but for ways that lead past another place.

        Without ``keep`` the point does not become a place.
        """
        sight = self._seen(point, self.corners, self._touch(point))
        self._graph.add_node(_START)
        self._graph.add_weighted_edges_from((_START, corner, length) for corner, length in _finite(sight))
        found, paths = nx.single_source_dijkstra(self._graph, _START)
        self._graph.remove_node(_START)
        reach = np.array([found.get(corner, np.inf) for corner in range(len(self.corners))])
        straight = self._seen(point, self._places, np.ones(len(self._places), dtype=bool))
        by_corner = self._sights + reach
        lengths = np.where(np.isfinite(straight), straight, by_corner.min(axis=1, initial=np.inf))
        by_place = np.where(
            (lengths[:, None] > SLACK) & (self._apart > SLACK), lengths[:, None] + self._apart, np.inf
        )
        needed = np.flatnonzero(lengths * (1 + DETOUR) < by_place.min(axis=0, initial=np.inf)).tolist()
        ways = {
            place: self.corners[
                paths[int(by_corner[place].argmin())][1:] if np.isinf(straight[place]) else []
            ]
            for place in sorted(needed, key=lengths.__getitem__)
        }
        if keep:
            self._places, self._sights = np.vstack([self._places, point]), np.vstack([self._sights, sight])
            self._apart = np.block([[self._apart, lengths[:, None]], [lengths, 0]])
        return ways

    def _touch(self, point: Floats) -> Bools:
        return _on_tangent(self._sides, point - self.corners)

    def _seen(self, point: Floats, others: Floats, tried: Bools) -> Floats:
        """The distance to each of the others, or infinity where the straight way leaves the space."""
        lengths = np.where(tried, np.linalg.norm(others - point, axis=1), np.inf)
        if len(far := np.flatnonzero(tried & (lengths > SLACK))):
            lengths[far[~self._lines.inside(point, others[far])]] = np.inf
        return lengths


def _jutting_corners(shapely: Any, shape: Any) -> tuple[Floats, Floats]:
    """The corners, and for each the directions of its two sides."""
    corners, sides = [np.empty((0, 2))], [np.empty((0, 2, 2))]
    for polygon in shapely.get_parts(shapely.remove_repeated_points(shape)):
        rings = shapely.get_rings(shapely.geometry.polygon.orient(polygon))
        for points in (shapely.get_coordinates(ring)[:-1] for ring in rings):
            own = np.stack([np.roll(points, shift, axis=0) - points for shift in (1, -1)], axis=1)
            own /= np.linalg.norm(own, axis=2, keepdims=True)
            # The space lies to the left of each ring, so these are its turns to the right.
            juts = _cross(own[:, 0], own[:, 1]) > 0
            corners.append(points[juts])
            sides.append(own[juts])
    return np.vstack(corners), np.vstack(sides)


def _on_tangent(sides: Floats, steps: Floats) -> Bools:
    """Whether both sides of a corner lie on one side of the line along each step."""
    return _on_one_side(_cross(steps, sides[..., 0, :]), _cross(steps, sides[..., 1, :]))


def _on_one_side(one: Floats, other: Floats) -> Bools:
    return np.asarray(((one >= -SLACK) & (other >= -SLACK)) | ((one <= SLACK) & (other <= SLACK)))


def _cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _finite(lengths: Floats) -> list[tuple[int, float]]:
    return [(index, float(lengths[index])) for index in np.flatnonzero(np.isfinite(lengths)).tolist()]
