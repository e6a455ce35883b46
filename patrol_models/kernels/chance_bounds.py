"""Completion bounds when each stop has a chance: a DP over ticks of time, on walks with ng-memory.

``costs[k, j]`` is the reduced cost of a stop at j at tick k or later, and ``legs`` are rounded down to ticks.
``table[k, i, m]`` is at most the sum of those costs on any route that goes on from i at tick k, and stops at
none of the ``neighbours[i]`` in the mask m. The step to j turns m into ``masks[i, j, m]``, or -1 if barred.
Where time has a price, that step also costs ``detours[i, j]``, by which it puts off the return.
"""

from typing import Any

from patrol_models.kernels.runtime import kernel


def _relax(
    costs: Any, legs: Any, detours: Any, masks: Any, table: Any, tick: int, i: int, only_instant: bool
) -> bool:
    ticks, n, patterns = table.shape
    far, changed = 0.0, False
    for j in range(n):
        then = tick + legs[i, j]
        if j == i or (only_instant and then > tick):
            continue
        then = min(then, ticks - 1)
        # The best route has no stop that gains nothing, since to skip it makes no other later.
        if costs[then, j] >= 0:
            continue
        if masks[i, j, 0] == masks[i, j, patterns - 1]:
            far = min(far, costs[then, j] + detours[i, j] + table[then, j, masks[i, j, 0]])
            continue
        for mask in range(patterns):
            if masks[i, j, mask] >= 0:
                cost = costs[then, j] + detours[i, j] + table[then, j, masks[i, j, mask]]
                if cost < table[tick, i, mask]:
                    table[tick, i, mask], changed = cost, True
    for mask in range(patterns):
        if far < table[tick, i, mask]:
            table[tick, i, mask], changed = far, True
    return changed


@kernel("void(f8[:, ::1], i8[:, ::1], f8[:, ::1], i8[:, :, ::1], i8[::1], f8[:, :, ::1])")
def fill_completions(costs: Any, legs: Any, detours: Any, masks: Any, company: Any, table: Any) -> None:
    """A route from i can take at most ``company[i]`` legs in a row that are shorter than a tick."""
    ticks, n, patterns = table.shape
    for tick in range(ticks - 1, -1, -1):
        # No route gains more than every stop once. That must do for the last tick, which has no end.
        everything = 0.0
        for j in range(n):
            everything += min(0.0, costs[tick, j])
        for i in range(n):
            for mask in range(patterns):
                table[tick, i, mask] = everything if tick == ticks - 1 else 0.0
        if tick == ticks - 1 or everything == 0:
            continue
        for sweep in range(n + 1):
            changed = False
            for i in range(n):
                if sweep <= company[i]:
                    changed |= _relax(costs, legs, detours, masks, table, tick, i, sweep > 0)
            if not changed:
                break
        for i in range(n):
            for mask in range(patterns if company[i] else 0):
                table[tick, i, mask] = max(table[tick, i, mask], everything)


@kernel("void(f8[:, ::1], i8[:, ::1], f8[:, ::1], i8[:, :, ::1], f8[:, :, ::1], i8[:, ::1], f8[::1])")
def count_stops(
    costs: Any, legs: Any, detours: Any, masks: Any, table: Any, from_post: Any, counts: Any
) -> None:
    """Add up how often the best walk from each post stops at each target, which gives a subgradient.

    The last row of ``detours`` is for the first stop.
    """
    ticks, n, _ = table.shape
    for post in range(from_post.shape[0]):
        here, tick, mask = -1, 0, 0
        for _ in range(3 * n):
            least, best, best_tick, best_mask = 0.0, -1, 0, 0
            for j in range(n):
                then = min(ticks - 1, from_post[post, j] if here < 0 else tick + legs[here, j])
                following = 0 if here < 0 else masks[here, j, mask]
                if j != here and following >= 0 and costs[then, j] < 0:
                    cost = costs[then, j] + detours[n if here < 0 else here, j] + table[then, j, following]
                    if cost < least:
                        least, best, best_tick, best_mask = cost, j, then, following
            if best < 0:
                break
            counts[best] += 1
            here, tick, mask = best, best_tick, best_mask
            if tick == ticks - 1:
                for j in range(n):
                    counts[j] += 1.0 if costs[tick, j] < 0 else 0.0
                break
