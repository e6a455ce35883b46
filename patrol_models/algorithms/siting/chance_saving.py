"""What routes from any posts can save of some prizes, under a spread."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.pricing.chances.relaxation import ChanceRelaxation, Completions
from patrol_models.algorithms.pricing.chances.stops import PrizedStops
from patrol_models.algorithms.pricing.local_search import improved_plans
from patrol_models.algorithms.siting.areas import Places
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.travel import Travel

MOST_TARGETS_TO_SHARPEN = 200
PASSES, ROUGH_TICKS, ROUGH_MEMORY, TICKS, MEMORY = 20, 128, 3, 512, 4


class ChanceSaving:
    """Each prize times the chance of a direct trip or, once sharpened, a Lagrangian bound if that is less."""

    def __init__(self, travel: Travel, rows: Ints, prizes: Floats) -> None:
        self.rows, self.prizes, self._travel = rows, prizes, travel
        self._stops = PrizedStops(prizes, np.empty((0, 0)), travel.laws[rows])
        self._completions: list[Completions] = []

    def sharpen(self, posts: tuple[str, ...], stop: Stop) -> None:
        """Tune the multipliers for these posts, as far as time allows. The bound holds for all others too."""
        travel, rows = self._travel, self.rows
        if not 1 < len(rows) <= MOST_TARGETS_TO_SHARPEN:
            return
        stops = PrizedStops(self.prizes, travel.between(rows), self._stops.laws)
        own = Routing.of(travel, posts, travel.names(travel.target_vertex[rows]))
        near, missed = np.isin(rows, own.rows), np.ones(len(rows))
        if len(own):
            (plan,) = improved_plans(
                own, self.prizes[near], [((),) * len(posts)], 4, np.random.default_rng(0), stop
            )
            missed[near] = own.misses(plan)
        from_post = np.maximum(travel.to_target[np.ix_(rows, travel.vertices(posts))].T, 0)
        longest, known = float(travel.latest[rows].max()), self.prizes * missed
        with suppress(Stopped):
            rough = ChanceRelaxation(stops, longest, ROUGH_TICKS, ROUGH_MEMORY, stop)
            tuned = rough.tuned(from_post, (known + self.prizes) / 2, float(known.sum()), PASSES)
            fine = ChanceRelaxation(stops, longest, TICKS, MEMORY, stop)
            for multipliers in (tuned, self.prizes):
                found = fine.completions(multipliers)
                self._completions.append(replace(found, table=found.table[:, :, :1].copy()))

    def alone(self, times: Floats) -> Floats:
        return self._saved(times.T, np.arange(times.shape[1])[:, None], Stop())

    def together(self, places: Places, teams: Ints, in_use: Ints, stop: Stop) -> Floats:
        return self._saved(places.times[np.ix_(in_use, self.rows)], np.searchsorted(in_use, teams), stop)

    def _saved(self, times: Floats, teams: Ints, stop: Stop) -> Floats:
        # A target that is no time away may be on the post's spot. It is taken as free, and as no stop.
        away, costs = times > 0, self._stops.costs(times, stop)
        missed = (costs * away)[teams].min(axis=1).sum(axis=1)
        unguarded, costs = away[teams].all(axis=1), np.where(away, costs, self.prizes)
        for own in self._completions:
            relaxed = unguarded @ own.multipliers + own.routes_from(times, costs)[teams].sum(axis=1)
            missed = np.maximum(missed, relaxed)
        return float(self.prizes.sum()) - missed
