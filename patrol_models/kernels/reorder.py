"""Put one route's stops in the order that bears the most slowness, and among those the quickest.

Stops are 0 to n - 1 and the post is n. An order's *strain* is the largest share that travel takes, at a
critical stop, of the time that earlier checks leave for it. Every stop must be in time.
"""

import math
from typing import Any

import numpy as np

from patrol_models.kernels.runtime import kernel

SAME = 1e-12


def _is_better(strain: float, time: float, best: Any) -> bool:
    return strain < best[0] - SAME or (strain <= best[0] + SAME and time < best[1] * (1 - SAME))


def _strain(stop: int, clock: float, checked: float, deadlines: Any, critical: Any) -> float:
    if clock > deadlines[stop]:
        return math.inf
    return (clock - checked) / (deadlines[stop] - checked) if critical[stop] and clock > checked else 0.0


def _offer(times: Any, checks: Any, deadlines: Any, critical: Any, trial: Any, order: Any, best: Any) -> int:
    """Take the trial order if it is better; return the steps spent, negated if it was."""
    here, clock, checked, strain = len(order), 0.0, 0.0, 0.0
    for i in range(len(order)):
        stop = trial[i]
        clock += times[here, stop]
        strain = max(strain, _strain(stop, clock, checked, deadlines, critical))
        if strain == math.inf or not _is_better(strain, clock, best):
            return i + 1
        here, checked = stop, checked + checks[stop]
    best[0], best[1] = strain, clock
    for i in range(len(order)):
        order[i] = trial[i]
    return -len(order)


def _by_moves(
    times: Any, checks: Any, deadlines: Any, critical: Any, trial: Any, order: Any, best: Any, steps: int
) -> int:
    """Turn a stretch round, or move one end of it to the other, while that helps. Return the steps left."""
    n, improved = len(order), True
    while improved:
        improved = False
        for span in range(1, n):
            for first in range(n - span):
                for move in range(3 if span > 1 else 1):
                    if steps <= 0:
                        return 0
                    for i in range(n):
                        trial[i] = order[i]
                    for i in range(span + 1):
                        source = span - i if move == 0 else (i + (1 if move == 1 else span)) % (span + 1)
                        trial[first + i] = order[first + source]
                    spent = _offer(times, checks, deadlines, critical, trial, order, best)
                    steps, improved = steps - n - abs(spent), improved or spent < 0
    return steps


@kernel("void(f8[:, ::1], f8[::1], f8[::1], b1[::1], i8[::1], i8, i8)")
def order_for_slack(
    times: Any, checks: Any, deadlines: Any, critical: Any, order: Any, exact_up_to: int, steps: int
) -> None:
    """Improve ``order`` in about ``steps`` steps: by local moves, then for few stops by branch and bound."""
    n = len(order)
    best, path, used = np.full(2, math.inf), np.full(n, -1), np.zeros(n, np.bool_)
    _offer(times, checks, deadlines, critical, order, order, best)
    steps = _by_moves(times, checks, deadlines, critical, np.empty(n, np.int64), order, best, steps)
    # For each depth: the clock, the time spent on checks, and a strain that is sure to be reached.
    state, depth = np.zeros((n + 1, 3)), 0 if n <= exact_up_to else -1
    while depth >= 0 and steps > 0:
        if path[depth] >= 0:
            used[path[depth]] = False
        stop = path[depth] + 1
        while stop < n and used[stop]:
            stop += 1
        if stop == n:
            path[depth], depth = -1, depth - 1
            continue
        path[depth], used[stop], steps = stop, True, steps - n
        clock = state[depth, 0] + times[path[depth - 1] if depth else n, stop]
        strain = max(state[depth, 2], _strain(stop, clock, state[depth, 1], deadlines, critical))
        checked, end = state[depth, 1] + checks[stop], clock
        for other in range(n):
            if not used[other]:
                end = max(end, clock + times[stop, other])
                strain = max(strain, _strain(other, clock + times[stop, other], checked, deadlines, critical))
        if strain == math.inf or not _is_better(strain, end, best):
            continue
        if depth == n - 1:
            _offer(times, checks, deadlines, critical, path, order, best)
        else:
            depth += 1
            state[depth, 0], state[depth, 1], state[depth, 2] = clock, checked, strain
