"""Searches of an instance's graph that need neither a compiler nor the memory of a networkx graph."""

import heapq
from collections import defaultdict
from collections.abc import Iterable

from patrol_models.game.instance import Instance


def times_from(instance: Instance, posts: Iterable[str], backwards: bool = False) -> dict[str, float]:
    """Dijkstra to every vertex that can be reached at all or, ``backwards``, that has a way to a post."""
    onward = defaultdict(list)
    for arc, time in instance.arc_times.items():
        tail, head = arc[::-1] if backwards else arc
        onward[tail].append((time, head))
    queue = sorted((0.0, post) for post in posts)
    times: dict[str, float] = {}
    while queue:
        now, here = heapq.heappop(queue)
        if here not in times:
            times[here] = now
            for time, head in onward[here]:
                heapq.heappush(queue, (now + time, head))
    return times


def pieces_of(vertices: Iterable[str], pairs: Iterable[tuple[str, str]]) -> dict[str, int]:
    """The number of each vertex's connected piece. Pieces are numbered in the order of the vertices."""
    beside = defaultdict(list)
    for one, other in pairs:
        beside[one].append(other)
        beside[other].append(one)
    piece, count = dict[str, int](), 0
    for first in (vertex for vertex in vertices if vertex not in piece):
        piece[first], stack, count = count, [first], count + 1
        while stack:
            for other in beside[stack.pop()]:
                if other not in piece:
                    piece[other] = piece[first]
                    stack.append(other)
    return piece
