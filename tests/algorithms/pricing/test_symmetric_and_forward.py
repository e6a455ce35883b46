"""Branch and cut, the annealer, and forward labeling with its table, against the DP's covering sets."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from checks import best_prize, seeds
from route_games import plane_game

import patrol_models as pm
from patrol_models.algorithms.pricing import forward_labeling
from patrol_models.algorithms.pricing.branch_and_cut import BranchAndCut
from patrol_models.algorithms.pricing.completion_bounds import CompletionBounds
from patrol_models.algorithms.pricing.labeling import LabelingOracle
from patrol_models.algorithms.pricing.local_search import improved_plans
from patrol_models.algorithms.pricing.oracle import checked_answer
from patrol_models.algorithms.pricing.prizes import reachable_below
from patrol_models.algorithms.pricing.symmetric import is_symmetric
from patrol_models.algorithms.statistics import Statistics
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.travel import Travel
from patrol_models.kernels import ticks


def posed(game, seed, posts=("v0",)):
    """Every third seed has prizes in a few classes, as optimal attacks do."""
    routing, rng = pm.Routing.of(Travel(game), posts, game.target_index), np.random.default_rng(seed)
    prizes = rng.uniform(0.05, 1, len(routing)) if seed % 3 else rng.integers(1, 4, len(routing)) / 7
    return routing, prizes


def optimum(game, routing, prizes, post="v0"):
    return best_prize(game, [post], dict(zip(routing.targets, prizes, strict=True)))


def assert_exact(make_oracle, routing, prizes, best):
    for settled in (0, best - 1e-5, best + 1e-5):
        problem = pm.PricingProblem("s", routing, prizes, ((),), math.inf, settled, Stop())
        answer = make_oracle()(problem)
        assert best - 1e-9 <= answer.bound <= max(best, settled) + 1e-6
        if settled < best:
            assert max(map(problem.worth, checked_answer(problem, answer).plans)) == pytest.approx(best)


@pytest.mark.parametrize("deadlines", ["common", "home", "mixed"])
@seeds(6)
def test_branch_and_cut_is_exact(deadlines, seed):
    """Even on deadlines that it only relaxes, since it forbids each late tour that it meets."""
    game = plane_game(
        seed, 7 if deadlines == "mixed" else 14, deadlines, checks=seed % 2, rounded=seed % 4 < 2
    )
    routing, prizes = posed(game, seed)
    assert deadlines == "mixed" or is_symmetric(routing)
    assert_exact(lambda: BranchAndCut(Statistics()), routing, prizes, optimum(game, routing, prizes))


@seeds(4)
def test_branch_and_cut_is_exact_on_the_hard_family(seed):
    game = pm.generators.hard(17, 0.13, seed)
    routing, prizes = posed(game, seed, ["0"])
    assert_exact(lambda: BranchAndCut(Statistics()), routing, prizes, optimum(game, routing, prizes, "0"))


@pytest.mark.parametrize("seed", range(4))
def test_branch_and_cut_has_a_true_bound_at_every_stop_and_goes_on_from_there(seed):
    class Countdown(Stop):
        def __init__(self, checks):
            super().__init__()
            self.checks = checks

        def check(self):
            self.checks -= 1
            if self.checks < 0:
                raise Stopped

    game = plane_game(seed, 16, "common", checks=True)
    routing, prizes = posed(game, seed)
    best, oracle = optimum(game, routing, prizes), BranchAndCut(Statistics())
    problem = pm.PricingProblem("s", routing, prizes, ((),), math.inf, 0, Stop())
    bounds = [oracle(replace(problem, stop=Countdown(checks))).bound for checks in range(60)]
    assert min(bounds) >= best - 1e-9
    assert bounds[0] > oracle(problem).bound == pytest.approx(best)


@pytest.mark.parametrize("seed", range(30))
def test_no_sum_of_prizes_lies_between_a_level_and_what_is_reachable_below_it(seed):
    rng = np.random.default_rng(seed)
    prizes = rng.integers(1, 7, 8) * 0.37 + rng.choice([0, 1e-12, 1e-4]) * rng.normal(size=8)
    sums = np.array(list(itertools.product([0, 1], repeat=8))) @ prizes
    for level in [*rng.uniform(0, prizes.sum(), 5), *rng.choice(sums, 5)]:
        assert sums[sums <= level].max() - 1e-12 <= reachable_below(prizes, level) <= level


def test_prizes_in_classes_lower_the_level_by_most_of_a_step():
    assert reachable_below(np.array([0.2, 0.4, 0.4, 0.6]), 0.99) == pytest.approx(0.8)


@pytest.mark.parametrize("deadlines", ["common", "home"])
@pytest.mark.parametrize("seed", range(4))
def test_annealing_finds_the_best_tour(deadlines, seed):
    game = plane_game(seed, 22, deadlines, checks=seed % 2)
    routing, prizes = posed(game, seed)
    problem = pm.PricingProblem("s", routing, prizes, ((),), math.inf, 0, Stop())
    found = improved_plans(routing, prizes, [((),)] * 8, 16, np.random.default_rng(seed), Stop())
    assert all(routing.in_time(order) for (order,) in found)
    assert max(map(problem.worth, found)) >= 0.98 * LabelingOracle(Statistics())(problem).bound


def directed(game, seed):
    rng = np.random.default_rng(seed)
    back = [pm.Edge(edge.head, edge.tail, edge.time * rng.uniform(0.7, 2)) for edge in game.edges]
    return replace(game, edges=[*game.edges, *back], directed=True)


@pytest.mark.parametrize("seed", range(18))
def test_forward_labeling_is_exact(seed, monkeypatch):
    for kernel in (ticks.fill_table, ticks.count_visits, ticks.advance_states):
        kernel.load()
    monkeypatch.setattr(
        forward_labeling,
        "STAGES",
        (((120, 2), 30 if seed % 2 else 10**5), ((200, 4), forward_labeling.MOST_STATES)),
    )
    game = plane_game(seed, 14, "mixed", checks=seed % 2, rounded=seed % 4 < 2)
    game = directed(game, seed) if seed % 5 == 0 else game
    routing, prizes = posed(game, seed)
    assert_exact(forward_labeling.ForwardLabeling, routing, prizes, optimum(game, routing, prizes))


@pytest.mark.parametrize("seed", range(10))
def test_a_table_bounds_every_post_whatever_its_penalties(seed):
    game = plane_game(seed, 11, "mixed", rounded=seed % 2)
    posts, rng = [f"v{i}" for i in range(6)], np.random.default_rng(seed)
    routing, prizes = posed(game, seed, posts)
    best = np.array([optimum(game, routing, prizes, post) for post in posts])
    for bits, shares in ((1, np.zeros(len(prizes))), (3, rng.random(len(prizes)) ** 2)):
        table = CompletionBounds(routing, prizes, rng.uniform(1, 4), bits)
        table.fill(shares)
        assert (table.bounds_from(routing.from_post) >= best - 1e-9).all()


@pytest.mark.parametrize("most_states", [200, forward_labeling.MOST_STATES])
@pytest.mark.parametrize("seed", range(3))
def test_forward_labeling_and_the_labels_agree_on_larger_games(seed, most_states, monkeypatch):
    """With too little room for forward labeling, the labels must finish its work."""
    routing, prizes = posed(plane_game(seed, 36, "mixed", checks=seed == 1), seed)
    assert forward_labeling.suits_forward(routing, Stop())
    problem = pm.PricingProblem("s", routing, prizes, ((),), math.inf, 0, Stop())
    with monkeypatch.context() as without:
        without.setattr(forward_labeling, "FORWARD_FROM_TARGETS", math.inf)
        best = LabelingOracle(Statistics())(problem).bound
    monkeypatch.setattr(forward_labeling, "STAGES", ((forward_labeling.SMALL, most_states),))
    assert_exact(lambda: LabelingOracle(Statistics()), routing, prizes, best)


@pytest.mark.parametrize("deadlines", ["home", "mixed"])
def test_a_placement_agrees_with_the_dp(deadlines, monkeypatch):
    monkeypatch.setattr(forward_labeling, "FORWARD_FROM_TARGETS", 6)
    game = plane_game(5, 15, deadlines)
    result, by_dp = pm.solve(game), pm.solve(game, method="dp")
    assert (result.status, result.loss) == ("optimal", pytest.approx(by_dp.loss, abs=1e-6))
    assert pm.verify_proof(game, result).verdict == "holds"
