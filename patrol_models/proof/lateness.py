"""The chance that a stop is too late under a spread, worked out apart from the game's own formula."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.parts import Target

# In standard deviations of lateness: a stop is sure up to the first, and has no chance past the second.
# That is where its chance is 0.01, with a hair granted to the patroller.
SURE, HOPELESS = -8.0, NormalDist().inv_cdf(0.99) + 1e-10
GRID = 1 << 14


class Lateness:
    """The last axis of an array of arrivals runs over the ``targets``. An infinite arrival is too late."""

    def __init__(self, targets: Sequence[Target], travel_spread: float) -> None:
        self._spread = travel_spread
        self._sds = np.array([target.deadline_sd for target in targets])
        self.deadlines = np.array(
            [
                t.deadline if t.deadline_sd or travel_spread else t.latest_arrival * (1 + 1e-12)
                for t in targets
            ]
        )

    def _deviations(self, arrivals: Floats, among: Ints | slice = slice(None)) -> Floats:
        deadlines, sds = self.deadlines[among], self._sds[among]
        with np.errstate(all="ignore"):
            late = (arrivals - deadlines) / np.sqrt((self._spread * arrivals) ** 2 + sds**2)
        if (unclear := np.isnan(late)).any():
            late[unclear] = np.where(arrivals[unclear] < np.inf, SURE, np.inf)
        return np.asarray(late)

    def missed(self, arrivals: Floats, among: Ints | slice = slice(None)) -> Floats:
        """``among`` has the target of each arrival, if they are not all in turn."""
        late = self._deviations(arrivals, among)
        missed, unsure = (late > SURE).astype(float), (late > SURE) & (late <= HOPELESS)
        missed[unsure] = _normal(late[unsure])
        return missed

    def at_least(self, arrivals: Floats) -> Floats:
        """A lower bound on ``missed`` from a table, which is far quicker and within 0.0003 of it."""
        place = (self._deviations(arrivals) - SURE) * (GRID / (HOPELESS - SURE)) - 1e-9
        return _table()[place.clip(0, GRID).astype(np.intp)]

    def last_chances(self) -> Floats:
        """For each target, a time past which no stop has a chance. It is infinite if every stop has one."""
        pace = HOPELESS * self._spread
        if pace >= 1:
            return np.full(len(self.deadlines), np.inf)
        # The larger root of (a - deadline)² = HOPELESS² ((spread a)² + sd²).
        root = np.sqrt((pace * self.deadlines) ** 2 + (1 - pace**2) * (HOPELESS * self._sds) ** 2)
        return np.asarray((self.deadlines + root) / (1 - pace**2) * (1 + 1e-12))

    def horizon(self) -> float:
        """A time after which the chances have little left to fall."""
        return float(np.minimum(self.last_chances(), 4 * self.deadlines + 3 * self._sds).max())


def _normal(deviations: Floats) -> Floats:
    return np.fromiter(map(math.erfc, (deviations / -math.sqrt(2)).tolist()), float, len(deviations)) / 2


@cache
def _table() -> Floats:
    table = _normal(np.linspace(SURE, HOPELESS, GRID + 1))
    table[0], table[GRID] = 0, 1
    return table
