"""Search sets of posts best first, letting each one's attack rule others out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from patrol_models.algorithms.context import Context
from patrol_models.algorithms.post_bounds import AttackBound
from patrol_models.algorithms.post_table import PostTable
from patrol_models.algorithms.solution import Goal, Solution
from patrol_models.basics.arrays import Bools, Ints
from patrol_models.game.stopping import Stop

SolvePosts = Callable[[Context, Sequence[str], Goal, Stop, Solution | None], Solution]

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
    """``explore`` finds good posts by local search alone; ``prove`` then calls the oracle where it must."""

    def __init__(self, context: Context, goal: Goal, solve: SolvePosts, hint: Solution | None = None) -> None:
        self._context, self._goal, self._solve, self._hint = context, goal, solve, hint
        self.best: Solution | None = None
        self.solutions: dict[tuple[str, ...], Solution] = {}
        self._shared: list[Shared] = []
        self._latest_attack = -1

    @property
    def cutoff(self) -> float:
        """Posts whose loss is proven to be at least this need no more work."""
        if self.best is None or self._context.options.all_posts:
            return math.inf
        return self._goal.bound_needed(self.best.loss)

    @property
    def over(self) -> bool:
        return self.best is not None and (self._context.stop.due or self.best.loss <= self._goal.enough)

    def table(self, sets: Ints, bound_outside: float = math.inf) -> PostTable:
        """A table that starts from all that is known."""
        table = PostTable(self._context, sets, bound_outside)
        for number in reversed(range(len(self._shared))):
            if not self._context.stop.due:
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
            self._visit(table, [row for row in rows if row not in known], prove=not self._context.searches)

    def prove(self, table: PostTable) -> None:
        final = self._goal
        slow = self._context.stop.elapsed > SLOW_SECONDS and len(table.sets) > 1
        slow &= self._context.searches and not self._context.options.all_posts
        for gap in (FIRST_GAP, final.gap) if slow and final.gap < FIRST_GAP else (final.gap,):
            self._goal = replace(final, gap=gap)
            done = np.zeros(len(table.sets), dtype=bool) if self._context.searches else table.tried.copy()
            while not self.over and (rows := self._unproven(table, ~done)):
                done[rows] = True
                self._visit(table, rows, prove=True)

    def _batch(self, each: int) -> int:
        return each * self._context.options.workers if self.best and self._context.parallel else 1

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
        context, clock = self._context, Stop()
        rival = self.best is not None and all(table.posts(row) != self.best.posts for row in rows)
        goal = replace(self._goal, cutoff=min(self.cutoff, self._goal.cutoff), prove=prove, rival=rival)
        context.bound_elsewhere = table.bound(but=rows if len(rows) == 1 else None)
        likes = [self._like(table, row) for row in rows]
        tasks = [(table.posts(row), goal, context.stop, like) for row, like in zip(rows, likes, strict=True)]
        solutions = context.map(self._solve, tasks, context.stop)
        seconds = clock.elapsed
        for row, like, solution in zip(rows, likes, solutions, strict=True):
            if solution:
                context.tally["posts_solved"] += solution.posts not in self.solutions
                self.solutions[solution.posts] = solution
                table.learn(np.array([row]), np.array([solution.bound]))
                if (
                    not self.best
                    or solution.loss < self.best.loss - 1e-10
                    or solution.posts == self.best.posts
                ):
                    self.best = solution
                if not (like and np.array_equal(like.attack, solution.attack)):
                    self._share(table, solution, seconds)
        if self.best:
            if context.listings:
                context.listings.forget_all_but(self.best.posts)
            context.bound_elsewhere = math.inf
            context.report(self.best.posts, self.best.loss, table.bound())

    def _like(self, table: PostTable, row: int) -> Solution | None:
        posts, guessed_by = table.posts(row), table.guessed_by[row]
        like = self.solutions.get(posts)
        if like is None and self._context.searches:
            like = self.best if guessed_by < 0 else self._shared[guessed_by].solution
        like = like or self._hint
        return like.facing(posts) if like else None

    def _share(self, table: PostTable, solution: Solution, seconds: float) -> None:
        context, options = self._context, self._context.options
        rows = np.flatnonzero(table.lower < self.cutoff)
        if options.all_posts or self.over or (table.whole and len(rows) < 2):
            return
        own, likely_excess = context.travel.vertices(solution.posts)[None], 0.0
        bound = AttackBound(context.travel, solution.attack, options.miss_rate)
        rows = rows[bound.gains(table.sets[rows]) < self.cutoff]
        # A forced formulation or method stays independent of the labeling code.
        if (
            (len(rows) > 1 or not table.whole)
            and options.method == "cg"
            and options.pricing in ("auto", "labeling")
        ):
            vertices = np.union1d(table.sets[rows], own) if table.whole else None
            with context.tally.timing("bound_seconds"):
                bound.sharpen(vertices, context.stop.within(max(LEAST_SHARPENING_SECONDS, seconds)))
            likely_excess = max(0.0, solution.likely_gain - float(bound.gains(own)[0]))
        self._shared.append(Shared(solution, bound, likely_excess))
        self._apply(table, len(self._shared) - 1)

    def _apply(self, table: PostTable, number: int) -> None:
        shared, rows = self._shared[number], np.flatnonzero(table.lower < self.cutoff)
        table.learn(rows, shared.bound.gains(table.sets[rows]), shared.likely_excess, number)
