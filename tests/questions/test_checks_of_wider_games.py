"""With false alarms, two attacks or a decoy, `simulate` bears out a plan and `verify` sees every forgery."""

import json
from dataclasses import replace

import numpy as np
import pytest
from checks import seeds
from click.testing import CliRunner
from small_games import spokes
from wider_games import KINDS, PLACES, wider_game

import patrol_models as pm
from patrol_models.cli.commands.simulate import command
from patrol_models.game.variations import with_rate
from patrol_models.simulation.absences import Absences
from patrol_models.simulation.draws import Draws

GAME = replace(
    spokes({"a": 1, "b": 0.8, "c": 0.8}, deadline=2), signals=[pm.Signal(t.upper(), [t]) for t in "abc"]
)


@pytest.fixture(scope="module")
def plain():
    return pm.solve(GAME, "hub")


@pytest.fixture(scope="module")
def wider():
    return pm.solve(GAME, "hub", false_alarms=0.05, attacks=2)


@seeds(7)
def test_the_simulation_agrees_with_the_exact_loss(seed):
    game, threat = wider_game(KINDS[seed % 7], place := list(PLACES)[seed % 3], seed + 1, targets=(3, 4))
    (given, count), options = PLACES[place], [{}, {"miss_rate": 0.2}, {"margin": 0.1}][seed // 2 % 3]
    result = pm.solve(game, given, patrollers=len(given) + count, **threat, **options)
    found = pm.simulate(game, result, seed=seed)
    assert (found.agrees, found.best_attack) == (True, result.best_attack)
    assert found.loss == pytest.approx(result.loss, abs=0.03 * game.largest_value)
    assert {row.target: row.protection for row in found.targets} == pytest.approx(result.coverage, abs=0.02)
    assert found.time_away == pytest.approx(result.time_away, abs=0.01)


def test_a_plain_plan_is_played_under_a_rate(plain):
    # Each of three signals keeps the patroller away for 2.
    found, away = pm.simulate(GAME, plain, false_alarms=0.1), 0.6 / 1.6
    assert (found.agrees, found.exact_loss, found.exact_time_away) == (True, *[pytest.approx(away)] * 2)
    assert (found.loss, found.time_away) == pytest.approx((away, away), abs=0.012)
    in_minutes = replace(GAME, time_unit="min")
    assert pm.simulate(in_minutes, plain, false_alarms="6 per hour").time_away == found.time_away


@pytest.mark.parametrize("times", [{}, {"pace": "per-leg"}, {"law": "lognormal"}])
def test_a_random_pace_keeps_the_mean_time_away(plain, times):
    found = pm.simulate(GAME, plain, false_alarms=0.1, travel_spread=1, **times)
    assert found.time_away == pytest.approx(0.6 / 1.6, abs=0.007)


def test_a_plan_is_played_against_less_than_it_was_made_for(wider):
    found = pm.simulate(GAME, wider, attacks=1, false_alarms=0)
    assert (found.agrees, found.time_away, found.best_attack) == (True, None, None)
    assert found.exact_loss < wider.loss


@pytest.mark.parametrize("rate", [0.02, 1.5])
def test_attacks_on_one_time_line_are_as_good_as_independent(plain, rate):
    absences, away = Absences(with_rate(GAME, rate), plain.responses), 6 * rate / (1 + 6 * rate)
    found = absences.found_away(60_000, Draws(np.random.default_rng(0), 0, "normal", "shared"))
    assert found.mean() == pytest.approx(away, abs=0.005)
    assert found.reshape(-1, 30).sum(axis=1).var() == pytest.approx(30 * away * (1 - away), rel=0.1)


def test_a_wrong_time_away_is_not_borne_out(plain, monkeypatch):
    monkeypatch.setattr(Draws, "forward_paces", lambda _, size: np.full(size, 1.1))
    assert pm.simulate(GAME, plain, false_alarms=0.1).agrees is False


def test_what_is_not_defined_is_refused_by_name(plain, wider):
    edges = [pm.Edge("hub", "a", 1)]
    one_way = pm.Instance(edges, [pm.Target("a", 1, 2)], directed=True)
    apart = replace(plain, responses={}, independent_responses=(plain.responses,))
    rounds = pm.rounds(GAME)
    for game, plan, change, words in [
        (GAME, plain, {"decoys": 1}, "'A', 'B' can ring together, and the plan has no joint response"),
        (GAME, wider, {"decoys": 1}, "'A', 'B', 'C' can ring together"),
        (GAME, plain, {"attacks": 3}, "3 attacks at once are not supported"),
        (GAME, plain, {"false_alarms": -1}, "the rate of false alarms"),
        (GAME, plain, {"false_alarms": 9, "trials": 10**7, "travel_spread": 1}, "give fewer trials"),
        (GAME, rounds, {"false_alarms": 0.1}, "rounds cannot be played with false alarms"),
        (GAME, rounds, {"attacks": 2}, "rounds cannot be played with two attacks"),
        (GAME, apart, {"false_alarms": 0.1}, "coordination 'none' cannot be played with false alarms"),
        (one_way, pm.solve(one_way, "hub"), {"false_alarms": 0.1}, "no way back"),
    ]:
        with pytest.MonkeyPatch.context() as patch, pytest.raises(pm.InputError, match=words):
            patch.setattr("patrol_models.questions.simulating.MOST_ALARMS", 10**8)
            pm.simulate(game, plan, **change)


def test_the_command_names_the_time_away_and_the_best_attack(wider, tmp_path):
    GAME.save(game := str(tmp_path / "game.json"))
    wider.save(plan := str(tmp_path / "plan.json"))
    text = CliRunner().invoke(command, [game, plan, "--false-alarms", "0.1"]).output
    assert all(
        words in text for words in ("Time away", "Best attack", "Helped by", "in the game that it was")
    )
    found = json.loads(CliRunner().invoke(command, [game, plan, "--json"]).output)
    assert found["best_attack"]["targets"] == list(wider.best_attack.targets)
    assert found["exact_time_away"] == pytest.approx(wider.time_away)


def test_verify_sees_each_forgery(plain, wider):
    first, *others = wider.joint_responses
    stay = pm.Play(1, (pm.Route((), (), ("hub",)),))

    def lasting(plays):
        return tuple(replace(play, duration=0.5) for play in plays)

    for result, change, words in [
        (wider, {"time_away": wider.time_away - 0.001}, "time away"),
        (wider, {"time_away": None}, "time away"),
        (wider, {"false_alarms": 0.04}, "time away"),
        (wider, {"responses": {**wider.responses, "A": lasting(wider.responses["A"])}}, "not 0.5"),
        (plain, {"responses": {**plain.responses, "A": lasting(plain.responses["A"])}}, "not 0.5"),
        (wider, {"joint_responses": (replace(first, plays=lasting(first.plays)), *others)}, "not 0.5"),
        (wider, {"joint_responses": (replace(first, plays=(stay,)), *others)}, "claims a loss"),
        (wider, {"joint_responses": tuple(others)}, "has no response"),
        (wider, {"joint_responses": (first, first, *others)}, "more than one joint response"),
        (wider, {"attacks": 1}, "cannot ring together"),
        (wider, {"best_attack": pm.Attack(("c",))}, "but another gains"),
        (wider, {"best_attack": pm.Attack(("a", "b", "c"))}, "not one that the game allows"),
        (wider, {"best_attack": pm.Attack(("a", "a"))}, "not one that the game allows"),
        (wider, {"best_attack": replace(wider.best_attack, decoy="A")}, "not one that the game allows"),
    ]:
        assert words in " ".join(pm.verify(GAME, replace(result, **change)).problems), change


def test_a_best_attack_that_ties_is_valid(wider):
    assert pm.verify(replace(GAME, targets=GAME.targets[::-1]), wider).problems == ()
