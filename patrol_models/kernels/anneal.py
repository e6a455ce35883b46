"""Simulated annealing for one patroller, where times are symmetric and only the route's length matters.

With n targets, node n is the post and node n + 1 closes the route into a tour. The tour is kept cut open,
and only its two loose ends move: one takes in a target, drops itself, or joins an inner node and so frees
that node's neighbour, as in Lin and Kernighan's chains. Wherever joining the ends fits the budget, there
is a route. A node's penalty rises while an end rests there, so that no dead end can hold it.

Costs are in units of time. Prizes are converted at a rate that falls while the tour is too long.
"""

import math
from typing import Any

import numpy as np

from patrol_models.kernels.runtime import kernel

# Per step, in typical legs and at the least vigour: the temperatures, and the rise of a penalty.
HOT, COLD, PENALTY = 0.1, 0.027, 0.0008
# Every so many steps the rate of exchange moves by this share.
PERIOD, ADJUSTMENT = 32, 0.0007
# What keeps the ends near each other and the length near its aim, and what it costs to undo a step.
PULL, SPRING, UNDO = 0.03, 0.02, 0.2
# Joining the ends takes about so many legs.
JOIN_LEGS = 2.0
# Of 256 draws, so many drop the end, so many join it to the closing node, and so many look past the nearest.
DROPS, CLOSINGS, FAR_DRAWS, NEAREST = 32, 12, 36, 7
DROP, CLOSING = -1, -2


def _reverse(tour: Any, place: Any, first: int, last: int) -> None:
    while first < last:
        one, other = tour[first], tour[last]
        tour[first], tour[last], place[other], place[one] = other, one, first, last
        first, last = first + 1, last - 1


def _centre(tour: Any, place: Any, low: int, high: int) -> int:
    """Move the nodes to the middle of their array; return by how much."""
    shift = (len(tour) - high - low) // 2
    for offset in range(high - low + 1):
        old = high - offset if shift > 0 else low + offset
        tour[old + shift], place[tour[old]] = tour[old], old + shift
    return shift


def _store(tour: Any, place: Any, low: int, high: int, plans: Any, index: int) -> None:
    n = len(place) - 2
    at = place[n]
    onward = 1 if tour[at - 1 if at > low else high] == n + 1 else -1
    for stop in range(1, n + 1):
        at += onward
        at = low if at > high else high if at < low else at
        plans[index, 0, stop] = tour[at] if stop < high - low else -1


@kernel("void(f8[:, ::1], i8[:, ::1], f8, f8, f8, f8[::1], i8[:, :, ::1], i8, i8)")
def anneal_routes(
    times: Any,
    near: Any,
    budget: float,
    leg: float,
    most_vigour: float,
    prizes: Any,
    plans: Any,
    moves: int,
    seed: int,
) -> None:
    """Replace each plan by the best one found from it. ``leg`` is the time of a typical short step.

    Each search draws a vigour between 1 and the most, which scales its temperatures and its penalties.
    """
    n = len(prizes)
    tour, place, penalty = np.empty(3 * n + 8, np.int64), np.empty(n + 2, np.int64), np.zeros(n + 2)
    luck, picks = np.empty(1024), np.empty(256, np.int64)
    for draw in range(1024):
        # A stand-in for -log(1 - chance) that is the same to the last digit, interpreted or compiled.
        chance = draw / 1024
        luck[draw] = chance / math.sqrt(math.sqrt(1 - chance)) * (1 + chance) * 0.75
    for draw in range(256):
        share = (draw - DROPS - CLOSINGS) / (256 - DROPS - CLOSINGS - FAR_DRAWS)
        rank = NEAREST * share * share
        if share >= 1:
            rank = NEAREST + (near.shape[1] - NEAREST) * ((256 - draw) / (FAR_DRAWS + 1)) * (
                0.5 + (256 - draw) / FAR_DRAWS / 2
            )
        picks[draw] = DROP if draw < DROPS else CLOSING if share < 0 else min(int(rank), near.shape[1] - 1)
    typical = 0.0
    for node in range(n):
        typical += prizes[node] / n
    rate, aim, spring = leg / typical, budget - JOIN_LEGS * leg, SPRING / leg
    for index in range(plans.shape[0]):
        for node in range(n):
            place[node] = -1
        low, high, length, worth = n + 2, n + 3, 0.0, 0.0
        tour[low], tour[high], place[n + 1], place[n] = n + 1, n, low, high
        while high - low <= n and plans[index, 0, high - low] >= 0:
            node = plans[index, 0, high - low]
            length, worth, high = length + times[tour[high], node], worth + prizes[node], high + 1
            tour[high], place[node] = node, high
        seed = (seed * 1664525 + 1013904223) & 0xFFFFFFFF
        vigour = 1 + (most_vigour - 1) * (seed / 2**32) * (seed / 2**32)
        best, heat, left, outward, rise = worth, 0.0, -1, 1, PENALTY * vigour * leg
        for step in range(moves):
            if step % PERIOD == 0:
                rate *= 1 - ADJUSTMENT * vigour if length > aim else 1 + ADJUSTMENT * vigour
                rate = min(max(rate, 1e-3 * leg / typical), 1e3 * leg / typical)
                to_go = 1 - step / moves
                heat = vigour * leg * (COLD + (HOT - COLD) * to_go * to_go * to_go)
                if low == 0 or high == len(tour) - 1:
                    shift = _centre(tour, place, low, high)
                    low, high = low + shift, high + shift
            if step % 8 == 0:
                outward, left = -outward, -1
            seed = (seed * 1664525 + 1013904223) & 0xFFFFFFFF
            pick, at = picks[seed >> 24], high if outward > 0 else low
            end, far_end = tour[at], tour[low + high - at]
            penalty[end] += rise
            if pick == DROP:
                if end >= n:
                    continue
                new_end, joined = tour[at - outward], DROP
                change, gain = -times[end, new_end], -prizes[end]
            else:
                if end == n + 1:
                    other = ((seed & 0x3FFF) * n) >> 14
                else:
                    other = n + 1 if pick == CLOSING else near[end, pick]
                joined = place[other]
                if joined < 0:
                    if not 0 <= at + outward < len(tour):
                        continue
                    new_end, change, gain = other, times[end, other], prizes[other]
                else:
                    new_end = tour[joined + outward]
                    if new_end == end or (other >= n and new_end >= n):
                        continue
                    change, gain = times[end, other] - times[other, new_end], 0.0
            cost = change * (1 + spring * (2 * (length - aim) + change)) - gain * rate
            cost += penalty[new_end] - penalty[end] + PULL * (times[new_end, far_end] - times[end, far_end])
            if cost + (UNDO * leg if new_end == left else 0.0) > heat * luck[seed >> 14 & 1023]:
                continue
            if joined >= 0:
                _reverse(tour, place, joined + 1 if outward > 0 else low, high if outward > 0 else joined - 1)
            else:
                if pick == DROP:
                    place[end], at = -1, at - outward
                else:
                    at += outward
                    tour[at], place[new_end] = new_end, at
                low, high = (low, at) if outward > 0 else (at, high)
            length, worth, left = length + change, worth + gain, end
            if worth > best + 1e-9 * typical and length + times[new_end, far_end] <= budget:
                best = worth
                _store(tour, place, low, high, plans, index)
