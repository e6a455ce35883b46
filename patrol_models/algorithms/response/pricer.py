"""One round of pricing over all signals, by local search or by the exact oracle."""

import math

import numpy as np

from patrol_models.algorithms.pricing.local_search import improved_plans
from patrol_models.algorithms.pricing.oracle import PricingProblem
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.response.master import Master
from patrol_models.algorithms.response.solution import Solution
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Plan, renumbered, restricted
from patrol_models.game.stopping import Stop

# A plan must beat the known ones by this much to count as a new column.
IMPROVEMENT = 1e-9

MOST_STARTS = 16


class Pricer:
    """Prices only the targets with a positive prize, then inserts the others into the plans found."""

    def __init__(self, router: Router, master: Master, ruling_out: bool = False) -> None:
        self._router, self.master, self.game = router, master, master.game
        self._ruling_out = ruling_out
        self._rng = np.random.default_rng(router.seed)

    def seed(self, warm_start: Solution | None) -> None:
        """Give every signal a first column, and what can be kept of a warm start's plans."""
        if warm_start and warm_start.posts == self.game.posts and warm_start.loss < math.inf:
            self.master.adopt(warm_start.strategy)
            return
        idle: list[Plan] = [((),) * len(self.game.posts)]
        for signal, routing in enumerate(self.game.routings):
            if self._router.listings:
                self._add_unfilled(
                    signal, [self._router.listings.longest(self.game.signals[signal], routing)]
                )
            elif warm_start or self._router.searches:
                plans = (
                    [restricted(plan, routing.rows) for _, plan in warm_start.strategy[signal]]
                    if warm_start
                    else []
                )
                self._add(signal, self._filled(signal, plans or idle, self.game.stakes[signal]))
            else:
                self._add_unfilled(signal, idle)

    def estimate(self, attack: Floats) -> float:
        """The attack's gain against the best known plans: an upper limit on the bound it can prove."""
        return float(attack @ self.game.sure_loss) + sum(
            float((self.master.columns[signal].missed @ prizes).min())
            for signal, prizes in self._prized(attack)
        )

    def search(self, guide: Floats, attack: Floats, effort: int, stop: Stop) -> bool:
        """Search with the prizes of ``guide``; return whether new columns do better against ``attack``."""
        useful = 0
        with self._router.tally.timing("search_seconds"):
            for signal, prizes in self._prized(guide):
                columns, routing = self.master.columns[signal], self.game.routings[signal]
                missed = columns.missed @ prizes
                if missed.min() <= IMPROVEMENT or stop.due:
                    continue
                kept = np.flatnonzero(prizes)
                best_first = np.argsort(missed, kind="stable")
                count = min(max(4, MOST_STARTS // math.isqrt(effort)), 1 + len(kept) // 3)
                # The basis ties for best, so its plans are varied places to start from.
                others = self._rng.choice(best_first[: max(count, len(kept))], count - 1)
                starts = [restricted(columns.plans[c], kept) for c in (best_first[0], *others)]
                found = improved_plans(routing.subset(kept), prizes[kept], starts, effort, self._rng, stop)
                plans = self._filled(signal, [renumbered(plan, kept) for plan in found], prizes)
                new_missed, at_stake = columns.misses(plans), self.game.prizes(signal, attack)
                better = new_missed @ at_stake < (columns.missed @ at_stake).min() - IMPROVEMENT
                informative = new_missed @ prizes < missed.min() - IMPROVEMENT
                useful += self._add(signal, [plans[i] for i in np.flatnonzero(better)])
                self._add(signal, [plans[i] for i in np.flatnonzero(informative & ~better)])
        return useful > 0

    def price_exactly(
        self, attack: Floats, needed: float | None, stop: Stop
    ) -> tuple[dict[int, float], bool]:
        """Return the oracle's bound on the prize under each signal asked about, and whether it gave columns.

        It need not prove that the attack gains more than ``needed``.
        """
        problems = self._problems(attack, needed, stop)
        most_prize, added = {}, 0
        answers = self._router.price(list(problems.values()))
        for (signal, problem), answer in zip(problems.items(), answers, strict=True):
            prizes = self.game.prizes(signal, attack)
            most_prize[signal] = answer.bound
            known = problem.worth(problem.known)
            better = [plan for plan in answer.plans if problem.worth(plan) > known + IMPROVEMENT / 10]
            if self._router.listings:
                # The paper's methods are judged on their own routes, whole and with nothing inserted.
                added += self._add_unfilled(signal, self._router.listings.whole(problem, better))
            else:
                plans = [renumbered(plan, np.flatnonzero(prizes)) for plan in better]
                added += self._add(signal, self._filled(signal, plans, prizes))
        return most_prize, added > 0

    def _problems(self, attack: Floats, needed: float | None, stop: Stop) -> dict[int, PricingProblem]:
        """A problem for each signal whose best known plan misses some prize."""
        prizes = dict(self._prized(attack))
        missed = {signal: self.master.columns[signal].missed @ prizes[signal] for signal in prizes}
        least = {signal: float(each.min()) for signal, each in missed.items() if each.min() > 0}
        # Short of all that can be spared, so that rounding cannot leave the sum just under the need.
        spare = 0.0 if needed is None else 0.9 * max(0.0, self.estimate(attack) - needed)
        any_column_helps = self._router.searches and needed is not None
        problems = {}
        for signal in least:
            kept, worth = np.flatnonzero(prizes[signal]), float(prizes[signal].sum()) - least[signal]
            allowance = spare * (1 / len(least) + least[signal] / sum(least.values())) / 2
            problems[signal] = PricingProblem(
                self.game.signals[signal],
                self.game.routings[signal].subset(kept),
                prizes[signal][kept],
                restricted(self.master.columns[signal].plans[missed[signal].argmin()], kept),
                wanted=worth + max(allowance, IMPROVEMENT) if any_column_helps else math.inf,
                settled=worth + allowance,
                stop=stop,
                ruling_out=self._ruling_out,
            )
        return problems

    def _prized(self, attack: Floats) -> list[tuple[int, Floats]]:
        every = ((signal, self.game.prizes(signal, attack)) for signal in range(len(self.game.signals)))
        return [(signal, prizes) for signal, prizes in every if prizes.any()]

    def _filled(self, signal: int, plans: list[Plan], prizes: Floats) -> list[Plan]:
        most_wanted = np.lexsort((-self.game.stakes[signal], -prizes))
        return self.game.routings[signal].filled(list(dict.fromkeys(plans)), most_wanted, self._router.limit)

    def _add_unfilled(self, signal: int, plans: list[Plan]) -> int:
        routing = self.game.routings[signal]
        return self._add(signal, routing.filled(plans, self.game.at_posts(signal), self._router.limit))

    def _add(self, signal: int, plans: list[Plan]) -> int:
        added = self.master.add(signal, plans) if plans else 0
        self._router.tally["columns"] += added
        return added
