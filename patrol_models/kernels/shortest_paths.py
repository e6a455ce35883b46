"""Dijkstra's algorithm, backwards from each target and no further than its deadline."""

from heapq import heappop, heappush
from typing import Any

from patrol_models.kernels.runtime import kernel


@kernel("void(i8[::1], i8[::1], f8[::1], i8[::1], f8[::1], f8[:, ::1], i4[:, ::1])")
def times_to_targets(
    first_arc: Any, tail: Any, arc_time: Any, goals: Any, latest: Any, times: Any, next_vertex: Any
) -> None:
    """Fill a row of ``times`` (given infinite) and ``next_vertex`` (given -1) for each goal.

    The arcs into vertex v are those from ``first_arc[v]`` up to ``first_arc[v + 1]``.
    """
    for row in range(len(goals)):
        times[row, goals[row]] = 0.0
        heap = [(0.0, goals[row])]
        while heap:
            time, vertex = heappop(heap)
            if time > times[row, vertex]:
                continue
            for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                before, longer = tail[arc], time + arc_time[arc]
                if longer < times[row, before] and longer <= latest[row]:
                    times[row, before] = longer
                    next_vertex[row, before] = vertex
                    heappush(heap, (longer, before))
