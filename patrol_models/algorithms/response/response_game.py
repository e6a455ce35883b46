"""The signal response game from given posts, in numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Signal
from patrol_models.game.routing import Column, Routing
from patrol_models.game.travel import Travel

OUTWEIGHING = 1e9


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
        detection = np.array([target.detection for target in instance.targets])
        return cls(
            (1 - miss_rate) * detection * shares, (miss_rate + (1 - miss_rate) * (1 - detection)) * shares
        )

    @property
    def whole(self) -> Floats:
        return self.detected + self.undetected

    def without(self, written_off: Bools, always_covered: Bools) -> "Values":
        """Some targets no longer count, and others only in that no route may miss them."""
        detected = np.where(written_off, 0, self.detected * np.where(always_covered, OUTWEIGHING, 1))
        return Values(detected, np.where(written_off | always_covered, 0, self.undetected))


class ResponseGame:
    """A target loses its ``sure_loss`` and, for each signal s whose route misses it, its ``stakes[s]``.

    Signals go by index, and their targets by position in ``routings[s]``. The game is to lower the worst
    loss of the ``free`` targets, which at first are all, while the others keep within their ``caps``.
    """

    def __init__(
        self, travel: Travel, posts: Sequence[str], values: Values, signals: Sequence[Signal] = ()
    ) -> None:
        """Without ``signals``, those of the instance."""
        instance = travel.instance
        signals = signals or instance.signals
        self.travel = travel
        self.posts = tuple(posts)
        self.signals = [signal.id for signal in signals]
        self.routings = [Routing.of(travel, posts, signal.targets) for signal in signals]
        self.sure_loss = np.where(travel.reachable(posts), values.undetected, values.whole)
        self.sure_loss[[instance.target_index[post] for post in posts if post in instance.target_index]] = 0
        self.stakes = [
            values.detected[routing.rows] * np.array([signal.targets[t] for t in routing.targets])
            for signal, routing in zip(signals, self.routings, strict=True)
        ]
        self.set_caps(np.full(len(self.sure_loss), np.inf))

    def set_caps(self, caps: Floats) -> None:
        self.caps, self.free = caps, np.isinf(caps)

    @property
    def baseline(self) -> Floats:
        """What an attack on each target gains if no route misses it; for a capped one, over its cap."""
        return self.sure_loss - np.where(self.free, 0, self.caps)

    @property
    def at_stake(self) -> Floats:
        """For each target, the part of its loss that depends on the routes."""
        total = np.zeros(len(self.sure_loss))
        for routing, stakes in zip(self.routings, self.stakes, strict=True):
            total[routing.rows] += stakes
        return total

    @property
    def can_change(self) -> Bools:
        return self.at_stake > 0

    def normalised(self, attack: Floats) -> Floats:
        """Weights on the free targets are probabilities. Those on the others price their caps."""
        return attack / attack[self.free].sum()

    def losses_under(self, plans: Sequence[Column]) -> Floats:
        """Each target's loss with one plan for each signal."""
        losses = self.sure_loss.copy()
        for plan, routing, stakes in zip(plans, self.routings, self.stakes, strict=True):
            missed = np.delete(np.arange(len(routing)), [target for order in plan for target in order])
            losses[routing.rows[missed]] += stakes[missed]
        return losses

    def prizes(self, signal: int, attack: Floats) -> Floats:
        return self.stakes[signal] * attack[self.routings[signal].rows]

    def at_posts(self, signal: int) -> Ints:
        """The positions of the signal's targets that are posts, which every plan must list."""
        position = self.routings[signal].position
        return np.array([position[post] for post in self.posts if post in position], dtype=np.int64)
