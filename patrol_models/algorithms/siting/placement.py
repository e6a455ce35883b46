"""Choose the posts: from a table for one patroller, and by cuts and areas for a team."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from patrol_models.algorithms.response.solution import Criteria, Responder, Solution
from patrol_models.algorithms.siting.cut_pool import CutPool, CutSource
from patrol_models.algorithms.siting.post_search import PostSearch
from patrol_models.algorithms.siting.team import place_team, tied_teams
from patrol_models.algorithms.siting.team_state import TeamState
from patrol_models.backends.solver import Solvers
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.instance import Instance
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models.payoff import Payoff


@dataclass(frozen=True, eq=False)
class Placement:
    """The best solution, and a ``bound`` that holds for every allowed set of posts.

    ``tied(level)`` gives the sets that may lose no more, the best first, and whether those are all.
    ``evidence()`` gives the duals and the cuts behind the bound. ``gains_at(posts)`` gives what duals
    are proven to gain there. ``post_bounds`` are for a lone patroller. A team's search may have ``stalled``.
    """

    best: Solution
    bound: float
    solutions: dict[tuple[str, ...], Solution]
    tied: Callable[[float], tuple[Ints, bool]]
    evidence: Callable[[], tuple[list[Floats], list[CutSource]]]
    gains_at: Callable[[tuple[str, ...]], list[tuple[float, Floats]]]
    post_bounds: dict[tuple[str, ...], float] = field(default_factory=dict)
    stalled: bool = False


@dataclass(frozen=True, eq=False)
class Siting:
    """Adds ``count`` posts to those ``given``. Two patrollers may share one.

    With ``every_post`` none is ruled out. Posts share bounds from ``labels``, and teams from ``tables``.
    """

    responder: Responder
    given: Sequence[str]
    count: int
    solvers: Solvers
    every_post: bool
    labels: bool
    tables: bool

    @property
    def travel(self) -> Travel:
        return self.responder.router.travel

    @property
    def places_a_team(self) -> bool:
        return self.count > 0 and len(self.given) + self.count > 1

    @property
    def allowed_posts(self) -> Ints:
        candidates = candidate_names(self.travel.instance) if self.count else ()
        return self.travel.vertices([*self.given, *candidates])

    def place(
        self,
        payoff: Payoff,
        criteria: Criteria,
        stop: Stop,
        warm_start: Solution | None,
        pool: CutPool | None = None,
    ) -> Placement:
        """A team's search adds to the ``pool`` of earlier ones, which must be for this payoff."""
        kept = self.travel.vertices(self.given)
        candidates = np.sort(self.travel.vertices(candidate_names(self.travel.instance)))
        if self.places_a_team:
            pool = pool or CutPool(self.travel, payoff, self.tables)
            state = TeamState(self.responder, pool, kept, candidates, self.count, criteria, stop)
            # Chances that add up are far from the best patroller's, so under a spread cuts are too weak.
            # Nor do the members' durations add up.
            use_cuts = self.tables and not (self.travel.instance.has_spread or payoff.is_wider)
            place_team(state, self.solvers, warm_start, use_cuts)
            assert state.best
            stalled = state.patience.stalled and not criteria.met(state.best.loss, state.bound)
            duals = [*(own.duals for own in pool.dual_bounds), *state.proofs]
            evidence = duals if state.bound > state.bound_by_cuts else [], pool.cut_sources[:]
            tied = partial(tied_teams, state)
            return Placement(
                state.best, state.bound, state.solutions, tied, lambda: evidence, pool.gains_at, {}, stalled
            )
        sets = candidates[:, None] if self.count else kept[None]
        search = PostSearch(self.responder, sets, payoff, criteria, stop, self.every_post, self.labels)
        best, table = search.run(warm_start), search.table
        lower = zip(map(self.travel.names, sets), table.lower.tolist(), strict=True)
        bounds = dict(lower) if self.every_post else {}
        tied = partial(table.tied, best.posts)
        return Placement(
            best,
            table.bound(),
            search.solutions,
            tied,
            lambda: (search.proofs(), []),
            search.gains_at,
            bounds,
        )


def candidate_names(instance: Instance) -> Sequence[str]:
    return instance.candidate_posts or list(instance.vertex_index)
