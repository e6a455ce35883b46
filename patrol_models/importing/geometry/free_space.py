"""Shortest ways inside an outline and round its holes, on a visibility graph.

Such a way bends only at corners that jut into the space, and passes each of those on a tangent
(Lozano-Pérez and Wesley, 1979). So the graph has only those corners, and only the edges that touch them so.
"""

from typing import Any

import networkx as nx
import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.importing.extras import optional_module

# Ways may run along the outline, and so may stray this many metres past it.
SLACK = 1e-4
# A way that is no shorter than one through another place, by this share, is left to that one.
DETOUR = 1e-7
_START = -1


class FreeSpace:
    """``shape`` is a shapely polygon or several, in metres. Places are numbered as they are added."""

    def __init__(self, shape: Any) -> None:
        self._shapely = shapely = optional_module("shapely", "geo", "crossing areas")
        self.shape = shape.buffer(SLACK, join_style="mitre")
        shapely.prepare(self.shape)
        self._corners, self._sides = _jutting_corners(shapely, shape)
        self._graph = nx.Graph()
        for one, corner in enumerate(self._corners):
            steps = self._corners[:one] - corner
            seen = self._seen(
                corner, self._corners[:one], self._touch(corner)[:one] & _on_tangent(self._sides[one], steps)
            )
            self._graph.add_weighted_edges_from((one, other, length) for other, length in _finite(seen))
        # For each place: where it is, and how far it is straight to each corner, and to each other place.
        self._places, self._sights = np.empty((0, 2)), np.empty((0, len(self._corners)))
        self._apart = np.empty((0, 0))

    def holds(self, point: Floats) -> bool:
        return bool(self._shapely.contains_xy(self.shape, *point))

    def add(self, point: Floats, keep: bool = True) -> dict[int, Floats]:
        """The bends of the shortest way to each earlier place, but for ways that lead past another place.

        Without ``keep`` the point does not become a place.
        """
        sight = self._seen(point, self._corners, self._touch(point))
        self._graph.add_node(_START)
        self._graph.add_weighted_edges_from((_START, corner, length) for corner, length in _finite(sight))
        found, paths = nx.single_source_dijkstra(self._graph, _START)
        self._graph.remove_node(_START)
        reach = np.array([found.get(corner, np.inf) for corner in range(len(self._corners))])
        straight = self._seen(point, self._places, np.ones(len(self._places), dtype=bool))
        by_corner = self._sights + reach
        lengths = np.where(np.isfinite(straight), straight, by_corner.min(axis=1, initial=np.inf))
        by_place = np.where(
            (lengths[:, None] > SLACK) & (self._apart > SLACK), lengths[:, None] + self._apart, np.inf
        )
        needed = np.flatnonzero(lengths * (1 + DETOUR) < by_place.min(axis=0, initial=np.inf)).tolist()
        ways = {
            place: self._corners[
                paths[int(by_corner[place].argmin())][1:] if np.isinf(straight[place]) else []
            ]
            for place in sorted(needed, key=lengths.__getitem__)
        }
        if keep:
            self._places, self._sights = np.vstack([self._places, point]), np.vstack([self._sights, sight])
            self._apart = np.block([[self._apart, lengths[:, None]], [lengths, 0]])
        return ways

    def _touch(self, point: Floats) -> Bools:
        return _on_tangent(self._sides, point - self._corners)

    def _seen(self, point: Floats, others: Floats, tried: Bools) -> Floats:
        """The distance to each of the others, or infinity where the straight way leaves the space."""
        lengths = np.where(tried, np.linalg.norm(others - point, axis=1), np.inf)
        if len(far := np.flatnonzero(tried & (lengths > SLACK))):
            lines = self._shapely.linestrings(np.stack(np.broadcast_arrays(point, others[far]), axis=1))
            lengths[far[~self._shapely.contains_properly(self.shape, lines)]] = np.inf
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
    one, other = _cross(steps, sides[..., 0, :]), _cross(steps, sides[..., 1, :])
    return np.asarray((one * other >= 0) | (np.minimum(np.abs(one), np.abs(other)) <= SLACK))


def _cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _finite(lengths: Floats) -> list[tuple[int, float]]:
    return [(index, float(lengths[index])) for index in np.flatnonzero(np.isfinite(lengths)).tolist()]
