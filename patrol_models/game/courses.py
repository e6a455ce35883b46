"""The points that a map draws: the vertices, and after them the bends of the edges."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from patrol_models.game.instance import Instance
from patrol_models.game.parts import Edge


def quickest_edges(instance: Instance) -> dict[tuple[str, str], Edge]:
    """The edge that a step from one vertex to another takes."""
    edges: dict[tuple[str, str], Edge] = {}
    for edge in instance.edges:
        for arc in [(edge.tail, edge.head), (edge.head, edge.tail)][: 2 - instance.directed]:
            if instance.arc_times.get(arc) == edge.time:
                edges.setdefault(arc, edge)
    return edges


class Courses:
    """``points`` has a row of x and y for each, with NaN for a vertex that has none."""

    def __init__(self, instance: Instance, with_bends: bool = True) -> None:
        self.instance = instance
        points = [(vertex.x, vertex.y) for vertex in instance.vertices]
        self._bends: dict[tuple[str, str], range] = {}
        rows: dict[int, range] = {}
        for arc, edge in quickest_edges(instance).items() if with_bends else ():
            if edge.shape:
                if id(edge) not in rows:
                    rows[id(edge)] = range(len(points), len(points) + len(edge.shape))
                    points += edge.shape
                self._bends[arc] = rows[id(edge)][:: 1 if arc[0] == edge.tail else -1]
        self.points = np.array(points, dtype=float)

    def along(self, path: Sequence[str]) -> list[int]:
        """The rows of the points on a walk."""
        index = self.instance.vertex_index
        rows = [index[path[0]]]
        for arc in pairwise(path):
            rows += [*self._bends.get(arc, ()), index[arc[1]]]
        return rows

    def levels(self) -> list[str]:
        """The level of each point. A bend is on that of an end of its edge."""
        levels = [vertex.level for vertex in self.instance.vertices]
        levels += [""] * (len(self.points) - len(levels))
        for (tail, _), rows in self._bends.items():
            for row in rows:
                levels[row] = levels[self.instance.vertex_index[tail]]
        return levels

    def links(self) -> list[tuple[list[int], bool]]:
        """The course between each pair of joined vertices, once, and whether it is one-way."""
        arcs = self.instance.arc_times
        return [
            (self.along((tail, head)), (head, tail) not in arcs)
            for tail, head in arcs
            if (head, tail) not in arcs or tail < head or self._differs(tail, head)
        ]

    def _differs(self, tail: str, head: str) -> bool:
        ahead, back = self._bends.get((tail, head), ()), self._bends.get((head, tail), ())
        return bool(ahead or back) and not np.array_equal(
            self.points[list(ahead)], self.points[list(back)[::-1]]
        )
