"""Rules of each kind, at given posts, for the best post and for a team, against a full LP over all routes."""

from dataclasses import replace

import full_lp
import pyomo.environ as pyo
import pytest
from brute_force import random_game, with_checks
from checks import seeds
from installed_solvers import SOLVERS
from small_games import tight_game

import patrol_models as pm

# The posts given, and how many more to choose.
PLACES = {"given": (["v0"], 0), "best": ([], 1), "pair": (["v0", "v1"], 0), "team": ([], 2)}
METHODS = [{}, {"pricing": "milp"}, {"local_search": False}, {"method": "dp"}, {"pricing": "time-indexed"}]


def game_for(place, seed):
    game = (tight_game if place in ("pair", "team") else random_game)(seed, targets=(4, 6))
    game = with_checks(game, seed) if seed % 3 == 2 else game
    scale = [1, 1e6, 1, 1e-3][seed % 4]
    game = replace(game, targets=[replace(t, value=t.value * scale) for t in game.targets])
    return replace(game, candidate_posts=list(game.vertex_index)[-3:]) if place == "team" else game


def check(game, place, rules=None, rows=None, keeps=None, maximises=False, **options):
    (given, count), miss_rate = PLACES[place], options.get("miss_rate", 0.0)
    best, both = (
        full_lp.best_of(game, given, count, rules, keeps, miss_rate, maximises),
        {"rules": rules, "route_rules": rows},
    )
    if best is None:
        with pytest.raises(pm.Infeasible, match=r"no plan from .* keeps the rules \w"):
            pm.solve(game, given, patrollers=len(given) + count, **both, **options)
        return None
    result = pm.solve(game, given, patrollers=len(given) + count, **both, **options)
    found = (
        (result.loss, result.loss_bound)
        if result.objective is None
        else (result.objective, result.objective_bound)
    )
    unit = 1 if maximises else game.largest_value
    assert (result.status, *found) == ("optimal", *[pytest.approx(best, abs=4e-6 * unit)] * 2)
    assert (found[1] - best) * (-1 if maximises else 1) <= 2e-7 * unit
    assert pm.verify(game, result, **both).problems == ()
    for signal, plays in result.responses.items():
        assert not keeps or all(keeps(route.targets, signal) for play in plays for route in play.routes)
    return result


@seeds(1)
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", full_lp.GAME_RULES)
def test_rules_in_the_game_model(kind, place, seed):
    seed = seed * len(full_lp.GAME_RULES) + full_lp.GAME_RULES.index(kind)
    game, rules, maximises = full_lp.game_rules(kind, game_for(place, seed), seed)
    options = METHODS[seed % 5] | {"miss_rate": 0.1 * (seed % 7 == 3)}
    if result := check(game, place, rules, maximises=maximises, **options):
        assert pm.verify_proof(game, result, rules=rules).verdict == "holds"


@seeds(1)
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", full_lp.ROUTE_RULES)
def test_rules_on_routes(kind, place, seed):
    seed = seed * len(full_lp.ROUTE_RULES) + full_lp.ROUTE_RULES.index(kind)
    game = full_lp.with_distances(game_for(place, seed)) if kind == "order" else game_for(place, seed)
    rows, keeps = full_lp.route_rules(kind, game, seed)
    options = {} if kind == "order" and seed % 5 == 4 else METHODS[seed % 5]
    if result := check(game, place, None, rows, keeps, **options):
        verdicts = ("holds", "undecided") if kind == "order" else ("holds",)
        assert pm.verify_proof(game, result, route_rules=rows).verdict in verdicts


@seeds(3)
@pytest.mark.parametrize("solver", SOLVERS)
def test_both_kinds_at_once_under_every_solver(solver, seed):
    place, kind = ["given", "best", "team"][seed % 3], full_lp.GAME_RULES[seed % 7]
    game, rules, maximises = full_lp.game_rules(kind, game_for(place, seed + 50), seed)
    rows, keeps = full_lp.route_rules(["wings", "apart", "together", "few"][seed % 4], game, seed)
    if result := check(game, place, rules, rows, keeps, maximises, solver=solver, cross_check=True):
        assert result.cross_check["agrees"]


@seeds(4)
def test_a_tour_counts_only_its_stops(seed):
    game = random_game(seed, targets=(6, 7), common_deadline=True)
    check(
        game, "given", None, *full_lp.route_rules(full_lp.ROUTE_RULES[seed % 5], game, seed), pricing="tour"
    )


@seeds(7)
def test_built_models_keep_the_rules(seed):
    game, rules, maximises = full_lp.game_rules(full_lp.GAME_RULES[seed % 7], game_for("given", seed), seed)
    rows, keeps = full_lp.route_rules("apart", game, seed)
    best, both = full_lp.optimum(game, ["v0"], rules, keeps), {"rules": rules, "route_rules": rows}
    pure = pm.solve_model(model := pm.build_model(game, "v0", "pure", **both))
    if best is None:
        assert pure.termination == "infeasible"
        return
    master = pm.solve_model(pm.build_model(game, "v0", "master", **both))
    assert master.objective == pytest.approx(best, abs=4e-6 * (1 if maximises else game.largest_value))
    if pure.objective is not None:
        assert (pure.objective - best) * (-1 if maximises else 1) >= -1e-6 * game.largest_value
        assert all(keeps(pm.models.visited_targets(model.route[s]), s) for s in model.SIGNALS)
        assert all(pyo.value(model.protection[t]) >= floor - 1e-6 for t, floor in game.floors.items())
