"""The teams that have been tried, the best of them, and how far the search has come."""

import math
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.response.solution import Criteria, Responder, Solution
from patrol_models.algorithms.siting.cut_pool import CutPool
from patrol_models.algorithms.siting.dual_bound import DualBound
from patrol_models.algorithms.siting.incumbent import Incumbent
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop

# With no time limit, the search ends when this long has not closed this share of the gap.
PATIENCE_SECONDS, PROGRESS = 60.0, 0.1
FAINT = 1e-3


class Patience(Stop):
    """The run's own stop or, if that has no limit, one that only progress puts off."""

    def __init__(self, limit: Stop) -> None:
        super().__init__(limit.remaining)
        self._limit, self._unlimited, self._open = limit, limit.remaining == math.inf, (math.inf, math.inf)
        self._wait = Stop(PATIENCE_SECONDS if self._unlimited else None)

    @property
    def remaining(self) -> float:
        return min(super().remaining, self._wait.remaining)

    @property
    def stalled(self) -> bool:
        return self.due and not self._limit.due

    def note(self, gap: float, unproven: float = math.inf) -> None:
        """Progress is a smaller gap, or fewer teams left to prove."""
        if self._unlimited and (
            gap < (1 - PROGRESS) * self._open[0] or unproven < (1 - PROGRESS) * self._open[1]
        ):
            self._wait, self._open = Stop(PATIENCE_SECONDS), (gap, unproven)


class TeamState(Incumbent):
    """A team is the vertices of the ``kept`` posts, and then of ``count`` of the ``candidates``, in order.

    ``bound`` holds for every such team, and ``proven`` has the bound of each one tried.
    """

    def __init__(
        self,
        responder: Responder,
        pool: CutPool,
        kept: Ints,
        candidates: Ints,
        count: int,
        criteria: Criteria,
        stop: Stop,
    ) -> None:
        self.patience = Patience(stop)
        super().__init__(responder, pool.payoff, criteria, self.patience)
        self.pool, self.kept, self.candidates, self.count, self.bound = pool, kept, candidates, count, 0.0
        self.proven: dict[tuple[int, ...], float] = {}
        # The duals that the oracle proved, and the bound as it was before any but cuts counted.
        self.proofs, self.bound_by_cuts = list[Floats](), 0.0

    @property
    def best_team(self) -> Ints:
        assert self.best
        return self.travel.vertices(self.best.posts)

    @property
    def over(self) -> bool:
        return self.best is not None and (self.stop.due or self.criteria.met(self.best.loss, self.bound))

    def teams(self, free: Ints) -> Ints:
        return np.hstack([np.tile(self.kept, (len(free), 1)), np.sort(free, axis=1)])

    def bounds(self, teams: Ints, cutoff: float | None = None) -> Floats:
        areas = self.pool.areas.of_posts(teams)
        return self.pool.bounds(areas, self.cutoff if cutoff is None else cutoff, self.stop)[0]

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if self.best:
            self.patience.note(self.best.loss - self.bound)
        self.report(self.bound)

    def solve(self, teams: Ints, exact: bool = False, warm_start: Solution | None = None) -> list[DualBound]:
        """Solve the true game of each team as far as the cutoff, and learn from its duals."""
        own = replace(self.criteria, exact=exact or not self.router.searches, bound_elsewhere=self.bound)
        tasks = []
        for team, posts in zip(teams, map(self.travel.names, teams), strict=True):
            is_rival = self.best and posts != self.best.posts
            criteria = replace(own, cutoff=self.cutoff, rival=True) if is_rival else own
            tasks.append((team, criteria, self.solutions.get(posts) or warm_start or self.best))
        found = [(team, own) for team, own in zip(teams, self.respond(tasks), strict=True) if own]
        for team, solution in found:
            self.proofs += [solution.duals] * bool(solution.bound > self.proven.get(tuple(team), 0.0))
            self.proven[tuple(team)] = max(solution.bound, self.proven.get(tuple(team), 0.0))
        self.raise_bound(0.0)
        with self.router.stats.timing("bound_seconds"):
            return [self._learn(team, solution) for team, solution in found if not self.over]

    def _learn(self, team: Ints, solution: Solution) -> DualBound:
        duals, targets = solution.centre.copy(), self.payoff.targets
        stakes = duals[:targets] * self.payoff.whole
        duals[:targets][stakes < FAINT * min(stakes.max(), solution.loss)] = 0
        level = min(self.criteria.cutoff, (self.best or solution).loss)
        known = self.pool.add_duals(duals / duals[~self.payoff.elastic].sum(), team, self.stop, level)
        if self.router.rules:
            known.hold_to(self.router.rules, self.travel, self.stop)
        gain = float(known.gains(self.pool.areas, self.pool.areas.of_posts(team[None]), self.stop)[0])
        self.proven[tuple(team)] = max(self.proven[tuple(team)], gain)
        return known
