"""Games with random times, against a full LP over all orders of stops."""

import math
from dataclasses import replace
from statistics import NormalDist

import full_lp
import numpy as np
import pyomo.environ as pyo
import pytest
from brute_force import random_game, with_checks, with_spreads
from checks import assert_optimal, seeds
from installed_solvers import only
from small_games import spokes, tight_game
from wider_games import PLACES, checked_solve, wider_game

import patrol_models as pm
from patrol_models.algorithms.pricing.chances import oracle
from patrol_models.algorithms.statistics import Statistics
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.game.variations import with_rate


def game_for(place, seed, targets=(4, 5)):
    game = (tight_game if place in ("pair", "team") else random_game)(
        seed, targets=targets, real_times=seed % 4 > 0
    )
    game = with_spreads(with_checks(game, seed, whole=False) if seed % 3 == 2 else game, seed)
    return replace(game, candidate_posts=list(game.vertex_index)[-3:]) if place == "team" else game


@seeds(5)
@pytest.mark.parametrize("place", PLACES)
def test_the_least_loss(place, seed):
    game, (given, count), miss_rate = game_for(place, seed), PLACES[place], 0.1 * (seed % 7 == 3)
    options = {"patrollers": len(given) + count, "miss_rate": miss_rate, "local_search": seed % 5 > 0}
    result = pm.solve(game, given, **options)
    assert result.status == "optimal"
    assert result.loss == pytest.approx(full_lp.best_of(game, given, count, miss_rate=miss_rate), abs=2e-6)
    assert pm.verify(game, result).problems == ()


@seeds(7)
def test_rules_of_each_kind(seed):
    place = list(PLACES)[seed % 4]
    game, rules, maximises = full_lp.game_rules(full_lp.GAME_RULES[seed % 7], game_for(place, seed), seed)
    given, count = PLACES[place]
    if (best := full_lp.best_of(game, given, count, rules, maximises=maximises)) is None:
        with pytest.raises(pm.Infeasible):
            pm.solve(game, given, patrollers=len(given) + count, rules=rules)
        return
    result = pm.solve(game, given, patrollers=len(given) + count, rules=rules)
    found = result.loss if result.objective is None else result.objective
    assert (result.status, found) == ("optimal", pytest.approx(best, abs=4e-6))
    assert pm.verify(game, result, rules=rules).problems == ()


@seeds(5)
def test_no_target_can_gain_unless_another_loses(seed):
    game = game_for("given", seed)
    result = pm.solve(game, "v0")

    def no_worse(m):
        m.kept = pyo.Constraint(m.TARGETS, rule=lambda m, t: m.protection[t] >= result.coverage[t] - 1e-9)
        m.objective.set_value(-sum(m.protection.values()))

    assert -full_lp.optimum(game, ["v0"], no_worse) == pytest.approx(sum(result.coverage.values()), abs=1e-3)


@seeds(12)
@pytest.mark.parametrize("stage", range(len(oracle.STAGES)))
def test_the_oracle_beats_a_worth_just_under_the_best(monkeypatch, stage, seed):
    monkeypatch.setattr(oracle, "STAGES", ((*oracle.STAGES[stage][:-1], np.inf),))
    game, posts = game_for("given", seed, (5, 6)), ["v0", "v1"][: 1 + seed % 2]
    signal = max(game.signals, key=lambda own: len(own.targets))
    routing = pm.Routing.of(Travel(game), posts, signal.targets)
    prizes = np.random.default_rng(seed).uniform(0.1, 1, len(routing))
    best = max(
        sum(prize * column[name] for name, prize in zip(routing.targets, prizes, strict=True))
        for column in full_lp.chances_of(game, posts, signal)
    )
    problem = pm.PricingProblem(signal.id, routing, prizes, ((),) * len(posts), np.inf, best - 1e-6, Stop())
    answer = oracle.ChanceOracle(Statistics())(problem)
    assert max(map(problem.worth, [problem.known, *answer.plans])) == pytest.approx(best, abs=1e-9)
    assert answer.bound == pytest.approx(best, abs=1e-9)


def test_a_stop_has_the_chance_of_the_formula():
    result = pm.solve(
        game := spokes({"a": 1}, deadline=10, time=8), "hub", travel_spread=0.3, deadline_spread=0.1
    )
    chance = NormalDist().cdf(2 / (2.4**2 + 1) ** 0.5)
    assert result.responses[game.signals[0].id][0].routes[0].chances == (pytest.approx(chance),)
    assert_optimal(game, result, 1 - chance)


@pytest.mark.parametrize(("time", "loss"), [(12.3, NormalDist().cdf(2.3)), (12.4, 1)])
def test_a_chance_under_one_in_a_hundred_is_none(time, loss):
    game = spokes({"a": 1}, deadline=10, time=time)
    assert_optimal(game, pm.solve(game, "hub", deadline_spread=0.1), loss)


def test_a_tiny_loss_keeps_its_digits():
    game = spokes({"a": 1}, deadline=10, time=4.5)
    assert_optimal(game, pm.solve(game, "hub", deadline_spread=0.1), NormalDist().cdf(-5.5))


@pytest.mark.parametrize("time", [2.45, 2.5, 2.55, 2.6])
def test_a_loss_in_the_last_digits_gets_no_false_bound(time):
    game = replace(spokes({"a": 1, "b": 1e-9}, deadline=10, time=time), candidate_posts=["hub"])
    result = pm.solve(game, deadline_spread=0.1, patrollers=2)
    assert result.loss_bound <= 0.5 * math.erfc((10 - time) / 2**0.5) == pytest.approx(result.loss, abs=0)


@seeds(3)
def test_spreads_of_zero_give_the_plain_game(seed):
    game = random_game(seed)
    plain = pm.solve(game)
    for own in (game, with_spreads(game, seed)):
        result = pm.solve(own, travel_spread=0, deadline_spread=0)
        assert (result.loss, result.posts, result.responses) == (plain.loss, plain.posts, plain.responses)
        assert pm.verify(own, result).problems == ()
    assert pm.solve(game, travel_spread=0).to_dict()["format"] == "patrol-result/1"


def test_files_keep_the_spreads(tmp_path):
    game = game_for("given", 1)
    (result := pm.solve(game, deadline_spread=0.2)).save(tmp_path / "plan.json")
    game.save(tmp_path / "site.json")
    assert (game.to_dict()["format"], result.to_dict()["format"]) == ("patrol-instance/3", "patrol-result/2")
    assert pm.load(tmp_path / "site.json") == game
    assert pm.Result.load(tmp_path / "plan.json").to_dict() == result.to_dict()
    assert not pm.verify(game, replace(result, deadline_spread=0.5)).valid


@pytest.mark.parametrize("name", ["travel_spread", "deadline_spread"])
@pytest.mark.parametrize(
    ("spread", "message"),
    [
        (-0.1, "spread"),
        (30, "for 30%, write 0.3"),
        (float("nan"), "spread"),
        (float("inf"), "spread"),
        ("some", "spread"),
    ],
)
def test_an_absurd_spread_is_refused(name, spread, message):
    with pytest.raises(pm.InputError, match=message):
        pm.solve(spokes({"a": 1}), **{name: spread})


@pytest.mark.parametrize("sd", [-1, 60])
def test_an_absurd_deadline_sd_is_refused(sd):
    with pytest.raises(pm.InputError, match="deadline_sd of target 'a'"):
        pm.Target("a", 1, 5, deadline_sd=sd)


@pytest.mark.parametrize("solver", only("highs", "highs-pyomo", "cbc", "glpk"))
def test_a_miss_near_a_solvers_tolerance_proves_no_false_bound(solver):
    game = with_rate(wider_game("alarms spread", "pair", 1083)[0], 0)
    rows, keeps = full_lp.route_rules("together", game, 1083)
    checked_solve(game, "pair", {}, rows=rows, keeps=keeps, solver=solver)
