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
# So many fit in the processor's cache.
PAIRS_AT_ONCE = 80_000
# The directions of tangents are compared to within so many radians.
TURN_SLACK = 1e-3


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
        # The tangents at a corner have a range of directions. Each corner is tried with those whose range
        # starts within its own, which follow it in this order, on a list that goes round twice.
        count, (back, ahead) = len(self.corners), np.arctan2(self._sides[..., 1], self._sides[..., 0]).T
        order = np.argsort(ahead % np.pi, kind="stable")
        firsts, turns = (ahead % np.pi)[order], ((back + np.pi - ahead) % (2 * np.pi))[order]
        turns[turns > 1.5 * np.pi] = 0
        limits = np.searchsorted(np.append(firsts, firsts + np.pi), firsts + turns + TURN_SLACK)
        limits = np.minimum(limits, np.arange(count) + count)
        twice = np.tile(order, 2)
        points, lines = _homogeneous(self.corners[twice]), self._side_lines[:, twice]
        for first in range(0, count, batch := max(1, 2 * PAIRS_AT_ONCE // max(1, count))):
            own = slice(first, min(first + batch, count))
            tried = slice(first, limits[own].max())
            touch = _on_one_side(*(lines[side, own] @ points[tried].T for side in (0, 1)))
            touch &= _on_one_side(*(points[own] @ lines[side, tried].T for side in (0, 1)))
            ones, others = np.add(np.divmod(np.flatnonzero(touch), touch.shape[1]), first)
            is_repeat = (others >= count) & (ones < limits[others % count])
            once = (ones < others) & (others < limits[ones]) & ~is_repeat
            ones, others = twice[ones[once]], twice[others[once]]
            seen = self.sees(self.corners[ones], self.corners[others])
            yield ones[seen], others[seen]

    def tangents(self, points: Floats) -> Iterator[tuple[Ints, Ints]]:
        """In batches, the pairs of a point and a corner that it sees along a tangent."""
        for first in range(0, len(points), batch := max(1, PAIRS_AT_ONCE // max(1, len(self.corners)))):
            own = points[first : first + batch]
            ones, others = np.nonzero(
                _on_one_side(*(_homogeneous(own) @ side.T for side in self._side_lines))
            )
            seen = self.sees(own[ones], self.corners[others])
            yield ones[seen] + first, others[seen]

    def sees(self, starts: Floats, ends: Floats) -> Bools:
        return self._lines.inside(starts, ends)

    @cached_property
    def _side_lines(self) -> Floats:
        """For both sides of each corner, (a, b, c) such that ax + by + c is the distance from its line."""
        offsets = _cross(self.corners[:, None], self._sides)
        return np.stack([self._sides[..., 1], -self._sides[..., 0], -offsets], axis=2).swapaxes(0, 1).copy()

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
        return _on_one_side(*(self._side_lines @ np.append(point, 1)))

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


def _homogeneous(points: Floats) -> Floats:
    return np.column_stack([points, np.ones(len(points))])


def _on_one_side(one: Floats, other: Floats) -> Bools:
    """Whether a line touches a corner, by the distances of a point on it from the corner's two sides."""
    return np.asarray(((one >= -SLACK) & (other >= -SLACK)) | ((one <= SLACK) & (other <= SLACK)))


def _cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _finite(lengths: Floats) -> list[tuple[int, float]]:
    return [(index, float(lengths[index])) for index in np.flatnonzero(np.isfinite(lengths)).tolist()]
