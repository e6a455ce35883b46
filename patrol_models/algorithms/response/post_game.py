"""The signal response game from given posts, in numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.instance import Instance
from patrol_models.game.routing import Routing
from patrol_models.game.travel import Travel


@dataclass(frozen=True, eq=False)
class Values:
    """Each target's value, parted into what attacks that raise a signal can take and what the others can.

    Values and losses, here and in all the algorithms, are shares of the largest value.
    """

    detected: Floats
    undetected: Floats

    @classmethod
    def of(cls, instance: Instance, miss_rate: float = 0.0) -> "Values":
        shares = np.array([target.value for target in instance.targets]) / instance.largest_value
        return cls((1 - miss_rate) * shares, miss_rate * shares)

    @property
    def whole(self) -> Floats:
        return self.detected + self.undetected


class PostGame:
    """A target loses its ``sure_loss`` and, for each signal s whose route misses it, its ``stakes[s]``.

    Signals go by index, and their targets by position in ``routings[s]``.
    """

    def __init__(self, travel: Travel, posts: Sequence[str], values: Values) -> None:
        instance = travel.instance
        self.travel = travel
        self.posts = tuple(posts)
        self.signals = [signal.id for signal in instance.signals]
        self.routings = [Routing.of(travel, posts, signal.targets) for signal in instance.signals]
        self.sure_loss = np.where(travel.reachable(posts), values.undetected, values.whole)
        self.sure_loss[[instance.target_index[post] for post in posts if post in instance.target_index]] = 0
        self.stakes = [
            values.detected[routing.rows] * np.array([signal.targets[t] for t in routing.targets])
            for signal, routing in zip(instance.signals, self.routings, strict=True)
        ]

    def prizes(self, signal: int, attack: Floats) -> Floats:
        return self.stakes[signal] * attack[self.routings[signal].rows]

    def at_posts(self, signal: int) -> Ints:
        """The positions of the signal's targets that are posts, which every plan must list."""
        position = self.routings[signal].position
        return np.array([position[post] for post in self.posts if post in position], dtype=np.int64)
