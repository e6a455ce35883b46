"""Simulated annealing on the order of stops, when each has a chance. Plans are as in ``rebuild``.

A plan is one sequence of nodes: each post with its targets, then an end mark, then the targets left out.
"""

import math
from typing import Any

import numpy as np

from patrol_models.kernels.chances import too_late
from patrol_models.kernels.runtime import kernel

MODULUS = 2147483647
COOLING = 30.0


def _draw(state: Any, below: int) -> int:
    state[0] = state[0] * 48271 % MODULUS
    return (state[0] * below) >> 31


def _follow(
    times: Any,
    laws: Any,
    home: Any,
    price: float,
    prizes: Any,
    nodes: Any,
    first: int,
    known: Any,
    new: Any,
    at: Any,
) -> int:
    """Time the nodes from ``first`` on, skipping late ones, and return the place of the end mark.

    For each place, ``known`` and ``new`` hold the clock, the worth so far, the longest time away and the
    patroller, and ``at`` the last stop.
    """
    n, end = len(prizes), len(nodes) - 1
    clock, worth, here, place = known[first - 1, 0], known[first - 1, 1], at[0, first - 1], first
    away, k = known[first - 1, 2], int(known[first - 1, 3])
    while nodes[place] != end:
        node = nodes[place]
        if node >= n:
            clock, here, k = 0.0, node, node - n
        elif clock + times[here, node] <= laws[node, 3] and home[k, node] < math.inf:
            clock, here = clock + times[here, node], node
            worth += prizes[node] * (1 - too_late(laws, node, clock))
            if clock + home[k, node] > away:
                worth, away = worth - price * (clock + home[k, node] - away), clock + home[k, node]
        new[place, 2], new[place, 3] = away, k
        new[place, 0], new[place, 1], at[1, place] = clock, worth, here
        place += 1
    new[place, 1] = worth
    return place


def _reverse(nodes: Any, first: int, last: int) -> None:
    while first < last:
        nodes[first], nodes[last] = nodes[last], nodes[first]
        first, last = first + 1, last - 1


def _vary(nodes: Any, end: int, state: Any) -> int:
    """Make one random move, and return the first place that it changes."""
    size, move = len(nodes), _draw(state, 10)
    one = 1 + _draw(state, end)
    other = 1 + _draw(state, size - 1 if move < 4 else end)
    first, last = min(one, other), max(one, other)
    if move in (0, 4):
        nodes[first], nodes[last] = nodes[last], nodes[first]
    elif move in (5, 6):
        _reverse(nodes, first, min(last, end - 1))
    else:
        # One node or a stretch changes places with the rest of the range, and may be turned round.
        count = 1 if move < 8 else 1 + _draw(state, last - first + 1)
        middle = last + 1 - count if move < 3 or _draw(state, 2) else first + count
        if move != 9:
            _reverse(nodes, first, middle - 1)
        _reverse(nodes, middle, last)
        _reverse(nodes, first, last)
    return first


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8[::1], i8[:, :, ::1], i8, i8)")
def anneal_orders(
    times: Any, laws: Any, home: Any, price: float, prizes: Any, plans: Any, moves: int, seed: int
) -> None:
    """Replace each plan by the best one that is found from it. A unit of time away costs the ``price``."""
    n, team = len(prizes), plans.shape[1]
    size, state, total = n + team + 1, np.full(1, seed), 0.0
    nodes, trial, best = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    known, new, at = np.zeros((size, 4)), np.zeros((size, 4)), np.full((2, size), n)
    for target in range(n):
        total += prizes[target]
    for index in range(plans.shape[0]):
        count, is_in = 0, np.zeros(size, np.int64)
        for k in range(team):
            for place in range(n + 1):
                node = plans[index, k, place]
                if node >= 0 and not is_in[node]:
                    nodes[count], is_in[node], count = node, 1, count + 1
        for node in range(size - 1, -1, -1):
            if not is_in[node]:
                nodes[count], count = node, count + 1
        most, worth, heat, end = -math.inf, -math.inf, 0.0, 1
        cooling = math.exp(-math.log(COOLING) / (moves + 1))
        for step in range(moves + 1):
            for place in range(size):
                trial[place] = nodes[place]
            first = _vary(trial, end, state) if step else 1
            new_end = _follow(times, laws, home, price, prizes, trial, first, known, new, at)
            fall, heat = worth - new[new_end, 1], heat * cooling
            if fall > 0 and (fall > 12 * heat or fall > -heat * math.log((1 + _draw(state, 9999)) / 1e4)):
                continue
            nodes, trial, worth, end = trial, nodes, new[new_end, 1], new_end
            for place in range(first, end):
                known[place, 0], known[place, 1], at[0, place] = new[place, 0], new[place, 1], at[1, place]
                known[place, 2], known[place, 3] = new[place, 2], new[place, 3]
            if not step:
                heat = max(0.0, total - worth) / n * (0.1 + _draw(state, 1000) / 1000)
            if worth > most:
                most = worth
                for place in range(size):
                    best[place] = nodes[place]
        end = _follow(times, laws, home, price, prizes, best, 1, known, new, at)
        for k in range(team):
            for place in range(1, n + 1):
                plans[index, k, place] = -1
        k, count = 0, 0
        for place in range(1, end):
            if best[place] >= n:
                k, count = best[place] - n, 0
            elif at[1, place] == best[place]:
                count += 1
                plans[index, k, count] = best[place]
