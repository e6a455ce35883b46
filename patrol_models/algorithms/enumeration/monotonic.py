"""The paper's MonotonicLongestRoute: the best routes that visit targets in a fixed ranking."""

import random
from collections.abc import Iterator

import numpy as np

from patrol_models.algorithms.enumeration.dominance import MaximalOrders
from patrol_models.algorithms.enumeration.listing import Listing, stated_deadlines, unfinished
from patrol_models.basics.arrays import Ints
from patrol_models.game.routing import Order, Routing
from patrol_models.game.stopping import Stop


def monotonic(routing: Routing, restarts: int, seed: int, stop: Stop) -> Listing:
    """The undominated routes of the three rankings and of ``restarts`` random ones."""
    found = MaximalOrders(len(routing))
    states = 0
    for ranking in rankings(routing, restarts, seed):
        for order in monotonic_orders(routing, ranking, stop):
            states += 1
            # Lateness subtracts times where a walk adds them, so the two may round apart.
            if routing.in_time(order):
                found.add(order)
        if stop.due:
            return unfinished(routing, found.orders(), states)
    return Listing(found.orders() or [()], False, states)


def rankings(routing: Routing, restarts: int, seed: int) -> Iterator[Ints]:
    """By distance, by deadline and by time to spare, with ties broken at random; then at random."""
    rng = random.Random(seed)

    def shuffled() -> Ints:
        return np.array(rng.sample(range(len(routing)), len(routing)), dtype=np.int64)

    distances, deadlines = routing.from_post[0], stated_deadlines(routing)
    for key in (distances, deadlines, deadlines - distances):
        targets = shuffled()
        yield targets[np.argsort(key[targets], kind="stable")]
    for _ in range(restarts):
        yield shuffled()


def monotonic_orders(routing: Routing, ranking: Ints, stop: Stop) -> Iterator[Order]:
    """For each first target and length, the monotonic order of least lateness, if it is in time.

    Orders that are the tail of another are left out, and the longest come first.
    If ``stop`` falls due, the longest order so far is the last.
    """
    size = len(ranking)
    distances = routing.from_post[0, ranking]
    # For each rank, by length less one: the least lateness, and the rank that comes next.
    lateness = np.full((size, 1), np.inf)
    following: dict[int, Ints] = {}
    is_tail = np.zeros((size, size + 1), dtype=bool)
    for rank in reversed(range(size)):
        later = slice(rank + 1, size)
        delays = distances[rank] + routing.between[ranking[rank], ranking[later]] - distances[later]
        tails = delays[:, None] + lateness[later]
        least = tails.min(axis=0, initial=np.inf)
        lengths = np.flatnonzero(least <= 0)
        count = int(lengths[-1]) + 1 if len(lengths) else 0
        if count == lateness.shape[1]:
            lateness = np.hstack([lateness, np.full((size, 1), np.inf)])
        own = distances[rank] - routing.deadlines[ranking[rank]]
        lateness[rank, : count + 1] = np.maximum(own, np.append(-np.inf, least[:count]))
        following[rank] = rank + 1 + tails[:, :count].argmin(axis=0) if count else lengths
        is_tail[following[rank], np.arange(count)] = True
        if stop.due:
            break
    for length in reversed(range(lateness.shape[1])):
        for first in np.flatnonzero((lateness[:, length] <= 0) & ~is_tail[:, length]):
            ranks = [int(first)]
            for remaining in reversed(range(length)):
                ranks.append(int(following[ranks[-1]][remaining]))
            yield tuple(ranking[ranks].tolist())
            if stop.due:
                return
