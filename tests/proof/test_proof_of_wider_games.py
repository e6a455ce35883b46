"""With false alarms, two attacks or a decoy, true bounds are re-derived and false ones are not."""

import math
import random
from dataclasses import replace

import full_lp
import numpy as np
import pyomo.environ as pyo
import pytest
from brute_force import random_game, with_checks
from checks import seeds
from small_games import spokes
from wider_games import KINDS, PLACES, checked_solve, wider_game

import patrol_models as pm
from patrol_models.game.result import Certificate
from patrol_models.game.stopping import Stop
from patrol_models.game.variations import with_spreads
from patrol_models.proof.chance_attacks import ChanceAttack
from patrol_models.proof.orders import Orders
from patrol_models.proof.prizes import Prizes
from patrol_models.proof.site import Site
from patrol_models.questions.verifying import rulebook_for


def verdict(game, result, **how):
    return pm.verify_proof(game, result, **how).verdict


def bettered(game, result, maximises=False):
    if result.objective is None:
        return replace(result, loss_bound=result.loss * 1.0001 + 1e-5 * game.largest_value)
    return replace(result, objective_bound=result.objective + (-1e-3 if maximises else 1e-3))


@seeds(12)
def test_the_search_with_a_price_on_time_matches_every_order(seed, monkeypatch):
    effort = 8, (12, 1), ([6, 40, 150][seed // 2 % 3], seed % 4)
    monkeypatch.setattr("patrol_models.proof.orders.EFFORTS", [effort, effort])
    rng, size = random.Random(seed), [1, 1, 2, 3][seed % 4]
    game = random_game(seed, targets=(4, 5), real_times=seed % 5 > 0)
    game = with_checks(game, seed) if seed % 3 == 0 else game
    game = with_spreads(game, 0.2, 0.1) if rng.random() < 0.4 else game
    names, price = list(game.target_index), rng.choice([0, 0.01, 0.05, 0.2])
    prizes, site = np.array([rng.random() for _ in names]), Site(game, 0, Stop())
    attack = ChanceAttack(
        site, Prizes({"s": dict(zip(names, prizes, strict=True))}, {}, 0, {"s": price}), 99, size
    )
    orders = Orders(site, game.targets, prizes, price)

    def least_cost(posts, keeps=None):
        columns = full_lp.columns_of(game, posts, names, keeps, timed=True)
        costs = (prizes @ [1 - own[name] for name in names] + price * time for own, time in columns)
        return min(costs, default=math.inf)

    def keeps(stops):
        return len(stops) <= 2 if seed % 3 == 1 else names[0] in stops

    def keeping(sets):
        return np.array([keeps(np.array(names)[row].tolist()) for row in sets])

    # A bound that is tuned for some posts must hold for the next.
    for _ in range(2):
        posts = rng.choices(list(game.vertex_index), k=size)
        team, least = [game.vertex_index[post] for post in posts], least_cost(posts)
        assert orders.at_least(team) - 1e-9 <= least <= orders.at_most(team) + 1e-9
        assert orders.least(team, least + 1e-6, 10**6) == (pytest.approx(least, abs=1e-9), True)
        for low, high in attack.trial(team, least, None):
            assert low - 1e-9 <= least <= high + 1e-9
        assert max(total - saved[team].sum() for total, saved in attack.rows) <= least + 1e-9
        orders.tune(team, least + 0.05, 0)
        assert orders.at_least(team) <= least + 1e-9
        kept = least_cost(posts, keeps)
        assert orders.least(team, kept + 1e-6, 10**6, keeping) == (pytest.approx(kept, abs=1e-9), True)


@seeds(7)
def test_a_bound_holds_and_a_higher_one_does_not(seed):
    game, threat = wider_game(KINDS[seed % 7], place := list(PLACES)[seed % 4], seed, targets=(3, 4))
    (given, count), options = PLACES[place], [{}, {"miss_rate": 0.2}, {"margin": 0.1}][seed // 2 % 3]
    result = pm.solve(game, given, patrollers=len(given) + count, **threat, **options)
    assert [verdict(game, own) for own in (result, bettered(game, result))] == ["holds", "refuted"]


@seeds(5)
def test_a_bound_under_rules_holds_and_a_better_one_does_not(seed):
    kind = ("alarms", "decoy alarms", "attacks", "alarms spread", "attacks decoy alarms spread")[seed % 5]
    game, threat = wider_game(kind, place := list(PLACES)[seed // 7 % 4], seed + 1, targets=(3, 4))
    game, rules, maximises = full_lp.game_rules(full_lp.GAME_RULES[seed % 7], game, seed)
    if result := checked_solve(game, place, threat, rules, maximises=maximises):
        claims = result, bettered(game, result, maximises)
        assert [verdict(game, own, rules=rules) for own in claims] == ["holds", "refuted"]


@pytest.fixture(scope="module")
def three_doors():
    signals = [pm.Signal(name.upper(), [name]) for name in "abc"]
    return replace(spokes({"a": 1, "b": 1, "c": 1}, deadline=2), signals=signals)


def test_a_bound_is_held_to_the_results_own_rate(three_doors):
    result = pm.solve(three_doors, "hub", false_alarms=0.05)
    assert result.loss > 0.2
    claims = [replace(result, false_alarms=rate) for rate in (0.05, 0.06, 0.0499, None)]
    assert [verdict(three_doors, own) for own in claims] == ["holds", "holds", "refuted", "refuted"]
    assert verdict(three_doors, result, time_limit=0) == "undecided"


def test_a_bound_is_held_to_the_results_own_threat(three_doors):
    for threat in ({"attacks": 2}, {"decoys": 1, "attacks": 2}):
        result = pm.solve(three_doors, "hub", **threat)
        assert verdict(three_doors, result) == "holds"
        assert verdict(three_doors, replace(result, attacks=1)) == "refuted"
    result = pm.solve(three_doors, "hub", decoys=1)
    assert (result.loss, verdict(three_doors, result)) == (pytest.approx(0.5), "holds")
    assert verdict(three_doors, replace(result, decoys=0)) == "refuted"


@pytest.mark.parametrize(
    "mix",
    [
        [pm.Attack(("a", "b", "c"), None, 1)],
        [pm.Attack(("a", "a"), None, 1), pm.Attack(("a", "b"), None, 1)],
        [pm.Attack(("a", "b"), "C", 1), pm.Attack(("a", "c"), "B", 1), pm.Attack(("b", "c"), "A", 1)],
        [pm.Attack(("a", "b"), None, 2), pm.Attack(("a",), None, -1)],
        [pm.Attack(("a", "b"), None, 1e308), pm.Attack(("a", "c"), None, 1e308)],
        [pm.Attack(("a", "b"), None, math.nan), pm.Attack(("a", "nowhere"), None, 1), pm.Attack(("a", "c"))],
    ],
)
def test_choices_that_the_game_does_not_allow_prove_nothing(three_doors, mix):
    claim = pm.Result("optimal", ("hub",), 1.01, 1.01, 0, run={"starts": ["hub"]}, attacks=2, decoys=0)
    assert verdict(three_doors, replace(claim, certificate=Certificate(joint_attacks=(mix,)))) == "refuted"


def test_forged_prices_of_time_prove_nothing(three_doors):
    game = replace(three_doors, targets=[replace(t, min_protection=0.1) for t in three_doors.targets])
    result = pm.solve(game, "hub", false_alarms=0.05)
    assert verdict(game, result) == "holds"
    for price in (-1, 0, 0.5, 1e6, math.inf):
        duals = [replace(own, duration=dict.fromkeys("ABCD", price)) for own in result.certificate.duals]
        assert (
            verdict(game, replace(bettered(game, result), certificate=Certificate(duals=duals))) == "refuted"
        )


def test_a_stop_with_no_way_back_saves_nothing_after_a_signal_with_false_alarms():
    edges = [pm.Edge("hub", "a", 1), pm.Edge("hub", "b", 1), pm.Edge("b", "hub", 1)]
    game = pm.Instance(edges, [pm.Target(name, 1, 5) for name in "ab"], directed=True)
    result = pm.solve(game, "hub", false_alarms=1e-6)
    assert (result.loss_bound, verdict(game, result)) == (pytest.approx(1), "holds")
    assert verdict(game, replace(result, false_alarms=None)) == "refuted"


def test_a_stop_that_route_rules_force_costs_its_time(three_doors):
    def rows(route, name):
        if name == "C":
            route.always = pyo.Constraint(expr=route.visit["c"] >= 1)

    plain = pm.solve(three_doors, "hub", route_rules=rows)
    # Against an attack on a, the signals A and C each keep the patroller away for 2.
    loss = 1 - 1 / (1 + 2 * 0.1 * 2)
    claim = replace(plain, false_alarms=0.1, loss_bound=loss, certificate=Certificate(({"a": 1},)))
    noisy = rulebook_for(three_doors, claim, None, rows)
    claim = replace(claim, rules=noisy.record)
    assert verdict(three_doors, claim, route_rules=rows) == "holds"
    assert verdict(three_doors, replace(claim, loss_bound=loss + 1e-4), route_rules=rows) == "refuted"
