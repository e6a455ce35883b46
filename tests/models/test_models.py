"""The Pyomo models as users get them: solved as they stand, with no cuts, and true to their docstrings."""

import pyomo.environ as pyo
import pytest
from brute_force import covering_sets, mixed_loss, pure_loss, random_game

import patrol_models as pm
from patrol_models import models
from patrol_models.models.route import BLOCKS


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


def unlabelled_rows(component, function):
    rows = component.component_objects((pyo.Constraint, pyo.Objective), descend_into=False)
    return [
        row.local_name
        for row in rows
        if row.local_name != "cuts" and f"({row.local_name})" not in function.__doc__
    ]


def test_each_docstring_labels_every_row_of_its_model():
    game = pm.load("hourglass")
    for kind, function in [
        ("master", models.maxmin_model),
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
