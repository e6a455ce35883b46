"""Upper bounds on the prize of a route, from labels that remember only nearby targets.

This is the ng-route relaxation of Baldacci, Mingozzi and Roberti. A relaxed path may collect a prize
again once it has forgotten it; Lagrangian penalties on the prizes make that pay less.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from patrol_models.algorithms.pricing.network import Network, as_bits
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.kernels import labels
from patrol_models.kernels.runtime import INTERPRETED_STEPS

SHORT_MEMORY = 4
BEST_PATHS = 5
RECENT_SLOTS = 256
MAX_LABEL_BYTES = 400_000_000
STEPS_PER_CALL = 50_000_000
# The subgradient method: its first pace, what a failed step leaves of it, and the newest gradient's weight.
PACE, SHRINK, MIX = 0.2, 0.8, 0.3


def best_in_time(first: Ints, latest: Floats, worth: Floats, arrivals: Floats) -> Floats:
    """For each row of times to the nodes, the richest path whose ``first`` node it reaches by ``latest``."""
    best = np.zeros(len(arrivals))
    for node, times in enumerate(arrivals.T):
        own = np.flatnonzero(first == node)
        own = own[np.argsort(-latest[own])]
        in_time = np.searchsorted(-latest[own], -times, side="right")
        best = np.maximum(best, np.append(0.0, np.maximum.accumulate(worth[own]))[in_time])
    return best


@dataclass(frozen=True, eq=False)
class Labels:
    """The ends of routes: reach ``node`` by ``latest`` and collect ``worth``, net of the ``penalties``."""

    node: Ints
    latest: Floats
    worth: Floats
    memory: Ints
    penalties: Floats
    # Each node's item.
    item: Ints
    # The items along the few best paths, best first.
    best_paths: list[list[int]]

    @property
    def bound(self) -> float:
        return float(self.worth.max() + self.penalties.sum())

    def bounds_from(self, arrivals: Floats) -> Floats:
        """A bound for each of several starts, given as rows of times to the nodes."""
        best = best_in_time(self.node, self.latest, self.worth, arrivals)
        return best + np.minimum(np.isfinite(arrivals) @ self.penalties[self.item], self.penalties.sum())


class Relaxation:
    """Labels grow backwards from the ends of routes, so one pass serves every start and time of arrival."""

    def __init__(self, network: Network, between: Floats, prizes: Floats, memory: int) -> None:
        self.network, self.prizes = network, prizes
        self._backwards = self.network.reversed()
        round_trip = between + between.T
        np.fill_diagonal(round_trip, -1)
        nearest = np.argsort(round_trip, axis=1, kind="stable")[:, : memory + 1]
        self.neighbours = nearest[:, 1:]
        self._remembers = round_trip <= 0
        np.put_along_axis(self._remembers, nearest, True, axis=1)

    def labels(self, penalties: Floats, stop: Stop) -> Labels | None:
        """None if the labels outgrow memory or circle a cycle of tiny times. May raise ``Stopped``."""
        network, item = self._backwards, self.network.item
        remembered = as_bits(self._remembers)[item]
        n, words = remembered.shape
        prizes = (self.prizes - penalties)[item]
        problem = (network.times, network.opens, network.closes, prizes, item, remembered)
        ceiling = 10 * float(self.prizes.sum())
        count, alone = np.array([n, n]), as_bits(np.eye(len(self.prizes), dtype=bool))[item]
        queue = np.argsort(network.opens, kind="stable")
        pool = [np.arange(n), network.opens.copy(), prizes.copy(), np.full(n, -1), alone, queue]
        front = [np.empty((n, 16)), np.empty((n, 16, words), dtype=np.int64)]
        front_size, steps = np.zeros(n, dtype=np.int64), INTERPRETED_STEPS // 10
        recent = np.full((n, RECENT_SLOTS), -1)
        while True:
            stop.check()
            allowed = labels.extend_labels.affordable(steps, lambda: stop.remaining)
            answer = labels.extend_labels(
                *problem, *network.on_the_way, ceiling, count, *pool, front_size, *front, recent, allowed
            )
            if answer == labels.FINISHED:
                made = [array[: count[labels.LABELS]] for array in pool[:-1]]
                return None if count[labels.QUEUED] else self._settled(made, penalties)
            if answer == labels.PAUSED:
                steps = min(4 * steps, STEPS_PER_CALL)
            elif 2 * sum(array.nbytes for array in pool + front) > MAX_LABEL_BYTES:
                return None
            elif answer == labels.LABELS_FULL:
                pool = [np.concatenate([array, np.empty_like(array)]) for array in pool]
            else:
                front = [np.concatenate([array, np.empty_like(array)], axis=1) for array in front]

    def _settled(self, made: list[Any], penalties: Floats) -> Labels:
        node, time, worth, parent, memory = made
        kept, paths = np.flatnonzero(worth >= 0), []
        # Labels that gain nothing on their parent only repeat its path.
        gaining = kept[(parent[kept] < 0) | (worth[kept] > worth[parent[kept]])]
        for label in gaining[np.argsort(-worth[gaining])[:BEST_PATHS]]:
            path = []
            while label >= 0:
                path.append(int(self.network.item[node[label]]))
                label = parent[label]
            paths.append(path)
        return Labels(node[kept], -time[kept], worth[kept], memory[kept], penalties, self.network.item, paths)

    def forbid_cycles(self, found: Labels) -> bool:
        """Lengthen memories to rule out the cycles of the best paths; return whether they had any."""
        before = self._remembers.sum()
        for items in found.best_paths:
            last_seen: dict[int, int] = {}
            for place, item in enumerate(items):
                self._remembers[items[last_seen.get(item, place) : place], item] = True
                last_seen[item] = place
        return bool(self._remembers.sum() > before)

    def descent(self, penalties: Floats, known: float, stop: Stop) -> Iterator[Labels]:
        """Passes that improve the penalties by subgradient steps, aiming at a ``known`` route's worth."""
        best, centre, direction, pace = np.inf, penalties, np.zeros(len(penalties)), PACE
        while found := self.labels(penalties, stop):
            yield found
            if found.bound < best:
                best, centre = found.bound, penalties
            else:
                pace *= SHRINK
            extra_visits = np.bincount(found.best_paths[0], minlength=len(penalties)) - 1
            direction = MIX * extra_visits + (1 - MIX) * direction
            free = np.where(direction > 0, centre < self.prizes, centre > 0) * direction
            if not free.any():
                return
            penalties = np.clip(centre + pace * (best - known) / (free @ free) * free, 0, self.prizes)
