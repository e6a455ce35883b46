"""Under a spread too, true bounds are re-derived and false ones are not."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from brute_force import distances, guarded, random_game, with_checks
from checks import seeds
from full_lp import game_rules
from small_games import spokes, tight_game

import patrol_models as pm
from patrol_models.game.result import Certificate
from patrol_models.game.sensor_design import DesignCertificate
from patrol_models.game.stopping import Stop
from patrol_models.game.variations import with_spreads
from patrol_models.proof.chance_attacks import ChanceAttack
from patrol_models.proof.orders import Orders
from patrol_models.proof.prizes import Prizes
from patrol_models.proof.site import Site

SPREADS = [(0.1, 0.1), (0.3, 0.3), (0.2, 0), (0, 0.25), (0.6, 0.1)]


def verdict(game, result, **how):
    return pm.verify_proof(game, result, **how).verdict


def raised(game, result):
    return replace(result, loss_bound=result.loss * 1.001 + 1e-5 * game.largest_value)


def spread_game(seed, **settings):
    game = random_game(seed, real_times=seed % 2 == 0, **settings)
    return with_spreads(with_checks(game, seed) if seed % 3 == 0 else game, *SPREADS[seed % 5])


def least_missed(game, posts, prizes, keeps=lambda stops: True):
    """Over every order of stops of every patroller."""
    apart, names = distances(game), list(game.target_index)

    def orders(post, stops, leaving, missed):
        if keeps(stops):
            yield [missed.get(name, 1.0) for name in names]
        for target in (target for target in game.targets if target.id not in stops):
            arrival, is_own = (
                leaving + apart[[post, *stops][-1]][target.id],
                target.id in guarded(game, [post]),
            )
            late = 1.0 if arrival == math.inf else 0.0 if is_own else game.chance_missed(target.id, arrival)
            if late < 1 and not (is_own and arrival):
                ready = arrival + target.check_time * (not is_own)
                yield from orders(post, [*stops, target.id], ready, missed | {target.id: late})

    best = np.array([[name not in guarded(game, posts) for name in names]], dtype=float)
    for post in posts:
        choices = np.array(list(orders(post, [], 0.0, {}))).reshape(-1, len(names))
        best = np.minimum(best[:, None], choices).reshape(-1, len(names))
    return (best @ prizes).min(initial=math.inf)


@seeds(20)
def test_the_search_and_its_bounds_match_every_order(seed, monkeypatch):
    effort = 8, (12, 1), ([6, 40, 150][seed // 2 % 3], seed % 4)
    monkeypatch.setattr("patrol_models.proof.orders.EFFORTS", [effort, effort])
    rng, size = random.Random(seed), 1 + (seed % 4 > 1)
    game = spread_game(seed, targets=(3, 4) if size > 1 else (4, 5))
    prizes, site = np.array([rng.random() for _ in game.targets]), Site(game, 0, Stop())
    posts = rng.choices(list(game.vertex_index), k=size)
    team, least = [game.vertex_index[post] for post in posts], least_missed(game, posts, prizes)
    attack = ChanceAttack(
        site, Prizes({"s": dict(zip(game.target_index, prizes, strict=True))}, {}, 0), 1, size
    )
    orders = Orders(site, game.targets, prizes)
    # A bound that is tuned for some posts must hold for all.
    orders.tune(team if seed % 3 else [0] * size, least + 0.05, 0)
    assert orders.at_least(team) <= least + 1e-12
    assert orders.at_most(team) >= least - 1e-12
    assert orders.least(team, least + 1e-9, 10**6) == (pytest.approx(least, abs=1e-12), True)
    for low, high in attack.trial(team, least, None):
        assert low - 1e-12 <= least <= high + 1e-12
    assert max(total - saved[team].sum() for total, saved in attack.rows) <= least + 1e-12

    def keeps(stops):
        return len(stops) <= 2 if seed % 3 == 1 else game.targets[0].id in stops

    def keeping(sets):
        return np.array([keeps(list(itertools.compress(game.target_index, row))) for row in sets])

    kept = least_missed(game, posts, prizes, keeps)
    assert orders.least(team, kept + 1e-9, 10**6, keeping) == (pytest.approx(kept, abs=1e-12), True)


@seeds(10)
def test_a_bound_holds_and_a_higher_one_does_not(seed):
    game = with_checks(tight_game(seed), seed) if seed % 3 == 0 else random_game(seed, real_times=True)
    start, size = [(None, 1), (["v0"], 1), (None, 2), (["v0"], 2)][seed % 4]
    options = [{}, {"miss_rate": 0.2}, {"margin": 0.1}][seed // 4 % 3]
    travel, deadline = SPREADS[seed % 5]
    result = pm.solve(game, start, patrollers=size, travel_spread=travel, deadline_spread=deadline, **options)
    assert verdict(game, result) == "holds"
    assert verdict(game, raised(game, result)) == "refuted"


@seeds(4)
def test_a_bound_under_rules_holds_and_a_better_one_does_not(seed):
    game, rules, maximises = game_rules(["floors", "zones", "odds", "excess"][seed % 4], spread_game(seed), 1)
    try:
        result = pm.solve(game, rules=rules)
    except pm.Infeasible:
        pytest.skip("no plan keeps these rules")
    better = raised(game, result)
    if result.objective is not None:
        better = replace(result, objective_bound=result.objective + (-1e-3 if maximises else 1e-3))
    assert [verdict(game, own, rules=rules) for own in (result, better)] == ["holds", "refuted"]


def test_a_bound_is_checked_under_the_results_own_spreads_margin_and_closed_edges():
    edges = [pm.Edge("hub", "a", 1), pm.Edge("hub", "b", 1), pm.Edge("a", "b", 0.5)]
    game = pm.Instance(edges, [pm.Target(name, 1, 2) for name in "ab"])
    result = pm.solve(game, "hub", travel_spread=0.2, deadline_spread=0.2, margin=0.1, close=[("a", "b")])
    proof = pm.verify_proof(game, result)
    assert proof.verdict == "holds"
    assert "a spread of 20% in travel times" in proof.reason
    assert verdict(game, result, time_limit=0) == "undecided"
    for change in ({"margin": None}, {"closed": None}, {"travel_spread": 0.5}):
        assert verdict(game, replace(result, **change)) == "refuted"
    direct = pm.solve(game, "hub", travel_spread=0.2, deadline_spread=0.2)
    for change in ({"travel_spread": 0.1}, {"deadline_spread": 0.1}):
        assert verdict(game, replace(direct, **change)) == "refuted"


def test_forged_chances_do_not_help_a_bound():
    game = spokes({"a": 1, "b": 1}, deadline=2)
    result = pm.solve(game, "hub", travel_spread=0.3)
    plays = [
        replace(play, routes=tuple(replace(r, chances=(0.1,) * len(r.targets)) for r in play.routes))
        for play in result.responses["alarm"]
    ]
    forged = replace(result, responses={"alarm": tuple(plays)}, loss=0.9, loss_bound=0.9)
    assert verdict(game, forged) == "refuted"
    assert not pm.verify(game, forged).valid


def test_a_search_past_its_cap_is_undecided_until_a_solver_decides():
    game = pm.generators.hard(9, 0.2, 1)
    result = pm.solve(game, "0", deadline_spread=0.3)
    assert [verdict(game, result, max_states=cap) for cap in (1, 10**6)] == ["undecided", "holds"]
    assert verdict(game, raised(game, result), max_states=1, solver="highs") != "holds"


def test_a_stop_that_route_rules_forbid_raises_the_bound():
    def rows(route, name):
        route.few = pyo.Constraint(expr=sum(route.visit[t] for t in route.TARGETS) <= 1)

    game = spokes({"a": 1, "b": 1}, deadline=4)
    plain = pm.solve(game, "hub", route_rules=rows)
    loss = 1 - (1 - with_spreads(game, None, 0.5).chance_missed("a", 1)) / 2
    claim = replace(plain, deadline_spread=0.5, loss_bound=loss, certificate=Certificate(({"a": 1, "b": 1},)))
    assert verdict(game, claim, route_rules=rows) == "holds"
    assert verdict(game, replace(claim, loss_bound=loss + 1e-4), route_rules=rows) == "refuted"


@pytest.mark.parametrize("carrier", ["result", "instance"])
def test_a_design_is_held_to_its_spreads(carrier):
    game, sensors = spokes({"a": 1, "b": 1, "c": 1}, deadline=2), (pm.Sensor("door", ["a"]),)
    design = pm.choose_sensors(game, sensors, 1, "hub")
    if carrier == "result":
        design = replace(design, result=replace(design.result, travel_spread=0.4))
    else:
        design = replace(design, instance=replace(design.instance, travel_spread=0.4))
    # With the sensor, b and c still share a signal: one is reached at 1, and the other at 3.
    loss = sum(replace(game, travel_spread=0.4).chance_missed("b", arrival) for arrival in (1, 3)) / 2
    attacks = DesignCertificate(sensors, False, ("hub",), ({"b": 1, "c": 1},))
    design = replace(design, loss=loss, loss_bound=loss, cost_bound=0, certificate=attacks)
    assert verdict(game, design) == "holds"
    assert verdict(game, replace(design, loss_bound=loss + 1e-4)) == "refuted"
