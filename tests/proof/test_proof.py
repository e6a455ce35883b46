"""True bounds are re-derived from their certificates, and false ones are not."""

import itertools
import json
from dataclasses import replace

import pytest
from brute_force import mixed_loss, random_game, with_checks
from checks import seeds
from exact import wide_game
from site_files import run
from small_games import spokes, tight_game

import patrol_models as pm
from patrol_models.game.result import Certificate, Cut


def verdict(game, result, **how):
    return pm.verify_proof(game, result, **how).verdict


def raised(game, result, optimum):
    return replace(result, loss_bound=optimum * 1.001 + 1e-5 * game.largest_value)


@seeds(24)
def test_a_lone_patrollers_bound_holds_and_a_higher_one_does_not(seed):
    game = wide_game(seed) if seed % 5 == 0 else random_game(seed, real_times=seed % 2 == 0)
    game = with_checks(game, seed) if seed % 3 == 0 else game
    options = [{}, {"miss_rate": 0.2}, {"method": "dp"}, {"margin": 0.1}, {"gap": 0.1}, {"margin": "most"}][
        seed % 6
    ]
    result = pm.solve(game, "v0" if seed % 4 == 1 else None, **options)
    assert verdict(game, result) == "holds"
    assert verdict(game, raised(game, result, result.loss)) == "refuted"


@seeds(15)
def test_a_teams_bound_holds_and_a_higher_one_does_not(seed):
    game = with_checks(tight_game(seed), seed) if seed % 3 == 0 else tight_game(seed, targets=(6, 9))
    start, size = [(None, 2), (["v0"], 2), (["v0", "v1"], 2), (None, 3)][seed % 4]
    result = pm.solve(
        game, start, patrollers=size, miss_rate=0.1 * (seed % 5 == 0), method="dp" if seed % 7 == 0 else "cg"
    )
    assert verdict(game, result) == "holds"
    assert verdict(game, raised(game, result, result.loss)) == "refuted"


@pytest.mark.parametrize("seed", range(15))
def test_a_bound_that_holds_at_one_post_only_is_refuted(seed):
    game = random_game(seed)
    losses = {post: mixed_loss(game, post) for post in game.vertex_index}
    result = pm.solve(game, max(losses, key=losses.get))
    claim = replace(result, run={**result.run, "starts": []})
    assert verdict(game, result) == "holds"
    assert verdict(game, claim) == "refuted" or result.loss <= min(losses.values()) + 1e-6


def test_a_certificate_cannot_make_prizes_larger_than_they_are():
    game = spokes({"a": 1, "b": 1})
    forged = Certificate(({"a": 5, "b": 5, "c": 9},), (Cut({"a": 1, "b": 1}, {"alarm": {"a": 9, "b": 9}}),))
    result = replace(pm.solve(game, "hub"), certificate=forged)
    assert [verdict(game, replace(result, loss_bound=bound)) for bound in (0.5, 0.51)] == ["holds", "refuted"]


def test_what_is_too_large_for_the_dp_is_undecided_until_a_solver_decides():
    game = pm.generators.hard(30, 0.07, 2)
    result = pm.solve(game, "0")
    assert verdict(game, result, max_states=50) == verdict(game, result, time_limit=0) == "undecided"
    proof = pm.verify_proof(game, result, max_states=50, solver="highs")
    assert (proof.verdict, proof.used_solver) == ("holds", True)
    assert verdict(game, raised(game, result, result.loss), max_states=50, solver="highs") == "refuted"


def test_a_solver_decides_that_no_team_passes_the_cuts(monkeypatch):
    monkeypatch.setattr("patrol_models.proof.bound.LISTING_SECONDS", 0)
    stars = [("hub1", "a"), ("hub1", "b"), ("hub2", "c"), ("hub2", "d")]
    game = pm.Instance([pm.Edge(*pair) for pair in stars], [pm.Target(name, 1, 1) for name in "abcd"])
    result = pm.solve(game, patrollers=2)
    proof = pm.verify_proof(game, result, solver="highs")
    assert (proof.verdict, proof.used_solver) == ("holds", True)
    best = min(mixed_loss(game, team) for team in itertools.combinations(game.vertex_index, 2))
    assert verdict(game, raised(game, result, best), solver="highs") == "refuted"


def test_a_result_with_no_certificate_is_never_refuted():
    game = pm.load("hourglass")
    assert verdict(game, replace(pm.solve(game, "v0"), certificate=None)) == "holds"
    assert verdict(game, pm.best_pure(game, "v0")) == "undecided"


def test_the_command_exits_1_on_a_false_bound(in_empty_folder):
    result = pm.solve(pm.load("kite-corrected"), "t1")
    result.save("true.json")
    replace(result, run={**result.run, "starts": []}).save("false.json")
    outcomes = [
        run("verify", "kite-corrected", name, "--proof", "--json") for name in ("true.json", "false.json")
    ]
    assert [(o.exit_code, json.loads(o.stdout)["proof"]) for o in outcomes] == [(0, "holds"), (1, "refuted")]


def test_a_cross_check_turns_to_the_attacked_targets_where_the_whole_dp_would_not_finish(monkeypatch):
    assert pm.solve(pm.load("hourglass"), cross_check=True).cross_check["scope"] == "whole"
    monkeypatch.setattr("patrol_models.questions.cross_check.WHOLE_DP_SECONDS", 0.1)
    check = pm.solve(pm.load("fair-site"), cross_check=True).cross_check
    assert (check["scope"], check["agrees"]) == ("attacked targets", True)
