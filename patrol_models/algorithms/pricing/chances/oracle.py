"""The exact oracle under a spread or a price on time: branch and bound, with ever finer completion bounds."""

import math
from collections import defaultdict
from contextlib import suppress

import numpy as np

from patrol_models.algorithms.pricing.chances.order_search import OrderSearch
from patrol_models.algorithms.pricing.chances.relaxation import ChanceRelaxation, Completions
from patrol_models.algorithms.pricing.chances.stops import PrizedStops, ways_home
from patrol_models.algorithms.pricing.chances.trips import Trips
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem, Prover
from patrol_models.algorithms.statistics import Statistics
from patrol_models.game.routing import Column
from patrol_models.game.stopping import Stopped
from patrol_models.kernels.runtime import INTERPRETED_STEPS

# Each stage has the passes, ticks and memory that tune the multipliers; the ticks and memory of the table;
# and the steps that the search gets with it.
STAGES = ((0, 0, 0, 0, 0, 300_000), (20, 128, 3, 512, 4, 30_000_000), (80, 384, 4, 1536, 6, math.inf))
TIMED_STAGES = ((0, 0, 0, 0, 0, 5_000_000), (25, 64, 6, 256, 6, 60_000_000), (80, 160, 8, 512, 8, math.inf))
FIRST_STEPS, STEPS_PER_CALL, MOST_PLANS = INTERPRETED_STEPS // 10, 30_000_000, 4


class ChanceOracle:
    def __init__(self, stats: Statistics) -> None:
        self._stats = stats
        # By signal and target, the share of the prize that its last multiplier was.
        self._shares: dict[str, dict[str, float]] = defaultdict(dict)

    def __call__(self, problem: PricingProblem) -> Priced:
        self._stats["labeling_solves"] += 1
        search = _Search(problem)
        with suppress(Stopped):
            self._close(problem, search)
        return Priced(search.plans[-MOST_PLANS:], search.total - search.bound, Prover("labeling"))

    def _close(self, problem: PricingProblem, search: "_Search") -> None:
        stops, from_post, shares = search.stops, search.from_post, self._shares[problem.signal]
        completions, names = Completions.none(len(stops)), problem.routing.targets
        multipliers = stops.prizes * [shares.get(name, 1.0) for name in names]
        if search.trips:
            multipliers = search.trips.first_multipliers(search.first[0])
        longest = float(from_post[np.isfinite(from_post)].max(initial=0))
        for passes, rough_ticks, rough_memory, ticks, memory, steps in (
            TIMED_STAGES if search.trips else STAGES
        ):
            if passes:
                rough = ChanceRelaxation(
                    stops, longest, rough_ticks, rough_memory, problem.stop, search.trips
                )
                multipliers = rough.tuned(from_post, multipliers, search.least, passes)
                shares.update(
                    zip(names, (multipliers / np.maximum(stops.prizes, 1e-300)).tolist(), strict=True)
                )
                fine = ChanceRelaxation(stops, longest, ticks, memory, problem.stop, search.trips)
                completions = fine.completions(multipliers)
            if search.run(completions, steps):
                return


class _Search:
    """Only a plan that costs under ``least`` is of interest, and none costs under ``bound``."""

    def __init__(self, problem: PricingProblem) -> None:
        routing, self._problem = problem.routing, problem
        self.stops, self.total = PrizedStops.of(routing, problem.prizes), float(problem.prizes.sum())
        # In a large team most patrollers reach nothing.
        self._team = np.flatnonzero(np.isfinite(routing.from_post).any(axis=1))
        self.from_post, self.plans = routing.from_post[self._team], list[Column]()
        self.first = self.stops.costs(self.from_post, problem.stop)
        self._home, known = ways_home(routing)[self._team], problem.known
        cost = float(problem.prizes @ routing.misses(known)) + problem.time_price * routing.duration(known)
        self.least = min(self.total - problem.settled, cost)
        self.bound = min(self.least, float(self.first.min(axis=0, initial=np.inf).sum()))
        self.trips: Trips | None = None
        if problem.time_price and len(self._team) == 1:
            share = problem.time_price * routing.duration(known) / (cost or 1.0)
            self.trips = Trips(self.stops, self.from_post[0], self._home[0], problem.time_price, share)

    def run(self, completions: Completions, most_steps: float) -> bool:
        """Return whether the work is done. May raise ``Stopped``."""
        problem, trips = self._problem, self.trips.detours[-1] if self.trips else 0.0
        own = completions.routes_from(self.from_post, self.first, trips)
        self.bound = min(self.least, max(self.bound, float(completions.multipliers.sum() + own.sum())))
        if self.bound >= self.least or not len(self._team):
            self.bound = self.least
            return True
        search, steps = OrderSearch(self.stops, len(self._team), problem.time_price, completions), FIRST_STEPS
        search.begin(self.from_post, self._home, self.first, own, self.stops.prizes, self.least)
        while search.taken < most_steps:
            problem.stop.check()
            has_ended, steps = search.advance(steps, problem.stop), min(3 * steps, STEPS_PER_CALL)
            if search.least < self.least:
                self.least = search.least
                self.plans.append(self._plan(search.best_path[search.best_path >= 0].tolist()))
            if has_ended:
                self.bound = self.least
            if has_ended or (self.plans and self.total - self.least > problem.wanted):
                return True
        return False

    def _plan(self, nodes: list[int]) -> Column:
        orders: list[list[int]] = [[] for _ in self._problem.routing.posts]
        for node in nodes:
            if node >= len(self.stops):
                order = orders[self._team[node - len(self.stops)]]
            else:
                order.append(node)
        return tuple(map(tuple, orders))
