"""The signal response game from given posts, in numbers, and the columns known for it."""

from collections.abc import Iterable, Sequence

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.instance import Instance
from patrol_models.game.routing import Plan, Routing
from patrol_models.game.travel import Travel


class PostGame:
    """Losses here, and in all the algorithms, are shares of the largest value.

    A target's loss is its ``sure_loss`` plus, for each signal s whose route misses it, its entry in
    ``stakes[s]``. Signals go by index, and their targets by position in ``routings[s]``.
    """

    def __init__(self, travel: Travel, posts: Sequence[str], miss_rate: float = 0.0) -> None:
        instance = travel.instance
        self.travel = travel
        self.posts = tuple(posts)
        self.signals = [signal.id for signal in instance.signals]
        self.routings = [Routing.of(travel, posts, signal.targets) for signal in instance.signals]
        values = value_shares(instance)
        self.sure_loss = values * np.where(travel.reachable(posts), miss_rate, 1.0)
        self.sure_loss[[instance.target_index[post] for post in posts if post in instance.target_index]] = 0
        self.stakes = [
            (1 - miss_rate) * values[routing.rows] * np.array([signal.targets[t] for t in routing.targets])
            for signal, routing in zip(instance.signals, self.routings, strict=True)
        ]

    def prizes(self, signal: int, attack: Floats) -> Floats:
        return self.stakes[signal] * attack[self.routings[signal].rows]

    def at_posts(self, signal: int) -> Ints:
        """The positions of the signal's targets that are posts, which every plan must list."""
        position = self.routings[signal].position
        return np.array([position[post] for post in self.posts if post in position], dtype=np.int64)


def value_shares(instance: Instance) -> Floats:
    return np.array([target.value for target in instance.targets]) / instance.largest_value


class Columns:
    """The plans known for one signal. ``missed[c, j]`` is 1 if plan c misses the target at position j."""

    def __init__(self, target_count: int) -> None:
        self.plans: list[Plan] = []
        self.missed = np.empty((0, target_count))
        self.probability = np.empty(0)
        self._known: set[bytes] = set()

    def misses(self, plans: Sequence[Plan]) -> Floats:
        missed = np.ones((len(plans), self.missed.shape[1]))
        for row, plan in zip(missed, plans, strict=True):
            for order in plan:
                row[list(order)] = 0
        return missed

    def add(self, plans: Iterable[Plan]) -> Floats:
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

    def keep(self, kept: Ints) -> None:
        self.plans = [self.plans[index] for index in kept]
        self.missed, self.probability = self.missed[kept], self.probability[kept]
        self._known = set(map(_key, self.missed))


def _key(missed: Floats) -> bytes:
    return np.packbits(missed > 0).tobytes()
