"""Each kernel on random input. CI runs these and the oracles' tests under NUMBA_BOUNDSCHECK=1 too."""

import itertools
import os

import networkx as nx
import numpy as np
import pytest
from brute_force import distances, random_game

import patrol_models as pm
from patrol_models.algorithms.pricing.local_search import improved_plans
from patrol_models.algorithms.pricing.subsets import as_rows, byte_worths
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.kernels.min_cut import weak_cuts
from patrol_models.kernels.rebuild import fill_plans
from patrol_models.kernels.unions import best_unions, undominated_rows


@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="needs NUMBA_BOUNDSCHECK=1")
def test_bounds_checking_is_really_on():
    assert fill_plans.compiled
    with pytest.raises(IndexError):
        fill_plans(np.zeros((2, 1)), np.ones(1), np.array([5]), np.array([[[1, -1]]]))


def assert_real(routing, plans):
    for plan in plans:
        for patroller, order in enumerate(plan):
            assert len(set(order)) == len(order)
            assert routing.in_time(order, patroller)


@pytest.mark.parametrize("seed", range(40))
def test_any_plans_come_back_in_time_even_if_patrollers_list_the_same_targets(seed):
    game, rng = random_game(seed, real_times=seed % 2), np.random.default_rng(seed)
    posts = rng.choice(list(game.vertex_index), 1 + seed % 3).tolist()
    routing = pm.Routing.of(Travel(game), [game.targets[0].id, *posts[1:]], game.target_index)
    n = len(routing)
    plans = [tuple(tuple(rng.permutation(n)[: rng.integers(n // 2, n + 1)]) for _ in posts) for _ in range(8)]
    filled = routing.filled(plans, rng.permutation(n), Stop())
    assert_real(routing, filled)
    prizes = rng.uniform(0.1, 1, n)
    assert_real(routing, improved_plans(routing, prizes, plans, 2, rng, Stop()))
    for before, after in zip(filled, improved_plans(routing, prizes, filled, 2, rng, Stop()), strict=True):
        assert prizes[list(set().union(*after))].sum() >= prizes[list(set().union(*before))].sum() - 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_annealing_returns_routes_in_time(seed):
    game, rng = pm.generators.hard(16 + seed, 0.12, seed), np.random.default_rng(seed)
    routing = pm.Routing.of(Travel(game), ["0"], game.target_index)
    starts = [((),), (routing.without_late(rng.permutation(len(routing))),)]
    found = improved_plans(routing, rng.uniform(0.1, 1, len(routing)), starts, 1, rng, Stop())
    assert_real(routing, found)
    assert min(len(order) for (order,) in found) > 1


@pytest.mark.parametrize("seed", range(20))
def test_shortest_times_match_floyd_warshall(seed):
    game = random_game(seed, real_times=seed % 2)
    distance = distances(game)
    for target, times in zip(game.targets, Travel(game).to_target, strict=True):
        expected = np.array([distance[vertex][target.id] for vertex in game.vertex_index])
        assert times == pytest.approx(np.where(expected <= target.latest_arrival, expected, np.inf))


@pytest.mark.parametrize("seed", range(20))
def test_weak_cuts_are_weak_and_one_is_found_if_there_is_any(seed):
    rng, n = np.random.default_rng(seed), 6
    capacity = rng.random((n, n)) * (rng.random((n, n)) < 0.4) * (1 - np.eye(n))
    tails, heads = np.nonzero(1 - np.eye(n))
    twin = heads * (n - 1) + tails - (tails > heads)
    demand, inside = np.append(0, rng.random(n - 1)), np.zeros((n, n), dtype=bool)
    weak_cuts(np.arange(n + 1) * (n - 1), heads.copy(), twin, capacity[tails, heads], 0, demand, inside)
    graph = nx.from_numpy_array(capacity, create_using=nx.DiGraph, edge_attr="capacity")
    assert inside.any() == any(nx.maximum_flow_value(graph, 0, v) < demand[v] for v in range(1, n))
    for vertex in np.flatnonzero(inside.any(axis=1)):
        assert capacity[~inside[vertex]][:, inside[vertex]].sum() < demand[vertex]


def test_a_warm_start_in_which_two_patrollers_list_one_target():
    edges = [pm.Edge("p", "a"), pm.Edge("a", "b"), pm.Edge("p", "c"), pm.Edge("q", "p", 9)]
    game = pm.Instance(edges, [pm.Target("a", 1, 1), pm.Target("b", 1, 2), pm.Target("c", 1, 1)])
    result = pm.solve(game, ["p", "q"], warm_start=pm.solve(game, ["p", "p"]))
    assert (result.status, result.loss) == ("optimal", pytest.approx(0.5))
    routing = pm.Routing.of(Travel(game), ["p", "q"], "ab")
    assert routing.filled([((0, 1), (0, 1))], np.arange(2), Stop()) == [((0, 1), ())]


@pytest.mark.parametrize("seed", range(20))
def test_the_best_union_is_exact_given_the_steps_and_a_bound_without_them(seed):
    rng, n = np.random.default_rng(seed), 20
    prizes, ends = rng.random(n), np.cumsum([0, *rng.integers(0, 5, 4)])
    sets = rng.integers(1 << n, size=ends[-1]) & rng.integers(1 << n, size=ends[-1])
    spans, teams = np.column_stack([ends[:-1], ends[1:]]), rng.integers(4, size=(5, 3))
    own = [[sets[slice(*spans[place])].tolist() or [0] for place in team] for team in teams]
    unions = [np.bitwise_or.reduce(list(itertools.product(*each)), axis=1) for each in own]
    best = np.array([(as_rows(each, n) @ prizes).max() for each in unions])
    found = {steps: np.empty(len(teams)) for steps in (2, 10**6)}
    for steps, bounds in found.items():
        best_unions(byte_worths(prizes), sets, spans, teams, 0.0, steps, bounds, np.empty(3, dtype=np.int64))
    assert found[10**6] == pytest.approx(best)
    assert (found[2] >= best - 1e-12).all()


@pytest.mark.parametrize("seed", range(10))
def test_undominated_rows_are_those_that_no_earlier_one_matches(seed):
    rows = np.random.default_rng(seed).integers(3, size=(30, 4)).astype(float)
    kept = np.empty(len(rows), dtype=np.int64)
    expected = [i for i, row in enumerate(rows) if not (rows[:i] >= row).all(axis=1).any()]
    assert kept[: undominated_rows(rows, kept)].tolist() == expected
