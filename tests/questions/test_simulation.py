"""Played attacks bear out the exact figures, and show what other laws of time would change."""

import json
import math
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import pytest
from brute_force import random_game, with_checks
from checks import seeds
from full_lp import route_rules
from played_rounds import played_exposure
from site_files import run
from small_games import spokes, tight_game
from test_rounds import random_rounds, walkable
from test_rounds_any_moment import with_spots

import patrol_models as pm
from patrol_models.game.rounds import Move, State, load_plan
from patrol_models.game.valuation import loss_under
from patrol_models.simulation.intervals import is_plausible, wilson

SAVED = Path(__file__).parents[1] / "saved"
PHI = NormalDist().cdf
KINDS = [
    {},
    {"travel_spread": 0.3, "deadline_spread": 0.2},
    {"travel_spread": 0.8, "miss_rate": 0.2},
    {"patrollers": 2, "travel_spread": 0.2, "deadline_spread": 0.4},
    {"patrollers": 2, "coordination": "none"},
    {"margin": 0.15, "deadline_spread": 0.2},
]


def protections(found):
    return {row.target: row.protection for row in found.targets}


def assert_borne_out(game, plan, **how):
    found = pm.simulate(game, plan, **how)
    assert found.agrees
    assert [row.protection for row in found.targets] == pytest.approx(
        [row.exact_protection for row in found.targets], abs=0.02
    )
    return found


def as_claimed(game, rounds):
    return replace(rounds, loss=pm.verify(game, rounds).loss)


@seeds(12)
def test_attacks_bear_out_a_plan_and_its_loss_under_other_spreads(seed):
    game = tight_game(seed) if seed % 6 in (3, 4) else random_game(seed, real_times=True)
    game, options = with_checks(game, seed) if seed // 6 % 3 else game, KINDS[seed % 6]
    result = pm.solve(game, ["v0", "v1"][: options.get("patrollers", 1)], **options)
    found = assert_borne_out(game, result, seed=seed)
    assert found.exact_loss == pytest.approx(result.loss, abs=1e-6)
    assert protections(found) == pytest.approx(result.coverage, abs=0.02)
    other = assert_borne_out(game, result, seed=seed, travel_spread=0.25, deadline_spread=0.1)
    assert (other.exact_loss, other.margin) == (pytest.approx(loss_under(game, result, 0.25, 0.1)), None)


def test_a_target_that_is_passed_is_not_saved_where_only_stops_count():
    game = pm.Instance([pm.Edge("post", "a"), pm.Edge("a", "b")], [pm.Target(name, 1, 3) for name in "ab"])
    game = replace(game, targets=[*game.targets, pm.Target("post", 1, 3)], signals=())
    result = pm.solve(game, "post", route_rules=route_rules("apart", game, 0)[0])
    assert assert_borne_out(game, result).loss == pytest.approx(0.5, abs=0.02)


@seeds(16)
def test_attacks_bear_out_any_rounds(seed):
    game = with_spots(walkable(seed), seed) if seed % 4 == 1 else walkable(seed)
    rounds = random_rounds(game, seed, (0.3, 1, 0.8)[seed % 3], "at any moment" if seed % 2 else "in turns")
    found = assert_borne_out(game, as_claimed(game, rounds), seed=seed)
    if not rounds.in_turns:
        played = {target.id: 1 - played_exposure(game, rounds, target) for target in game.targets}
        assert protections(found) == pytest.approx(played, abs=0.02)


@pytest.mark.parametrize(
    ("instance", "plan"),
    [
        *(("instance-1", f"result-1{kind}") for kind in ("", "-pure", "-uncoordinated")),
        ("instance-2", "rounds-1"),
        ("instance-2", "0.2.0/result-checks-margin"),
        ("instance-1", "0.2.0/result-closed"),
        ("0.2.0/team", "0.2.0/result-team"),
        ("0.3.0/instance-floor", "0.3.0/result-floor"),
        ("0.3.0/instance-corridor", "0.3.0/rounds-2"),
    ],
)
def test_attacks_bear_out_the_plans_of_earlier_releases(instance, plan):
    plan = load_plan(SAVED / f"{plan}.json")
    assert assert_borne_out(pm.load(SAVED / f"{instance}.json"), plan).exact_loss == pytest.approx(plan.loss)


@pytest.fixture(scope="module")
def corridor():
    """The second stop is planned for time 2, after two legs of 1."""
    edges = [pm.Edge("post", "a"), pm.Edge("a", "b")]
    game = pm.Instance(edges, [pm.Target("a", 1, 9), pm.Target("b", 1, 2.5)])
    return game, pm.solve(game, "post")


def test_other_laws_give_their_own_chances(corridor):
    variance = math.log(1 + 0.5**2)
    for how, chance in [
        ({}, PHI(0.5)),
        ({"pace": "per-leg"}, PHI(0.5 * math.sqrt(2))),
        ({"law": "lognormal"}, PHI((math.log(1.25) + variance / 2) / math.sqrt(variance))),
    ]:
        found = pm.simulate(*corridor, trials=150_000, travel_spread=0.5, **how)
        assert protections(found)["b"] == pytest.approx(chance, abs=0.005)
        assert (found.exact_loss, found.agrees) == (pytest.approx(1 - PHI(0.5)), None if how else True)


def test_a_chance_under_a_hundredth_counts_only_outside_the_model():
    game = pm.Instance([pm.Edge("post", "a", 10), pm.Edge("a", "b", 1)], [pm.Target("a", 1, 7.6)])
    route = pm.Route((), (), ("post", "a"))
    plan = pm.Result("heuristic", ("post",), 1, 0, 0, {game.signals[0].id: (pm.Play(1, (route,)),)})
    assert pm.simulate(game, plan, travel_spread=0.1).loss == 1
    assert pm.simulate(game, plan, travel_spread=0.1, pace="per-leg").loss == pytest.approx(
        PHI(2.4), abs=0.003
    )


def test_rounds_under_a_spread_are_attacked_at_their_worst_moment():
    game = pm.Instance([pm.Edge("a", "b", 2)], [pm.Target(name, 1, 4.4) for name in "ab"], time_unit="min")
    states = State("a", (Move(1, 1),)), State("b", (Move(0, 1),))
    rounds = pm.Rounds(pm.Status.HEURISTIC, 0, 0, 1, 1, states, miss_rate=1, timing="at any moment")
    assert pm.simulate(game, rounds).loss == 0
    # Just after the patroller leaves, the way back takes two moves of 2.
    for pace, deviations in (("shared", 0.5), ("per-leg", 0.5 * math.sqrt(2))):
        found = pm.simulate(game, rounds, travel_spread=0.2, pace=pace)
        assert protections(found) == pytest.approx(dict.fromkeys("ab", PHI(deviations)), abs=0.015)
        assert (found.exact_loss, found.agrees) == (None, None)


def test_a_seed_repeats_its_attacks(corridor):
    first, again, other = (pm.simulate(*corridor, seed=seed, travel_spread=0.3) for seed in (4, 4, 5))
    assert first == again and first.targets != other.targets


def test_chance_alone_is_no_disagreement_but_a_wrong_figure_is():
    assert wilson(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert (wilson(0, 20)[0], wilson(20, 20)[1]) == (0, 1)
    # Three and a half standard deviations, one rare miss, and then what cannot be chance.
    assert is_plausible(5175, 10_000, 0.5, 170) and is_plausible(9999, 10_000, 1 - 1e-6, 170)
    assert not is_plausible(5300, 10_000, 0.5, 170) and not is_plausible(9990, 10_000, 1, 170)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"trials": 0}, "number of trials is 0"),
        ({"trials": 10**12}, "over the limit of 10,000,000"),
        ({"seed": -1}, "the seed is -1"),
        ({"travel_spread": -0.1}, "travel spread is negative"),
        ({"deadline_spread": 30}, "for 30%, write 0.3"),
        ({"pace": "per-leg", "deadline_spread": 0.1}, "needs random travel times"),
        ({"law": "lognormal"}, "needs random times"),
        ({"law": "gamma"}, "unknown law"),
    ],
)
def test_bad_settings_are_refused(corridor, how, message):
    with pytest.raises(pm.InputError, match=message):
        pm.simulate(*corridor, **how)


def test_a_plan_of_another_game_or_a_broken_one_is_refused(corridor):
    game, result = corridor
    with pytest.raises(pm.InputError, match="different version of this game"):
        pm.simulate(pm.load("hourglass"), result)
    with pytest.raises(pm.InputError, match=r"not valid for this instance: signal .* has no response"):
        pm.simulate(game, replace(result, responses={}))


def test_the_command_lists_the_worst_first_and_exits_1_on_a_disagreement(in_empty_folder, monkeypatch):
    game = spokes({f"t{number}": 1 + number for number in range(15)})
    game.save("site.json")
    (result := pm.solve(game, "hub")).save("plan.json")
    words = "simulate", "site.json", "plan.json", "--trials", "2000", "--travel-spread", "10%"
    found = pm.simulate(game, result, trials=2000, travel_spread=0.1)
    assert json.loads(run(*words, "--json").stdout) == found.to_dict()
    assert [row.loss for row in found.targets] == sorted((row.loss for row in found.targets), reverse=True)
    assert "and 3 more targets" in run(*words).stdout
    assert "\nt0 " in run(*words, "--all-targets").stdout
    monkeypatch.setattr("patrol_models.simulation.draws.Draws.paces", lambda own, size: own.times(2, 0, size))
    failed = run(*words)
    assert (failed.exit_code, "NOT borne out" in failed.stdout) == (1, True)
