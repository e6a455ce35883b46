"""Pricing: find columns of negative reduced cost for every signal, and keep the best dual bound.

A column's reduced cost is its cost under the duals' ``Prices``, less the least cost of a known column.
"""

import math
from itertools import compress

import numpy as np

from patrol_models.algorithms.pricing.local_search import searched_plans
from patrol_models.algorithms.pricing.oracle import PricingProblem, Prover
from patrol_models.algorithms.pricing.prizes import Prizes
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.response.master import Master
from patrol_models.algorithms.response.prices import Prices
from patrol_models.algorithms.response.solution import Solution
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Column, renumbered, restricted
from patrol_models.game.stopping import Stop

# A reduced cost must be negative by this share of the loss for its column to be inserted.
IMPROVEMENT = 1e-8
MOST_STARTS = 12


class Pricer:
    """It prices only the targets with a positive prize, and the router then completes the columns found.

    ``bound`` is the best Lagrangian bound so far, from the duals ``bound_duals`` and as ``proved_by`` says.
    """

    def __init__(self, router: Router, master: Master, ruling_out: bool = False) -> None:
        self._router, self.master, self.game, self._ruling_out = router, master, master.game, ruling_out
        self._rng = np.random.default_rng(router.seed)
        self.forget_bound()

    def forget_bound(self) -> None:
        """Begin with an attack on the free target whose sure loss is largest."""
        sure, worst = self.game.sure, self.game.worst_sure
        self.bound, self.bound_duals = float(sure[worst]), (np.arange(len(sure)) == worst) * 1.0
        self.proved_by: tuple[Prover, ...] = ()

    def offer_bound(self, bound: float, duals: Floats, proved_by: tuple[Prover, ...]) -> None:
        if bound > self.bound:
            self.bound, self.bound_duals, self.proved_by = bound, duals, proved_by

    def seed(self, warm_start: Solution | None, stop: Stop) -> None:
        """Give every signal a first column, and what can be kept of a warm start's. May raise ``NoRoute``."""
        router, adopted = self._router, warm_start and warm_start.solves(self.game.posts)
        if warm_start and adopted:
            self.master.adopt(warm_start)
        for signal, (name, routing) in enumerate(zip(self.game.signals, self.game.routings, strict=True)):
            stakes = self.game.stakes[signal]
            if routing.is_timed:
                self.insert(signal, [router.first_column(name, routing, stop)])
            if router.listings:
                self.insert(signal, [router.listings.longest(name, routing)])
            elif warm_start and not adopted:
                plans = [restricted(plan, routing.rows) for _, plan in warm_start.strategy[signal]]
                self.insert(signal, self.completed(signal, plans, stakes))
            if not self.master.columns[signal].plans:
                first = [router.first_column(name, routing, stop)]
                self.insert(signal, self.completed(signal, first, stakes) if router.searches else first)

    @property
    def least_gain(self) -> float:
        return IMPROVEMENT * self.master.loss

    def estimate(self, duals: Floats) -> float:
        """The Lagrangian value over the known columns: an upper limit on the bound that the duals prove."""
        prices = self.prices(duals)
        return min(prices.ceiling, self.game.dual_bound(duals, prices.least_cost))

    def prices(self, duals: Floats) -> Prices:
        return Prices.of(self.game, self.master.columns, duals, self._router.restricts_routes)

    def search(self, guide: Floats, duals: Floats, effort: int, stop: Stop) -> bool:
        """Search with the prizes of ``guide``; return whether a column prices out under ``duals``."""
        useful, least_gain = 0, self.least_gain
        with self._router.stats.timing("search_seconds"):
            guiding = self.prices(guide)
            actual = guiding if duals is guide else self.prices(duals)
            for signal, prizes in guiding.prizes.items():
                columns, routing = self.master.columns[signal], self.game.routings[signal]
                missed = guiding.costs[signal]
                if missed.min() <= least_gain or not prizes.any() or stop.due:
                    continue
                kept = np.flatnonzero(prizes)
                self._router.stats.work += effort * len(kept)
                best_first = np.argsort(missed, kind="stable")
                count = min(max(4, MOST_STARTS // math.isqrt(effort)), 1 + len(kept) // 3)
                # The basis ties for best, so its columns are varied places to start from.
                others = self._rng.choice(best_first[: max(count, len(kept))], count - 1)
                starts = [restricted(columns.plans[c], kept) for c in (best_first[0], *others)]
                own = Prizes.near(routing, prizes[kept], missed.min())
                problem = self.game.signals[signal], routing.subset(kept), own.scaled, starts, effort
                found = searched_plans(
                    self._router, *problem, self._rng, stop, guiding.per_time[signal] / own.unit
                )
                plans = [renumbered(plan, kept) for plan in dict.fromkeys(found)]
                if routing.is_graded:
                    # These are slow to complete, and the search leaves little to gain by it.
                    costs = guiding.cost(signal, columns.misses(plans), columns.durations(plans))
                    plans = list(compress(plans, costs < missed.min() - least_gain))
                if not (plans := plans and self.completed(signal, plans, prizes)):
                    continue
                new = signal, columns.misses(plans), columns.durations(plans)
                least = actual.costs[signal].min() if signal in actual.costs else 0.0
                better = actual.cost(*new) < least - least_gain
                informative = guiding.cost(*new) < missed.min() - least_gain
                useful += self.insert(signal, [plans[i] for i in np.flatnonzero(better)])
                self.insert(signal, [plans[i] for i in np.flatnonzero(informative & ~better)])
        return useful > 0

    def price_exactly(self, duals: Floats, needed: float, stop: Stop) -> bool:
        """Update the bound, which need be no higher than ``needed``; return whether columns were inserted."""
        router, prices = self._router, self.prices(duals)
        posed = self._problems(duals, prices, needed, stop)
        least_missed, inserted = 0.0, 0
        answers = router.price([problem for problem, *_ in posed.values()])
        for (signal, (problem, scaled, worth)), answer in zip(posed.items(), answers, strict=True):
            router.stats.work += len(problem.routing)
            least_missed += scaled.least_missed(answer.bound)
            # Where the order counts, the known plan may beat its own column, which has further stops.
            plans = [*answer.plans, *[problem.known] * problem.routing.is_graded]
            to_beat = worth if problem.routing.is_graded else problem.worth(problem.known)
            better = [
                plan for plan in plans if problem.worth(plan) > to_beat + self.least_gain / 10 / scaled.unit
            ]
            if router.listings:
                # The paper's methods are judged on their own routes, whole and with nothing inserted.
                inserted += self.insert(signal, router.listings.whole(problem, better))
            elif better:
                kept = self.game.routings[signal].positions(problem.routing.targets)
                plans = [renumbered(plan, kept) for plan in better]
                inserted += self.insert(signal, self.completed(signal, plans, prices.prizes[signal]))
        provers = tuple(answer.prover for answer in answers if answer.prover)
        self.offer_bound(min(prices.ceiling, self.game.dual_bound(duals, least_missed)), duals, provers)
        return inserted > 0

    def _problems(
        self, duals: Floats, prices: Prices, needed: float, stop: Stop
    ) -> dict[int, tuple[PricingProblem, Prizes, float]]:
        """A problem for each signal whose best known column misses some prize, with that column's worth."""
        prizes, missed, rules = prices.prizes, prices.costs, self._router.rules
        least = {signal: float(each.min()) for signal, each in missed.items() if each.min() > 0}
        # Short of all that can be spared, so that rounding cannot leave the sum just under the need.
        spare = 0.9 * max(0.0, self.game.dual_bound(duals, sum(least.values())) - needed)
        problems = {}
        for signal in least:
            name, routing = self.game.signals[signal], self.game.routings[signal]
            kept = np.flatnonzero(
                (prizes[signal] > 0) | (rules.rows[name].needed(routing.targets) if rules else False)
            )
            own = Prizes.near(routing, prizes[signal][kept], least[signal])
            worth = float(own.scaled.sum()) - least[signal] / own.unit
            allowance = spare * (1 / len(least) + least[signal] / sum(least.values())) / 2
            wanted = worth + max(allowance, self.least_gain) / own.unit if self._router.searches else math.inf
            known = restricted(self.master.columns[signal].plans[missed[signal].argmin()], kept)
            hints = (
                known,
                wanted,
                worth + allowance / own.unit,
                stop,
                self._ruling_out,
                prices.per_time[signal] / own.unit,
            )
            problems[signal] = PricingProblem(name, routing.subset(kept), own.scaled, *hints), own, worth
        return problems

    def completed(self, signal: int, plans: list[Column], prizes: Floats) -> list[Column]:
        game, plans = self.game, list(dict.fromkeys(plans))
        most_wanted = np.lexsort((-game.stakes[signal], -prizes))
        return self._router.completed(game.signals[signal], game.routings[signal], plans, most_wanted)

    def insert(self, signal: int, plans: list[Column]) -> int:
        inserted = self.master.add(signal, plans) if plans else 0
        self._router.stats["columns"] += inserted
        return inserted
