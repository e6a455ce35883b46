"""The best mixed response from given posts: set column generation up, and read its answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.bounds import LowerBound
from patrol_models.algorithms.response.column_generation import generate_columns
from patrol_models.algorithms.response.master import Master
from patrol_models.algorithms.response.pricer import Pricer
from patrol_models.algorithms.response.pricing_strategy import PricingStrategy, SearchFirst, SearchOnly
from patrol_models.algorithms.response.response_game import ResponseGame, Values
from patrol_models.algorithms.response.solution import Criteria, Solution, gap_tolerance
from patrol_models.backends.solver import Solver
from patrol_models.game.stopping import Stop


@dataclass(frozen=True, eq=False)
class MixedResponder:
    """``solver`` solves the master."""

    router: Router
    solver: Solver
    progress: Progress

    def solve(
        self,
        posts: Sequence[str],
        values: Values,
        criteria: Criteria,
        stop: Stop,
        warm_start: Solution | None,
    ) -> Solution:
        return self.fill(
            self.new_master(ResponseGame(self.router.travel, posts, values)), criteria, stop, warm_start
        )

    def new_master(self, game: ResponseGame) -> Master:
        return Master(game, self.solver, self.router.stats)

    def fill(self, master: Master, criteria: Criteria, stop: Stop, warm_start: Solution | None) -> Solution:
        """Generate the columns of an empty master, starting from the routes and attack of ``warm_start``."""
        pricer = Pricer(self.router, master, criteria.rival)
        pricer.seed(warm_start)
        return self.converge(pricer, criteria, stop, warm_start)

    def converge(
        self, pricer: Pricer, criteria: Criteria, stop: Stop, warm_start: Solution | None = None
    ) -> Solution:
        """Go on from the columns that the pricer's master has."""
        master = pricer.master
        posts, bound = master.game.posts, LowerBound(master.game)
        centre = bound.attack if warm_start is None else warm_start.centre
        if warm_start and warm_start.posts == posts and warm_start.loss < math.inf:
            bound.adopt(warm_start.attack, warm_start.bound)
        kind = (SearchFirst if criteria.exact else SearchOnly) if self.router.searches else PricingStrategy
        schedule = kind(pricer, bound, centre, criteria, stop)

        def report() -> None:
            self.progress.report(posts, master.loss, min(bound.value, criteria.bound_elsewhere))

        def count_and_report() -> None:
            self.router.stats["iterations"] += 1
            report()

        generate_columns(master, pricer, bound, schedule, criteria, stop, count_and_report)
        report()
        likely = pricer.estimate(schedule.centre) - gap_tolerance(master.loss)
        centre = (
            bound.attack
            if bound.value >= min(criteria.bound_needed(master.loss), likely)
            else schedule.centre
        )
        # Any attack proves a bound of 0.
        attack = bound.attack if bound.value > 0 else centre
        strategy = master.strategy()
        return Solution(posts, strategy, master.loss, bound.value, attack, centre, pricer.estimate(centre))
