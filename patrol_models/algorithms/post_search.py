"""Search sets of posts best first, letting each one's attack rule others out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.context import Context
from patrol_models.algorithms.post_bounds import AttackBound, remoteness, sure_losses
from patrol_models.algorithms.solution import Goal, Solution
from patrol_models.game.arrays import Floats, Ints
from patrol_models.game.stopping import Stop

SolvePosts = Callable[[Context, Sequence[str], Goal, Stop, Solution | None], Solution]

RANKED_UP_TO = 100_000
LEAST_SHARPENING_SECONDS = 0.3


class PostTable:
    """Sets of posts, as rows of vertex indices, with a proven ``lower`` bound on the loss of each.

    ``bound_outside`` is a bound for all allowed sets that the table lacks, and infinite if it lacks none.
    """

    def __init__(self, context: Context, sets: Ints, bound_outside: float) -> None:
        self.sets, self.bound_outside = sets, bound_outside
        self.lower = sure_losses(context.travel, sets, context.options.miss_rate)
        self.tried = np.zeros(len(sets), dtype=bool)
        self.proven = np.zeros(len(sets), dtype=bool)
        self.rank = remoteness(context.travel, sets) if 1 < len(sets) <= RANKED_UP_TO else np.zeros(len(sets))
        if context.options.warm_start and sets.shape[1] == 1:
            self.rank[
                sets[:, 0] == context.instance.vertex_index.get(context.options.warm_start.posts[0])
            ] = -1
        self._vertices = context.instance.vertices

    def posts(self, row: int) -> tuple[str, ...]:
        return tuple(self._vertices[vertex].id for vertex in self.sets[row])

    def lowest(self, among: Ints, count: int) -> list[int]:
        """The rows with the lowest bounds; rank settles ties."""
        if len(among) > count:
            among = among[self.lower[among] <= np.partition(self.lower[among], count - 1)[count - 1]]
        return among[np.lexsort((self.rank[among], self.lower[among]))[:count]].tolist()

    @property
    def whole(self) -> bool:
        return self.bound_outside == math.inf

    def bound(self, but: list[int]) -> float:
        """The bound on the loss of all allowed sets, ``but`` those in these rows."""
        return float(np.delete(self.lower, but).min(initial=self.bound_outside))

    def raise_to(self, rows: Ints, bounds: Floats) -> None:
        self.lower[rows] = np.maximum(self.lower[rows], bounds)


class PostSearch:
    """``explore`` finds good posts by local search alone; ``prove`` then calls the oracle where it must."""

    def __init__(self, context: Context, goal: Goal, solve: SolvePosts, hint: Solution | None = None) -> None:
        self._context, self._goal, self._solve, self._hint = context, goal, solve, hint
        self.best: Solution | None = None
        self.solutions: dict[tuple[str, ...], Solution] = {}
        self._attacks: list[AttackBound] = []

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
        for attack in reversed(self._attacks):
            if not self._context.stop.due:
                rows = np.flatnonzero(table.lower < self.cutoff)
                table.raise_to(rows, attack.gains(sets[rows]))
        return table

    def explore(self, table: PostTable, until_better: bool = False) -> None:
        to_beat = self.cutoff
        while not self.over and not (until_better and self.best and self.best.loss < to_beat):
            count = self._context.options.workers if self.best and self._context.parallel else 1
            rows = table.lowest(np.flatnonzero(~table.tried & (table.lower < self.cutoff)), count)
            if not rows:
                return
            self._visit(table, rows, prove=not self._context.searches)

    def prove(self, table: PostTable) -> None:
        while not self.over:
            rows = self._unproven(table)
            if not rows:
                return
            self._visit(table, rows, prove=True)

    def _unproven(self, table: PostTable) -> list[int]:
        # The best posts get a proof of their own, from the chosen oracle, even if a shared bound would do.
        if self.best and not self._goal.met(self.best.loss, self.best.bound):
            own = (table.sets == self._context.travel.vertices(self.best.posts)).all(axis=1)
            if (own & ~table.proven).any():
                return [int(own.argmax())]
        count = self._context.options.workers if self.best and self._context.parallel else 1
        return table.lowest(np.flatnonzero(~table.proven & (table.lower < self.cutoff)), count)

    def _visit(self, table: PostTable, rows: list[int], prove: bool) -> None:
        context, clock = self._context, Stop()
        goal = replace(self._goal, cutoff=min(self.cutoff, self._goal.cutoff), prove=prove)
        table.tried[rows] = True
        table.proven[rows] |= prove
        fresh = [row for row in rows if prove or table.posts(row) not in self.solutions]
        context.bound_elsewhere = table.bound(but=fresh if len(fresh) == 1 else [])
        tasks = [(table.posts(row), goal, context.stop, self._like(table.posts(row))) for row in fresh]
        solutions = context.map(self._solve, tasks, context.stop)
        seconds = clock.elapsed
        for row, solution in zip(fresh, solutions, strict=True):
            if solution:
                context.tally["posts_solved"] += solution.posts not in self.solutions
                self.solutions[solution.posts] = solution
                table.lower[row] = max(table.lower[row], solution.bound)
                if (
                    not self.best
                    or solution.loss < self.best.loss - 1e-10
                    or solution.posts == self.best.posts
                ):
                    self.best = solution
                self._share(table, solution, seconds)
        if self.best:
            if context.listings:
                context.listings.forget_all_but(self.best.posts)
            context.bound_elsewhere = math.inf
            context.report(self.best.posts, self.best.loss, table.bound([]))

    def _like(self, posts: tuple[str, ...]) -> Solution | None:
        like = self.solutions.get(posts) or (self.best if self._context.searches else None) or self._hint
        return like.facing(posts) if like else None

    def _share(self, table: PostTable, solution: Solution, seconds: float) -> None:
        context, options = self._context, self._context.options
        if options.all_posts or self.over or (table.whole and len(table.sets) == 1):
            return
        attack = AttackBound(context.travel, solution.attack, options.miss_rate)
        rows = np.flatnonzero(table.lower < self.cutoff)
        table.raise_to(rows, attack.gains(table.sets[rows]))
        rows = np.flatnonzero(table.lower < self.cutoff)
        # A forced formulation or method stays independent of the labeling code.
        if len(rows) > 1 and options.method == "cg" and options.pricing in ("auto", "labeling"):
            sets = table.sets[rows] if table.whole else table.sets
            posts = [context.instance.vertices[vertex].id for vertex in np.unique(sets)]
            with context.tally.timing("bound_seconds"):
                attack.sharpen(posts, context.stop.within(max(LEAST_SHARPENING_SECONDS, seconds)))
            table.raise_to(rows, attack.gains(table.sets[rows]))
        if not table.whole:
            self._attacks.append(attack)
