"""Cuts, attacks on areas and whole placements, against brute force over the sets of posts."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from brute_force import guarded, joint_sets, mixed_loss
from checks import assert_optimal, seeds
from installed_solvers import SOLVERS
from small_games import spokes, tight_game

import patrol_models as pm
from patrol_models.algorithms.siting import cut_pool, cut_search, team, team_state
from patrol_models.algorithms.siting.cut_pool import CutPool
from patrol_models.algorithms.siting.cut_rows import CutRows
from patrol_models.backends.solver import choose_solvers
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models.compiling import compile_game


def true_gain(game, weights, posts, miss_rate):
    safe = guarded(game, posts)
    at_stake = {t.id: a * t.value * (t.id not in safe) for t, a in zip(game.targets, weights, strict=True)}
    answered = sum(
        min(
            sum(at_stake[t] * chance for t, chance in signal.targets.items() if t not in covered)
            for covered in joint_sets(game, posts, signal.targets)
        )
        for signal in game.signals
    )
    return (miss_rate * sum(at_stake.values()) + (1 - miss_rate) * answered) / game.largest_value


@seeds(16)
@pytest.mark.parametrize("bound_by", ["tables", "labels", "reach"])
def test_an_attack_never_claims_more_than_it_gains_and_with_tables_claims_it_all(bound_by, seed, monkeypatch):
    if bound_by == "labels":
        monkeypatch.setattr(cut_pool, "MOST_SETS", 0)
    game, rng, miss_rate = (
        tight_game(seed, real_times=seed % 2),
        np.random.default_rng(seed),
        0.3 * (seed % 3 == 0),
    )
    pool = CutPool(Travel(game), compile_game(game, miss_rate).payoff, tables=bound_by != "reach")
    weights, names = rng.dirichlet(np.ones(len(game.targets))), list(game.vertex_index)
    attack = pool.add_duals(weights, np.array([0]), Stop())
    lowered = {signal: rng.random(len(weights)) / 8 for signal in range(len(game.signals))}
    cut = pool.add_cut(attack, lowered, Stop())
    teams = np.array(list(itertools.combinations_with_replacement(range(len(names)), 2)))
    exact = np.array([true_gain(game, weights, [names[v] for v in posts], miss_rate) for posts in teams])
    claimed = attack.gains(pool.areas, pool.areas.of_posts(teams), Stop())
    assert (claimed <= exact + 1e-12).all()
    assert (cut.gain - cut.saved[teams].sum(axis=1) <= exact + 1e-12).all()
    if bound_by == "tables":
        assert claimed == pytest.approx(exact, abs=1e-9)
    halves = pool.areas.halves(pool.areas.add(np.arange(len(names))), weights)
    one_in_each = np.isin(teams, pool.areas.members[halves[0]]).sum(axis=1) == 1
    assert attack.gains(pool.areas, np.array([halves]), Stop())[0] <= exact[one_in_each].min() + 1e-12


@pytest.mark.parametrize("seed", [*range(12), 477])
def test_the_attack_of_a_run_that_ends_early_gains_its_bound(seed):
    """In the last game, the post is held to the bound only by the attack on another."""
    game, rate = tight_game(seed, targets=(7, 9)), 0.3 * (seed % 2)
    asked = [{"at_least": 0.3}, {"gap": 0.15}, {"at_least": 0.6}][seed % 3]
    result = pm.solve(game, patrollers=1 + (seed % 4 == 0), miss_rate=rate, **asked)
    weights = [result.attack.get(target.id, 0) for target in game.targets]
    assert true_gain(game, weights, result.posts, rate) * game.largest_value >= result.loss_bound - 1e-6


def setting(seed):
    """A game with perhaps fewer candidates, the posts kept, how many to choose, and a miss rate."""
    game = tight_game(seed, targets=(6, 8), real_times=seed % 2)
    if seed % 3 == 1:
        game = replace(game, candidate_posts=list(game.vertex_index)[1::2])
    given = ["v1"] * (seed % 4 == 0)
    return game, given, 1 if seed % 8 == 0 else 2 + (seed % 6 == 1), [0, 0, 0.25, 0, 0.6][seed % 5]


def every_loss(game, given, count, miss_rate):
    teams = itertools.combinations_with_replacement(game.candidate_posts or game.vertex_index, count)
    return {(*given, *free): mixed_loss(game, [*given, *free], miss_rate) for free in teams}


@seeds(16)
def test_every_cut_of_a_placement_is_true_and_so_is_every_bound_on_the_way(seed, monkeypatch):
    game, given, count, miss_rate = setting(seed)
    losses, seen, history = every_loss(game, given, count, miss_rate), [], []
    run = cut_search.CutSearch.run
    monkeypatch.setattr(cut_search.CutSearch, "run", lambda self, stop: seen.append(self) or run(self, stop))
    result = pm.solve(
        game, given, patrollers=len(given) + count, miss_rate=miss_rate, on_iteration=history.append
    )
    assert_optimal(game, result, min(losses.values()))
    assert list(result.posts[: len(given)]) == given
    assert max(row.loss_bound for row in history) <= min(losses.values()) + 1e-9
    pool = [search._state.pool for search in seen]
    for cut in (
        cut
        for own in pool
        if (own.payoff.whole > 0).all() and own.payoff.whole.max() <= 1
        for cut in own.cuts
    ):
        for posts, loss in losses.items():
            saved = sum(cut.saved[game.vertex_index[post]] for post in posts)
            assert (cut.gain - saved) * game.largest_value <= loss + 1e-9


@seeds(8)
@pytest.mark.parametrize("way", ["areas alone", "the milp alone", "labels"])
def test_each_way_to_the_optimum_gets_there_by_itself(way, seed, monkeypatch):
    if way == "areas alone":
        monkeypatch.setattr(cut_search.CutSearch, "run", lambda *_: None)
        monkeypatch.setattr(team, "_improve", lambda *_: [])
    elif way == "the milp alone":
        monkeypatch.setattr(CutRows, "by_swaps", lambda _, starts, *__: starts[0])
    else:
        monkeypatch.setattr(cut_pool, "MOST_SETS", 0)
    game, given, count, miss_rate = setting(seed + 100)
    result = pm.solve(game, given, patrollers=len(given) + count, miss_rate=miss_rate)
    assert_optimal(game, result, min(every_loss(game, given, count, miss_rate).values()))


@pytest.mark.parametrize("solver", SOLVERS)
def test_any_solver_places_a_team_that_must_share_a_post(solver):
    result = pm.solve(
        replace(spokes(dict.fromkeys("abcde", 1)), candidate_posts=["hub", "a"]), patrollers=3, solver=solver
    )
    assert (result.status, result.posts, result.loss) == ("optimal", ("hub",) * 3, pytest.approx(0.4))
    rows = CutRows([cut_pool.BendersCut(1.0, np.array([0.3, 0.1]))], np.arange(0), np.arange(2), level=0.2)
    assert rows.by_milp(2, choose_solvers(solver).pricing, Stop()) == (None, True)
    assert rows.by_milp(3, choose_solvers(solver).pricing, Stop())[0].tolist() == [0, 0, 0]


def test_there_is_no_cap_on_the_sets_of_posts():
    game = pm.generators.grid(targets=40, vertices=400, seed=1)
    game = replace(game, targets=[replace(t, deadline=0.35 * t.deadline) for t in game.targets])
    result = pm.solve(game, patrollers=4)
    assert (result.status, result.loss > 0) == ("optimal", True)
    assert pm.solve(game, result.posts, method="dp").loss == pytest.approx(result.loss, abs=1e-6)


def test_a_search_that_stalls_with_no_time_limit_ends_and_says_what_would_help(monkeypatch):
    monkeypatch.setattr(team_state, "PATIENCE_SECONDS", 0)
    game = spokes(dict.fromkeys("abcde", 1))
    with pytest.warns(pm.PatrolWarning, match="little progress; a time limit makes it go on"):
        result = pm.solve(game, patrollers=2)
    assert (result.status, pm.verify(game, result).valid) == ("heuristic", True)
    assert_optimal(game, pm.solve(game, patrollers=2, time_limit=600), 0.6)


def test_team_size_hands_its_cuts_from_one_size_to_the_next(monkeypatch):
    known, place = [], team.place_team
    monkeypatch.setattr(
        "patrol_models.algorithms.siting.placement.place_team",
        lambda own, *rest, **more: known.append(len(own.pool.cuts)) or place(own, *rest, **more),
    )
    answer = pm.team_size(spokes(dict.fromkeys("abcde", 1)), max_patrollers=3)
    assert [result.loss for result in answer.results] == pytest.approx([0.8, 0.6, 0.4])
    assert known[0] == 0 < known[1]


def test_two_workers_place_a_team_as_one_does(monkeypatch):
    monkeypatch.setattr("patrol_models.algorithms.workers.START_AFTER_SECONDS", 0)
    monkeypatch.setattr(cut_search.CutSearch, "run", lambda *_: None)
    game = spokes(dict.fromkeys("abcde", 1))
    assert_optimal(game, pm.solve(game, patrollers=2, workers=2, method="dp"), 0.6)
