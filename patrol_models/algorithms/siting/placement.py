"""Choose the posts: exactly where their sets can be listed, and by local search where not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, combinations_with_replacement

import numpy as np

from patrol_models.algorithms.response.post_game import Values
from patrol_models.algorithms.response.solution import Goal, Responder, Solution
from patrol_models.algorithms.siting.post_bounds import remoteness
from patrol_models.algorithms.siting.post_cover import covering_posts
from patrol_models.algorithms.siting.post_search import PostSearch
from patrol_models.algorithms.siting.post_table import PostTable
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Ints
from patrol_models.game.instance import Instance
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel

MAX_POST_SETS = 1_000_000
MOST_TIED_SETS = 2000


@dataclass(frozen=True, eq=False)
class Placement:
    """The best solution, and a ``table`` whose bound holds for every allowed set of posts."""

    best: Solution
    table: PostTable
    solutions: dict[tuple[str, ...], Solution]

    @property
    def bound(self) -> float:
        return self.table.bound()

    def tied(self, level: float) -> tuple[Ints, bool]:
        """The sets that may lose no more than the level, the best first; and whether those are all."""
        table = self.table
        own = table.holding(self.best.posts)
        rows = np.flatnonzero((table.lower <= level) & ~own)
        rows = rows[np.argsort(table.rank[rows], kind="stable")]
        sets = np.vstack([table.sets[own][:1], table.sets[rows[:MOST_TIED_SETS]]])
        return sets, table.whole and len(rows) <= MOST_TIED_SETS


@dataclass(frozen=True, eq=False)
class Siting:
    """Adds ``count`` posts to those ``given``. Two patrollers may share one. See ``PostSearch``."""

    responder: Responder
    given: Sequence[str]
    count: int
    solver: Solver
    every_post: bool = False
    labels: bool = True

    @property
    def travel(self) -> Travel:
        return self.responder.router.travel

    @property
    def allowed_posts(self) -> Ints:
        return self.travel.vertices(
            [*self.given, *(candidate_names(self.travel.instance) if self.count else ())]
        )

    def place(self, values: Values, goal: Goal, stop: Stop, warm_start: Solution | None) -> Placement:
        search = PostSearch(
            self.responder, values, goal, stop, warm_start, every_post=self.every_post, labels=self.labels
        )
        return _place(search, self.given, self.count, self.solver)


def candidate_names(instance: Instance) -> Sequence[str]:
    return instance.candidate_posts or list(instance.vertex_index)


def _place(search: PostSearch, given: Sequence[str], count: int, solver: Solver) -> Placement:
    travel = search.travel
    kept = travel.vertices(given)
    candidates = np.sort(travel.vertices(candidate_names(travel.instance)))
    bound = _swap_posts(search, given, candidates, count, solver) if count > 1 else 0.0
    listable = count < 2 or math.comb(len(candidates) + count - 1, count) <= MAX_POST_SETS
    few = math.comb(len(candidates) + count - 1, count) <= MOST_TIED_SETS
    if search.best and (not listable or search.over or (bound >= search.cutoff and not few)):
        table = search.table(travel.vertices(search.best.posts)[None], bound)
    else:
        free = chain.from_iterable(combinations_with_replacement(candidates.tolist(), count))
        table = search.table(
            _with_kept(kept, np.fromiter(free, np.int64).reshape(-1, count)) if count else kept[None]
        )
        table.learn(np.arange(len(table.sets)), np.full(len(table.sets), bound))
        if len(table.sets) > 1:
            search.explore(table)
    search.prove(table)
    assert search.best
    return Placement(search.best, table, search.solutions)


def _with_kept(kept: Ints, free: Ints) -> Ints:
    return np.hstack([np.tile(kept, (len(free), 1)), np.sort(free, axis=1)])


def _swap_posts(
    search: PostSearch, given: Sequence[str], candidates: Ints, count: int, solver: Solver
) -> float:
    """Start from a covering MILP and move one post at a time while that helps; return the MILP's bound."""
    travel, values, stop = search.travel, search.values, search.stop
    kept = travel.vertices(given)
    free, bound = covering_posts(travel, values.whole, candidates, given, count, solver, stop.portion(0.25))

    def moves(staying: Sequence[int]) -> Ints:
        others = np.tile(np.array(staying, dtype=np.int64), (len(candidates), 1))
        return _with_kept(kept, np.column_stack([others, candidates]))

    # The posts of a warm start go first, while its routes are the ones to begin from.
    earlier = search.warm_start.posts[len(kept) :] if search.warm_start else ()
    warm = [v for v in map(travel.instance.vertex_index.get, earlier) if v is not None and v in candidates]
    for posts in [warm[:count], free] if warm else [free]:
        while len(posts) < count:
            posts.append(
                int(candidates[0 if stop.due else remoteness(travel, values, moves(posts)).argmin()])
            )
        search.explore(search.table(_with_kept(kept, np.array([posts])), bound))
    centre = None
    while search.best and search.best.posts != centre and not search.over and bound < search.cutoff:
        centre = search.best.posts
        free = travel.vertices(centre[len(kept) :]).tolist()
        nearby = np.unique(np.vstack([moves(free[:k] + free[k + 1 :]) for k in range(count)]), axis=0)
        search.explore(search.table(nearby, bound), until_better=True)
    return bound
