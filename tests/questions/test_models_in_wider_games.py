"""The MILPs, the enumerations and route rules with false alarms, several attacks or a decoy."""

import math
import pickle
import random
from dataclasses import replace

import full_lp
import numpy as np
import pyomo.environ as pyo
import pytest
from installed_solvers import only
from small_games import spokes
from wider_games import KINDS, PLACES, checked_solve, wider_game

import patrol_models as pm
from patrol_models.algorithms.enumeration.chance_orders import chance_orders
from patrol_models.algorithms.pricing.milp import MilpOracle
from patrol_models.algorithms.pricing.ruled_orders import search_ruled_orders
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import choose_solvers
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models.links import add_plays
from patrol_models.questions.rulebook import Rulebook


def timed_problem(kind, place, seed, keeps=None):
    """A game, a pricing problem in which time has a price, and the most that a plan is worth."""
    game, posts, rng = wider_game(kind, place, seed, (5, 6))[0], PLACES[place][0], random.Random(seed)
    signal = max(game.signals, key=lambda own: len(own.targets))
    routing = pm.Routing.of(Travel(game), posts, signal.targets, timed=True)
    prizes = np.array([rng.choice([1, rng.random(), 1e-3]) for _ in routing.targets])
    price = rng.choice([0.05, 0.3]) / np.median(routing.deadlines)
    columns = full_lp.columns_of(game, posts, routing.targets, keeps, timed=True)
    best = max(prizes @ [*own.values()] - price * time for own, time in columns)
    idle = ((),) * len(posts)
    return (
        game,
        pm.PricingProblem(signal.id, routing, prizes, idle, math.inf, 0.0, Stop(), False, price),
        best,
    )


def check_oracle(oracle, problem, best):
    assert best > problem.worth(problem.known) + 1e-3
    under = oracle(replace(problem, settled=best - 1e-6))
    assert max(map(problem.worth, under.plans)) == pytest.approx(best, abs=1e-6)
    assert best - 1e-9 <= under.bound <= best + 1e-6
    assert best - 1e-9 <= oracle(replace(problem, settled=best + 1e-6)).bound <= best + 1.01e-6


@pytest.mark.parametrize("solver", only("highs", "cbc", "glpk"))
@pytest.mark.parametrize(
    ("kind", "place", "seed", "formulation"),
    [
        ("alarms", "given", 2, "flow"),
        ("alarms", "given", 8, "time-indexed"),
        ("alarms", "pair", 9, "flow"),
        ("alarms spread", "pair", 14, "auto"),
    ],
)
def test_the_milp_beats_a_worth_just_under_the_optimum(kind, place, seed, formulation, solver):
    _, problem, best = timed_problem(kind, place, seed)
    check_oracle(MilpOracle(formulation, choose_solvers(solver).pricing, Statistics()), problem, best)


def few(route, signal):
    route.few = pyo.Constraint(expr=sum(route.visit.values()) <= 3)


@pytest.mark.parametrize("kind", ["alarms", "alarms spread"])
@pytest.mark.parametrize("seed", [2, 8])
def test_the_search_under_rules_beats_a_worth_just_under_the_optimum(kind, seed):
    game, problem, best = timed_problem(kind, "given", seed, lambda stops: len(stops) <= 3)
    rows = Rulebook(game, 0.0, None, few).routes.rows[problem.signal]
    check_oracle(lambda own: search_ruled_orders(rows, own), problem, best)


@pytest.mark.parametrize("kind", ["alarms", "alarms spread"])
@pytest.mark.parametrize("seed", range(6))
def test_the_dp_lists_a_match_for_every_route_and_its_duration(kind, seed):
    game, problem, _ = timed_problem(kind, "given", seed)
    routing = problem.routing
    plans = [(order,) for order in chance_orders(routing, 10**6, Stop()).orders]
    listed = np.array([[*(1 - routing.misses(plan)), -routing.duration(plan)] for plan in plans])
    for own, time in full_lp.columns_of(game, ["v0"], routing.targets, timed=True):
        assert (listed >= np.array([*own.values(), -time]) - 1e-9).all(axis=1).any()


WAYS = [{"pricing": "milp", "local_search": False}, {"method": "dp"}]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_least_loss(kind, way):
    seed = 3 * KINDS.index(kind) + WAYS.index(way) + 2
    game, threat = wider_game(kind, place := list(PLACES)[seed % 4], seed, (3, 4))
    checked_solve(game, place, threat, **way)


def star(rate=0.0):
    """Two signals that share the target c."""
    game = spokes({"a": 1.0, "b": 1.5, "c": 2.25, "d": 0.5}, deadline=4.5)
    halves = {"A": {"a": 1, "d": 1, "c": 0.5}, "B": {"b": 1, "c": 0.5}}
    return replace(
        game, signals=[pm.Signal(name, own, false_alarm_rate=rate) for name, own in halves.items()]
    )


GAMES = [{"false_alarms": 0.03}, {"attacks": 2}, {"decoys": 1}]


@pytest.mark.parametrize("solver", only("highs", "cbc", "glpk"))
@pytest.mark.parametrize("wider", GAMES)
def test_a_named_solver_proves(wider, solver):
    result = pm.solve(star(), "hub", pricing_solver=solver, **wider)
    assert result.status == "optimal"
    assert result.loss == pytest.approx(pm.solve(star(), "hub", **wider).loss, abs=2e-6)
    assert {(own["method"], own["solver"]) for own in result.run["proved_by"]} == {("milp", solver)}


@pytest.mark.parametrize("method", ["bnb", "greedy", "monotonic"])
def test_the_other_enumerations_answer_sets_of_signals(method):
    result, best = (
        pm.solve(star(), "hub", method=method, attacks=2),
        full_lp.optimum(star(), ["hub"], attacks=2),
    )
    assert pm.verify(star(), result).valid
    assert result.loss_bound - 1e-6 <= best <= result.loss + 1e-6


@pytest.mark.parametrize(("method", "wider"), list(zip(["cg", "dp", "cg"], GAMES, strict=True)))
def test_the_cross_check_plays_the_same_game(method, wider):
    result = pm.solve(star(), "hub", method=method, cross_check=True, **wider)
    assert result.cross_check["agrees"]
    assert result.cross_check["loss"] == pytest.approx(result.loss, abs=2e-6)


@pytest.mark.parametrize("wider", GAMES)
def test_the_cross_check_agrees_on_the_attacked_targets(wider, monkeypatch):
    monkeypatch.setattr("patrol_models.questions.cross_check.WHOLE_DP_SECONDS", 0.0)
    checked = pm.solve(star(), "hub", cross_check=True, **wider).cross_check
    assert (checked["scope"], checked["agrees"]) == ("attacked targets", True)


def test_the_dp_stops_at_its_cap():
    with pytest.raises(pm.InputError, match="passed its cap of 3 states"):
        pm.solve(star(0.03), "hub", method="dp", max_states=3)


@pytest.mark.parametrize("rule", full_lp.ROUTE_RULES)
@pytest.mark.parametrize("kind", ["alarms", "attacks", "decoy alarms"])
def test_route_rules(kind, rule):
    seed = full_lp.ROUTE_RULES.index(rule) + KINDS.index(kind)
    game, threat = wider_game(kind, place := list(PLACES)[seed // 2 % 3], seed, (3, 4))
    rows, keeps = full_lp.route_rules(rule, game := full_lp.with_distances(game), seed)
    checked_solve(game, place, threat, rows=rows, keeps=keeps, **[{}, *WAYS][seed % 3])


def calling_at(*names):
    def rows(route, signal):
        route.call = pyo.Constraint(expr=sum(route.visit[t] for t in names) >= 1)

    return rows, lambda stops, _: not set(names).isdisjoint(stops)


@pytest.mark.parametrize("way", [{}, *WAYS])
def test_a_forced_trip_with_no_prize_is_the_quickest(way):
    targets = [pm.Target("a", 1, 9), pm.Target("b", 1, 9), pm.Target("hub", 100, 1)]
    game = pm.Instance([pm.Edge("hub", "a", 3), pm.Edge("hub", "b", 1)], targets)
    result = pm.solve(game, "hub", false_alarms=0.1, route_rules=calling_at("a", "b")[0], **way)
    assert (result.status, result.loss) == ("optimal", pytest.approx(100 * 0.2 / 1.2))


@pytest.mark.parametrize("way", [{}, {"method": "dp"}])
@pytest.mark.parametrize(("spread", "rate"), [(0.2, 0), (0, 0.05), (0.2, 0.05)])
def test_a_forced_stop_at_a_teammates_post_takes_its_check(spread, rate, way):
    edges = [pm.Edge("v0", "v1", 1), pm.Edge("v0", "a", 2), pm.Edge("v1", "b", 2), pm.Edge("v1", "c", 2)]
    targets = [pm.Target("v1", 1, 2, check_time=1.5), *(pm.Target(name, 1, 5) for name in "abc")]
    signal = pm.Signal("s", {target.id: 1 for target in targets}, false_alarm_rate=rate)
    rows, keeps = calling_at("v1")
    game = pm.Instance(edges, targets, signals=[signal], travel_spread=spread)
    checked_solve(game, "pair", {}, rows=rows, keeps=keeps, **way)


def test_a_stop_at_the_own_post_is_made_before_leaving():
    game = pm.Instance([pm.Edge("v0", "a", 1)], [pm.Target("v0", 1, 9, check_time=2), pm.Target("a", 1, 9)])
    rules, routing = (
        Rulebook(game, 0.0, None, few).routes,
        pm.Routing.of(Travel(game), ["v0"], ["v0", "a"], True),
    )
    assert rules.completed(game.signals[0].id, routing, [((1, 0),)], np.arange(2), Stop()) == [((0, 1),)]


def at_odds(route, signal):
    route.shared = pyo.Constraint(expr=route.visit["c"] == int(signal == "A"))


@pytest.mark.parametrize("method", ["cg", "dp"])
def test_rules_that_conflict_only_together_are_named(method):
    assert pm.solve(star(), "hub", route_rules=at_odds, method=method).status == "optimal"
    with pytest.raises(pm.Infeasible, match=r"route_rules\[A \+ B\]"):
        pm.solve(star(), "hub", route_rules=at_odds, method=method, decoys=1)


def test_verify_holds_joint_responses_to_the_rules(tmp_path):
    def not_a(route, signal):
        route.not_a = pyo.Constraint(expr=route.visit["a"] <= int(signal == "A"))

    pm.solve(star(), "hub", attacks=2, route_rules=not_a).save(tmp_path / "plan.json")
    assert pm.verify(star(), pm.Result.load(tmp_path / "plan.json"), route_rules=not_a).valid
    free = pm.solve(star(), "hub", attacks=2, route_rules=few)
    broken = [line for line in pm.verify(star(), free, route_rules=not_a).problems if "breaks" in line]
    assert broken == ["the plan breaks route_rules[A + B]"]


def test_a_signal_with_no_false_alarms_needs_no_way_back_under_rules():
    edges = [pm.Edge("v0", "a", 1), pm.Edge("a", "v0", 1), pm.Edge("v0", "b", 1)]
    signals = [pm.Signal("A", {"a": 1}, false_alarm_rate=0.1), pm.Signal("B", {"b": 1})]
    game = pm.Instance(edges, [pm.Target(name, 1, 2) for name in "ab"], signals=signals, directed=True)

    def total(model):
        model.objective.set_value(sum(model.target_loss.values()))

    checked_solve(game, "given", {}, total)
    assert list(pm.build_model(game, "v0", "master").duration_link) == ["A"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_master_model_has_the_least_loss(kind):
    seed = KINDS.index(kind) + 2
    game, threat = wider_game(kind, place := ("given", "pair")[seed % 2], seed, (3, 4))
    model = pickle.loads(pickle.dumps(pm.build_model(game, PLACES[place][0], "master", **threat)))
    expected = full_lp.optimum(game, PLACES[place][0], **threat)
    assert pm.solve_model(model).objective == pytest.approx(expected, abs=2e-6)


def test_a_row_added_to_the_master_binds_protections_and_durations():
    def floor(model):
        model.floor = pyo.Constraint(expr=model.protection["b"] >= 0.1)

    model = pm.build_model(star(0.03), "hub", "master", attacks=2, rules=floor)
    model.all_safe = pyo.Constraint(expr=model.avoidable_loss["a"] <= 0)
    assert pm.solve_model(model).termination == "infeasible"
    model.all_safe.set_value(model.duration["A"] <= 0)
    assert pm.solve_model(model).objective >= 2
    assert model.covered["A", "a"].value == pytest.approx(0)
    rows = {"link", "one_route", "at_posts", "duration_link"}
    assert all(model.component(name) is not None and f"({name})" in add_plays.__doc__ for name in rows)


@pytest.mark.parametrize(("kind", "place"), [("alarms", "pair"), ("alarms spread", "given")])
def test_the_pricing_model_takes_a_price_on_time(kind, place):
    game, problem, best = timed_problem(kind, place, 4)
    prizes = dict(zip(problem.routing.targets, problem.prizes.tolist(), strict=True))
    model = pm.build_model(game, PLACES[place][0], "pricing", prizes=prizes, time_price=problem.time_price)
    assert pm.solve_model(model).objective == pytest.approx(problem.prizes.sum() - best, abs=2e-6)
    longest = max(pyo.value(route.duration) for route in model.route.values())
    assert model.time_cost.value == pytest.approx(problem.time_price * longest)


def test_a_tour_takes_no_price_on_time():
    game = spokes(dict.fromkeys("abcdefg", 1), deadline=5)
    assert pm.build_model(game, "hub", "pricing").route[0].formulation == "tour"
    assert pm.build_model(game, "hub", "pricing", time_price=0.1).route[0].formulation != "tour"
    with pytest.raises(pm.InputError, match="a tour has no duration"):
        pm.build_model(game, "hub", "pricing", pricing="tour", time_price=0.1)
    with pytest.raises(pm.InputError, match="takes no time_price"):
        pm.build_model(game, "hub", "master", time_price=0.1)


def test_rates_change_neither_covering_sets_nor_the_unlinked_game():
    assert pm.covering_sets(star(0.5), "hub") == pm.covering_sets(star(), "hub")
    assert pm.solve_model(pm.models.game_model(star(0.5))).objective == pytest.approx(0)
