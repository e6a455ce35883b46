"""Making games, degenerate games, and what must not change the answer."""

import math
import pickle
from dataclasses import FrozenInstanceError, replace

import networkx as nx
import numpy as np
import pytest
from brute_force import random_game
from checks import assert_optimal
from hypothesis import given, settings
from hypothesis import strategies as st
from small_games import spokes

import patrol_models as pm
from patrol_models import Edge, Instance, Signal, Target, Vertex
from patrol_models.game.time_step import common_step

DEGENERATE = {
    "one target, no edge": (Instance([], [Target("a", 1, 0)]), None, 0),
    "nothing reachable": (spokes({"a": 2, "b": 1}, deadline=0.5), "hub", 2),
    "disconnected": (Instance([Edge("a", "b")], [Target("c", 3, 9)], vertices=[Vertex("c")]), "a", 3),
    "against a one-way street": (Instance([Edge("a", "b")], [Target("a", 1, 9)], directed=True), "b", 1),
    "zero times and deadlines": (spokes({"a": 1, "b": 1}, deadline=0, time=0), "hub", 0),
    "ties": (spokes(dict.fromkeys("abcd", 1)), "hub", 0.75),
    "the start is a target": (spokes({"a": 5, "b": 1, "c": 1}, deadline=2), "a", 0.5),
    "endless deadlines": (spokes({"a": 1, "b": 1}, deadline=1e99), "hub", 0),
    "a loop and a parallel edge": (
        Instance([Edge(1, 1), Edge(1, 2, 9), Edge(2, 1, 1)], [Target(2, 1, 1)]),
        1,
        0,
    ),
    "an idle signal": (
        replace(spokes({"a": 1, "b": 1}), signals=[Signal("x", []), Signal("y", ["a", "b"])]),
        "hub",
        0.5,
    ),
    "a target named post": (spokes({"post": 1, "post_": 1}), "hub", 0.5),
}


@pytest.mark.parametrize("options", [{}, {"method": "dp"}, {"pricing": "flow", "local_search": False}])
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_games(name, options):
    game, start, loss = DEGENERATE[name]
    result = pm.solve(game, start, **options)
    assert_optimal(game, result, loss)
    assert list(result.responses) == [signal.id for signal in game.signals]


def test_an_unreachable_target_is_a_warning_and_the_rest_is_still_protected():
    game = spokes({"a": 0.5, "b": 0.2})
    game = replace(
        game, targets=[*game.targets, Target("island", 1, 5)], signals=(), vertices=[Vertex("island")]
    )
    with pytest.warns(pm.PatrolWarning, match="'island' cannot be reached in time from post 'hub'"):
        assert pm.solve(game, "hub").coverage == pytest.approx({"a": 5 / 7, "b": 2 / 7, "island": 0})


def test_among_posts_that_tie_on_a_sure_loss_the_most_protective_is_chosen():
    edges = [Edge("hub", "a"), Edge("hub", "b"), Edge("far", "a", 2), Edge("x", "y", 9)]
    targets = [Target("x", 1, 1), Target("y", 1, 1), Target("a", 0.9, 2), Target("b", 0.9, 2)]
    assert pm.solve(Instance(edges, targets)).posts in (("x",), ("y",))
    result = pm.solve(Instance(edges, targets, candidate_posts=["far", "hub", "a"]))
    assert (result.loss, result.coverage["a"], result.coverage["b"]) == (1, 1, 1)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 999), st.sampled_from([1e-4, 1, 1e9]), st.sampled_from([1e-3, 0.1, 1 / 3, 1000]))
def test_units_of_value_and_time_do_not_matter(seed, value_unit, time_unit):
    game = random_game(seed)
    scaled = replace(
        game,
        edges=[replace(edge, time=edge.time * time_unit) for edge in game.edges],
        targets=[Target(t.id, t.value * value_unit, t.deadline * time_unit) for t in game.targets],
    )
    result = pm.solve(scaled, "v0")
    assert_optimal(scaled, result, pm.solve(game, "v0").loss * value_unit)
    assert result.defender_utility == pytest.approx(1 - result.loss / max(1, scaled.largest_value))


@pytest.mark.parametrize(
    ("times", "step"),
    [
        ([0, 6, 15], 3),
        ([0.1, 0.25, 0.1 + 0.2], 0.05),
        ([1 / 3, 2 / 7], 1 / 21),
        ([1, 2**0.5], None),
        ([1, 1 + 1e-9], None),
    ],
)
def test_the_common_step_of_times(times, step):
    assert common_step(np.array(times, dtype=float)) == pytest.approx(step)


def test_an_instance_is_immutable_hashable_and_survives_pickling_and_saving(tmp_path):
    game = random_game(1, real_times=True)
    with pytest.raises(FrozenInstanceError):
        game.directed = True
    with pytest.raises(TypeError, match="read-only"):
        game.signals[0].targets["v0"] = 1
    game.save(tmp_path / "game.json")
    assert {game, pickle.loads(pickle.dumps(game)), pm.load(tmp_path / "game.json")} == {game}


def test_listed_targets_share_their_signals_equally():
    game = replace(spokes({"a": 1, "b": 1}), signals=[Signal("x", ["a", "b"]), Signal("y", ["a"])])
    assert [dict(signal.targets) for signal in game.signals] == [{"a": 0.5, "b": 1}, {"a": 0.5}]


def test_an_accent_stored_either_way_is_one_id():
    assert pm.solve(spokes({"caf\u00e9": 1}), "cafe\u0301").posts == ("caf\u00e9",)


def test_a_game_from_networkx():
    graph = nx.MultiDiGraph([(1, 2, {"time": 5}), (1, 2, {"time": 2}), (2, (0, 1), {"time": 1})])
    graph.add_node((0, 1), value=4, deadline=3, x=0, y=1)
    game = Instance.from_networkx(graph)
    assert (game.directed, game.targets) == (True, (Target("(0, 1)", 4, 3),))
    assert pm.solve(game, 1).responses["alarm"][0].routes[0].arrivals == (3,)
    assert {edge.time for edge in Instance.from_networkx(nx.path_graph(3), [Target(0, 1, 1)]).edges} == {1}
    with pytest.raises(pm.InputError, match=r"no attribute 'time' \(it has 'weight'"):
        Instance.from_networkx(nx.Graph([(0, 1, {"weight": 7})]), [Target(0, 1, 1)])


def test_a_game_from_a_matrix():
    game = Instance.from_matrix(np.array([[0, 1, math.inf], [2, 0, 0], [math.inf, 0, 0]]), [Target(2, 1, 1)])
    assert game.directed
    assert game.arc_times == {("0", "1"): 1, ("1", "0"): 2, ("1", "2"): 0, ("2", "1"): 0}
    for matrix, complaint in [
        ([[0, 1]], "not square"),
        ([[0, math.nan], [1, 0]], "finite"),
        (3, "not a matrix"),
    ]:
        with pytest.raises(pm.InputError, match=complaint):
            Instance.from_matrix(matrix, [Target(0, 1, 1)])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"method": "pd"}, "unknown method 'pd'"),
        ({"pricing": "flwo"}, "did you mean 'flow'"),
        ({"time_limit": -1}, "time limit is negative"),
        ({"gap": math.nan}, "finite"),
        ({"miss_rate": 1.5}, "at most 1"),
        ({"workers": 0}, "at least 1"),
        ({"warm_start": "plan.json"}, "Result.load"),
        ({"all_posts": True, "at_least": 0.5}, "give one of them"),
        ({"start": "V0"}, "start 'V0' is not a vertex.*did you mean 'v0'"),
    ],
)
def test_bad_options_are_named(options, complaint):
    with pytest.raises(pm.InputError, match=complaint):
        pm.solve(pm.load("hourglass"), **options)
