"""Leximin refinement: lower the losses below the worst, as far as a run can afford."""

from dataclasses import replace

import numpy as np

from patrol_models.algorithms.response.leximin import Levels, MixedLevels, exact_oracle
from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.pure_levels import PureLevels
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Criteria, Solution
from patrol_models.algorithms.statistics import Statistics
from patrol_models.basics.errors import optional_stage
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Payoff

# The stage runs this long even past the time limit, since a plan that ignores most targets is of no use.
GRACE_SECONDS = 0.2
EXACT_SECONDS, SEARCH_SECONDS, SHARE_OF_RUN = 20.0, 3.0, 0.05
# A search is held to a count of priced targets too, so that the same seed gives the same plan.
SEARCH_WORK = 1500


class Budget(Stop):
    """Also falls due when ``stats`` has counted so many more priced targets."""

    def __init__(self, seconds: float, work: float, stats: Statistics) -> None:
        super().__init__(seconds)
        self._work, self._last, self._stats = work, stats.work + work, stats

    @property
    def remaining(self) -> float:
        return super().remaining if self._stats.work < self._last else 0.0

    def half(self) -> "Budget":
        return Budget(self.remaining / 2, self._work / 2, self._stats)


class Refinement:
    """It makes the levels of each set of posts, and budgets the work on them in statistics of its own."""

    def __init__(self, responder: MixedResponder, payoff: Payoff, pure: bool = False) -> None:
        self.travel, self.payoff, self._pure = responder.router.travel, payoff, pure
        self._run_stats, self._router = responder.router.stats, replace(responder.router, stats=Statistics())
        self._responder = replace(responder, router=self._router)

    def levels(
        self,
        start: Solution,
        game: ResponseGame | None = None,
        *,
        solved: bool = False,
        as_it_is: bool = False,
    ) -> Levels:
        """A ``solved`` start has its first level done. That of one taken ``as_it_is`` gets no more work."""
        game = game or ResponseGame.of(self.travel, start.posts, self.payoff)
        if self._pure:
            return PureLevels(self._router, game, start)
        # Where a level is quickly solved exactly, that is safer than an attack that is only nearly optimal.
        known = as_it_is or (solved and not exact_oracle(self._router, game))
        return MixedLevels(self._responder, game, start, start.centre if known else None)

    def start_at(self, posts: tuple[str, ...], start: Solution, stop: Stop) -> Solution | None:
        """A start for the levels at other posts, which must keep any rules. None if none is found."""
        if not (self.payoff.names or self._router.rules):
            return start
        found = self._responder.solve(posts, self.payoff, Criteria(exact=False), stop, start.as_warm_start())
        return None if found.broken else found

    def budget(self, levels: Levels, limit: Stop) -> Budget:
        exact = exact_oracle(self._router, levels.game) is not None
        seconds = (EXACT_SECONDS if exact else SEARCH_SECONDS) + SHARE_OF_RUN * limit.elapsed
        work = np.inf if exact else SEARCH_WORK + SHARE_OF_RUN * self._run_stats.work
        return Budget(max(GRACE_SECONDS, min(seconds, limit.remaining)), work, self._router.stats)

    def short_budget(self, limit: Stop) -> Budget:
        """For a step that is repeated many times."""
        return Budget(limit.remaining, SEARCH_WORK / 5, self._router.stats)

    def finish(self, levels: Levels, stop: Stop) -> Solution:
        with optional_stage("lowering the losses below the worst"):
            while levels.level > 0 and not stop.due:
                levels.step(stop)
        return self.solution(levels)

    @staticmethod
    def solution(levels: Levels) -> Solution:
        """It claims no bound."""
        worst = (levels.losses == levels.losses.max()).astype(float)
        attack = worst / worst.sum()
        return Solution(levels.game.posts, levels.strategy(), float(levels.losses.max()), 0.0, attack, attack)
