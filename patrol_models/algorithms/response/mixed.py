"""The best mixed response from given posts: set column generation up, and read its answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.bounds import LowerBound
from patrol_models.algorithms.response.column_generation import generate_columns
from patrol_models.algorithms.response.master import Master
from patrol_models.algorithms.response.post_game import PostGame, Values
from patrol_models.algorithms.response.pricer import Pricer
from patrol_models.algorithms.response.schedule import Schedule, SearchFirst, SearchOnly
from patrol_models.algorithms.response.solution import CLOSED, Goal, Solution
from patrol_models.backends.solver import Solver
from patrol_models.game.stopping import Stop


@dataclass(frozen=True, eq=False)
class MixedResponder:
    """``solver`` solves the master."""

    router: Router
    solver: Solver
    progress: Progress

    def solve(
        self, posts: Sequence[str], values: Values, goal: Goal, stop: Stop, warm_start: Solution | None
    ) -> Solution:
        return self.fill(self.new_master(PostGame(self.router.travel, posts, values)), goal, stop, warm_start)

    def new_master(self, game: PostGame, loss_cap: float | None = None) -> Master:
        return Master(game, self.solver, self.router.tally, loss_cap)

    def fill(self, master: Master, goal: Goal, stop: Stop, warm_start: Solution | None) -> Solution:
        """Generate the columns of an empty master, starting from the routes and attack of ``warm_start``."""
        posts, pricer, bound = (
            master.game.posts,
            Pricer(self.router, master, goal.rival),
            LowerBound(master.game),
        )
        pricer.seed(warm_start)
        centre = bound.attack if warm_start is None else warm_start.attack
        if warm_start and warm_start.posts == posts and warm_start.loss < math.inf:
            bound.adopt(warm_start.attack, warm_start.bound)
        kind = (SearchFirst if goal.prove else SearchOnly) if self.router.searches else Schedule
        schedule = kind(pricer, bound, centre, goal, stop)

        def report() -> None:
            self.progress.report(posts, master.loss, min(bound.value, goal.bound_elsewhere))

        def count_and_report() -> None:
            self.router.tally["iterations"] += 1
            report()

        generate_columns(master, pricer, bound, schedule, goal, stop, count_and_report)
        report()
        proven = bound.value >= min(goal.bound_needed(master.loss), pricer.estimate(schedule.centre) - CLOSED)
        attack = bound.attack if proven else schedule.centre
        return Solution(posts, master.strategy(), master.loss, bound.value, attack, pricer.estimate(attack))
