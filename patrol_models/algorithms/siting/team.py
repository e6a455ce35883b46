"""Place a team: start from a covering MILP, prove what linear cuts can, and close the rest by areas."""

import math
from contextlib import suppress
from itertools import combinations_with_replacement, count

import numpy as np

from patrol_models.algorithms.response.solution import Solution
from patrol_models.algorithms.siting.area_search import AreaSearch
from patrol_models.algorithms.siting.cut_search import CutSearch
from patrol_models.algorithms.siting.direct_losses import direct_losses
from patrol_models.algorithms.siting.dual_bound import DualBound
from patrol_models.algorithms.siting.post_bounds import remoteness, remoteness_terms
from patrol_models.algorithms.siting.post_cover import covering_posts, nearest_posts
from patrol_models.algorithms.siting.team_state import TeamState
from patrol_models.backends.solver import Solvers
from patrol_models.basics.arrays import Ints
from patrol_models.basics.errors import optional_stage
from patrol_models.game.stopping import Stopped

MOST_TIED_TEAMS = 2000
MOST_NEIGHBOURS, MOST_FAILED_MOVES = 4000, 15
CENTRING_PASSES, MOST_CENTRING_CELLS = 8, 2_000_000
MOST_DIRECT_CELLS = 5_000_000
# Without cuts only the search by areas gives a good bound, so moves leave it the rest of a time limit.
SHARE_FOR_MOVES = 0.4
# Every so many steps, the search by areas goes depth first, to come upon better teams.
DIVE_EVERY = 3


def place_team(state: TeamState, solvers: Solvers, warm_start: Solution | None, use_cuts: bool) -> None:
    with suppress(Stopped):
        _start(state, solvers, warm_start)
        if use_cuts and not state.over:
            with optional_stage("the search for a team by cuts"):
                CutSearch(state, solvers).run(state.stop)
    state.bound_by_cuts = state.bound
    with suppress(Stopped):
        share = 1.0 if use_cuts else SHARE_FOR_MOVES
        _improve(state, share)
        _by_areas(state, share)
    assert state.best
    best = state.best
    # The best posts get a proof of their own, from the chosen oracle, even if the others' would do.
    if state.router.searches and not (state.criteria.met(best.loss, best.bound) or state.stop.due):
        with suppress(Stopped):
            state.solve(state.best_team[None], exact=True)


def _start(state: TeamState, solvers: Solvers, warm_start: Solution | None) -> None:
    travel, payoff, candidates = state.travel, state.payoff, state.candidates
    stop = state.stop.portion(0.25)
    free, bound = covering_posts(
        travel, payoff.whole, candidates, state.kept, state.count, solvers.pricing, stop
    )
    state.raise_bound(bound)
    if travel.instance.has_spread and len(candidates) * payoff.targets <= MOST_DIRECT_CELLS:
        # To be within reach says little where the last chance is one in a hundred.
        everywhere = np.append(candidates, state.kept)
        direct = np.array([direct_losses(travel, payoff, t, everywhere) for t in range(payoff.targets)])
        direct, kept = np.split(direct, [len(candidates)], axis=1)
        direct = np.minimum(direct, kept.min(axis=1, initial=np.inf, keepdims=True))
        nearer, bound = nearest_posts(direct, candidates, state.count, solvers.pricing, stop)
        free = nearer or free
        state.raise_bound(bound)
    earlier = warm_start.posts[len(state.kept) :] if warm_start else ()
    warm = [v for v in map(travel.instance.vertex_index.get, earlier) if v is not None and v in candidates]
    # The posts of a warm start go first, while its routes are the ones to begin from.
    if warm:
        state.solve(_centred(state, warm[: state.count], passes=0), warm_start=warm_start)
    for passes in (CENTRING_PASSES, 0):
        if state.over or tuple((team := _centred(state, free, passes))[0]) in state.proven:
            continue
        if not state.best or state.bounds(team)[0] < state.cutoff:
            state.solve(team, warm_start=None if state.best else warm_start)


def _centred(state: TeamState, posts: list[int], passes: int) -> Ints:
    """Complete a team, and then move each post in turn, so that the targets are least remote."""
    travel, importance = state.travel, state.payoff.importance
    places = state.candidates[:: 1 + len(state.candidates) * len(importance) // MOST_CENTRING_CELLS]
    costs = remoteness_terms(travel, importance, places)

    def best_beside(others: list[int]) -> int:
        present = remoteness_terms(travel, importance, np.array([*state.kept, *others], dtype=np.int64))
        return int(
            places[np.minimum(costs, present.min(axis=1, initial=np.inf)[:, None]).sum(axis=0).argmin()]
        )

    posts = list(posts)
    while len(posts) < state.count:
        posts.append(best_beside(posts))
    for _ in range(passes * len(posts)):
        if not state.stop.due:
            posts = [*posts[1:], best_beside(posts[1:])]
    return state.teams(np.array([posts]))


def _with_each_candidate(state: TeamState, free: Ints) -> Ints:
    return state.teams(np.column_stack([np.tile(free, (len(state.candidates), 1)), state.candidates]))


def _neighbours(state: TeamState) -> Ints:
    """The teams that differ from the best in one post; on a large site, those where it moves least."""
    free, found = state.best_team[len(state.kept) :], []
    for k, post in enumerate(free):
        near = state.pool.areas.nearest(post, state.candidates)[: MOST_NEIGHBOURS // len(free)]
        found.append(_with_each_candidate(state, np.delete(free, k))[near])
    return np.unique(np.vstack(found), axis=0)


def _improve(state: TeamState, share: float) -> list[DualBound]:
    """Move one post at a time while that helps, trying first what the known attacks rate best."""
    centre, learnt = None, list[DualBound]()
    stop = state.stop.portion(share) if share < 1 else state.stop
    while state.best and state.best.posts != centre and not state.over:
        centre, teams = state.best.posts, _neighbours(state)
        teams = teams[[tuple(team) not in state.proven for team in teams]]
        lower, give_up = state.bounds(teams), len(state.proven) + MOST_FAILED_MOVES
        while state.best.posts == centre and not state.over and (left := lower < state.cutoff).any():
            if len(state.proven) >= give_up or stop.due:
                break
            order = np.flatnonzero(left)[np.argsort(lower[left], kind="stable")]
            tried, rest = np.split(order, [state.router.workers.available])
            attacks = state.solve(teams[tried])
            teams, lower, learnt = teams[rest], lower[rest], learnt + attacks
            for attack in attacks if len(teams) else ():
                areas = state.pool.areas.of_posts(teams)
                lower = np.maximum(lower, attack.gains(state.pool.areas, areas, state.stop))
    return learnt


def _by_areas(state: TeamState, share_for_moves: float) -> None:
    if state.over:
        return
    search = AreaSearch(state)
    for step in count():
        best = state.best
        if state.over or not search.step(depth_first=step % DIVE_EVERY == 0):
            break
        if state.best is not best:
            search.learn(_improve(state, share_for_moves))
        state.raise_bound(search.bound)
    state.raise_bound(search.bound)
    # What tables could not rule out is put to the oracle.
    unproven = [team for team in search.reached if state.router.searches]
    while not state.over and (unproven := [t for t in unproven if state.proven[tuple(t)] < state.cutoff]):
        assert state.best
        unproven.sort(key=lambda team: state.proven[tuple(team)])
        state.patience.note(state.best.loss - state.bound, len(unproven))
        size = state.router.workers.available
        teams, unproven = np.array(unproven[:size]), unproven[size:]
        state.solve(teams, exact=True)
        state.raise_bound(search.bound)


def tied_teams(state: TeamState, level: float) -> tuple[Ints, bool]:
    """The teams that may lose no more than the level, the best first; and whether those are all."""
    own = state.best_team[None]
    is_all = math.comb(len(state.candidates) + state.count - 1, state.count) <= MOST_TIED_TEAMS
    if is_all:
        teams = state.teams(np.array(list(combinations_with_replacement(state.candidates, state.count))))
    else:
        teams = _neighbours(state)
    teams = teams[[state.proven.get(tuple(team), 0.0) <= level for team in teams]]
    teams = teams[state.bounds(teams, math.nextafter(level, math.inf)) <= level]
    teams = teams[np.argsort(remoteness(state.travel, state.payoff, teams), kind="stable")]
    return np.vstack([own, teams[:MOST_TIED_TEAMS]]), is_all
