"""The exact oracle under a spread: branch and bound, with ever finer completion bounds as it proves hard."""

import math
from collections import defaultdict
from contextlib import suppress

import numpy as np

from patrol_models.algorithms.pricing.chances.relaxation import ChanceRelaxation, Completions
from patrol_models.algorithms.pricing.chances.stops import PrizedStops
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem, Prover
from patrol_models.algorithms.statistics import Statistics
from patrol_models.game.routing import Column
from patrol_models.game.stopping import Stopped
from patrol_models.kernels.chance_search import BITS, search_orders
from patrol_models.kernels.runtime import INTERPRETED_STEPS

# Each stage has the passes, ticks and memory that tune the multipliers; the ticks and memory of the table;
# and the steps that the search gets with it.
STAGES = ((0, 0, 0, 0, 0, 300_000), (20, 128, 3, 512, 4, 30_000_000), (80, 384, 4, 1536, 6, math.inf))
STEPS_PER_CALL, MOST_SEEN_WORDS, MOST_PLANS = 30_000_000, 8_000_000, 4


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
        longest = float(from_post[np.isfinite(from_post)].max(initial=0))
        for passes, rough_ticks, rough_memory, ticks, memory, steps in STAGES:
            if passes:
                rough = ChanceRelaxation(stops, longest, rough_ticks, rough_memory, problem.stop)
                multipliers = rough.tuned(from_post, multipliers, search.least, passes)
                shares.update(
                    zip(names, (multipliers / np.maximum(stops.prizes, 1e-300)).tolist(), strict=True)
                )
                fine = ChanceRelaxation(stops, longest, ticks, memory, problem.stop)
                completions = fine.completions(multipliers)
            if search.run(completions, steps):
                return


class _Search:
    """Only a plan that misses under ``least`` is of interest, and none misses under ``bound``."""

    def __init__(self, problem: PricingProblem) -> None:
        routing, self._problem = problem.routing, problem
        self.stops, self.total = PrizedStops.of(routing, problem.prizes), float(problem.prizes.sum())
        # In a large team most patrollers reach nothing.
        self._team = np.flatnonzero(np.isfinite(routing.from_post).any(axis=1))
        self.from_post, self.plans = routing.from_post[self._team], list[Column]()
        self._first = self.stops.costs(self.from_post, problem.stop)
        self.least = min(self.total - problem.settled, float(problem.prizes @ routing.misses(problem.known)))
        self.bound = min(self.least, float(self._first.min(axis=0, initial=np.inf).sum()))

    def run(self, completions: Completions, most_steps: float) -> bool:
        """Return whether the work is done. May raise ``Stopped``."""
        problem, stops, stop = self._problem, self.stops, self._problem.stop
        n, team, own = len(stops), len(self._team), completions.routes_from(self.from_post, self._first)
        self.bound = min(self.least, max(self.bound, float(completions.multipliers.sum() + own.sum())))
        if self.bound >= self.least:
            return True
        later = np.minimum.accumulate(np.vstack([stops.prizes, self._first[:0:-1]]))[::-1].copy()
        data = np.vstack([stops.between, self.from_post]), stops.laws, stops.prizes, later
        after = np.append(0, np.cumsum(own[:0:-1]))[::-1].copy()
        bounds = (
            completions.multipliers,
            completions.table,
            completions.neighbours,
            after,
            completions.per_time,
        )
        levels, words = n + team + 1, 2 + n // BITS
        best, best_path, path = (
            np.array([self.least]),
            np.full(levels, -1),
            np.zeros((levels, 3), dtype=np.int64),
        )
        path[0] = n, 0, -1
        children, figures = np.empty((levels, n + 1), dtype=np.int64), np.empty((levels, n + 1, 2))
        stack = path, np.zeros((levels, 2)), children, figures, np.full(n, levels), np.empty(n)
        depth, steps, taken, slots = 0, INTERPRETED_STEPS // 10, 0, 0
        while depth >= 0 and taken < most_steps:
            stop.check()
            # The table of seen states starts small, and is made anew as the search proves long.
            if slots < (needed := min(MOST_SEEN_WORDS // words, 1 + taken // n + steps // n)):
                slots = min(MOST_SEEN_WORDS // words, 4 * needed)
                seen = np.empty(words, dtype=np.int64), np.full((slots, words), -1), np.empty((slots, 2))
            allowed = search_orders.affordable(steps, lambda: stop.remaining)
            depth = search_orders(*data, *bounds, best, best_path, depth, *stack, *seen, allowed)
            taken, steps = taken + allowed, min(3 * steps, STEPS_PER_CALL)
            if best[0] < self.least:
                self.least = float(best[0])
                self.plans.append(self._plan(best_path[best_path >= 0].tolist()))
            if depth >= 0 and self.plans and self.total - self.least > problem.wanted:
                return True
        self.bound = self.least if depth < 0 else self.bound
        return depth < 0

    def _plan(self, nodes: list[int]) -> Column:
        orders: list[list[int]] = [[] for _ in self._problem.routing.posts]
        for node in nodes:
            if node >= len(self.stops):
                order = orders[self._team[node - len(self.stops)]]
            else:
                order.append(node)
        return tuple(map(tuple, orders))
