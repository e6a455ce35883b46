"""The plans known for one signal."""

from collections.abc import Iterable, Sequence

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Column


class Columns:
    """``missed[c, j]`` is 1 if plan c misses the target at position j."""

    def __init__(self, target_count: int) -> None:
        self.plans: list[Column] = []
        self.missed = np.empty((0, target_count))
        self.probability = np.empty(0)
        self._known: set[bytes] = set()

    def misses(self, plans: Sequence[Column]) -> Floats:
        missed = np.ones((len(plans), self.missed.shape[1]))
        for row, plan in zip(missed, plans, strict=True):
            for order in plan:
                row[list(order)] = 0
        return missed

    def add(self, plans: Iterable[Column]) -> Floats:
        """Keep the plans that cover a new set of targets, and return their rows of ``missed``."""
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
        """Take this mix of known plans as the strategy."""
        column_of = {_key(row): column for column, row in enumerate(self.missed)}
        self.probability = np.zeros(len(self.plans))
        np.add.at(self.probability, [column_of[_key(row)] for row in self.misses(plans)], probabilities)
        self.probability /= self.probability.sum()


def _key(missed: Floats) -> bytes:
    return np.packbits(missed > 0).tobytes()
