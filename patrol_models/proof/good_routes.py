"""Iterated local search for routes that miss little. It only tells a proof what to aim for.

A team's routes are one sequence, in which a marker sends the next patroller off.
"""

import math
from functools import cache

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.proof.lateness import Lateness

MOST_STOPS, LONGEST_RUN, KICKS = 64, 3, 12


def good_miss(lateness: Lateness, prizes: Floats, legs: Floats, arrivals: Floats, stop: Stop) -> float:
    """What some routes miss. ``arrivals`` has a row of direct trips for each patroller."""
    count, size = len(prizes), len(prizes) + len(arrivals) - 1
    if not 1 < size <= MOST_STOPS:
        return math.inf
    times = np.pad(np.vstack([legs, arrivals[1:], arrivals[:1]]), ((0, 0), (0, size - count)))

    def timed(sequences: Ints) -> Floats:
        clock, last = np.zeros(len(sequences)), np.full(len(sequences), size)
        rows, reached = np.arange(len(sequences)), np.empty(sequences.shape)
        for stops in sequences.T:
            clock, last = np.where(stops < count, clock + times[last, stops], 0), stops
            reached[rows, stops] = clock
        return reached[:, :count]

    random, moves = np.random.default_rng(0), _moves(size)
    best = sequence = np.argsort(
        np.append(lateness.deadlines, random.choice(lateness.deadlines, size - count))
    )
    least = math.inf
    for _ in range(KICKS):
        cost = math.inf
        while (costs := lateness.at_least(timed(sequence[moves])) @ prizes).min() < cost * (1 - 1e-9):
            stop.check()
            sequence, cost = sequence[moves[costs.argmin()]], costs.min()
        if (missed := float(lateness.missed(timed(sequence[None]))[0] @ prizes)) < least:
            best, least = sequence, missed
        # A double bridge, which no single move undoes.
        parts = np.split(best, np.sort(random.integers(0, size + 1, 4)))
        sequence = np.concatenate([parts[place] for place in (0, 3, 2, 1, 4)])
    return least


@cache
def _moves(size: int) -> Ints:
    """As permutations: none, each reversal of a run, and each move of a short run to elsewhere."""
    places, moves = list(range(size)), set[tuple[int, ...]]()
    for begin in range(size):
        for end in range(begin + 1, size + 1):
            run, rest = places[begin:end], places[:begin] + places[end:]
            moves.add((*rest[:begin], *run[::-1], *rest[begin:]))
            for place in range(len(rest) + 1) if len(run) <= LONGEST_RUN else ():
                moves.add((*rest[:place], *run, *rest[place:]))
    return np.array(sorted(moves))
