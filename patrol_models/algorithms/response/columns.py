"""The columns known for one signal."""

from collections.abc import Iterable, Sequence

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Column, Routing, renumbered

# Chances that differ only in so many last bits are the same but for rounding.
IGNORED_BITS = 12


class Columns:
    """``missed[c, j]`` is the chance that column c misses the target at position j; 0 if guarded.

    ``duration[c]`` is its time away, where that counts.
    """

    def __init__(self, routing: Routing) -> None:
        self.always, self._routing = routing.guarded, routing
        self.plans: list[Column] = []
        self.missed = np.empty((0, len(routing)))
        self.duration, self.probability = np.empty((2, 0))
        self._known: dict[bytes, int] = {}

    def misses(self, plans: Sequence[Column]) -> Floats:
        missed = np.array([self._routing.misses(plan) for plan in plans]).reshape(
            len(plans), len(self._routing)
        )
        missed[:, self.always] = 0
        return missed

    def durations(self, plans: Sequence[Column]) -> Floats:
        return np.array([self._routing.duration(plan) for plan in plans])

    def add(self, plans: Iterable[Column]) -> int:
        """Keep the columns that give the targets new chances or take a new time, and return how many."""
        plans = list(plans)
        missed, duration, new = self.misses(plans), self.durations(plans), list[int]()
        for index, key in enumerate(_keys(missed, duration)):
            if key not in self._known:
                self._known[key] = len(self.plans) + len(new)
                new.append(index)
        if new:
            self.plans += [plans[index] for index in new]
            self.missed = np.vstack([self.missed, missed[new]])
            self.duration = np.concatenate([self.duration, duration[new]])
            self.probability = np.concatenate([self.probability, np.zeros(len(new))])
        return len(new)

    def play(self, plans: Sequence[Column], probabilities: Sequence[float]) -> None:
        """Take this mix of known columns as the strategy."""
        keys, self.probability = _keys(self.misses(plans), self.durations(plans)), np.zeros(len(self.plans))
        np.add.at(self.probability, [self._known[key] for key in keys], probabilities)
        self.probability /= self.probability.sum()

    def strategy(self) -> list[tuple[float, Column]]:
        played = np.flatnonzero(self.probability)
        return [(float(self.probability[c]), renumbered(self.plans[c], self._routing.rows)) for c in played]


def _keys(missed: Floats, duration: Floats) -> list[bytes]:
    return [row.tobytes() for row in np.column_stack([missed, duration]).view(np.int64) >> IGNORED_BITS]
