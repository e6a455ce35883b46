"""Under a spread, the MILPs and the DP are held to a search of all orders of stops."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from brute_force import guarded, random_game, with_checks, with_spreads
from full_lp import chances_of, optimum
from installed_solvers import only
from small_games import routing_of, spokes

import patrol_models as pm
from patrol_models.algorithms.enumeration.chance_orders import chance_orders
from patrol_models.algorithms.enumeration.dominance import undominated
from patrol_models.algorithms.pricing import chance_milp
from patrol_models.algorithms.pricing.milp import MilpOracle
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import choose_solvers
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models import time_network
from patrol_models.models.coverage import add_coverage
from patrol_models.models.route import BLOCKS

# Every arrival is rounded down to the earliest, so that only refinement can make a model exact.
ROUGHEST = ((math.inf, 10_000),)


@pytest.fixture(autouse=True)
def rough_networks(monkeypatch):
    monkeypatch.setattr(chance_milp, "COARSE", ROUGHEST)
    monkeypatch.setattr("patrol_models.algorithms.response.pure.COARSE", ROUGHEST)


def case(seed, targets=(3, 5)):
    """A game and its posts. Every third has a team, and every other check times."""
    game = random_game(seed, targets=targets, real_times=seed % 5 > 0)
    game = with_checks(game, seed // 2, whole=False) if seed % 2 else game
    return with_spreads(game, seed), ["v0", f"v{seed % 2 + 1}"] if seed % 3 == 2 else ["v0"]


def pure_optimum(game, posts):
    safe, choices = guarded(game, posts), [chances_of(game, posts, signal) for signal in game.signals]

    def loss(target, choice):
        saved = (
            s.targets.get(target.id, 0) * own.get(target.id, 0)
            for s, own in zip(game.signals, choice, strict=True)
        )
        return 0 if target.id in safe else target.value * (1 - target.detection * sum(saved))

    return min(max(loss(t, choice) for t in game.targets) for choice in itertools.product(*choices))


def check(result, expected):
    assert result.status == "optimal"
    assert result.loss == pytest.approx(expected, abs=2e-6)
    assert result.loss_bound <= expected + 1e-8


def pricing_problem(seed, targets=(4, 6)):
    game, posts = case(seed, targets)
    signal, rng = max(game.signals, key=lambda own: len(own.targets)), random.Random(seed)
    routing = pm.Routing.of(Travel(game), posts, signal.targets)
    prizes = np.array([rng.choice([1, rng.random(), 1e-4]) for _ in routing.targets])
    best = max(prizes @ [own[t] for t in routing.targets] for own in chances_of(game, posts, signal))
    return pm.PricingProblem(signal.id, routing, prizes, ((),) * len(posts), math.inf, 0.0, Stop()), best


@pytest.mark.parametrize("solver", only("highs", "cbc", "glpk"))
@pytest.mark.parametrize("seed", range(3))
def test_the_milp_beats_a_worth_just_under_the_optimum_and_proves_one_just_over(seed, solver):
    problem, best = pricing_problem(seed)
    oracle = MilpOracle("auto", choose_solvers(solver).pricing, Statistics())
    under = oracle(replace(problem, settled=best - 1e-6))
    assert max(map(problem.worth, [problem.known, *under.plans])) == pytest.approx(best, abs=1e-6)
    assert best - 1e-9 <= under.bound <= best + 1e-6
    over = oracle(replace(problem, settled=best + 1e-6))
    assert best - 1e-9 <= over.bound <= best + 1.01e-6
    assert over.prover == ("milp", solver, "time-indexed")


@pytest.mark.parametrize("seed", range(6))
def test_the_milp_alone_proves_the_optimum(seed):
    game, posts = case(seed)
    result = pm.solve(game, posts, pricing="time-indexed", local_search=seed % 4 > 0)
    check(result, optimum(game, posts))
    assert {own["method"] for own in result.run["proved_by"]} <= {"milp", "sure loss"}


@pytest.mark.parametrize("seed", range(12))
def test_the_dp_proves_the_optimum(seed):
    game, posts = case(seed)
    check(pm.solve(game, posts, method="dp"), optimum(game, posts))


@pytest.mark.parametrize("seed", range(12))
def test_the_dp_lists_exactly_the_undominated_chances(seed):
    game, _ = case(seed, (4, 6))
    signal = game.signals[0]
    routing = pm.Routing.of(Travel(game), ["v0"], signal.targets)
    listed = np.array([1 - routing.misses((own,)) for own in chance_orders(routing, 10**6, Stop()).orders])
    every = np.array([[own[t] for t in routing.targets] for own in chances_of(game, ["v0"], signal)])
    assert (listed[:, None] >= every - 1e-9).all(axis=2).any(axis=0).all()
    assert (listed[:, None] >= listed).all(axis=2).sum() == len(listed)


def test_undominated_rows_across_words_of_bits():
    costs = np.random.default_rng(0).integers(0, 9, (300, 5)).astype(float)
    beaten = ((costs[:, None] <= costs).all(axis=2) & (costs[:, None] < costs).any(axis=2)).any(axis=0)
    assert sorted(map(tuple, costs[undominated(costs, Stop())])) == sorted(set(map(tuple, costs[~beaten])))


@pytest.mark.parametrize("seed", range(9))
def test_the_best_pure_response(seed):
    game, posts = case(seed)
    check(pm.best_pure(game, posts, local_search=seed % 2 > 0), pure_optimum(game, posts))


@pytest.mark.parametrize("seed", range(2))
def test_the_best_posts_for_a_pure_response(seed):
    game, team = case(seed, (3, 4))[0], 1 + seed % 2
    posts = itertools.combinations_with_replacement(game.vertex_index, team)
    check(pm.best_pure(game, patrollers=team), min(pure_optimum(game, own) for own in posts))


def test_a_star_is_not_scheduled_by_its_latest_arrivals():
    game = replace(spokes({"a": 1, "b": 3, "c": 9}, deadline=4), travel_spread=0.3)
    check(pm.best_pure(game, "hub", local_search=False), pure_optimum(game, ["hub"]))


def two_stops(route, signal):
    route.few = pyo.Constraint(expr=sum(route.visit.values()) <= 2)


def both_or_neither(route, signal):
    first, second = sorted(route.TARGETS)[-2:]
    route.both = pyo.Var(domain=pyo.Binary)
    route.tied = pyo.Constraint([first, second], rule=lambda _, t: route.visit[t] == route.both)


def first_needs_last(route, signal):
    names = sorted(route.TARGETS)
    route.needs = pyo.Constraint(expr=route.visit[names[0]] <= route.visit[names[-1]])


def alphabetical(route, signal):
    legs = [route.use[i, j] for i in route.TARGETS for j in route.TARGETS if i > j]
    route.rising = pyo.Constraint(expr=sum(legs) == 0)


RULES = {
    two_stops: lambda stops, _: len(stops) <= 2,
    both_or_neither: lambda stops, names: (names[-1] in stops) == (names[-2] in stops),
    first_needs_last: lambda stops, names: names[0] not in stops or names[-1] in stops,
    alphabetical: lambda stops, _: list(stops) == sorted(stops),
}


@pytest.mark.parametrize("way", [{}, {"pricing": "milp"}, {"method": "dp"}])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", [2, 3])
def test_route_rules(seed, rule, way):
    game, posts = case(seed)
    game = replace(game, edges=[replace(edge, time=edge.time or 0.3) for edge in game.edges])
    expected = optimum(game, posts, keeps=lambda stops, _: RULES[rule](stops, sorted(game.target_index)))
    check(pm.solve(game, posts, route_rules=rule, **way), expected)


@pytest.mark.parametrize("way", [{"pricing": "milp", "local_search": False}, {"method": "dp"}])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_route(seed, way):
    game, posts = case(seed)
    signal, values = game.signals[0], {target.id: target.value for target in game.targets}
    best = max(sum(values[t] * x for t, x in own.items()) for own in chances_of(game, posts, signal))
    found = pm.best_route(game, posts, signal.id, **way)
    assert found.status == "optimal"
    assert found.value == pytest.approx(best, abs=2e-6)


@pytest.mark.parametrize("seed", range(3))
def test_built_models_have_the_true_optima(seed):
    game, posts = case(seed, (3, 4))
    signal, values = game.signals[0], {target.id: target.value for target in game.targets}
    least = min(sum(values[t] * (1 - x) for t, x in own.items()) for own in chances_of(game, posts, signal))
    pure = pure_optimum(game, posts)
    for expected, kind, keywords in [
        (optimum(game, posts), "master", {}),
        (least, "pricing", {"signal": signal.id}),
        (pure, "pure", {}),
        (pure, "pure", {"rules": lambda m: m.add_component("any", pyo.Constraint(expr=m.loss <= 9))}),
    ]:
        model = pm.build_model(game, posts, kind, **keywords)
        assert pm.solve_model(model).objective == pytest.approx(expected, abs=2e-6)
        assert model.doc is None


def ring(count):
    rng, names = random.Random(0), [f"t{i}" for i in range(count)]
    edges = [pm.Edge(a, b, rng.uniform(1, 2)) for a, b in itertools.combinations(["hub", *names], 2)]
    return pm.Instance(
        edges, [pm.Target(name, rng.uniform(1, 2), count) for name in names], travel_spread=0.3
    )


def test_an_exported_model_says_that_its_times_are_rounded(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "patrol_models.models.route.Discretisation", lambda: time_network.Discretisation(ROUGHEST)
    )
    game = ring(4)
    with pytest.warns(pm.PatrolWarning, match="rounds arrival times down"):
        pm.export_model(game, "hub", "pricing", tmp_path / "pricing.lp")
        bound = pm.solve_model(pm.build_model(game, "hub", "pricing")).objective
    assert "rounds arrival times down" in (tmp_path / "pricing.lp").read_text()
    assert bound < sum(t.value for t in game.targets) - pm.best_route(game, "hub").value


def test_a_network_with_no_room_leaves_a_true_bound_and_no_claim(monkeypatch):
    monkeypatch.setattr(chance_milp, "COARSE", ((math.inf, 30),))
    game = ring(5)
    with pytest.warns(pm.PatrolWarning, match="would need over 30 variables"):
        result = pm.solve(game, "hub", pricing="milp")
    assert result.status == "heuristic"
    assert 0 < result.loss_bound < optimum(game, ["hub"])


def test_the_dp_stops_at_its_cap_and_at_its_time():
    with pytest.raises(pm.InputError, match="passed its cap of 50 states"):
        pm.solve(ring(5), "hub", method="dp", max_states=50)
    listing = chance_orders(routing_of(ring(5), "hub"), 10**6, Stop(0))
    assert not listing.complete and len(listing.orders) >= 5


@pytest.mark.parametrize("method", ["cg", "dp"])
def test_the_cross_check_agrees(method):
    result = pm.solve(ring(4), "hub", method=method, cross_check=True)
    assert result.cross_check["agrees"] and result.cross_check["scope"] == "whole"


def test_what_knows_only_sets_refuses_a_spread():
    with pytest.raises(pm.InputError, match="travel_spread"):
        pm.covering_sets(ring(3), "hub")
    with pytest.raises(pm.InputError, match="'flow' is for certain times"):
        pm.models.pricing_model(routing_of(ring(3), "hub"), {}, "flow")


def test_the_docstrings_label_every_row():
    model = pm.build_model(ring(3), ["hub", "hub"], "pricing")
    for block, function in [(model.team, add_coverage), (model.route[0], BLOCKS["time-indexed"])]:
        rows = {row.local_name for row in block.component_objects(pyo.Constraint)} - {"cuts"}
        assert rows and all(f"({name})" in function.__doc__ for name in rows)
