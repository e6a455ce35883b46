"""Attacks on one target, played many at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Target
from patrol_models.simulation.draws import Draws

AT_ONCE = 100_000


@dataclass(frozen=True)
class Attacks:
    """Attacks on a ``target`` that all raise one ``signal``, or None. Each has its deadline and its pace."""

    target: Target
    signal: str | None
    deadlines: Floats
    paces: Floats

    def __len__(self) -> int:
        return len(self.deadlines)


class Defence(Protocol):
    def stops(self, attacks: Attacks, draws: Draws) -> Bools:
        """Play each attack out, and say whether a patroller is there in time."""


class Attacker:
    def __init__(self, instance: Instance, miss_rate: float) -> None:
        self._miss_rate = miss_rate
        self._signals: Mapping[str, dict[str, float]] = {target.id: {} for target in instance.targets}
        for signal in instance.signals:
            for name, chance in signal.targets.items():
                self._signals[name][signal.id] = chance

    def stopped(self, target: Target, defence: Defence, count: int, draws: Draws) -> int:
        """How many of so many attacks on the target fail."""
        heard, own = target.detection * (1 - self._miss_rate), self._signals[target.id]
        signals, chances = [None, *own], [1 - heard if own else 1.0, *(heard * p for p in own.values())]
        stopped = 0
        for begin in range(0, count, AT_ONCE):
            raised = np.bincount(draws.choices(chances, min(AT_ONCE, count - begin)))
            for signal, size in zip(signals, raised.tolist(), strict=False):
                if size:
                    attacks = Attacks(target, signal, draws.deadlines(target, size), draws.paces(size))
                    stopped += int(defence.stops(attacks, draws).sum())
        return stopped
