"""The Pyomo models as users get them: solved as they stand, with no cuts, and true to their docstrings."""

import pickle
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from brute_force import covering_sets, mixed_loss, pure_loss, random_game
from small_games import tight_game

import patrol_models as pm
from patrol_models import models
from patrol_models.algorithms.response.master import Master
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.siting.summed_game import summed
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import choose_solvers
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models.compiling import compile_game
from patrol_models.models.links import add_plays, add_routes
from patrol_models.models.route import BLOCKS
from patrol_models.models.symmetric import symmetric_model


@pytest.mark.parametrize("formulation", BLOCKS)
@pytest.mark.parametrize("seed", range(8))
def test_the_milps_are_exact_without_cuts(formulation, seed):
    game = random_game(seed, common_deadline=formulation == "tour")
    value = {target.id: target.value for target in game.targets}
    sets = covering_sets(game, "v0", value)

    pricing = pm.build_model(game, "v0", "pricing", pricing=formulation)
    least_missed = min(sum(value[t] for t in value.keys() - covered) for covered in sets)
    assert pm.solve_model(pricing).objective == pytest.approx(least_missed, abs=1e-6)
    visited = frozenset(models.visited_targets(pricing.route[0]))
    assert visited in sets
    assert sum(value[t] for t in value.keys() - visited) == pytest.approx(least_missed, abs=1e-6)

    cover = pm.solve_model(pm.build_model(game, "v0", "cover", pricing=formulation))
    assert cover.termination == ("optimal" if frozenset(value) in sets else "infeasible")
    pure = pm.solve_model(pm.build_model(game, "v0", "pure", pricing=formulation))
    assert pure.objective == pytest.approx(pure_loss(game, "v0"), abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_declared_master_agrees_with_the_one_kept_in_highs(seed):
    game = random_game(seed)
    loss = mixed_loss(game, "v0")
    assert pm.solve_model(pm.build_model(game, "v0", "master")).objective == pytest.approx(loss, abs=1e-7)
    declared, kept = pm.solve(game, "v0", master_solver="highs-pyomo"), pm.solve(game, "v0")
    assert [declared.loss, kept.loss] == pytest.approx([loss, loss], abs=1e-7)


@pytest.mark.parametrize("kind", ["master", "pricing", "cover", "pure"])
@pytest.mark.parametrize("formulation", BLOCKS)
@pytest.mark.parametrize("has_rules", [False, True])
def test_a_model_survives_pickling(kind, formulation, has_rules):
    def few(route, signal):
        route.few = pyo.Constraint(rule=lambda route: sum(route.visit.values()) <= 2)

    model = pm.build_model(
        pm.load("hourglass"), "v0", kind, pricing=formulation, route_rules=few if has_rules else None
    )
    copy, own = pm.solve_model(pickle.loads(pickle.dumps(model))), pm.solve_model(model)
    assert (copy.termination, copy.objective) == (own.termination, pytest.approx(own.objective))


def test_the_masters_objective_has_both_its_names_and_may_be_replaced():
    master = pm.build_model(pm.load("hourglass"), "v0", "master")
    assert master.objective is master.worst_loss
    master.worst_loss.deactivate()
    master.objective = pyo.Objective(expr=sum(master.avoidable_loss.values()))
    assert pm.solve_model(master).objective == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(8))
def test_the_summed_game_in_memory_is_the_declared_one(seed):
    game, posts = tight_game(seed), ["v0", "v1"]
    draws = {
        f"{signal.id} {k}": (signal.id, list(covering_sets(game, post, signal.targets)))
        for signal in game.signals
        for k, post in enumerate(posts)
    }
    add_plays(declared := models.game_model(game), posts, draws)
    relaxed = summed(ResponseGame.of(Travel(game), posts, compile_game(game).payoff), 1e3)
    master = Master(relaxed, choose_solvers().master, Statistics())
    master.variables[:] = 1
    for member, routing in enumerate(relaxed.routings):
        sets = covering_sets(game, routing.posts[0], routing.targets)
        master.add(member, [(tuple(routing.position[name] for name in own),) for own in sets])
    assert master.solve(Stop())
    assert master.loss * game.largest_value == pytest.approx(pm.solve_model(declared).objective, abs=1e-7)


def unlabelled_rows(component, function):
    rows = component.component_objects((pyo.Constraint, pyo.Objective), descend_into=False)
    return [
        row.local_name
        for row in rows
        if row.local_name != "cuts" and f"({row.local_name})" not in function.__doc__
    ]


def test_each_docstring_labels_every_row_of_its_model():
    game = pm.load("hourglass")
    floored = replace(game, targets=[replace(target, min_protection=0.1) for target in game.targets])
    assert unlabelled_rows(models.game_model(floored), models.game_model) == []
    for kind, link in [("master", add_plays), ("pure", add_routes)]:
        own = unlabelled_rows(pm.build_model(floored, "v0", kind), link)
        assert sorted(own) == ["attack", "min_protection", "worst_loss"]
    assert unlabelled_rows(models.maxmin_model({"t": 0}, {"s": [{"t": 1}]}), models.maxmin_model) == []
    assert unlabelled_rows(symmetric_model([1], {(0, 1): 1, (0, 2): 0, (1, 2): 0}, 1), symmetric_model) == []
    for kind, function in [
        ("pricing", models.pricing_model),
        ("pure", models.pure_model),
    ]:
        assert unlabelled_rows(pm.build_model(game, "v0", kind), function) == []
    for formulation, function in BLOCKS.items():
        assert (
            unlabelled_rows(pm.build_model(game, "v0", "cover", pricing=formulation).route[0], function) == []
        )
    assert unlabelled_rows(models.post_cover_model({"t": ["v"]}, ["v"]), models.post_cover_model) == []
    cycle = models.cycle_model({("a", "b"): 1, ("b", "a"): 1}, {"a": 2, "b": 3}, 3)
    assert unlabelled_rows(cycle, models.cycle_model) == []
    sensors = models.sensor_model({"j": 1}, ["v", "w"], {"c": (["v"], ["j"]), "d": (["v", "w"], ["j"])}, 1)
    assert unlabelled_rows(sensors, models.sensor_model) == []
    assert unlabelled_rows(models.post_cut_model({"c": {"v": 0.5}}, ["v"], 2), models.post_cut_model) == []
    assert unlabelled_rows(models.set_choice_model([[["t"]]], {"t": 1}), models.set_choice_model) == []
