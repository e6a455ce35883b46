"""The paper's questions, theorems and examples, through the public functions."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

import brute_force
import networkx as nx
import pytest
from small_games import game_of, random_star

import patrol_models
from patrol_models import (
    Edge,
    Instance,
    Signal,
    Target,
    best_pure,
    best_route,
    cover,
    covering_sets,
    generators,
    load,
    robustness,
    solve,
    verify,
)

HEURISTICS = [{"method": "greedy"}, {"method": "bnb", "rho": 0.5}, {"method": "monotonic", "restarts": 0}]


def splits_evenly(sizes):
    return any(2 * sum(part) == sum(sizes) for part in itertools.product(*((0, size) for size in sizes)))


def has_hamiltonian_path(graph):
    return any(nx.is_path(graph, order) for order in itertools.permutations(graph))


def test_a_two_level_star_is_coverable_exactly_when_its_list_splits():
    lists = [
        sizes for n in (1, 2, 3, 4) for sizes in itertools.combinations_with_replacement((1, 2, 3, 6), n)
    ]
    assert 10 < sum(map(splits_evenly, lists)) < len(lists) - 10
    for sizes in lists:
        game = generators.two_level_star(sizes)
        assert cover(game, "v0", pricing="labeling").covered is splits_evenly(sizes)
        assert cover(game, "v0", method="dp").covered is splits_evenly(sizes)


@pytest.mark.parametrize("pricing", ["auto", "time-indexed", "flow"])
def test_the_milps_decide_partition(pricing):
    for sizes in ([1, 2, 3], [1, 1, 4], [1, 2]):
        answer = cover(generators.two_level_star(sizes), "v0", pricing=pricing, local_search=False)
        assert answer.covered is splits_evenly(sizes)


@pytest.mark.parametrize("options", [{}, {"pricing": "tour", "local_search": False}, {"method": "dp"}])
def test_the_hamiltonian_reduction_is_coverable_exactly_when_a_path_exists(options):
    graphs = [nx.gnp_random_graph(6, 0.4, seed, directed=seed % 3 == 0) for seed in range(16)]
    assert 3 < sum(map(has_hamiltonian_path, graphs)) < 13
    for graph in graphs:
        answer = cover(generators.hamiltonian(graph), "v0", **options)
        assert answer.covered is has_hamiltonian_path(graph)
        if answer.covered:
            path = [int(name) for name in answer.route.path[1:]]
            assert sorted(path) == sorted(graph)
            assert nx.is_path(graph, path)


def test_the_hamiltonian_reduction_loses_nothing_exactly_when_a_path_exists():
    assert solve(generators.hamiltonian(nx.petersen_graph())).loss == pytest.approx(0)
    assert solve(generators.hamiltonian(nx.star_graph(3))).loss_bound > 0.1


def test_cover_decides_which_sets_are_covering_and_maximal():
    for seed in range(12):
        game = brute_force.random_game(seed, targets=(4, 4))
        names = list(game.target_index)
        sets = brute_force.covering_sets(game, "v0", names)
        for chosen in (*itertools.combinations(names, 2), *itertools.combinations(names, 3)):
            answer = cover(game, "v0", targets=chosen, maximal=True)
            assert answer.covered is (frozenset(chosen) in sets)
            if answer.covered:
                assert answer.maximal is (frozenset(chosen) in brute_force.maximal(sets))


def test_the_best_route_is_the_most_valuable_maximal_set():
    for seed in range(4):
        game = generators.hard(10, 0.2, seed)
        value = {target.id: target.value for target in game.targets}
        most = max(sum(map(value.get, each.targets)) for each in covering_sets(game, "0"))
        answer = best_route(game, "0")
        assert (answer.status, answer.value) == ("optimal", pytest.approx(most))


def test_stars_are_decided_without_a_milp():
    for game in map(random_star, range(30)):
        sets = brute_force.covering_sets(game, "v0", game.target_index)
        assert cover(game, "v0").covered is (frozenset(game.target_index) in sets)
        result = best_pure(game, "v0")
        assert (result.status, result.loss) == ("optimal", brute_force.pure_loss(game, "v0"))
        assert result.run["milp_solves"] == 0


def test_a_pure_response_chooses_its_routes_jointly():
    # Alone, either signal would save a, and b would lose its whole value.
    targets = [Target("a", 1, 1), Target("b", 0.9, 1)]
    game = Instance([Edge("v", "a"), Edge("v", "b")], targets, [Signal(s, ["a", "b"]) for s in ("s1", "s2")])
    assert best_pure(game, "v").loss == pytest.approx(0.5)


def test_a_mixed_response_reaches_a_utility_that_no_pure_one_does():
    game = load("hourglass")
    assert solve(game, "v0", at_least=0.875).at_least["reached"] is True
    assert solve(game, "v0", at_least=0.88).at_least["reached"] is False
    assert best_pure(game, "v0", at_least=0.5).at_least["reached"] is True
    assert best_pure(game, "v0", at_least=0.51).at_least["reached"] is False


@pytest.mark.parametrize("method", ["cg", "dp", "bnb"])
@pytest.mark.parametrize(
    ("name", "start", "loss"),
    [
        ("hourglass", "v0", 0.125),
        ("hourglass", None, 0),
        ("hourglass-five-signals", "v0", 0.0625),
        ("kite-as-printed", "t4", 0.5),
        ("kite-as-printed", None, 0.25),
        ("kite-corrected", "t1", 0.25),
        ("kite-corrected", None, 0),
    ],
)
def test_exact_methods_solve_the_papers_examples(method, name, start, loss):
    result = solve(load(name), start, method=method)
    assert (result.status, result.loss) == ("optimal", pytest.approx(loss, abs=1e-7))


@pytest.mark.parametrize("options", HEURISTICS)
def test_heuristics_never_beat_the_optimum_nor_claim_it_without_a_bound(options):
    games = [(brute_force.random_game(seed), "v0") for seed in range(8)]
    games += [(generators.hard(9, 0.25, seed), "0") for seed in range(5)]
    statuses = set()
    for game, post in games:
        optimum, result = solve(game, post, method="dp").loss, solve(game, post, **options)
        assert verify(game, result).valid
        assert result.loss_bound - 1e-7 <= optimum <= result.loss + 1e-7
        assert (result.status == "optimal") == (result.loss - result.loss_bound <= 1e-6 * game.largest_value)
        statuses.add(result.status)
    assert statuses == {"optimal", "heuristic"}


@pytest.mark.parametrize("options", HEURISTICS)
def test_heuristics_keep_their_approximation_ratio(options):
    game = generators.star(7, 1)
    game = replace(game, targets=[Target(target.id, 1, 3) for target in game.targets])
    assert solve(game, "0", **options).defender_utility >= 1 / 7 - 1e-7


def test_solve_passes_its_seed_to_the_monotonic_orders():
    game = generators.hard(16, 0.2, 1)
    first, again, other = (solve(game, "0", method="monotonic", restarts=1, seed=seed) for seed in (1, 1, 2))
    assert first.responses == again.responses != other.responses


@pytest.mark.parametrize("method", ["dp", "bnb", "greedy", "monotonic"])
@pytest.mark.parametrize("start", ["0", None])
def test_a_zero_time_limit_gives_a_valid_strategy(method, start):
    game = generators.hard(40, 0.05, 1)
    result = solve(game, start, method=method, time_limit=0)
    assert result.status == "time_limit"
    assert verify(game, result).valid


@pytest.mark.parametrize("family", ["line", "cycle"])
def test_the_dp_solves_200_targets_on_a_line_and_a_cycle(family):
    game = generators.generate(family, targets=200)
    result = solve(game, "100", method="dp")
    assert result.status == "optimal"
    assert result.loss > 0.1
    assert result.run["maximal_sets"] < result.run["covering_sets"] <= result.run["states"] <= 200**2
    assert verify(game, result).valid


def test_an_expired_target_on_the_way_costs_only_its_own_value():
    game = game_of([("v", "u"), ("u", "a"), ("a", "b")], {"a": 1, "b": 5})
    game = replace(game, targets=[Target("a", 0.2, 1), Target("b", 1, 5)])
    assert solve(game, "v", method="dp").loss == pytest.approx(0.2)


@pytest.mark.parametrize("method", ["cg", "dp", "bnb", "greedy", "monotonic"])
def test_a_valuable_target_out_of_reach_does_not_make_the_patroller_give_up(method):
    edges = [Edge("v", "far", 9), Edge("v", "near")]
    result = solve(Instance(edges, [Target("far", 1, 1), Target("near", 0.1, 1)]), "v", method=method)
    assert result.coverage == pytest.approx({"far": 0, "near": 1})


@pytest.mark.parametrize(("name", "threshold"), [("kite-corrected", 0.25), ("kite-unit-values", 0.5)])
def test_the_corrected_kites_have_the_papers_thresholds(name, threshold):
    answer = robustness(load(name))
    assert (answer.post, answer.loss, answer.threshold) == ("t4", 0, pytest.approx(threshold))
    assert answer.exact_threshold >= answer.threshold


def test_the_kite_as_printed_cannot_protect_t1_from_t4():
    game = load("kite-as-printed")
    assert cover(game, "t4", targets=["t1"]).covered is False
    assert solve(game).posts != ("t4",)


def test_the_fair_site_needs_a_mixed_response_from_a_central_post():
    game = load("fair-site")
    result = solve(game)
    post = game.vertices[game.vertex_index[result.posts[0]]]
    assert result.status == "optimal"
    assert abs(post.x - 750) <= 150
    assert best_pure(game, post.id, at_least=result.defender_utility - 0.05).at_least["reached"] is False


def test_the_page_on_the_paper_names_only_tests_and_functions_that_exist():
    tests = Path(__file__).parents[1]
    page = (tests.parent / "docs" / "theory" / "paper.md").read_text(encoding="utf-8")
    sources = "".join(path.read_text(encoding="utf-8") for path in tests.rglob("test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", page))
    assert len(named) > 30
    assert named - set(re.findall(r"^def (test_\w+)", sources, re.MULTILINE)) == set()
    for function in re.findall(r"`([a-z_]+)\(", page):
        assert function in (*patrol_models.__all__, *generators.__all__)
    for module in re.findall(r"`(\w+\.py)`", page):
        assert (tests.parent / "patrol_models" / "algorithms" / "enumeration" / module).is_file()
