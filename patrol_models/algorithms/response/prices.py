"""What duals make each signal's columns cost: the prizes that they miss, and any time that they take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.response.columns import Columns
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.basics.arrays import Floats
from patrol_models.models.payoff import weighted_sum


@dataclass(frozen=True, eq=False)
class Prices:
    """``prizes`` and the known columns' ``costs`` are for each signal that has a prize or a price on time.

    With false alarms, the dual of the row ``busy`` is not kept with the others. It is chosen to suit the
    known columns best, and then the duals prove no more than the ``ceiling``.
    """

    prizes: dict[int, Floats]
    per_time: Floats
    costs: dict[int, Floats]
    ceiling: float = math.inf

    @classmethod
    def of(cls, game: ResponseGame, columns: Sequence[Columns], duals: Floats, as_listed: bool) -> "Prices":
        """Routes that are taken ``as_listed`` need not name their posts, which are covered all the same."""
        every, prizes, first = game.all_prizes(duals), {}, game.first.tolist()
        prized = np.searchsorted(game.first, np.flatnonzero(every), "right") - 1
        timed = np.flatnonzero(game.absence.timed) if game.absence else prized
        for signal in np.union1d(prized, timed).tolist():
            own = every[first[signal] : first[signal + 1]]
            if as_listed or game.routings[signal].is_graded:
                own[columns[signal].always] = 0
            if own.any() or game.routings[signal].is_timed:
                prizes[signal] = own
        missed = {signal: columns[signal].missed @ own for signal, own in prizes.items()}
        if not (absence := game.absence):
            return cls(prizes, np.zeros(len(columns)), missed)
        # Dinkelbach's method: the duals gain (cost + load * absent) / (1 + load), which is a ratio.
        absent, of_absence, least = weighted_sum(duals, game.absent), 0.0, math.inf
        while True:
            per_time = absence.prices(duals, of_absence)
            costs = {
                signal: own + per_time[signal] * columns[signal].duration for signal, own in missed.items()
            }
            best = {signal: own.argmin() for signal, own in costs.items()}
            load = sum(absence.rates[signal] * columns[signal].duration[c] for signal, c in best.items())
            cost = sum(costs[signal][c] for signal, c in best.items()) - of_absence * load
            if not (gain := min(absent, (cost + load * absent) / (1 + load))) < least * (1 - 1e-14):
                return cls(prizes, per_time, costs, game.dual_bound(duals, least))
            of_absence, least = max(0.0, absent - cost) / (1 + load), gain

    @property
    def least_cost(self) -> float:
        return float(sum(own.min() for own in self.costs.values()))

    def cost(self, signal: int, missed: Floats, durations: Floats) -> Floats:
        """That of other columns of the signal."""
        prizes = self.prizes.get(signal, np.zeros(missed.shape[1]))
        return np.asarray(missed @ prizes + self.per_time[signal] * durations)
