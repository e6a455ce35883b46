"""Insertion, and the ruin-and-rebuild search for any deadlines and any number of patrollers.

With n targets, ``times`` has a row for each target and then one for each post. A plan has a row for
each patroller k: its post, as n + k, then its targets, then -1 if there is room.
"""

import math
from typing import Any

import numpy as np

from patrol_models.kernels.runtime import kernel

MODULUS = 2147483647


def _draw(state: Any, below: int) -> int:
    state[0] = state[0] * 48271 % MODULUS
    return (state[0] * below) >> 31


def _schedule(
    times: Any, deadlines: Any, plan: Any, size: Any, k: int, clock: Any, room: Any, on: Any
) -> None:
    """Drop the targets that are late or not ``on``; then find each arrival, and the delay it can bear.

    ``on`` counts the patrollers that list each target.
    """
    kept = 1
    for i in range(1, size[k]):
        target = plan[k, i]
        arrival = clock[k, kept - 1] + times[plan[k, kept - 1], target]
        if on[target] and arrival <= deadlines[target]:
            plan[k, kept], clock[k, kept] = target, arrival
            kept += 1
        elif on[target]:
            on[target] -= 1
    size[k] = kept
    least = math.inf
    for i in range(kept - 1, 0, -1):
        least = min(least, deadlines[plan[k, i]] - clock[k, i])
        room[k, i] = least


def _insert(
    times: Any, deadlines: Any, plan: Any, size: Any, target: int, clock: Any, room: Any, on: Any
) -> None:
    """Put the target where it adds least time, if it fits anywhere."""
    least, patroller, place = math.inf, -1, 0
    for k in range(len(size)):
        for i in range(size[k]):
            if clock[k, i] > deadlines[target]:
                break
            delay = times[plan[k, i], target]
            if clock[k, i] + delay > deadlines[target]:
                continue
            if i + 1 < size[k]:
                delay += clock[k, i] + times[target, plan[k, i + 1]] - clock[k, i + 1]
                if delay > room[k, i + 1]:
                    continue
            if delay < least:
                least, patroller, place = delay, k, i + 1
    if patroller >= 0:
        _open_place(plan, size, patroller, place, target, on)
        _schedule(times, deadlines, plan, size, patroller, clock, room, on)


def _open_place(plan: Any, size: Any, k: int, place: int, target: int, on: Any) -> None:
    for i in range(size[k], place, -1):
        plan[k, i] = plan[k, i - 1]
    plan[k, place], on[target] = target, 1
    size[k] += 1


def _reverse(plan: Any, k: int, first: int, last: int) -> None:
    while first < last:
        plan[k, first], plan[k, last] = plan[k, last], plan[k, first]
        first, last = first + 1, last - 1


def _load(plans: Any, index: int, plan: Any, size: Any, on: Any) -> None:
    for target in range(len(on)):
        on[target] = 0
    for k in range(len(size)):
        plan[k, 0], size[k] = len(on) + k, 1
        while size[k] <= len(on) and plans[index, k, size[k]] >= 0:
            plan[k, size[k]] = plans[index, k, size[k]]
            on[plan[k, size[k]]] += 1
            size[k] += 1


def _store(plans: Any, index: int, plan: Any, size: Any) -> None:
    for k in range(len(size)):
        for i in range(plans.shape[2]):
            plans[index, k, i] = plan[k, i] if i < size[k] else -1


@kernel("void(f8[:, ::1], f8[::1], i8[::1], i8[:, :, ::1])")
def fill_plans(times: Any, deadlines: Any, wanted: Any, plans: Any) -> None:
    """Drop what is late from each plan, then insert the ``wanted`` targets in turn where they fit."""
    n, team = len(deadlines), plans.shape[1]
    plan, size, on = np.empty((team, n + 1), np.int64), np.empty(team, np.int64), np.empty(n, np.int64)
    clock, room = np.zeros((team, n + 1)), np.zeros((team, n + 1))
    for index in range(plans.shape[0]):
        _load(plans, index, plan, size, on)
        for k in range(team):
            _schedule(times, deadlines, plan, size, k, clock, room, on)
        for target in wanted:
            if not on[target]:
                _insert(times, deadlines, plan, size, target, clock, room, on)
        _store(plans, index, plan, size)


def _ruin(times: Any, plan: Any, size: Any, on: Any, state: Any) -> None:
    """Make one random change to one patroller's order, which may leave it late."""
    k, move = _draw(state, len(size)), _draw(state, 8)
    count = size[k] - 1
    first = 1 + _draw(state, count)
    last = first + _draw(state, count + 1 - first)
    if move < 2 or count == 0:
        target = _draw(state, len(on))
        for _ in range(len(on)):
            if not on[target]:
                place, least = size[k], math.inf
                for i in range(1, size[k]):
                    before, after = plan[k, i - 1], plan[k, i]
                    detour = times[before, target] + times[target, after] - times[before, after]
                    if detour < least:
                        place, least = i, detour
                _open_place(plan, size, k, place if move else first, target, on)
                break
            target = (target + 1) % len(on)
    elif move == 2:
        _reverse(plan, k, first, last)
    elif move == 3:
        middle = first + _draw(state, last + 1 - first)
        _reverse(plan, k, first, last)
        _reverse(plan, k, first, middle)
        if _draw(state, 2):
            _reverse(plan, k, middle + 1, last)
    elif move == 4:
        for _ in range(1 + _draw(state, 4)):
            on[plan[k, 1 + _draw(state, count)]] = 0
    elif move == 5:
        centre, radius = plan[k, first], times[plan[k, first], plan[k, min(count, first + 2)]]
        for target in range(len(on)):
            if times[centre, target] <= radius:
                on[target] = 0
    else:
        for i in range(first, (last if move == 6 else min(last, first + 3)) + 1):
            on[plan[k, i]] = 0


@kernel("void(f8[:, ::1], f8[::1], f8[::1], i8[:, :, ::1], i8, i8)")
def ruin_and_rebuild(times: Any, deadlines: Any, prizes: Any, plans: Any, rounds: int, seed: int) -> None:
    """Replace each plan by the best one that an annealed search finds from it."""
    n, team = len(deadlines), plans.shape[1]
    plan, size, on = np.empty((team, n + 1), np.int64), np.empty(team, np.int64), np.empty(n, np.int64)
    clock, room = np.zeros((team, n + 1)), np.zeros((team, n + 1))
    current, queue, urge = np.empty((1, team, n + 1), np.int64), np.empty(n, np.int64), np.empty(n)
    state = np.full(1, seed)
    total, horizon = 0.0, 1e-300
    for target in range(n):
        total, horizon = total + prizes[target], max(horizon, deadlines[target])
    for index in range(plans.shape[0]):
        _load(plans, index, plan, size, on)
        best = score = -math.inf
        for step in range(rounds + 1):
            if step:
                _load(current, 0, plan, size, on)
                for _ in range(1 + _draw(state, 2)):
                    _ruin(times, plan, size, on, state)
                    for k in range(team):
                        _schedule(times, deadlines, plan, size, k, clock, room, on)
            else:
                for k in range(team):
                    _schedule(times, deadlines, plan, size, k, clock, room, on)
            waiting, by_prize = 0, _draw(state, 3)
            for target in range(n):
                if not on[target]:
                    key, i = (1 + _draw(state, 1000)) * (prizes[target] if by_prize else 1.0), waiting
                    while i and urge[i - 1] < key:
                        queue[i], urge[i], i = queue[i - 1], urge[i - 1], i - 1
                    queue[i], urge[i], waiting = target, key, waiting + 1
            for i in range(waiting):
                _insert(times, deadlines, plan, size, queue[i], clock, room, on)
            missed = spent = 0.0
            for target in range(n):
                missed += 0.0 if on[target] else prizes[target]
            for k in range(team):
                spent += clock[k, size[k] - 1] / horizon / team
            if -missed > best:
                best = -missed
                _store(plans, index, plan, size)
                if missed == 0:
                    break
            # Time saved is worth a little, since it makes room for the next target.
            new_score = -missed - 0.1 * total * spent
            heat = 0.5 * total / n * (1 - step / (rounds + 1))
            if new_score >= score - heat * _draw(state, 1000) / 1000:
                score = new_score
                _store(current, 0, plan, size)
