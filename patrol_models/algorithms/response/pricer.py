"""One round of pricing over all signals, by local search or by the exact oracle."""

import math

import numpy as np

from patrol_models.algorithms.pricing.local_search import searched_plans
from patrol_models.algorithms.pricing.oracle import PricingProblem
from patrol_models.algorithms.pricing.prizes import Prizes
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.response.master import Master
from patrol_models.algorithms.response.solution import Solution
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Column, renumbered, restricted
from patrol_models.game.stopping import Stop

# A plan must beat the known ones by this share of the loss to count as a new column.
IMPROVEMENT = 1e-8

MOST_STARTS = 12


class Pricer:
    """Prices only the targets with a positive prize, then inserts the others into the plans found."""

    def __init__(self, router: Router, master: Master, ruling_out: bool = False) -> None:
        self._router, self.master, self.game = router, master, master.game
        self._ruling_out = ruling_out
        self._rng = np.random.default_rng(router.seed)

    def seed(self, warm_start: Solution | None) -> None:
        """Give every signal a first column, and what can be kept of a warm start's plans."""
        adopted = warm_start and warm_start.posts == self.game.posts and warm_start.loss < math.inf
        if warm_start and adopted:
            self.master.adopt(warm_start.strategy)
        idle: list[Column] = [((),) * len(self.game.posts)]
        for signal, routing in enumerate(self.game.routings):
            if self._router.listings:
                self._add_unfilled(
                    signal, [self._router.listings.longest(self.game.signals[signal], routing)]
                )
            elif adopted:
                continue
            elif warm_start or self._router.searches:
                plans = (
                    [restricted(plan, routing.rows) for _, plan in warm_start.strategy[signal]]
                    if warm_start
                    else []
                )
                self._add(signal, self._filled(signal, plans or idle, self.game.stakes[signal]))
            else:
                self._add_unfilled(signal, idle)

    @property
    def least_gain(self) -> float:
        return IMPROVEMENT * self.master.loss

    def estimate(self, attack: Floats) -> float:
        """The attack's gain against the best known plans: an upper limit on the bound it can prove."""
        return float(attack @ self.game.baseline) + sum(
            float((self.master.columns[signal].missed @ prizes).min())
            for signal, prizes in self._prized(attack)
        )

    def search(self, guide: Floats, attack: Floats, effort: int, stop: Stop) -> bool:
        """Search with the prizes of ``guide``; return whether new columns do better against ``attack``."""
        useful, least_gain = 0, self.least_gain
        with self._router.stats.timing("search_seconds"):
            for signal, prizes in self._prized(guide):
                columns, routing = self.master.columns[signal], self.game.routings[signal]
                missed = columns.missed @ prizes
                if missed.min() <= least_gain or stop.due:
                    continue
                kept = np.flatnonzero(prizes)
                self._router.stats.work += effort * len(kept)
                best_first = np.argsort(missed, kind="stable")
                count = min(max(4, MOST_STARTS // math.isqrt(effort)), 1 + len(kept) // 3)
                # The basis ties for best, so its plans are varied places to start from.
                others = self._rng.choice(best_first[: max(count, len(kept))], count - 1)
                starts = [restricted(columns.plans[c], kept) for c in (best_first[0], *others)]
                scaled = Prizes.near(prizes[kept], missed.min()).scaled
                name, attacked = self.game.signals[signal], routing.subset(kept)
                found = searched_plans(self._router, name, attacked, scaled, starts, effort, self._rng, stop)
                plans = self._filled(signal, [renumbered(plan, kept) for plan in found], prizes)
                new_missed, at_stake = columns.misses(plans), self.game.prizes(signal, attack)
                better = new_missed @ at_stake < (columns.missed @ at_stake).min() - least_gain
                informative = new_missed @ prizes < missed.min() - least_gain
                useful += self._add(signal, [plans[i] for i in np.flatnonzero(better)])
                self._add(signal, [plans[i] for i in np.flatnonzero(informative & ~better)])
        return useful > 0

    def price_exactly(self, attack: Floats, needed: float, stop: Stop) -> tuple[dict[int, float], bool]:
        """Return the prize that the oracle proves missed under each signal, and whether it gave columns.

        It need not prove that the attack gains more than ``needed``.
        """
        posed = self._problems(attack, needed, stop)
        least_missed, added = {}, 0
        answers = self._router.price([problem for problem, _ in posed.values()])
        for (signal, (problem, scaled)), answer in zip(posed.items(), answers, strict=True):
            prizes = self.game.prizes(signal, attack)
            self._router.stats.work += len(problem.routing)
            least_missed[signal] = scaled.least_missed(answer.bound)
            to_beat = problem.worth(problem.known) + self.least_gain / 10 / scaled.unit
            better = [plan for plan in answer.plans if problem.worth(plan) > to_beat]
            if self._router.listings:
                # The paper's methods are judged on their own routes, whole and with nothing inserted.
                added += self._add_unfilled(signal, self._router.listings.whole(problem, better))
            elif better:
                plans = [renumbered(plan, np.flatnonzero(prizes)) for plan in better]
                added += self._add(signal, self._filled(signal, plans, prizes))
        return least_missed, added > 0

    def _problems(
        self, attack: Floats, needed: float, stop: Stop
    ) -> dict[int, tuple[PricingProblem, Prizes]]:
        """A problem for each signal whose best known plan misses some prize."""
        prizes = dict(self._prized(attack))
        missed = {signal: self.master.columns[signal].missed @ prizes[signal] for signal in prizes}
        least = {signal: float(each.min()) for signal, each in missed.items() if each.min() > 0}
        # Short of all that can be spared, so that rounding cannot leave the sum just under the need.
        spare = 0.9 * max(0.0, float(attack @ self.game.baseline) + sum(least.values()) - needed)
        problems = {}
        for signal in least:
            kept = np.flatnonzero(prizes[signal])
            own = Prizes.near(prizes[signal][kept], least[signal])
            worth = float(own.scaled.sum()) - least[signal] / own.unit
            allowance = spare * (1 / len(least) + least[signal] / sum(least.values())) / 2
            wanted = worth + max(allowance, self.least_gain) / own.unit if self._router.searches else math.inf
            problem = PricingProblem(
                self.game.signals[signal],
                self.game.routings[signal].subset(kept),
                own.scaled,
                restricted(self.master.columns[signal].plans[missed[signal].argmin()], kept),
                wanted,
                worth + allowance / own.unit,
                stop,
                self._ruling_out,
            )
            problems[signal] = problem, own
        return problems

    def _prized(self, attack: Floats) -> list[tuple[int, Floats]]:
        every = ((signal, self.game.prizes(signal, attack)) for signal in range(len(self.game.signals)))
        return [(signal, prizes) for signal, prizes in every if prizes.any()]

    def _filled(self, signal: int, plans: list[Column], prizes: Floats) -> list[Column]:
        most_wanted = np.lexsort((-self.game.stakes[signal], -prizes))
        return self.game.routings[signal].filled(list(dict.fromkeys(plans)), most_wanted, self._router.limit)

    def _add_unfilled(self, signal: int, plans: list[Column]) -> int:
        routing = self.game.routings[signal]
        return self._add(signal, routing.filled(plans, self.game.at_posts(signal), self._router.limit))

    def _add(self, signal: int, plans: list[Column]) -> int:
        added = self.master.add(signal, plans) if plans else 0
        self._router.stats["columns"] += added
        return added
