"""Attacks on one target, played many at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Target
from patrol_models.game.result import Attack
from patrol_models.game.threat import ringings
from patrol_models.simulation.absences import Absences
from patrol_models.simulation.draws import Draws

AT_ONCE = 100_000


@dataclass(frozen=True)
class Attacks:
    """Attacks on a ``target`` during which the same ``signal`` or set of signals rings, or None.

    Each has its deadline and its pace.
    """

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
    """With ``absences``, an attack succeeds whenever it finds the patrollers away."""

    def __init__(self, instance: Instance, miss_rate: float, absences: Absences | None = None) -> None:
        self._instance, self._miss_rate, self._absences = instance, miss_rate, absences
        self._ringings = {frozenset(own.signals): own for own in ringings(instance)}
        self._signals: Mapping[str, dict[str, float]] = {target.id: {} for target in instance.targets}
        for signal in instance.signals:
            for name, chance in signal.targets.items():
                self._signals[name][signal.id] = chance

    def raised(self, target: Target) -> dict[str | None, float]:
        """The chance that an attack raises no signal, and that it raises each."""
        heard, own = target.detection * (1 - self._miss_rate), self._signals[target.id]
        return {None: 1 - heard if own else 1.0, **{signal: heard * p for signal, p in own.items()}}

    def heard(self, *signals: str | None) -> str | None:
        """The id of the set of these signals, which is all that the patrollers know."""
        ringing = self._ringings.get(frozenset(own for own in signals if own is not None))
        return ringing.id if ringing else None

    def stopped(self, attack: Attack, defence: Defence, count: int, draws: Draws) -> int:
        """How many of so many such attacks fail at the first of their targets."""
        target, *others = (self._instance.targets[self._instance.target_index[t]] for t in attack.targets)
        stopped = 0
        for begin in range(0, count, AT_ONCE):
            for signals, size in self._rung([target, *others], min(AT_ONCE, count - begin), draws):
                signals.append(attack.decoy)
                is_named = any(own in self._signals[target.id] for own in signals)
                heard = self.heard(*signals) if is_named else None
                stops = defence.stops(
                    Attacks(target, heard, draws.deadlines(target, size), draws.paces(size)), draws
                )
                stopped += int(
                    (stops & ~self._absences.found_away(size, draws) if self._absences else stops).sum()
                )
        return stopped

    def _rung(
        self, targets: list[Target], count: int, draws: Draws
    ) -> Iterator[tuple[list[str | None], int]]:
        """Draw the signal of each target in so many attacks, and count those that raise the same."""
        if not targets:
            yield [], count
            return
        law = self.raised(targets[0])
        sizes = np.bincount(draws.choices(list(law.values()), count)).tolist()
        for signal, size in zip(law, sizes, strict=False):
            for others, both in self._rung(targets[1:], size, draws) if size else ():
                yield [signal, *others], both
