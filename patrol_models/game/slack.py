"""How a plan's loss grows when every edge takes longer and the patrollers keep to their routes."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result
from patrol_models.game.timetable import Visit, visits
from patrol_models.game.variations import guarded_by


@dataclass(frozen=True)
class Tightest:
    """The arrival that raises the loss first, under this signal."""

    signal: str
    visit: Visit

    @property
    def slack(self) -> float:
        return max(0.0, self.visit.slack)


class Slowdown:
    """Each play has, for each target of its signal, the slack of its best arrival there."""

    def __init__(self, instance: Instance, result: Result) -> None:
        self._instance, self._result = instance, result
        self._guarded = guarded_by(instance, result.posts, result.closed)
        self._pairs = [(signal, name) for signal in instance.signals for name in signal.targets]
        place = {(signal.id, name): row for row, (signal, name) in enumerate(self._pairs)}
        self._rows = np.array([instance.target_index[name] for _, name in self._pairs], dtype=np.int64)
        self._chances = np.array([signal.targets[name] for signal, name in self._pairs])
        self._arrivals: list[Tightest] = []
        entries = []
        for draw, (_, responses) in enumerate(result.lotteries()):
            for signal in instance.signals:
                for play in responses[signal.id]:
                    best: dict[str, Visit] = {}
                    for visit in (visit for route in play.routes for visit in visits(instance, route)):
                        name = visit.target.id
                        if (
                            name in signal.targets
                            and visit.in_time()
                            and visit.slack >= best.get(name, visit).slack
                        ):
                            best[name] = visit
                    self._arrivals += [Tightest(signal.id, visit) for visit in best.values()]
                    entries += [
                        (draw * len(place) + place[signal.id, name], play.probability) for name in best
                    ]
        self._cells = np.array([cell for cell, _ in entries], dtype=np.int64)
        self._probabilities = np.array([probability for _, probability in entries])
        self._slacks = np.array([arrival.slack for arrival in self._arrivals])
        self._never = np.array(
            [
                math.fsum(p.probability for p in responses[signal.id]) if responses else 1.0
                for _, responses in result.lotteries()
                for signal, _ in self._pairs
            ]
        )
        self._never -= np.bincount(self._cells, self._probabilities, len(self._never))
        # What is left of one less a sum is rounding, which a large value would make a loss of.
        self._never[self._never < 1e-13] = 0

    def tightest(self) -> Tightest | None:
        """None if no slowness raises the loss."""
        meets, loss = Precision.of(self._instance).meets, self._result.loss
        limits = np.unique(self._slacks[np.isfinite(self._slacks)])
        first = bisect_left(
            limits.tolist(), True, key=lambda s: not meets(self._losses(self._slacks <= s).max(), loss)
        )
        if first == len(limits):
            return None
        losses = self._losses(self._slacks <= limits[first])
        tied = (self._arrivals[entry] for entry in np.flatnonzero(self._slacks == limits[first]))
        return max(tied, key=lambda arrival: losses[self._instance.target_index[arrival.visit.target.id]])

    def _losses(self, late: np.ndarray) -> Floats:
        instance, result = self._instance, self._result
        by_draw = self._never + np.bincount(self._cells, self._probabilities * late, len(self._never))
        missed = by_draw.reshape(len(result.lotteries()), -1).prod(axis=0) * self._chances
        totals = np.bincount(self._rows, missed, len(instance.targets)).tolist()
        return np.array(
            [
                0.0
                if target.id in self._guarded
                else target.value * target.exposure(chance, result.miss_rate)
                for target, chance in zip(instance.targets, totals, strict=True)
            ]
        )
