"""Search sets of posts best first, letting each one's attack rule others out."""

import math
from dataclasses import dataclass, replace

import numpy as np

from patrol_models.algorithms.response.post_game import Values
from patrol_models.algorithms.response.schedule import gap_scale
from patrol_models.algorithms.response.solution import Goal, Responder, Solution
from patrol_models.algorithms.siting.post_bounds import AttackBound
from patrol_models.algorithms.siting.post_table import PostTable
from patrol_models.basics.arrays import Bools, Ints
from patrol_models.game.stopping import Stop

LEAST_SHARPENING_SECONDS = 0.5
# A search that has proved slow first closes this gap everywhere, so that a stop finds a good bound.
FIRST_GAP = 0.009
SLOW_SECONDS = 3.0
# Proofs vary much in length, so workers get several at a time and wait less for each other.
PROOFS_PER_WORKER = 6


@dataclass(frozen=True, eq=False)
class Shared:
    """A solution's attack, and by how much its bound falls short of its likely gain at its own posts."""

    solution: Solution
    bound: AttackBound
    likely_excess: float


class PostSearch:
    """``explore`` finds good posts by local search alone; ``prove`` then calls the oracle where it must.

    With ``every_post`` none is ruled out. Without ``labels``, no bound owes anything to the labeling code.
    """

    def __init__(
        self,
        responder: Responder,
        values: Values,
        goal: Goal,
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
        self._responder, self._router, self._goal = responder, responder.router, goal
        self._every_post, self._labels = every_post, labels
        self.best: Solution | None = None
        self.solutions: dict[tuple[str, ...], Solution] = {}
        self._shared: list[Shared] = []
        self._latest_attack = -1

    @property
    def cutoff(self) -> float:
        """Posts whose loss is proven to be at least this need no more work."""
        if self.best is None or self._every_post:
            return math.inf
        return self._goal.bound_needed(self.best.loss)

    @property
    def over(self) -> bool:
        return self.best is not None and (self.stop.due or self.best.loss <= self._goal.enough)

    def table(self, sets: Ints, bound_outside: float = math.inf) -> PostTable:
        """A table that starts from all that is known."""
        table = PostTable(self.travel, self.values, sets, bound_outside)
        if self.warm_start and sets.shape[1] == 1:
            earlier = [self.travel.instance.vertex_index.get(post, -1) for post in self.warm_start.posts]
            table.rank[np.isin(sets[:, 0], earlier)] = -1
        for number in reversed(range(len(self._shared))):
            if not self.stop.due:
                self._apply(table, number)
        return table

    def explore(self, table: PostTable, until_better: bool = False) -> None:
        to_beat = self.cutoff
        while not self.over and not (until_better and self.best and self.best.loss < to_beat):
            rows = table.likeliest(np.flatnonzero(~table.tried & (table.guess < self.cutoff)), self._batch(1))
            if not rows:
                return
            table.tried[rows] = True
            known = {
                row: self.solutions[table.posts(row)].bound
                for row in rows
                if table.posts(row) in self.solutions
            }
            table.learn(np.array(list(known), dtype=np.int64), np.array(list(known.values())))
            self._visit(table, [row for row in rows if row not in known], prove=not self._router.searches)

    def prove(self, table: PostTable) -> None:
        final = self._goal
        slow = self.stop.elapsed > SLOW_SECONDS and len(table.sets) > 1
        slow &= self._router.searches and not self._every_post
        first_gap = FIRST_GAP * gap_scale(self.best.loss if self.best else 1.0)
        for gap in (first_gap, final.gap) if slow and final.gap < first_gap else (final.gap,):
            self._goal = replace(final, gap=gap)
            done = np.zeros(len(table.sets), dtype=bool) if self._router.searches else table.tried.copy()
            while not self.over and (rows := self._unproven(table, ~done)):
                done[rows] = True
                self._visit(table, rows, prove=True)

    def _batch(self, each: int) -> int:
        return each * workers if self.best and (workers := self._router.workers.available) > 1 else 1

    def _unproven(self, table: PostTable, left: Bools) -> list[int]:
        # The best posts get a proof of their own, from the chosen oracle, even if a shared bound would do.
        unproven_best = self.best and not self._goal.met(self.best.loss, self.best.bound)
        if self.best and unproven_best and (own := table.holding(self.best.posts) & left).any():
            return [int(own.argmax())]
        rows = np.flatnonzero(left & (table.lower < self.cutoff))
        # Posts that one attack should rule out go together, since the oracle keeps its work on that attack.
        together = rows[table.guessed_by[rows] == self._latest_attack]
        chosen = table.likeliest(together if len(together) else rows, self._batch(PROOFS_PER_WORKER))
        self._latest_attack = table.guessed_by[chosen[0]] if chosen else -1
        return chosen

    def _visit(self, table: PostTable, rows: list[int], prove: bool) -> None:
        router, clock = self._router, Stop()
        rival = self.best is not None and all(table.posts(row) != self.best.posts for row in rows)
        goal = replace(self._goal, cutoff=min(self.cutoff, self._goal.cutoff), prove=prove, rival=rival)
        goal = replace(goal, bound_elsewhere=table.bound(but=rows if len(rows) == 1 else None))
        starts = {row: self._warm_start(table, row) for row in rows}
        tasks = [(table.posts(row), self.values, goal, self.stop, start) for row, start in starts.items()]
        solutions = router.workers.map(self._responder.solve, tasks, self.stop)
        seconds = clock.elapsed
        for (row, start), solution in zip(starts.items(), solutions, strict=True):
            if solution:
                self._router.tally["posts_solved"] += solution.posts not in self.solutions
                self.solutions[solution.posts] = solution
                table.learn(np.array([row]), np.array([solution.bound]))
                if (
                    not self.best
                    or solution.loss < self.best.loss * (1 - 1e-9)
                    or solution.posts == self.best.posts
                ):
                    self.best = solution
                if not (start and np.array_equal(start.centre, solution.centre)):
                    self._share(table, solution, seconds)
        if self.best:
            if router.listings:
                router.listings.forget_all_but(self.best.posts)
            self._responder.progress.report(self.best.posts, self.best.loss, table.bound())

    def _warm_start(self, table: PostTable, row: int) -> Solution | None:
        posts, guessed_by = table.posts(row), table.guessed_by[row]
        start = self.solutions.get(posts)
        if start is None and self._router.searches:
            start = self.best if guessed_by < 0 else self._shared[guessed_by].solution
        start = start or self.warm_start
        return start.facing(posts) if start else None

    def _share(self, table: PostTable, solution: Solution, seconds: float) -> None:
        rows = np.flatnonzero(table.lower < self.cutoff)
        if self._every_post or self.over or (table.whole and len(rows) < 2):
            return
        own, likely_excess = self.travel.vertices(solution.posts)[None], 0.0
        bound = AttackBound(self.travel, self.values, solution.centre)
        rows = rows[bound.gains(table.sets[rows]) < self.cutoff]
        if self._labels and (len(rows) > 1 or not table.whole):
            vertices = np.union1d(table.sets[rows], own) if table.whole else None
            with self._router.tally.timing("bound_seconds"):
                bound.sharpen(vertices, self.stop.within(max(LEAST_SHARPENING_SECONDS, seconds)))
            likely_excess = max(0.0, solution.likely_gain - float(bound.gains(own)[0]))
        self._shared.append(Shared(solution, bound, likely_excess))
        self._apply(table, len(self._shared) - 1)

    def _apply(self, table: PostTable, number: int) -> None:
        shared, rows = self._shared[number], np.flatnonzero(table.lower < self.cutoff)
        table.learn(rows, shared.bound.gains(table.sets[rows]), shared.likely_excess, number)
