"""Search a lone patroller's posts best first, letting each one's attack rule others out."""

import math
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.response.pricing_strategy import ROOM, gap_scale
from patrol_models.algorithms.response.response_game import Values
from patrol_models.algorithms.response.solution import Criteria, Responder, Solution
from patrol_models.algorithms.siting.evidence import fewest_attacks
from patrol_models.algorithms.siting.post_bounds import AttackBound
from patrol_models.algorithms.siting.post_table import PostTable
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.stopping import Stop

LEAST_SHARPENING_SECONDS = 0.5
# A search that has proved slow first closes this gap everywhere, so that a stop finds a good bound.
FIRST_GAP = 0.009
SLOW_SECONDS = 3.0
# Proofs vary much in length, so workers get several at a time and wait less for each other.
PROOFS_PER_WORKER = 6


class PostSearch:
    """Good posts are found by local search alone, and then the search calls the oracle where it must.

    With ``every_post`` none is ruled out. Without ``labels``, no bound owes anything to the labeling code.
    """

    def __init__(
        self,
        responder: Responder,
        sets: Ints,
        values: Values,
        criteria: Criteria,
        stop: Stop,
        warm_start: Solution | None = None,
        *,
        every_post: bool = False,
        labels: bool = True,
    ) -> None:
        self.travel, self.values, self.stop, self.warm_start = (
            responder.router.travel,
            values,
            stop,
            warm_start,
        )
        self._responder, self._router, self._criteria = responder, responder.router, criteria
        self._every_post, self._labels = every_post, labels
        self.best: Solution | None = None
        self._final = criteria
        self.solutions: dict[tuple[str, ...], Solution] = {}
        self._shared: list[Solution] = []
        self._latest_attack = -1
        self.table = PostTable(self.travel, values, sets)
        self._sure, self._proofs = self.table.lower.copy(), list[tuple[Floats, Ints, Floats]]()
        if warm_start and sets.shape[1] == 1:
            earlier = [self.travel.instance.vertex_index.get(post, -1) for post in warm_start.posts]
            self.table.rank[np.isin(sets[:, 0], earlier)] = -1

    def run(self) -> Solution:
        if len(self.table.sets) > 1:
            self._explore()
        self._prove()
        assert self.best
        return self.best

    @property
    def cutoff(self) -> float:
        """Posts whose loss is proven to be at least this need no more work."""
        if self.best is None or self._every_post:
            return math.inf
        return self._criteria.bound_needed(self.best.loss)

    @property
    def over(self) -> bool:
        return self.best is not None and (self.stop.due or self.best.loss <= self._criteria.enough)

    def _explore(self) -> None:
        table = self.table
        while not self.over and (rows := table.likeliest(table.untried(self.cutoff), self._batch(1))):
            table.tried[rows] = True
            self._visit(rows, exact=not self._router.searches)

    def _prove(self) -> None:
        table, final = self.table, self._final
        slow = self.stop.elapsed > SLOW_SECONDS and len(table.sets) > 1
        slow &= self._router.searches and not self._every_post
        first_gap = FIRST_GAP * gap_scale(self.best.loss if self.best else 1.0)
        for gap in (first_gap, final.gap) if slow and final.gap < first_gap else (final.gap,):
            self._criteria = replace(final, gap=gap)
            done = np.zeros(len(table.sets), dtype=bool) if self._router.searches else table.tried.copy()
            while not self.over and (rows := self._unproven(~done)):
                done[rows] = True
                self._visit(rows, exact=True)

    def _batch(self, each: int) -> int:
        return each * workers if self.best and (workers := self._router.workers.available) > 1 else 1

    def _unproven(self, left: Bools) -> list[int]:
        table = self.table
        # The best posts get a proof of their own, from the chosen oracle, even if a shared bound would do.
        unproven_best = self.best and not self._criteria.met(self.best.loss, self.best.bound)
        if self.best and unproven_best and (own := table.holding(self.best.posts) & left).any():
            return [int(own.argmax())]
        rows = np.flatnonzero(left & (table.lower < self.cutoff))
        # Posts that one attack should rule out go together, since the oracle keeps its work on that attack.
        together = rows[table.guessed_by[rows] == self._latest_attack]
        chosen = table.likeliest(together if len(together) else rows, self._batch(PROOFS_PER_WORKER))
        self._latest_attack = table.guessed_by[chosen[0]] if chosen else -1
        return chosen

    def _visit(self, rows: list[int], exact: bool) -> None:
        table, router, clock = self.table, self._router, Stop()
        rival = self.best is not None and all(table.posts(row) != self.best.posts for row in rows)
        criteria = replace(
            self._criteria, cutoff=min(self.cutoff, self._criteria.cutoff), exact=exact, rival=rival
        )
        if rival and exact and self._is_clearly_worse(rows):
            criteria = replace(criteria, gap=self._final.gap, cutoff=self._final_cutoff)
        criteria = replace(criteria, bound_elsewhere=table.bound(but=rows if len(rows) == 1 else None))
        starts = {row: self._warm_start(row) for row in rows}
        tasks = [(table.posts(row), self.values, criteria, self.stop, start) for row, start in starts.items()]
        solutions = router.workers.map(self._responder.solve, tasks, self.stop)
        seconds = clock.elapsed
        for (row, start), solution in zip(starts.items(), solutions, strict=True):
            if solution:
                self._router.stats["posts_solved"] += solution.posts not in self.solutions
                self.solutions[solution.posts] = solution
                self._learn(solution.attack, np.array([row]), np.array([solution.bound]))
                if (
                    not self.best
                    or solution.loss < self.best.loss * (1 - 1e-9)
                    or solution.posts == self.best.posts
                ):
                    self.best = solution
                if not (start and np.array_equal(start.centre, solution.centre)):
                    self._share(solution, seconds)
        if self.best:
            if router.listings:
                router.listings.forget_all_but(self.best.posts)
            self._responder.progress.report(self.best.posts, self.best.loss, table.bound())

    @property
    def _final_cutoff(self) -> float:
        return self._final.bound_needed(self.best.loss) if self.best and not self._every_post else math.inf

    def _is_clearly_worse(self, rows: list[int]) -> bool:
        """Such posts are ruled out for good at once, even while the others get only a rough bound."""
        cutoff = self._final_cutoff
        return bool(self.table.guess[rows].min() > cutoff + ROOM * gap_scale(cutoff))

    def _learn(
        self, attack: Floats, rows: Ints, gains: Floats, likely_excess: float = 0.0, shared: int = -1
    ) -> None:
        raised = gains > self.table.lower[rows]
        self._proofs.append((attack, rows[raised], gains[raised]))
        self.table.learn(rows, gains, likely_excess, shared)

    def attacks(self) -> list[Floats]:
        """Those that prove the table's bound."""
        return fewest_attacks(self._proofs, self._sure, self.table.bound())

    def _warm_start(self, row: int) -> Solution | None:
        posts, guessed_by = self.table.posts(row), self.table.guessed_by[row]
        start = self.solutions.get(posts)
        if start is None and self._router.searches:
            start = self.best if guessed_by < 0 else self._shared[guessed_by]
        start = start or self.warm_start
        return start.facing(posts) if start else None

    def _share(self, solution: Solution, seconds: float) -> None:
        table = self.table
        rows = np.flatnonzero(table.lower < self.cutoff)
        if self._every_post or self.over or len(rows) < 2:
            return
        own, likely_excess = self.travel.vertices(solution.posts)[None], 0.0
        bound = AttackBound(self.travel, self.values, solution.centre)
        rows = rows[bound.gains(table.sets[rows]) < self.cutoff]
        if self._labels and len(rows) > 1:
            vertices = np.union1d(table.sets[rows], own)
            with self._router.stats.timing("bound_seconds"):
                bound.sharpen(
                    vertices,
                    self.stop.within(max(LEAST_SHARPENING_SECONDS, seconds)),
                    self._router.multipliers,
                )
            likely_excess = max(0.0, solution.likely_gain - float(bound.gains(own)[0]))
        rows = np.flatnonzero(table.lower < self.cutoff)
        self._learn(solution.centre, rows, bound.gains(table.sets[rows]), likely_excess, len(self._shared))
        self._shared.append(solution)
