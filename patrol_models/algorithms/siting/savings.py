"""Upper bounds on the prize that patrollers save under one signal, from wherever they wait."""

from typing import Protocol

import numpy as np

from patrol_models.algorithms.pricing.network import Network
from patrol_models.algorithms.pricing.subsets import byte_worths
from patrol_models.algorithms.siting.areas import Areas
from patrol_models.algorithms.siting.post_bounds import MOST_TARGETS_TO_SHARPEN, relaxed_routes
from patrol_models.algorithms.siting.reach_table import ReachTable
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.kernels.unions import best_unions

UNION_STEPS = 20_000


class Saving(Protocol):
    """Of the ``prizes`` on the targets ``rows``. Its methods may raise ``Stopped``."""

    rows: Ints
    prizes: Floats

    def alone(self, times: Floats) -> Floats:
        """By one patroller, from each column of times to the targets."""
        ...

    def together(self, areas: Areas, teams: Ints, in_use: Ints, stop: Stop) -> Floats:
        """By each row of areas. ``in_use`` lists the areas that occur."""
        ...


class Tabled:
    """Exact, by unions of the sets that each patroller can cover."""

    def __init__(self, table: ReachTable, prizes: Floats) -> None:
        self.rows, self.prizes = table.rows, prizes
        self._table, self._worths = table, byte_worths(prizes)

    def alone(self, times: Floats) -> Floats:
        return self._table.best_prizes(self.prizes, times)

    def together(self, areas: Areas, teams: Ints, in_use: Ints, stop: Stop) -> Floats:
        saved, chosen = np.empty(len(teams)), np.empty(teams.shape[1], dtype=np.int64)
        best_unions.affordable(200 * len(teams), lambda: stop.remaining)
        best_unions(
            self._worths, *self._table.sets_from(areas, in_use, stop), teams, 0.0, UNION_STEPS, saved, chosen
        )
        return saved


class Summed:
    """For any number of targets: the prize within reach, or the sum of the members' best if that is less."""

    def __init__(self, travel: Travel, rows: Ints, prizes: Floats, labels: bool, stop: Stop) -> None:
        self.rows, self.prizes, self._labels = rows, prizes, None
        if labels and 1 < len(rows) <= MOST_TARGETS_TO_SHARPEN:
            times, zeros = travel.to_target[rows], np.zeros(len(rows), dtype=np.int64)
            # No route from anywhere is longer than this, and labels would circle until a later deadline.
            longest = (len(rows) * max(0, times[np.isfinite(times)].max()) + travel.checks[rows].sum()) * (
                1 + 1e-9
            )
            closes = np.minimum(travel.latest[rows], longest)
            network = Network(
                travel.between(rows), 0.0 - travel.checks[rows], closes, np.arange(len(rows)), zeros
            )
            *_, self._labels = None, *relaxed_routes(network, prizes, stop)

    def alone(self, times: Floats) -> Floats:
        within_reach = self.prizes @ np.isfinite(times)
        return np.minimum(within_reach, self._labels.bounds_from(times.T)) if self._labels else within_reach

    def together(self, areas: Areas, teams: Ints, in_use: Ints, stop: Stop) -> Floats:
        times, places = areas.times[np.ix_(in_use, self.rows)], np.searchsorted(in_use, teams)
        within_reach = np.isfinite(times)[places].any(axis=1) @ self.prizes
        return np.minimum(within_reach, self.alone(times.T)[places].sum(axis=1))
