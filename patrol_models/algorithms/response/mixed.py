"""The best mixed response from given posts: set column generation up, and read its answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.pricing.route_rules import NoRoute
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.column_generation import generate_columns
from patrol_models.algorithms.response.master import Master
from patrol_models.algorithms.response.pricer import Pricer
from patrol_models.algorithms.response.pricing_strategy import PricingStrategy, SearchFirst, SearchOnly
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Criteria, Solution, Strategy, gap_tolerance
from patrol_models.backends.solver import Solver
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Payoff

# The loss of posts from which no route keeps the rules. It is above any penalty.
NO_ROUTE = 1e15


@dataclass(frozen=True, eq=False)
class MixedResponder:
    """``solver`` solves the master."""

    router: Router
    solver: Solver
    progress: Progress

    def solve(
        self, posts: Sequence[str], payoff: Payoff, criteria: Criteria, stop: Stop, start: Solution | None
    ) -> Solution:
        return self.respond(ResponseGame.of(self.router.travel, posts, payoff), criteria, stop, start)

    def pricer(self, game: ResponseGame, ruling_out: bool = False) -> Pricer:
        """With an empty master."""
        return Pricer(self.router, Master(game, self.solver, self.router.stats), ruling_out)

    def respond(
        self, game: ResponseGame, criteria: Criteria, stop: Stop, warm_start: Solution | None
    ) -> Solution:
        pricer = self.pricer(game, criteria.rival)
        try:
            pricer.seed(warm_start, stop)
        except NoRoute as lack:
            bound, duals = NO_ROUTE if lack.is_proven else pricer.bound, pricer.bound_duals
            idle: Strategy = [[] for _ in game.signals]
            return Solution(game.posts, idle, NO_ROUTE, bound, duals, duals, broken=(str(lack),))
        return self.converge(pricer, criteria, stop, warm_start)

    def converge(
        self, pricer: Pricer, criteria: Criteria, stop: Stop, warm_start: Solution | None = None
    ) -> Solution:
        """Go on from the columns that the pricer's master has, and from the warm start's duals."""
        master, game, centre = pricer.master, pricer.game, pricer.bound_duals
        if warm_start:
            given = np.pad(warm_start.centre, (0, len(game.sure) - len(warm_start.centre)))
            # Duals of another game may leave this one's variables unbounded, and then guide nothing.
            centre = given if given[game.free].any() and game.variables.least(given) > -NO_ROUTE else centre
            if warm_start.solves(game.posts):
                pricer.offer_bound(warm_start.bound, warm_start.duals, warm_start.proved_by)
        kind = (SearchFirst if criteria.exact else SearchOnly) if self.router.searches else PricingStrategy
        strategy = kind(pricer, centre, criteria, stop)

        def report(iterations: int = 1) -> None:
            self.router.stats["iterations"] += iterations
            loss = math.inf if master.broken else master.loss
            self.progress.report(game.posts, loss, min(pricer.bound, criteria.bound_elsewhere))

        generate_columns(strategy, report)
        report(0)
        likely = pricer.estimate(strategy.centre) - gap_tolerance(master.loss)
        is_proven = pricer.bound >= min(criteria.bound_needed(master.loss), likely)
        centre = pricer.bound_duals if is_proven else strategy.centre
        # Any attack proves a bound of 0.
        duals = pricer.bound_duals if pricer.bound > 0 else centre
        details = pricer.estimate(centre), master.variables, master.broken, pricer.proved_by
        return Solution(game.posts, master.strategy(), master.loss, pricer.bound, duals, centre, *details)
