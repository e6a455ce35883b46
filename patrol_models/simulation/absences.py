"""False alarms on a time line: a loss queue whose one server is the whole team.

Each signal rings falsely as a Poisson process. An alarm that finds the patrollers at their posts draws a
play, and keeps them away until the last is back. Those that come meanwhile are lost. A Poisson process has
no memory, so the line goes on from each return with a fresh wait, and the lost alarms need not be drawn.
"""

import math
from collections.abc import Iterator

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.result import Responses, Route
from patrol_models.game.timetable import Durations, visits
from patrol_models.simulation.draws import SHARED, Draws

# The time between two attacks has a gamma law of this shape, and a mean of so many of the longest plays.
# That is long and irregular enough for what one attack finds to say next to nothing about the next.
SHAPE, PLAYS_APART = 4, 12
AT_ONCE = 200_000


class Absences:
    """``attacks`` counts those that were made, and ``unattended`` those that found the patrollers away."""

    def __init__(self, instance: Instance, responses: Responses) -> None:
        durations, rates = Durations(instance), []
        self._legs: list[list[Floats]] = []
        for signal in instance.signals:
            for play in responses[signal.id]:
                rate = signal.false_alarm_rate * play.probability
                # To stay put leaves no mark on the line.
                if rate > 0 and (duration := durations.of(play.routes)):
                    if duration == math.inf:
                        raise InputError(
                            f"a play of signal {signal.id!r} has no way back to its post, so the plan cannot "
                            "be played with false alarms; solve with them"
                        )
                    rates.append(rate)
                    self._legs.append([_legs(instance, own, durations.of([own])) for own in play.routes])
        self._rates = np.array(rates)
        self._planned = np.array([max(legs.sum() for legs in play) for play in self._legs])
        self._apart = PLAYS_APART * (1 + 2 * instance.travel_spread) * self._planned.max(initial=0)
        self.attacks = self.unattended = 0

    @property
    def alarms_an_attack(self) -> float:
        """About how many are answered between two attacks, which is what the simulation costs."""
        return float(self._apart * self._rates.sum() / (1 + self._rates @ self._planned))

    def found_away(self, count: int, draws: Draws) -> Bools:
        """For so many attacks on a new line, whose moments take no notice of it."""
        away = np.zeros(count, dtype=bool)
        if len(self._rates):
            moments, done = np.cumsum(draws.random.gamma(SHAPE, self._apart / SHAPE, count)), 0
            for leaves, returns in self._line(min(AT_ONCE, 16 + int(count * self.alarms_an_attack)), draws):
                own = slice(done, done := int(np.searchsorted(moments, returns[-1])))
                away[own] = leaves[np.searchsorted(returns, moments[own], side="right")] <= moments[own]
                if done == count:
                    break
        self.attacks, self.unattended = self.attacks + count, self.unattended + int(away.sum())
        return away

    def _line(self, size: int, draws: Draws) -> Iterator[tuple[Floats, Floats]]:
        """When the patrollers leave and when they are back, for so many alarms at a time."""
        clock = 0.0
        while True:
            waits = draws.random.standard_exponential(size) / self._rates.sum()
            durations = self._durations(size, draws)
            returns = clock + np.cumsum(waits + durations)
            yield returns - durations, returns
            clock = returns[-1]

    def _durations(self, size: int, draws: Draws) -> Floats:
        plays = draws.choices(self._rates.tolist(), size)
        if draws.pace == SHARED:
            return np.asarray(self._planned[plays] * draws.forward_paces(size))
        durations = np.zeros(size)
        for number in np.unique(plays).tolist():
            own = np.flatnonzero(plays == number)
            times = [draws.forward_paces((len(own), len(legs))) @ legs for legs in self._legs[number]]
            durations[own] = np.max(times, axis=0)
        return durations


def _legs(instance: Instance, route: Route, duration: float) -> Floats:
    """From stop to stop, and home from the last."""
    stops = (visit.arrival for visit in visits(instance, route) if visit.target.id in route.targets)
    return np.diff([0.0, *stops, duration])
