"""Every row of a comparison is valued under the spreads."""

import math
from dataclasses import replace
from statistics import NormalDist

import pytest
from brute_force import random_game
from small_games import game_of, spokes

import patrol_models as pm
from patrol_models.game.valuation import loss_under
from patrol_models.questions.compare import OwnRoutes


def missed(arrival, deadline, spread):
    return NormalDist().cdf((arrival - deadline) / math.hypot(spread * arrival, spread * deadline))


def rows_of(game, start, spread, **more):
    answer = pm.compare(game, start, travel_spread=spread, deadline_spread=spread, **more)
    return {row.name: row for row in answer.all_rows}, answer.result


@pytest.mark.parametrize("seed", range(6))
def test_the_plainer_plans_are_those_of_solve_and_none_beats_the_optimum(seed):
    game = random_game(seed, targets=(3, 5))
    starts = [vertex.id for vertex in game.vertices[: 1 + seed % 2]]
    rows, result = rows_of(game, starts, 0.2)
    for name in ("certain-times", "margin"):
        plain = pm.solve(game, starts, margin=rows[name].margin or 0)
        assert rows[name].loss == pytest.approx(loss_under(game, plain, 0.2, 0.2))
    assert rows["margin"].margin in (0.07, 0.14, 0.28) and rows["optimal"].loss == pytest.approx(result.loss)
    assert all(row.loss >= result.loss - 1e-6 for name, row in rows.items() if name != "best-post")


@pytest.mark.parametrize("margin", [0, 0.1])
def test_a_late_stop_keeps_its_chance_in_every_row(margin):
    game = game_of([("post", "a", 8), ("a", "b", 4)], {"a": 10, "b": 10})
    rows, _ = rows_of(game, "post", 0.2, margin=margin, plan={"alarm": ["b"]})
    for name in ("optimal", "nearest-first", "yours"):
        assert rows[name].loss == pytest.approx(missed(12 * (1 + margin), 10, 0.2))
    assert rows["certain-times"].loss == 1


def test_a_rule_of_thumb_goes_first_where_it_expects_to_be_in_time():
    targets = [pm.Target("near", 9, 10), pm.Target("far", 10, 14)]
    game = pm.Instance([pm.Edge("hub", "near", 1), pm.Edge("hub", "far", 20)], targets)
    rows, _ = rows_of(game, "hub", 0.3)
    assert rows["most-valuable-first"].loss == pytest.approx(10 * missed(22, 14, 0.3))


def test_the_instances_own_spreads_count_and_its_floors_bind_no_rival():
    game = spokes({"a": 1, "b": 9}, deadline=12, time=10)
    targets = [replace(game.targets[0], min_protection=0.5), game.targets[1]]
    rows = pm.compare(replace(game, targets=targets, travel_spread=0.1), "hub").rows
    assert (rows[1].name, rows[1].loss) == ("certain-times", pytest.approx(9 - 8.1 * NormalDist().cdf(2)))


def test_routes_that_are_drawn_apart_are_refused():
    apart = OwnRoutes([{"alarm": [(1.0, [[name]])]} for name in "ab"])
    with pytest.raises(pm.InputError, match="drawn by each patroller alone"):
        rows_of(spokes({"a": 1, "b": 1}), ["hub", "hub"], 0.1, plan=apart)
