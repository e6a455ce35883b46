"""Place a team: start from a covering MILP, prove what linear cuts can, and close the rest by areas."""

import math
from contextlib import suppress
from itertools import combinations_with_replacement, count

import numpy as np

from patrol_models.algorithms.response.solution import Solution
from patrol_models.algorithms.siting.area_search import AreaSearch
from patrol_models.algorithms.siting.attacks import Attack
from patrol_models.algorithms.siting.cut_search import CutSearch
from patrol_models.algorithms.siting.post_bounds import remoteness, remoteness_terms
from patrol_models.algorithms.siting.post_cover import covering_posts
from patrol_models.algorithms.siting.trials import Trials
from patrol_models.backends.solver import Solvers
from patrol_models.basics.arrays import Ints
from patrol_models.basics.errors import optional_stage
from patrol_models.game.stopping import Stopped

MOST_TIED_TEAMS = 2000
MOST_NEIGHBOURS, MOST_FAILED_MOVES = 4000, 15
CENTRING_SWEEPS, MOST_CENTRING_CELLS = 8, 2_000_000
# Once cuts are known to fall short, they get this share of the time left, unless most of the gap is theirs.
LOOSE_SHARE = 0.4
# Every so many steps, the search by areas goes depth first, to come upon better teams.
DIVE_EVERY = 3


def place_team(trials: Trials, solvers: Solvers, warm_start: Solution | None, use_cuts: bool) -> None:
    with suppress(Stopped):
        _start(trials, solvers, warm_start)
        if use_cuts and not trials.over:
            _by_cuts(trials, solvers)
    trials.bound_by_cuts = trials.bound
    with suppress(Stopped):
        _improve(trials)
        _by_areas(trials)
    assert trials.best
    best = trials.best
    # The best posts get a proof of their own, from the chosen oracle, even if the others' would do.
    if trials.responder.router.searches and not (trials.goal.met(best.loss, best.bound) or trials.stop.due):
        with suppress(Stopped):
            trials.solve(trials.travel.vertices(best.posts)[None], trials.stop, prove=True)


def _start(trials: Trials, solvers: Solvers, warm_start: Solution | None) -> None:
    travel, values, candidates = trials.travel, trials.lessons.values, trials.candidates
    stop = trials.stop.portion(0.25)
    free, bound = covering_posts(
        travel, values.whole, candidates, trials.kept, trials.count, solvers.pricing, stop
    )
    trials.raise_bound(bound)
    earlier = warm_start.posts[len(trials.kept) :] if warm_start else ()
    warm = [v for v in map(travel.instance.vertex_index.get, earlier) if v is not None and v in candidates]
    # The posts of a warm start go first, while its routes are the ones to begin from.
    if warm:
        trials.solve(_centred(trials, warm[: trials.count], sweeps=0), trials.stop, warm_start=warm_start)
    for sweeps in (CENTRING_SWEEPS, 0):
        team = _centred(trials, free, sweeps)
        if trials.over or tuple(team[0]) in trials.proven:
            continue
        if not trials.best or trials.bounds(team)[0] < trials.cutoff:
            trials.solve(team, trials.stop, warm_start=None if trials.best else warm_start)


def _centred(trials: Trials, posts: list[int], sweeps: int) -> Ints:
    """Complete a team, and then move each post in turn, so that the targets are least remote."""
    travel, values = trials.travel, trials.lessons.values.whole
    places = trials.candidates[:: 1 + len(trials.candidates) * len(values) // MOST_CENTRING_CELLS]
    costs = remoteness_terms(travel, values, places)

    def best_beside(others: list[int]) -> int:
        present = remoteness_terms(travel, values, np.array([*trials.kept, *others], dtype=np.int64))
        return int(
            places[np.minimum(costs, present.min(axis=1, initial=np.inf)[:, None]).sum(axis=0).argmin()]
        )

    posts = list(posts)
    while len(posts) < trials.count:
        posts.append(best_beside(posts))
    for _ in range(sweeps * len(posts)):
        if not trials.stop.due:
            posts = [*posts[1:], best_beside(posts[1:])]
    return trials.teams(np.array([posts]))


def _with_each_candidate(trials: Trials, free: Ints) -> Ints:
    return trials.teams(np.column_stack([np.tile(free, (len(trials.candidates), 1)), trials.candidates]))


def _by_cuts(trials: Trials, solvers: Solvers) -> None:
    search, allowed = CutSearch(trials, solvers), None
    with optional_stage("the search for a team by cuts"):
        for _ in search.run(trials.stop):
            allowed = (allowed or trials.stop.portion(LOOSE_SHARE)) if search.is_loose else None
            if allowed and allowed.due and search.level - trials.bound < trials.cutoff - search.level:
                return


def _neighbours(trials: Trials) -> Ints:
    """The teams that differ from the best in one post; on a large site, those where it moves least."""
    assert trials.best
    free, found = trials.travel.vertices(trials.best.posts)[len(trials.kept) :], []
    for k, post in enumerate(free):
        near = trials.lessons.areas.nearest(post, trials.candidates)[: MOST_NEIGHBOURS // len(free)]
        found.append(_with_each_candidate(trials, np.delete(free, k))[near])
    return np.unique(np.vstack(found), axis=0)


def _improve(trials: Trials) -> list[Attack]:
    """Move one post at a time while that helps, trying first what the known attacks rate best."""
    centre, learnt = None, list[Attack]()
    while trials.best and trials.best.posts != centre and not trials.over:
        centre, teams = trials.best.posts, _neighbours(trials)
        teams = teams[[tuple(team) not in trials.proven for team in teams]]
        lower, give_up = trials.bounds(teams), len(trials.proven) + MOST_FAILED_MOVES
        while trials.best.posts == centre and not trials.over and (left := lower < trials.cutoff).any():
            if len(trials.proven) >= give_up:
                break
            order = np.flatnonzero(left)[np.argsort(lower[left], kind="stable")]
            tried, rest = np.split(order, [trials.responder.router.workers.available])
            attacks = trials.solve(teams[tried], trials.stop)
            teams, lower, learnt = teams[rest], lower[rest], learnt + attacks
            for attack in attacks if len(teams) else ():
                areas = trials.lessons.areas.of_posts(teams)
                lower = np.maximum(lower, trials.lessons.gains(attack, areas, trials.stop))
    return learnt


def _by_areas(trials: Trials) -> None:
    if trials.over:
        return
    search = AreaSearch(trials)
    for step in count():
        best = trials.best
        if trials.over or not search.step(depth_first=step % DIVE_EVERY == 0):
            break
        if trials.best is not best:
            search.learn(_improve(trials))
        trials.raise_bound(search.bound)
    trials.raise_bound(search.bound)
    # What tables could not rule out is put to the oracle.
    unproven = [team for team in search.reached if trials.responder.router.searches]
    while not trials.over and (unproven := [t for t in unproven if trials.proven[tuple(t)] < trials.cutoff]):
        assert trials.best
        unproven.sort(key=lambda team: trials.proven[tuple(team)])
        trials.stop.note(trials.best.loss - trials.bound, len(unproven))
        size = trials.responder.router.workers.available
        teams, unproven = np.array(unproven[:size]), unproven[size:]
        trials.solve(teams, trials.stop, prove=True)
        trials.raise_bound(search.bound)


def tied_teams(trials: Trials, level: float) -> tuple[Ints, bool]:
    """The teams that may lose no more than the level, the best first; and whether those are all."""
    assert trials.best
    own = trials.travel.vertices(trials.best.posts)[None]
    is_all = math.comb(len(trials.candidates) + trials.count - 1, trials.count) <= MOST_TIED_TEAMS
    if is_all:
        teams = trials.teams(np.array(list(combinations_with_replacement(trials.candidates, trials.count))))
    else:
        teams = _neighbours(trials)
    teams = teams[[trials.proven.get(tuple(team), 0.0) <= level for team in teams]]
    teams = teams[trials.bounds(teams, math.nextafter(level, math.inf)) <= level]
    teams = teams[np.argsort(remoteness(trials.travel, trials.lessons.values, teams), kind="stable")]
    return np.vstack([own, teams[:MOST_TIED_TEAMS]]), is_all
