"""The teams that have been tried, the best of them, and how far the search has come."""

import math
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.response.solution import Criteria, Responder, Solution
from patrol_models.algorithms.siting.cut_pool import CutPool, DualBound
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop

# With no time limit, the search ends when this long has not closed this share of the gap.
PATIENCE_SECONDS, PROGRESS = 60.0, 0.1
FAINT = 1e-3

Team = tuple[int, ...]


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


class TeamState:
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
        self.responder, self.pool, self.travel = responder, pool, pool.travel
        self.kept, self.candidates, self.count = kept, candidates, count
        self.criteria, self.stop, self.bound = criteria, Patience(stop), 0.0
        self.best: Solution | None = None
        self.solutions: dict[tuple[str, ...], Solution] = {}
        self.proven: dict[Team, float] = {}
        # The attacks that the oracle proved, and the bound as it was before any but cuts counted.
        self.proofs: list[Floats] = []
        self.bound_by_cuts = 0.0

    @property
    def cutoff(self) -> float:
        """Teams whose loss is proven to be at least this need no more work."""
        return self.criteria.bound_needed(self.best.loss) if self.best else math.inf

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
            self.stop.note(self.best.loss - self.bound)
            self.responder.progress.report(self.best.posts, self.best.loss, self.bound)

    def solve(
        self, teams: Ints, stop: Stop, exact: bool = False, warm_start: Solution | None = None
    ) -> list[DualBound]:
        """Solve the true game of each team as far as the cutoff, and learn its attack."""
        router, vertices, tasks = self.responder.router, self.travel.instance.vertices, []
        for team in teams:
            posts = tuple(vertices[vertex].id for vertex in team)
            start = self.solutions.get(posts) or warm_start or self.best
            criteria = replace(self.criteria, exact=exact or not router.searches, bound_elsewhere=self.bound)
            if self.best and posts != self.best.posts:
                criteria = replace(criteria, cutoff=self.cutoff, rival=True)
            tasks.append((posts, self.pool.values, criteria, stop, start and start.facing(posts)))
        found = list(zip(teams, router.workers.map(self.responder.solve, tasks, stop), strict=True))
        for team, solution in found:
            if solution:
                router.stats["posts_solved"] += solution.posts not in self.solutions
                self.solutions[solution.posts] = solution
                self.proofs += [solution.attack] * (solution.bound > self.proven.get(tuple(team), 0.0))
                self.proven[tuple(team)] = max(solution.bound, self.proven.get(tuple(team), 0.0))
                if (
                    not self.best
                    or solution.loss < self.best.loss * (1 - 1e-9)
                    or solution.posts == self.best.posts
                ):
                    self.best = solution
        if router.listings and self.best:
            router.listings.forget_all_but(self.best.posts)
        self.raise_bound(0.0)
        with router.stats.timing("bound_seconds"):
            return [self._learn(team, solution) for team, solution in found if solution and not self.over]

    def _learn(self, team: Ints, solution: Solution) -> DualBound:
        stakes = solution.centre * self.pool.values.whole
        weights = np.where(stakes >= FAINT * min(stakes.max(), solution.loss), solution.centre, 0)
        attack = self.pool.add_attack(weights / weights.sum(), self.stop)
        gain = float(self.pool.gains(attack, self.pool.areas.of_posts(team[None]), self.stop)[0])
        self.proven[tuple(team)] = max(self.proven[tuple(team)], gain)
        return attack
