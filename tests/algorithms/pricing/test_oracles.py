"""Each pricing oracle on its own, and oracles that users write."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from brute_force import mixed_loss, random_game
from checks import assert_optimal, best_prize, seeds
from small_games import spokes, tight_game

import patrol_models as pm
from patrol_models.algorithms.pricing import choice
from patrol_models.algorithms.pricing.oracle import checked_answer
from patrol_models.backends.solver import choose_solvers
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.questions.run import Run


def check_oracle(pricing, game, posts, seed):
    """Asked to beat just under the optimum, it must find it; asked to beat just over, it must prove that."""
    routing = pm.Routing.of(Travel(game), posts, game.target_index)
    if not len(routing):
        return
    prizes = np.random.default_rng(seed).uniform(0.3, 1, len(routing))
    best = best_prize(game, posts, dict(zip(routing.targets, prizes, strict=True)))
    oracle = Run(routing.travel, pm.Options(pricing=pricing), choose_solvers(), Stop()).router.oracle
    for settled in (best - 1e-5, best + 1e-5):
        problem = pm.PricingProblem("s", routing, prizes, ((),) * len(posts), math.inf, settled, Stop())
        answer = checked_answer(problem, oracle(problem))
        assert answer.bound >= best - 1e-9
        if settled < best:
            assert max(map(problem.worth, answer.plans)) == pytest.approx(best)
        else:
            assert answer.bound <= settled + 1e-9


@pytest.mark.parametrize("pricing", ["time-indexed", "flow", "tour", "labeling"])
@seeds(8)
def test_an_oracle_is_exact_on_both_sides_of_the_optimum(pricing, seed):
    real_times = pricing != "time-indexed" and seed % 2 == 0
    game = random_game(seed, targets=(7, 11), real_times=real_times, common_deadline=pricing == "tour")
    check_oracle(pricing, game, ["v0", "v1"] if seed % 4 == 0 else ["v0"], seed)


@pytest.mark.parametrize("search_steps", [0, 10**6])
@pytest.mark.parametrize("seed", range(10))
def test_a_teams_listed_sets_are_priced_exactly_by_the_search_and_by_the_milp(
    seed, search_steps, monkeypatch
):
    monkeypatch.setattr("patrol_models.algorithms.pricing.milp.SEARCH_STEPS", search_steps)
    game = tight_game(seed, targets=(8, 11), real_times=seed % 2)
    check_oracle("auto", game, ["v0", "v1", "v0", "v3"][: 2 + seed % 3], seed)


@pytest.mark.parametrize("pricing", ["auto", "flow", "tour", "labeling"])
@pytest.mark.parametrize(("excess", "loss"), [(0, 0), (1e-10, 0), (1e-8, 0.5)])
def test_a_route_late_by_less_than_a_solvers_tolerance_does_not_count(pricing, excess, loss):
    time = math.pi / 3
    edges = [pm.Edge("hub", "a", time), pm.Edge("hub", "b", time * (1 + 1e-12))]
    game = pm.Instance(edges, [pm.Target(name, 1, 3 * time * (1 - excess)) for name in "ab"])
    assert_optimal(game, pm.solve(game, "hub", pricing=pricing, local_search=False), loss)


@pytest.mark.parametrize("pricing", ["flow", "tour", "labeling"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("tiny", [0, 1e-11])
def test_a_cycle_of_next_to_no_time_is_not_covered_for_free(pricing, directed, tiny):
    edges = [pm.Edge("hub", "a0", 1), pm.Edge("hub", "b0", math.sqrt(2))]
    edges += [pm.Edge(f"{side}{i}", f"{side}{(i + 1) % 3}", tiny) for side in "ab" for i in range(3)]
    targets = [pm.Target(f"{side}{i}", 1, 2) for side in "ab" for i in range(3)]
    game = pm.Instance(edges, targets, directed=directed)
    assert_optimal(game, pm.solve(game, "hub", pricing=pricing, local_search=False), 0.5)


@pytest.mark.parametrize("pricing", ["flow", "tour"])
@pytest.mark.parametrize("seed", range(12))
def test_real_times_that_meet_their_deadlines_exactly_are_not_lost(pricing, seed):
    """Such ties lie within solvers' tolerances, where presolve cut off true routes."""
    game, rng = random_game(seed, targets=(4, 7), real_times=True), np.random.default_rng(seed)
    routing = pm.Routing.of(Travel(game), ["v0"], game.target_index)
    arrivals = [routing.arrivals(routing.without_late(rng.permutation(len(routing)))) for _ in game.targets]
    deadlines = [float(rng.choice(np.append(times, times.max(initial=0)))) for times in arrivals]
    deadlines = [max(deadlines)] * len(deadlines) if pricing == "tour" else deadlines
    targets = [replace(t, deadline=deadline) for t, deadline in zip(game.targets, deadlines, strict=True)]
    check_oracle(pricing, replace(game, targets=targets), ["v0"], seed)


@pytest.mark.parametrize("local_search", [False, True])
def test_a_target_reached_exactly_at_an_irrational_deadline_spoils_no_other_route(local_search):
    edges = [pm.Edge("p", "a", 0.6**0.5), pm.Edge("p", "b", 0.5), pm.Edge("p", "c", 3**0.5)]
    targets = [
        pm.Target(name, value, 3**0.5) for name, value in {"p": 0.5, "c": 0.4, "b": 0.9, "a": 0.5}.items()
    ]
    answer = pm.best_route(pm.Instance(edges, targets), "p", local_search=local_search)
    assert (answer.status, answer.value, answer.value_bound) == ("optimal", 1.4, pytest.approx(1.4))


def test_a_directed_tour_that_is_late_by_a_hair_is_still_decided():
    arcs = [("p", "a", 2**0.5), ("a", "b", 1), ("p", "b", 1)]
    targets = [pm.Target(name, 1, (1 + 2**0.5) * (1 - 1e-8)) for name in "ab"]
    game = pm.Instance([pm.Edge(*arc) for arc in arcs], targets, directed=True)
    assert_optimal(game, pm.solve(game, "p", pricing="tour", local_search=False), 0.5)
    assert_optimal(game, pm.best_pure(game, "p", pricing="tour", local_search=False), 1)


def test_a_directed_tour_may_take_an_arc_twice():
    arcs = [("post", "x"), ("x", "y"), ("y", "a"), ("y", "b"), ("y", "c"), ("a", "x"), ("b", "x"), ("c", "x")]
    targets = [pm.Target(name, 1, 9) for name in "abcxy"]
    game = pm.Instance([pm.Edge(*arc) for arc in arcs], targets, directed=True)
    assert_optimal(game, pm.solve(game, "post", pricing="tour", local_search=False), 0)


def test_a_formulation_that_does_not_fit_is_refused_even_if_it_would_not_be_needed():
    edges = [pm.Edge("hub", "a", 1), pm.Edge("hub", "b", math.sqrt(2))]
    game = pm.Instance(edges, [pm.Target("a", 1, 1), pm.Target("b", 1, 4)])
    with pytest.raises(pm.InputError, match=r"one common deadline.*'a' has 1 and 'b' has 4"):
        pm.solve(game, "hub", pricing="tour")
    with pytest.raises(pm.InputError, match="whole multiples of one step"):
        pm.solve(game, "hub", pricing="time-indexed")


def test_decimal_times_are_put_on_a_grid_without_rounding():
    game = spokes({"a": 1, "b": 1}, deadline=0.3, time=0.1)
    assert_optimal(game, pm.solve(game, "hub", pricing="time-indexed", local_search=False), 0)
    game = spokes({"a": 1, "b": 1}, deadline=0.2999, time=0.1)
    assert_optimal(game, pm.solve(game, "hub", pricing="time-indexed", local_search=False), 0.5)


def test_labeling_takes_over_where_the_milp_stalls(monkeypatch):
    monkeypatch.setattr(choice.MilpOracle, "__call__", lambda *_: pm.Priced([]))
    game = random_game(7)
    result = pm.solve(game, "v0", local_search=False)
    assert result.run["labeling_solves"] > 0
    assert_optimal(game, result, mixed_loss(game, "v0"))


def every_order(problem):
    positions = range(len(problem.routing))
    orders = (order for size in positions for order in itertools.permutations(positions, size + 1))
    best = max(((order,) for order in orders if problem.routing.in_time(order)), key=problem.worth)
    return pm.Priced([best], problem.worth(best))


def test_a_users_oracle_can_prove_the_optimum():
    game = random_game(3)
    result = pm.solve(game, "v0", pricing=every_order, local_search=False)
    assert_optimal(game, result, mixed_loss(game, "v0"))
    assert result.run["milp_solves"] == 0
    assert result.run["options"]["pricing"] == "custom"


def test_an_oracle_without_a_bound_never_gives_optimal():
    result = pm.solve(
        pm.load("hourglass"), "v0", pricing=lambda problem: pm.Priced(every_order(problem).plans)
    )
    assert (result.status, result.loss, result.loss_bound) == ("heuristic", pytest.approx(0.125), 0)


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (pm.Priced([], 0.0), "but a plan is worth"),
        (pm.Priced([], math.nan), "has the bound nan"),
        (pm.Priced([((0, 1, 2, 3),)]), "misses a deadline"),
        (pm.Priced([((0, 0),)]), "distinct positions"),
        (pm.Priced([((-1,),)]), "distinct positions"),
        (pm.Priced([(0,)]), "one sequence of targets for each post"),
        (None, "return a Priced"),
    ],
)
def test_a_wrong_answer_from_an_oracle_is_refused(answer, complaint):
    with pytest.raises(pm.SolverError, match=complaint):
        pm.solve(pm.load("hourglass"), "v0", pricing=lambda problem: answer)
