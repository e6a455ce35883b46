"""Iterated local search for routes that miss little. It only tells a proof what to aim for.

A team's routes are one sequence, in which a marker sends the next patroller off. Where time has a price, one
more patroller, who never arrives, takes the targets that are not worth it.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.proof.lateness import Lateness

MOST_STOPS, LONGEST_RUN, KICKS = 64, 3, 12


def good_miss(
    lateness: Lateness,
    prizes: Floats,
    legs: Floats,
    arrivals: Floats,
    homes: Floats,
    price: float,
    stop: Stop,
) -> float:
    """What some routes miss, with the ``price`` of their time away.

    ``arrivals`` has a row of direct trips for each patroller, and ``homes`` one of the ways back.
    """
    if homes.any():
        arrivals, homes = (np.vstack([own, np.full(len(prizes), np.inf)]) for own in (arrivals, homes))
    count, size = len(prizes), len(prizes) + len(arrivals) - 1
    if not 1 < size <= MOST_STOPS:
        return math.inf
    times = np.pad(np.vstack([legs, arrivals[1:], arrivals[:1]]), ((0, 0), (0, size - count)))

    backs = np.pad(homes, ((0, 0), (0, size - count)))

    def cost_of(sequences: Ints, missed: Callable[[Floats], Floats]) -> Floats:
        clock, last = np.zeros(len(sequences)), np.full(len(sequences), size)
        rows, reached = np.arange(len(sequences)), np.empty(sequences.shape)
        patroller, longest, is_timed = np.zeros_like(last), np.zeros(len(sequences)), homes.any()
        for stops in sequences.T:
            clock, last = np.where(stops < count, clock + times[last, stops], 0), stops
            if is_timed:
                patroller = np.where(stops < count, patroller, stops - count + 1)
                # A route ends before a stop that it cannot make, or come back from.
                clock[np.isinf(back := clock + backs[patroller, stops])] = np.inf
                np.maximum(longest, back, out=longest, where=back < np.inf)
            reached[rows, stops] = clock
        return np.asarray(missed(reached[:, :count]) @ prizes + price * longest)

    random, moves = np.random.default_rng(0), _moves(size)
    best = sequence = np.argsort(
        np.append(lateness.deadlines, random.choice(lateness.deadlines, size - count))
    )
    least = math.inf
    for _ in range(KICKS):
        cost = math.inf
        while (costs := cost_of(sequence[moves], lateness.at_least)).min() < cost * (1 - 1e-9):
            stop.check()
            sequence, cost = sequence[moves[costs.argmin()]], costs.min()
        if (missed := float(cost_of(sequence[None], lateness.missed)[0])) < least:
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
