"""False alarms, several attacks and decoys, alone and combined, against a full LP over all routes."""

from dataclasses import replace

import full_lp
import numpy as np
import pyomo.environ as pyo
import pytest
from checks import assert_optimal, seeds
from small_games import spokes
from wider_games import KINDS, PLACES, checked_solve, wider_game

import patrol_models as pm
from patrol_models.algorithms.pricing.chances import oracle
from patrol_models.algorithms.siting.areas import Places
from patrol_models.algorithms.siting.dual_bound import DualBound
from patrol_models.algorithms.statistics import Statistics
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models.compiling import compile_game


@seeds(1)
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_least_loss(kind, place, seed):
    seed += 2 * KINDS.index(kind) + list(PLACES).index(place)
    game, threat = wider_game(kind, place, seed)
    checked_solve(game, place, threat, miss_rate=0.1 * (seed % 7 == 3), local_search=seed % 5 > 0)


@seeds(7)
def test_rules_in_the_game_model(seed):
    rule, kind = full_lp.GAME_RULES[seed % 7], (*KINDS[:3], KINDS[-1], KINDS[0])[seed % 5]
    game, threat = wider_game(kind, place := list(PLACES)[seed % 3], seed)
    game, rules, maximises = full_lp.game_rules(rule, game, seed)
    checked_solve(game, place, threat, rules, maximises=maximises)


@seeds(4)
def test_rules_on_the_time_away(seed):
    game, threat = wider_game("alarms", place := list(PLACES)[seed % 3], seed)

    def rules(m):
        m.there = pyo.Constraint(expr=m.at_post >= [0.5, 0.9, 0.99][seed % 3])
        m.brief = pyo.Constraint(expr=m.duration["s0"] <= 3 * (m.at_post if seed % 2 else 1))

    result = checked_solve(game, place, threat, rules)
    assert 1 - result.time_away >= [0.5, 0.9, 0.99][seed % 3] - 1e-6


@seeds(5)
def test_values_far_apart(seed):
    game, threat = wider_game(KINDS[seed % 5], "given", seed)
    scales = np.random.default_rng(seed).choice([1e6, 1, 1e-2], len(game.targets))
    game = replace(
        game, targets=[replace(t, value=t.value * x) for t, x in zip(game.targets, scales, strict=True)]
    )
    result = pm.solve(game, **threat)
    assert (result.status, pm.verify(game, result).problems) == ("optimal", ())


@seeds(3)
def test_a_margin_and_a_closed_edge_hold_for_durations_and_joint_responses(seed):
    game, threat = wider_game("decoy alarms", "given", seed)
    shut = max(game.arc_times)
    edges = [replace(e, time=1.2 * e.time) for e in game.edges if {e.tail, e.head} != {*shut}]
    result = pm.solve(game, "v0", margin=0.2, close=[shut], **threat)
    assert_optimal(game, result, full_lp.optimum(replace(game, edges=edges), ["v0"], **threat))


@seeds(6)
@pytest.mark.parametrize("stage", range(len(oracle.TIMED_STAGES)))
def test_the_oracle_beats_a_worth_just_under_the_best(monkeypatch, stage, seed):
    monkeypatch.setattr(oracle, "TIMED_STAGES", ((*oracle.TIMED_STAGES[stage][:-1], np.inf),))
    monkeypatch.setattr(oracle, "MOSTLY_TIME", 0)
    game, _ = wider_game(["alarms", "alarms spread"][seed % 2], "given", seed + 6 * stage, (5, 6))
    posts, rng = ["v0", "v1"][: 1 + (seed % 3 == 2)], np.random.default_rng(seed)
    routing = pm.Routing.of(Travel(game), posts, game.target_index, timed=True)
    prizes, price = rng.uniform(0.1, 1, len(routing)), rng.choice([0.01, 0.05, 0.15])
    best = max(
        prizes @ [chances[name] for name in routing.targets] - price * duration
        for chances, duration in full_lp.columns_of(game, posts, routing.targets, timed=True)
    )
    known = (routing.without_late(range(len(routing))), ())[: len(posts)]
    problem = pm.PricingProblem("s", routing, prizes, known, np.inf, best - 1e-6, Stop(), time_price=price)
    prizes[routing.guarded], guarded = 0, prizes[routing.guarded].sum()
    answer = oracle.ChanceOracle(Statistics())(replace(problem, settled=best - guarded - 1e-6))
    assert max(map(problem.worth, [known, *answer.plans])) + guarded == pytest.approx(best, abs=1e-9)
    assert answer.bound + guarded == pytest.approx(best, abs=1e-9)


@seeds(4)
def test_duals_from_one_post_are_no_false_bound_at_the_others(seed):
    game, _ = wider_game(["alarms", "alarms spread"][seed % 2], "best", seed)
    travel, result = Travel(game), pm.solve(game, "v0")
    attack = np.array([result.attack.get(name, 0.0) for name in game.target_index])
    bound = DualBound(travel, compile_game(game).payoff, attack, result.loss / game.largest_value)
    bound.searches, every = True, np.arange(len(game.vertices))[:, None]
    gains = bound.gains(Places(travel), every, Stop()) * game.largest_value
    assert (gains <= [full_lp.optimum(game, [post]) + 1e-9 for post in game.vertex_index]).all()
    if all(signal.false_alarm_rate for signal in game.signals):
        assert gains[game.vertex_index["v0"]] == pytest.approx(result.loss, rel=1e-4)


@pytest.mark.parametrize("rate", [1e-12, 1e-3, 0.5, 1e4, 1e12])
def test_time_away_is_that_of_a_loss_queue(rate):
    game = spokes({"a": 1}, deadline=5, time=3)
    assert_optimal(game, result := pm.solve(game, "hub", false_alarms=rate), 6 * rate / (1 + 6 * rate))
    assert result.time_away == pytest.approx(result.loss, abs=1e-9) or rate > 1e6


def test_a_patroller_stays_put_to_guard_the_post():
    game = pm.Instance([pm.Edge("vault", "shed", 1)], [pm.Target("vault", 100, 1), pm.Target("shed", 1, 1)])
    result = pm.solve(game, "vault", false_alarms=0.5)
    # The vault loses 100 p / (1 + p), and the shed 1 - p / (1 + p).
    assert [play.probability for play in result.responses["alarm"]] == pytest.approx([0.99, 0.01])
    assert [play.duration for play in result.responses["alarm"]] == [0, 2]


def test_a_false_alarm_never_leads_where_there_is_no_way_back():
    game = replace(spokes({"a": 1}), directed=True)
    assert (pm.solve(game, "hub").loss, pm.solve(game, "hub", false_alarms=1e-9).loss) == (0, 1)


def test_only_sets_that_can_ring_get_a_response():
    signals = [pm.Signal("x", ["a"]), pm.Signal("y", ["a"]), pm.Signal("x + y", ["b"])]
    game = replace(spokes({"a": 1, "b": 1}), signals=signals)
    rung = {
        option: {own.signals for own in pm.solve(game, "hub", **{option: count}).joint_responses}
        for option, count in (("attacks", 2), ("decoys", 1))
    }
    assert rung["attacks"] == {("x", "x + y"), ("y", "x + y")} == rung["decoys"] - {("x", "y")}
    assert ("x", "y") in rung["decoys"]


def test_files_keep_the_game_and_a_warm_start_uses_it(tmp_path):
    game, threat = wider_game(KINDS[-1], "given", 3)
    (result := pm.solve(game, **threat)).save(tmp_path / "plan.json")
    game.save(tmp_path / "site.json")
    assert (game.to_dict()["format"], result.to_dict()["format"]) == ("patrol-instance/3", "patrol-result/2")
    assert pm.load(tmp_path / "site.json") == game
    assert (saved := pm.Result.load(tmp_path / "plan.json")).to_dict() == result.to_dict()
    assert pm.solve(game, warm_start=saved, **threat).loss == pytest.approx(result.loss, abs=1e-6)
    assert pm.verify(game, pm.solve(game, time_limit=0, **threat)).problems == ()


def test_a_rate_of_zero_gives_the_plain_game():
    game, _ = wider_game("alarms", "given", 1)
    plain = pm.solve(replace(game, signals=[replace(own, false_alarm_rate=0) for own in game.signals]))
    result = pm.solve(game, false_alarms=0)
    assert (result.loss, result.responses, result.time_away) == (plain.loss, plain.responses, None)
    assert pm.verify(game, result).problems == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"attacks": 3}, "3 attacks at once are not supported"),
        ({"decoys": 2}, "2 decoys at once are not supported"),
        ({"attacks": 0}, "number of attacks is 0"),
        ({"false_alarms": -1}, "negative"),
        ({"false_alarms": "2 days"}, "one count and its period"),
        ({"false_alarms": "2/day"}, "time_unit is not given"),
        ({"decoys": 1, "margin": "most"}, "'most' cannot be used with a decoy"),
        (
            {"false_alarms": 1, "patrollers": 2, "coordination": "none"},
            "'none' cannot be used with false alarms",
        ),
        ({"decoys": 1, "rules": lambda m: m.protection["a"].setub(0.5)}, "rewards missing a target"),
        ({"false_alarms": 1, "rules": lambda m: m.at_post.setub(0.5)}, "rewards missing a target"),
        ({"false_alarms": 1, "rules": lambda m: m.duration["alarm"].setlb(1)}, "rewards staying away"),
        ({"false_alarms": 1, "rules": lambda m: m.busy.deactivate()}, "the row 'busy'"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(pm.InputError, match=message):
        pm.solve(spokes({"a": 1, "b": 1}), **options)


@pytest.mark.parametrize("question", [pm.best_pure, pm.robustness, pm.rounds])
def test_other_questions_refuse_an_instance_with_false_alarms(question):
    with pytest.raises(pm.InputError, match="cannot honour the false_alarm_rate of signal 's0'"):
        question(wider_game("alarms", "given", 0)[0])


def test_a_game_with_too_many_pairs_is_refused_at_once():
    with pytest.raises(pm.InputError, match="245,350 choices, over the limit"):
        pm.solve(spokes({str(name): 1 for name in range(700)}), attacks=2)
