"""Depth-first branch and bound for the plan that misses least prize, when each stop has a chance.

Patrollers take their turns one after another. With n targets, post k is node n + k of ``times``. The search
keeps its whole state in arrays, so that it can be called again to go on.
"""

import math
from typing import Any

from patrol_models.kernels.chances import too_late
from patrol_models.kernels.runtime import kernel

BITS, PROBES, PRIME = 62, 4, 2147483647


def _is_dominated(key: Any, clock: float, cost: float, paid: float, keys: Any, labels: Any) -> bool:
    """Whether this stop with these open targets was reached as early and as cheaply. If not, note it.

    ``paid`` is the part of the cost that bought time away, which later patrollers then have for nothing.
    """
    code = 0
    for word in key:
        code = (code * 48271 + word % PRIME * 16807) % PRIME
    free = -1
    for probe in range(PROBES):
        slot, is_same = (code + probe) % len(keys), True
        for word in range(len(key)):
            is_same = is_same and keys[slot, word] == key[word]
        if (
            is_same
            and labels[slot, 0] <= clock
            and labels[slot, 1] + max(0.0, paid - labels[slot, 2]) <= cost
        ):
            return True
        if (free < 0 and keys[slot, 0] < 0) or (
            is_same and labels[slot, 0] >= clock and labels[slot, 1] >= cost
        ):
            free = slot
    if free < 0:
        free = (code + (code >> 20) % PROBES) % len(keys)
    for word in range(len(key)):
        keys[free, word] = key[word]
    labels[free, 0], labels[free, 1], labels[free, 2] = clock, cost, paid
    return False


def _passes_another(times: Any, here: int, there: int, costs: Any, later: Any, k: int) -> bool:
    """Whether a target that nobody else reaches sooner lies on the way, and so should be taken first."""
    leg = times[here, there]
    for other in range(len(costs)):
        first = times[here, other]
        is_before = first < leg or (first == leg and other < there)
        if is_before and costs[other] < later[k, other] and first + times[other, there] <= leg * (1 + 1e-14):
            return True
    return False


def _add_child(
    children: Any, figures: Any, path: Any, depth: int, node: int, bound: float, cost: float
) -> None:
    """Children are kept in order, the one with the lowest bound last."""
    place = path[depth, 2]
    while place and figures[depth, place - 1, 0] < bound:
        children[depth, place] = children[depth, place - 1]
        figures[depth, place, 0], figures[depth, place, 1] = (
            figures[depth, place - 1, 0],
            figures[depth, place - 1, 1],
        )
        place -= 1
    children[depth, place], figures[depth, place, 0], figures[depth, place, 1] = node, bound, cost
    path[depth, 2] += 1


@kernel(
    "i8(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8[::1], f8[:, ::1], "
    "f8[::1], f8[:, :, ::1], i8[:, ::1], f8[::1], f8, "
    "f8[::1], i8[::1], i8, i8[:, ::1], f8[:, ::1], i8[:, ::1], f8[:, :, ::1], i8[::1], f8[::1], i8[::1], "
    "i8[:, ::1], f8[:, ::1], i8)"
)
def search_orders(
    times: Any,
    laws: Any,
    home: Any,
    price: float,
    prizes: Any,
    later: Any,
    multipliers: Any,
    table: Any,
    neighbours: Any,
    after: Any,
    per_time: float,
    best: Any,
    best_path: Any,
    depth: int,
    path: Any,
    totals: Any,
    children: Any,
    figures: Any,
    closed: Any,
    costs: Any,
    key: Any,
    keys: Any,
    labels: Any,
    steps: int,
) -> int:
    """Look for plans that miss less than ``best[0]``, for about so many steps. Return -1 at the end.

    ``later[k, j]`` is the least that j can cost if it is left to those after patroller k, and ``after[k]``
    bounds the reduced cost of their routes. A row of ``path`` has a node, its patroller, and its count of
    children, or -1 if those are yet to be found. ``totals`` has its clock, its cost so far and its time away.
    Each unit of that costs the ``price``, and ``home[k, j]`` leads from j back to post k.
    ``closed`` has the depth at which each target was stopped at, or went out of reach.
    """
    n, team = len(prizes), len(later)
    while depth >= 0 and steps > 0:
        here, k, clock = path[depth, 0], path[depth, 1], totals[depth, 0]
        if path[depth, 2] >= 0:
            place = path[depth, 2] - 1
            if place < 0 or figures[depth, place, 0] >= best[0]:
                depth -= 1
                continue
            node, path[depth, 2] = children[depth, place], place
            totals[depth + 1, 0] = clock + times[here, node] if node < n else 0.0
            totals[depth + 1, 1] = totals[depth, 1] + figures[depth, place, 1]
            totals[depth + 1, 2] = totals[depth, 2]
            if node < n:
                totals[depth + 1, 2] = max(totals[depth, 2], totals[depth + 1, 0] + home[k, node])
            depth += 1
            path[depth, 0], path[depth, 1], path[depth, 2] = node, k if node < n else k + 1, -1
            continue
        steps, path[depth, 2] = steps - 8 * n, 0
        cost, at_stake, direct, relaxed = totals[depth, 1], 0.0, 0.0, after[k]
        away, dearest = totals[depth, 2], 0.0
        for word in range(len(key)):
            key[word] = 0
        key[0] = here * team + k
        for j in range(n):
            costs[j] = prizes[j]
            if closed[j] < depth:
                continue
            closed[j] = depth
            if j != here:
                if home[k, j] < math.inf:
                    costs[j] *= too_late(laws, j, clock + times[here, j])
                if min(costs[j], later[k, j]) >= prizes[j]:
                    cost += prizes[j]
                    continue
                closed[j] = len(path)
                key[1 + j // BITS] |= 1 << j % BITS
                at_stake, relaxed = at_stake + prizes[j], relaxed + multipliers[j]
                direct += min(costs[j], later[k, j])
                if costs[j] < later[k, j]:
                    detour = price * (clock + times[here, j] + home[k, j] - away)
                    dearest = max(dearest, min(later[k, j] - costs[j], detour))
        totals[depth, 1] = cost
        if cost + at_stake < best[0]:
            best[0] = cost + at_stake
            for place in range(len(best_path)):
                best_path[place] = path[place, 0] if place <= depth else -1
        paid = price * away if team > 1 else 0.0
        if cost + direct + dearest >= best[0] or _is_dominated(key, clock, cost, paid, keys, labels):
            continue
        if k + 1 < team:
            _add_child(children, figures, path, depth, n + k + 1, cost + relaxed, 0.0)
        for j in range(n):
            if costs[j] < prizes[j]:
                mask = 0
                for bit in range(neighbours.shape[1]):
                    mask |= (closed[neighbours[j, bit]] <= depth) << bit
                tick = int(min(len(table) - 1, (clock + times[here, j]) * per_time))
                step = costs[j] + price * max(0.0, clock + times[here, j] + home[k, j] - away)
                bound = cost + step + relaxed - multipliers[j] + table[tick, j, mask]
                if bound < best[0] and not _passes_another(times, here, j, costs, later, k):
                    _add_child(children, figures, path, depth, j, bound, step)
    return depth
