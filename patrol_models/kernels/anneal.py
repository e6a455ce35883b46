"""Simulated annealing for one patroller, one common deadline and symmetric travel times.

Only the route's length matters then, so a move is judged in constant time. With n targets, node n is
the post and node n + 1 closes the route at no cost. The route may run over its budget at a price,
which rises while it does and falls while it does not.
"""

import math
from typing import Any

import numpy as np

from patrol_models.kernels.runtime import kernel

MODULUS = 2147483647
PRICE_PERIOD = 64
CHAIN_PERIOD, CHAIN_TRIES = 4, 50
# Each search cools from a random temperature; these are shares of the price of a typical step.
HOTTEST, COLD = 0.35, 0.05


def _reverse(route: Any, place: Any, first: int, last: int) -> None:
    while first < last:
        route[first], route[last] = route[last], route[first]
        place[route[first]], place[route[last]] = first, last
        first, last = first + 1, last - 1


def _move(route: Any, place: Any, first: int, last: int, gap: int, flip: bool) -> None:
    """Move a segment to just after position ``gap``."""
    if not flip:
        _reverse(route, place, first, last)
    if gap < first:
        _reverse(route, place, gap + 1, first - 1)
        _reverse(route, place, gap + 1, last)
    else:
        _reverse(route, place, last + 1, gap)
        _reverse(route, place, first, gap)


def _add(route: Any, place: Any, end: int, at: int, node: int) -> None:
    for i in range(end, at - 1, -1):
        route[i + 1] = route[i]
        place[route[i]] = i + 1
    route[at], place[node] = node, at


def _drop(route: Any, place: Any, end: int, at: int) -> None:
    place[route[at]] = -1
    for i in range(at, end):
        route[i] = route[i + 1]
        place[route[i]] = i


def _cost(length: float, change: float, budget: float, price: float) -> float:
    over, was_over = max(0.0, length + change - budget), max(0.0, length - budget)
    return price * (change / 2 + over - was_over)


def _chain(
    times: Any,
    near: Any,
    prizes: Any,
    route: Any,
    place: Any,
    end: int,
    gap: int,
    limits: tuple[float, float, float, float, float],
    seed: int,
) -> tuple[bool, int, float, float]:
    """Cut the route after position ``gap`` and move the loose ends at random, as Lin and Kernighan do.

    Stop as soon as joining the ends gives an acceptable route. Return whether that happened, the new
    ``end``, and the changes in length and worth.
    """
    length, budget, leg, price, allowed = limits
    change, gain, steps, barred = -times[route[gap], route[gap + 1]], 0.0, 0, -1
    # Joining the ends will take about one leg.
    most = allowed - 0.85 * price * leg
    for _ in range(CHAIN_TRIES):
        seed = seed * 48271 % MODULUS
        side = seed & 1 if gap + 1 < end else 0
        loose, pick = route[gap + side], (seed * (near.shape[1] + 1)) >> 31
        if pick == near.shape[1]:
            if gap + side == 0:
                continue
            saved = times[loose, route[gap - 1 + 3 * side]]
            if price * (change - saved) - gain + prizes[loose] > most or loose == barred:
                continue
            _drop(route, place, end, gap + side)
            change, gain, end, gap, barred = (
                change - saved,
                gain - prizes[loose],
                end - 1,
                gap - 1 + side,
                loose,
            )
        else:
            other = near[loose, pick]
            j, added = place[other], times[loose, other]
            if other == barred:
                continue
            if j < 0:
                if price * (change + added) - gain - prizes[other] > most:
                    continue
                _add(route, place, end, gap + 1, other)
                change, gain, end, gap, barred = (
                    change + added,
                    gain + prizes[other],
                    end + 1,
                    gap + 1 - side,
                    other,
                )
            else:
                first, last = min(gap + side, j) + 1 - side, max(gap + side, j) - side
                if first < 1 or first >= last:
                    continue
                added -= times[other, route[j + 1 - 2 * side]]
                if price * (change + added) - gain > most:
                    continue
                _reverse(route, place, first, last)
                change, gap, barred = change + added, first - 1 if side else last, other
        steps += 1
        closed = change + times[route[gap], route[gap + 1]]
        if steps > 1 and _cost(length, closed, budget, price) - gain <= allowed:
            return True, end, closed, gain
    return False, end if steps else -1, 0.0, 0.0


@kernel("void(f8[:, ::1], i8[:, ::1], f8, f8, f8[::1], i8[:, :, ::1], i8, i8)")
def anneal_routes(
    times: Any, near: Any, budget: float, leg: float, prizes: Any, plans: Any, moves: int, seed: int
) -> None:
    """Replace each plan by the best one found from it. ``leg`` is the time of a typical short step."""
    n, width = len(prizes), near.shape[1]
    route, saved, place = np.empty(n + 2, np.int64), np.empty(n + 2, np.int64), np.empty(n + 2, np.int64)
    typical = 0.0
    for node in range(n):
        typical += prizes[node] / n
    price = typical / leg
    for index in range(plans.shape[0]):
        for node in range(n):
            place[node] = -1
        route[0], place[n], end, length, worth = n, 0, 1, 0.0, 0.0
        while end <= n and plans[index, 0, end] >= 0:
            node = plans[index, 0, end]
            length, worth = length + times[route[end - 1], node], worth + prizes[node]
            route[end], place[node], end = node, end, end + 1
        route[end], place[n + 1] = n + 1, end
        seed = seed * 48271 % MODULUS
        best, heat, hot = worth, 0.0, COLD + (HOTTEST - COLD) * (0.2 + 0.8 * seed / MODULUS)
        for step in range(moves):
            if step % PRICE_PERIOD == 0:
                price *= 1.004 if length > budget else 0.996
                price = min(max(price, 1e-3 * typical / leg), 1e3 * typical / leg)
                heat = price * leg * (hot + (COLD - hot) * step / moves)
            seed = seed * 48271 % MODULUS
            other = (seed * n) >> 31
            kind, side, span, far = seed & 7, seed >> 3 & 1, seed >> 4 & 3, seed >> 6 & 15 == 0
            seed = seed * 48271 % MODULUS
            i = (seed * end) >> 31 if far else place[near[other, (seed * width) >> 31]]
            if i < 0:
                continue
            here = route[i]
            chance = (seed & 1023) / 1024
            # A cheap stand-in for -log(1 - chance), exact in both the interpreted and the compiled form.
            allowed = heat * chance / math.sqrt(math.sqrt(1 - chance)) * (1 + chance)
            j, gap = place[other], i - side if i else 0
            left, right = route[gap], route[gap + 1]
            if step % CHAIN_PERIOD == 0:
                for i in range(end + 1):
                    saved[i] = route[i]
                limits = (length, budget, leg, price, allowed)
                seed = seed * 48271 % MODULUS
                taken, new_end, change, gain = _chain(
                    times, near, prizes, route, place, end, (seed * end) >> 31, limits, seed * 16807 % MODULUS
                )
                if not taken:
                    if new_end >= 0:
                        for i in range(new_end):
                            place[route[i]] = -1
                        for i in range(end + 1):
                            route[i], place[saved[i]] = saved[i], i
                    continue
                end, worth = new_end, worth + gain
            elif kind == 0:
                if i == 0:
                    continue
                change = (
                    times[route[i - 1], route[i + 1]] - times[route[i - 1], here] - times[here, route[i + 1]]
                )
                if prizes[here] + _cost(length, change, budget, price) > allowed:
                    continue
                _drop(route, place, end, i)
                end, worth = end - 1, worth - prizes[here]
            elif j < 0:
                change = times[left, other] + times[other, right] - times[left, right]
                gain, out = prizes[other], 0
                if kind > 3 and end > 1:
                    # Give up another target in the same move: a neighbour, or any.
                    seed = seed * 48271 % MODULUS
                    out = gap + 1 - side if kind == 4 else 1 + ((seed * (end - 1)) >> 31)
                    if out == 0 or out == end:
                        continue
                    before = other if out == gap + 1 else route[out - 1]
                    after = other if out == gap else route[out + 1]
                    change += times[before, after] - times[before, route[out]] - times[route[out], after]
                    gain -= prizes[route[out]]
                if _cost(length, change, budget, price) - gain > allowed:
                    continue
                _add(route, place, end, gap + 1, other)
                end, worth = end + 1, worth + gain
                if out:
                    _drop(route, place, end, out + 1 if out > gap else out)
                    end -= 1
            elif kind < 4:
                # Two-opt. Kind 1 turns the whole tail round.
                first, last = (i + 1, end - 1) if kind == 1 else (min(i, j) + 1 - side, max(i, j) - side)
                if first < 1 or first >= last:
                    continue
                before, after = route[first - 1], route[last + 1]
                change = times[before, route[last]] + times[route[first], after]
                change -= times[before, route[first]] + times[route[last], after]
                if _cost(length, change, budget, price) > allowed:
                    continue
                _reverse(route, place, first, last)
            else:
                # Move a segment that begins or ends with `other` next to `here`.
                if kind > 5:
                    seed = seed * 48271 % MODULUS
                    span = (seed * end) >> 32
                first, last = (j, j + span) if kind & 1 else (j - span, j)
                if first < 1 or last >= end or first - 1 <= gap <= last:
                    continue
                flip = (first == j) != (left == here)
                head, tail = (route[last], route[first]) if flip else (route[first], route[last])
                before, after = route[first - 1], route[last + 1]
                change = times[left, head] + times[tail, right] + times[before, after]
                change -= times[left, right] + times[before, route[first]] + times[route[last], after]
                if _cost(length, change, budget, price) > allowed:
                    continue
                _move(route, place, first, last, gap, flip)
            length += change
            if length <= budget and worth > best + 1e-9 * typical:
                best = worth
                for i in range(1, n + 1):
                    plans[index, 0, i] = route[i] if i < end else -1
