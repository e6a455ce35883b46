"""Patrollers who wait at their posts, and answer a signal by drawing a play and walking its paths."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.game.instance import Instance
from patrol_models.game.result import Play, Responses
from patrol_models.game.timetable import visits
from patrol_models.simulation.attacks import Attacks
from patrol_models.simulation.draws import SHARED, Draws


class Lottery:
    """The plays from which one draw picks, with the planned legs by which each comes to each target.

    A leg runs from the arrival at one stop to the arrival at the next, so it includes a check.
    """

    def __init__(self, instance: Instance, plays: Sequence[Play]) -> None:
        self.probabilities = [play.probability for play in plays]
        self.trips: dict[str, list[tuple[int, Floats]]] = defaultdict(list)
        for number, play in enumerate(plays):
            for route in play.routes:
                stops, listed = [0.0], set(route.targets)
                for visit in visits(instance, route):
                    self.trips[visit.target.id].append((number, np.diff([*stops, visit.arrival])))
                    stops += [visit.arrival] * (visit.target.id in listed)


class Responders:
    """``groups`` draw their plays independently. No attack on a ``guarded`` target succeeds.

    A patroller whose planned arrival is past the target's ``last_chance`` is taken to be too late.
    """

    def __init__(
        self,
        instance: Instance,
        groups: Sequence[Responses],
        guarded: Collection[str],
        last_chance: Mapping[str, float],
    ) -> None:
        self._instance, self._groups, self._guarded = instance, groups, guarded
        self._last_chance, self._lotteries = last_chance, dict[str, list[Lottery]]()

    def stops(self, attacks: Attacks, draws: Draws, delay: float = 0.0) -> Bools:
        """The routes begin after the planned ``delay``, which is a leg of its own."""
        name, count = attacks.target.id, len(attacks)
        if name in self._guarded or attacks.signal is None:
            return np.full(count, name in self._guarded)
        first, last = np.full(count, np.inf), self._last_chance.get(name, math.inf)
        for lottery in self._answering(attacks.signal):
            drawn = draws.choices(lottery.probabilities, count)
            for number, legs in lottery.trips.get(name, ()):
                if (time := delay + legs.sum()) <= last:
                    own = np.flatnonzero(drawn == number)
                    if draws.pace != SHARED:
                        time = draws.paces((len(own), len(legs) + 1)) @ np.append(delay, legs)
                    first[own] = np.minimum(first[own], time)
        comes = np.isfinite(first)
        if draws.pace == SHARED:
            first[comes] *= attacks.paces[comes]
        return comes & (first <= attacks.deadlines)

    def _answering(self, signal: str) -> list[Lottery]:
        if signal not in self._lotteries:
            own = (group.get(signal) for group in self._groups)
            self._lotteries[signal] = [Lottery(self._instance, plays) for plays in own if plays]
        return self._lotteries[signal]
