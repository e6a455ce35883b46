"""Choosing sensors and counting patrollers under random times, against a full LP over all orders of stops."""

import itertools
import json
import random
from dataclasses import replace

import numpy as np
import pytest
from brute_force import with_spreads
from full_lp import best_of
from sensor_games import posed, sensed
from site_files import run
from small_games import spokes

import patrol_models as pm
from patrol_models.algorithms.siting.sensors.cells import Cells


@pytest.mark.parametrize("seed", [1, 2, 4, 31])
def test_a_budget_buys_the_least_loss_as_cheaply_as_can_be(seed):
    game, candidates, _ = posed(seed)
    game = replace(with_spreads(game, seed), candidate_posts=game.candidate_posts[:2])
    budget, anew, team = candidates[0].cost + candidates[1].cost, seed % 2 == 0, 1 + (seed % 4 == 3)
    designs = [
        (cost, best_of(sensed(game, own, anew), (), team))
        for size in range(5)
        for own in itertools.combinations(candidates, size)
        if (cost := sum(sensor.cost for sensor in own)) <= budget + 1e-12
    ]
    least = min(loss for _, loss in designs)
    design = pm.choose_sensors(game, candidates, budget, replace=anew, patrollers=team)
    assert (design.status, design.loss) == ("optimal", pytest.approx(least, abs=1e-6))
    assert design.loss_bound <= least + 1e-7
    assert design.lost or design.cost == pytest.approx(min(c for c, loss in designs if loss <= least + 1e-7))
    assert pm.verify(design.instance, design.result).valid
    assert pm.verify_proof(game, design).verdict == "holds"


def test_a_cut_strikes_only_the_cell_that_it_came_from(monkeypatch):
    """Weight on the game's first target once gave the same idle cut for ever."""
    struck, failing = [], Cells._failing

    def watched(self, cell, *arguments, **keywords):
        if solution := failing(self, cell, *arguments, **keywords):
            struck.append({*np.flatnonzero(solution.centre + solution.duals)})
            assert struck[-1] <= {*cell}
        return solution

    monkeypatch.setattr(Cells, "_failing", watched)
    rng, names = random.Random(13), [f"t{number}" for number in range(7)]
    edges = [pm.Edge("hub", name, rng.uniform(0.2, 1)) for name in names]
    game = pm.Instance(edges, [pm.Target(name, rng.uniform(0.3, 1), rng.uniform(2, 4)) for name in names])
    sensors = [pm.Sensor("a", names[:1]), pm.Sensor("b", names[:3])]
    pm.choose_sensors(game, sensors, 2, "hub", travel_spread=0.1, deadline_spread=0.1)
    assert struck


def test_a_design_for_the_flags_is_saved_with_a_plan_that_verifies(in_empty_folder):
    spokes({"a": 8, "b": 4}, deadline=1.5).save("star.json")
    with open("offer.csv", "w") as file:
        file.write("sensor,target\nleft,a\n")
    words = ["star.json", "--candidates", "offer.csv", "--budget", "1", "--start", "hub", "-o", "wired.json"]
    done = run("sensors", *words, "--travel-spread", "50%", "--json")
    # The one sensor parts the two targets, and then each is one standard deviation within reach.
    assert json.loads(done.stdout)["loss"] == pytest.approx(8 * 0.158655, rel=1e-5)
    assert run("verify", "wired.json", "wired-plan.json").stdout.startswith("valid")


@pytest.mark.parametrize("seed", [1, 2, 5, 8])
def test_each_size_of_team_has_the_least_loss(seed):
    game = posed(seed)[0]
    game = replace(with_spreads(game, seed), candidate_posts=game.candidate_posts[:2])
    results = pm.team_size(game, max_patrollers=3, miss_rate=0.1 * (seed % 2)).results
    least = [best_of(game, (), size, miss_rate=0.1 * (seed % 2)) for size in (1, 2, 3)]
    # The table ends early only if no larger team does better.
    losses = [results[min(size, len(results)) - 1].loss for size in (1, 2, 3)]
    assert losses == pytest.approx(least, abs=1e-6)
    assert all(result.status == "optimal" and pm.verify(game, result).valid for result in results)


def test_the_count_is_for_an_even_chance():
    game = spokes({"a": 1, "b": 1}, deadline=0.9)
    assert pm.team_size(game, travel_spread=0.3, max_patrollers=1).posts == ("a", "b")
    with pytest.warns(pm.PatrolWarning, match="reaches target 'a', 'b' with an even chance"):
        answer = pm.team_size(replace(game, candidate_posts=["hub"]), travel_spread=0.1, max_patrollers=5)
    assert [result.loss for result in answer.results] == pytest.approx([0.920672, 0.841345], abs=1e-6)


def test_a_loss_that_no_team_reaches_ends_the_table_or_is_refused():
    game = replace(spokes({"a": 8, "b": 4, "c": 1}, deadline=1.5), candidate_posts=["hub"], travel_spread=0.5)
    with pytest.warns(pm.PatrolWarning, match=r"no team gets down to 0\.5: target 'a' loses 1\.269"):
        assert len(pm.team_size(game, loss=0.5).results) == 2
    with pytest.raises(pm.InputError, match=r"ask for a larger loss, such as 0\.08"):
        pm.team_size(game, loss=0)
    assert pm.team_size(game, loss=0, travel_spread=0).results[-1].loss == 0
