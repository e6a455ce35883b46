"""Minimum cuts that separate a root from the nodes that a fractional route claims to visit."""

from typing import Any

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.kernels.runtime import kernel


@kernel("void(i8[::1], i8[::1], i8[::1], f8[::1], i8, f8[::1], b1[:, ::1])")
def weak_cuts(
    first_arc: Any, head: Any, twin: Any, capacity: Any, root: int, demand: Any, inside: Any
) -> None:
    """Mark in ``inside[v]`` the smallest set around v that less than ``demand[v]`` can enter, if any.

    The arcs out of u run from ``first_arc[u]``; each has a ``twin`` in the other direction.
    """
    n = len(demand)
    spare, via, queue = np.empty(len(head)), np.empty(n, np.int64), np.empty(n, np.int64)
    for goal in range(n):
        for arc in range(len(head)):
            spare[arc] = capacity[arc]
        needed = demand[goal]
        while needed > 0:
            # Searching backwards from the goal leaves the goal's side of the cut in the queue.
            for node in range(n):
                via[node] = -1
            queue[0], via[goal], done, seen = goal, len(head), 0, 1
            while done < seen and via[root] < 0:
                for arc in range(first_arc[queue[done]], first_arc[queue[done] + 1]):
                    if via[head[arc]] < 0 and spare[twin[arc]] > 1e-9:
                        via[head[arc]], queue[seen] = twin[arc], head[arc]
                        seen += 1
                done += 1
            if via[root] < 0:
                for i in range(seen):
                    inside[goal, queue[i]] = True
                break
            push, node = needed, root
            while node != goal:
                push, node = min(push, spare[via[node]]), head[via[node]]
            node = root
            while node != goal:
                spare[via[node]] -= push
                spare[twin[via[node]]] += push
                node = head[via[node]]
            needed -= push


def weak_sets(tails: Ints, heads: Ints, capacity: Floats, root: int, demand: Floats) -> dict[int, Bools]:
    """For nodes that less than their demand can reach from the root, distinct sets that show it.

    Every arc must be listed in both directions.
    """
    n = len(demand)
    order = np.lexsort((heads, tails))
    tails, heads, inside = tails[order], heads[order], np.zeros((n, n), dtype=bool)
    first_arc, twin = np.searchsorted(tails, np.arange(n + 1)), np.lexsort((tails, heads))
    weak_cuts(
        first_arc, heads, twin, capacity[order], root, np.where(np.arange(n) == root, 0, demand), inside
    )
    goals = np.flatnonzero(inside.any(axis=1))
    neediest = {inside[goal].tobytes(): int(goal) for goal in goals[np.argsort(demand[goals], kind="stable")]}
    return {goal: inside[goal] for goal in neediest.values()}
