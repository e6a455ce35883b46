"""The columns known for one signal."""

from collections.abc import Iterable, Sequence

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Column, Routing, renumbered

# Chances that differ only in so many last bits are the same but for rounding.
IGNORED_BITS = 12


class Columns:
    """``missed[c, j]`` is the chance that column c misses the target at position j; 0 if guarded."""

    def __init__(self, routing: Routing) -> None:
        self.always, self._routing = routing.guarded, routing
        self.plans: list[Column] = []
        self.missed = np.empty((0, len(routing)))
        self.probability = np.empty(0)
        self._known: set[bytes] = set()

    def misses(self, plans: Sequence[Column]) -> Floats:
        missed = np.array([self._routing.misses(plan) for plan in plans]).reshape(
            len(plans), len(self._routing)
        )
        missed[:, self.always] = 0
        return missed

    def add(self, plans: Iterable[Column]) -> Floats:
        """Keep the columns that give the targets new chances, and return their rows of ``missed``."""
        plans = list(plans)
        missed, new = self.misses(plans), []
        for index, row in enumerate(missed):
            if (key := _key(row)) not in self._known:
                self._known.add(key)
                new.append(index)
        if new:
            self.plans += [plans[index] for index in new]
            self.missed = np.vstack([self.missed, missed[new]])
            self.probability = np.concatenate([self.probability, np.zeros(len(new))])
        return missed[new]

    def play(self, plans: Sequence[Column], probabilities: Sequence[float]) -> None:
        """Take this mix of known columns as the strategy."""
        column_of = {_key(row): column for column, row in enumerate(self.missed)}
        self.probability = np.zeros(len(self.plans))
        np.add.at(self.probability, [column_of[_key(row)] for row in self.misses(plans)], probabilities)
        self.probability /= self.probability.sum()

    def strategy(self) -> list[tuple[float, Column]]:
        played = np.flatnonzero(self.probability)
        return [(float(self.probability[c]), renumbered(self.plans[c], self._routing.rows)) for c in played]


def _key(missed: Floats) -> bytes:
    return (missed.view(np.int64) >> IGNORED_BITS).tobytes()
