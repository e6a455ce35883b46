import json
from collections import Counter

import networkx as nx
import pytest
from click.testing import CliRunner

from patrol_models import InputError, examples, generators, load
from patrol_models.cli.app import patrol
from patrol_models.files.instance_file import instance_from_dict
from patrol_models.generators import FAMILIES, generate

RANDOM_FAMILIES = sorted(set(FAMILIES) - {"two-level-star", "hamiltonian"})


def graph_of(game):
    graph = nx.Graph()
    graph.add_nodes_from(vertex.id for vertex in game.vertices)
    graph.add_weighted_edges_from((edge.tail, edge.head, edge.time) for edge in game.edges)
    return graph


@pytest.mark.parametrize("family", RANDOM_FAMILIES)
def test_the_seed_decides_the_game(family):
    game = generate(family, targets=40, seed=3)
    assert game == generate(family, targets=40, seed=3)
    assert game.fingerprint != generate(family, targets=40, seed=4).fingerprint
    assert len(game.targets) == 40
    assert nx.is_connected(graph_of(game))


@pytest.mark.parametrize("family", RANDOM_FAMILIES)
def test_every_small_size_is_made_or_refused(family):
    made = 0
    for count in (0, 1, 2, 3, 4, 5, 30, 31, 37):
        try:
            game = generate(family, targets=count)
        except InputError as error:
            assert "at least" in str(error)
        else:
            made += 1
            assert len(game.targets) == count
            assert nx.is_connected(graph_of(game))
    assert made >= 3


@pytest.mark.parametrize(
    ("targets", "density", "edges"),
    [(16, 0.1, 15), (30, 0.1, 44), (50, 0.05, 61), (100, 0.03, 148), (9, 1, 36), (9, 0, 8)],
)
def test_hard_family_follows_its_recipe(targets, density, edges):
    game = generators.hard(targets, density, 1)
    assert graph_of(game).number_of_edges() == len(game.edges) == edges
    assert {edge.time for edge in game.edges} == {1}
    assert {target.deadline for target in game.targets} == {targets - 1}
    assert all(0 < target.value <= 1 for target in game.targets)
    assert len(game.signals) == 1


def test_hard_trees_are_uniform():
    trees = Counter(generators.hard(4, 0, seed).edges for seed in range(1600))
    assert len(trees) == 4**2
    assert 65 < min(trees.values()) <= max(trees.values()) < 135


def test_a_higher_density_adds_edges_to_the_same_game():
    sparse, dense = generators.hard(20, 0.15, 5), generators.hard(20, 0.5, 5)
    assert sparse.targets == dense.targets
    assert set(sparse.edges) < set(dense.edges)


def test_multi_signal_puts_signals_of_one_size_on_the_hard_game():
    game = generators.multi_signal(18, 0.25, signals=4, signal_size=5, seed=2)
    assert [len(signal.targets) for signal in game.signals] == [5] * 4
    assert game.edges == generators.hard(18, 0.25, 2).edges


def test_special_topologies_have_their_shapes():
    assert nx.is_isomorphic(graph_of(generators.line(7)), nx.path_graph(7))
    assert nx.is_isomorphic(graph_of(generators.cycle(7)), nx.cycle_graph(7))
    assert graph_of(generators.star(7)).degree["0"] == len(generators.star(7).edges) == 7


def test_two_level_star_has_the_deadlines_of_the_reduction():
    game = generators.two_level_star([1, 2, 3, 4])
    assert [target.deadline for target in game.targets] == [27, 48, 24, 46, 21, 44, 18, 42]
    assert game.candidate_posts == ("v0",)
    assert generate("two-level-star", sizes=[1, 2, 3, 4], seed=9) == game


def test_hamiltonian_start_is_a_new_vertex_and_weights_are_ignored():
    graph = nx.DiGraph([("v0", "a", {"time": 9})])
    graph.add_node("alone")
    game = generators.hamiltonian(graph)
    assert game.candidate_posts == ("v0'",)
    assert game.arc_times == {("v0'", "v0"): 1, ("v0'", "a"): 1, ("v0'", "alone"): 1, ("v0", "a"): 1}
    assert generate("hamiltonian", graph=[[0, 1], [1, "2"]]) == generators.hamiltonian(nx.path_graph(3))


def test_grid_signals_are_local_and_overlap_and_the_centre_reaches_everything():
    game = generators.grid(targets=200, vertices=800, signals=20)
    assert (len(game.vertices), len(game.targets), len(game.signals)) == (800, 200, 20)
    away = nx.single_source_dijkstra_path_length(graph_of(game), "20-10")
    assert all(away[target.id] <= target.deadline for target in game.targets)
    assert sum(len(signal.targets) for signal in game.signals) == pytest.approx(400, rel=0.05)
    for signal in game.signals:
        columns = [int(name.split("-")[0]) for name in signal.targets]
        assert max(columns) - min(columns) <= 12


def test_the_bundled_fair_site_is_what_the_generator_makes():
    game = load("fair-site")
    assert game == generators.fair_site()
    assert (len(game.targets), len(game.signals), game.time_unit) == (170, 20, "s")
    assert len(game.edges) / (170 * 169 / 2) == pytest.approx(0.02, abs=0.002)
    assert nx.shortest_path_length(graph_of(game), "avenue-1", "avenue-31", weight="weight") == 450
    assert "synthetic" in game.name


def test_every_bundled_game_has_a_description_and_coordinates():
    assert {"hourglass-five-signals", "kite-as-printed", "kite-corrected"} < set(examples())
    for game in map(load, examples()):
        assert game.name
        assert all(vertex.x is not None for vertex in game.vertices)


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        ("hrad", {}, "did you mean 'hard'"),
        (["hard"], {}, "unknown family"),
        ("hard", {"target": 5}, "did you mean 'targets'"),
        ("hard", {"family": "line"}, "no parameter 'family'"),
        ("line", {"density": 0.1}, "it takes targets, seed"),
        ("hard", {"targets": "5"}, "whole number"),
        ("hard", {"targets": 5.5}, "whole number"),
        ("hard", {"targets": True}, "whole number"),
        ("hard", {"targets": 10**9}, "at most 20,000"),
        ("hard", {"targets": 20_000, "density": 1}, "over the limit"),
        ("hard", {"density": 1.5}, "at most 1"),
        ("hard", {"density": float("nan")}, "finite"),
        ("hard", {"seed": -1}, "the seed"),
        ("multi-signal", {"signals": 2, "signal_size": 5}, "signal size of at least 10"),
        ("multi-signal", {"signal_size": 21}, "at most 20"),
        ("grid", {"targets": 50, "vertices": 10}, "at least 50"),
        ("grid", {"targets": 5, "signals": 6}, "at most 5"),
        ("two-level-star", {}, "needs the parameter 'sizes'"),
        ("two-level-star", {"sizes": 3}, "give a list"),
        ("two-level-star", {"sizes": []}, "empty"),
        ("two-level-star", {"sizes": [1, 0]}, "size 2 of the list"),
        ("two-level-star", {"sizes": [10**9]}, "keep the sum"),
        ("hamiltonian", {"graph": "graph.csv"}, "list of pairs"),
        ("hamiltonian", {"graph": [[1, 2, 3]]}, "edge 1"),
        ("hamiltonian", {"graph": []}, "no vertices"),
    ],
)
def test_bad_parameters_are_input_errors(family, parameters, message):
    with pytest.raises(InputError, match=message):
        generate(family, **parameters)


def test_the_command_prints_or_saves_the_same_game(tmp_path):
    words = ["generate", "hard", "--targets", "8", "--density", "0.5", "--seed", "2"]
    printed = CliRunner().invoke(patrol, words)
    saved = CliRunner().invoke(patrol, [*words, "-o", str(tmp_path / "game.json")])
    assert (printed.exit_code, saved.exit_code, saved.stdout) == (0, 0, "")
    game = generators.hard(8, 0.5, 2)
    assert instance_from_dict(json.loads(printed.stdout)) == load(tmp_path / "game.json") == game


def test_the_command_reads_a_partition_list():
    run = CliRunner().invoke(patrol, ["generate", "two-level-star", "--sizes", "1, 2,3"])
    assert instance_from_dict(json.loads(run.stdout)) == generators.two_level_star([1, 2, 3])


@pytest.mark.parametrize("words", ["ring", "line --density 0.5", "two-level-star --sizes 1,x", "hamiltonian"])
def test_the_command_refuses_bad_input_and_writes_nothing(words, tmp_path):
    run = CliRunner().invoke(patrol, ["generate", *words.split(), "-o", str(tmp_path / "game.json")])
    assert run.exit_code == 2
    assert not list(tmp_path.iterdir())


def test_the_command_reads_a_graph_and_does_not_overwrite_it(tmp_path):
    path = tmp_path / "graph.csv"
    path.write_text("from,to\n0,1\n1,2\n")
    words = ["generate", "hamiltonian", "--graph", str(path)]
    run = CliRunner().invoke(patrol, words)
    assert instance_from_dict(json.loads(run.stdout)) == generators.hamiltonian(nx.path_graph(3))
    assert CliRunner().invoke(patrol, [*words, "-o", str(path)]).exit_code == 2
    assert path.read_text() == "from,to\n0,1\n1,2\n"
