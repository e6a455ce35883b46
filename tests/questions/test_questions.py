"""Cover, maximality, the best route, the best pure response, thresholds and missed detections."""

import random
from dataclasses import replace

import pytest
from brute_force import covering_sets, maximal, mixed_loss, pure_loss, random_game
from checks import assert_optimal, seeds
from small_games import spokes

import patrol_models as pm

MILPS = ["auto", "time-indexed", "flow", "tour"]


def options_for(pricing):
    return {"method": "dp"} if pricing == "dp" else {"pricing": pricing, "local_search": pricing == "auto"}


@pytest.mark.parametrize("pricing", [*MILPS, "labeling", "dp"])
@seeds(5)
def test_cover_and_maximality_match_enumeration(pricing, seed):
    game, rng = random_game(seed, common_deadline=pricing == "tour"), random.Random(seed)
    names = list(game.target_index)
    sets = covering_sets(game, "v0", names)
    largest = sorted(max(sets, key=lambda covered: (len(covered), sorted(covered))))
    for targets in (names, largest, largest[1:], rng.sample(names, 3)):
        answer = pm.cover(game, "v0", targets=targets, maximal=True, **options_for(pricing))
        assert answer.covered is (frozenset(targets) in sets)
        if answer.covered:
            assert answer.maximal is (frozenset(targets) in maximal(sets))
            assert frozenset(answer.route.targets) in sets
            assert set(targets) <= set(answer.route.targets)
            assert answer.maximal is (len(answer.route.targets) == len(targets))
        else:
            assert answer.route is None


def test_cover_without_time_or_proof_is_undecided():
    game = pm.generators.two_level_star([1, 1, 2, 6])
    assert pm.cover(game, "v0", time_limit=0) == pm.Cover(None)
    assert pm.cover(game, "v0", method="greedy").covered is None


@pytest.mark.parametrize("pricing", [*MILPS, "labeling", "dp"])
@pytest.mark.parametrize("seed", range(8))
def test_the_best_route_matches_enumeration(pricing, seed):
    game = random_game(seed, common_deadline=pricing == "tour")
    signal, value = game.signals[0], {target.id: target.value for target in game.targets}
    best = max(sum(map(value.get, covered)) for covered in covering_sets(game, "v0", signal.targets))
    answer = pm.best_route(game, "v0", signal.id, **options_for(pricing))
    assert answer.status == "optimal"
    assert [answer.value, answer.value_bound] == pytest.approx([best, best], abs=1e-6)
    assert sum(map(value.get, answer.route.targets)) == pytest.approx(best, abs=1e-6)


def test_a_stopped_route_search_keeps_a_true_bound():
    answer = pm.best_route(pm.load("hourglass"), "v0", time_limit=0)
    assert (answer.status, answer.value, answer.value_bound) == ("time_limit", 1.5, 2)


@pytest.mark.parametrize("pricing", MILPS)
@pytest.mark.parametrize("seed", range(12))
def test_the_best_pure_response_matches_enumeration_and_never_beats_the_mixed(pricing, seed):
    game = random_game(seed, common_deadline=pricing == "tour")
    result = pm.best_pure(game, "v0", **options_for(pricing))
    assert_optimal(game, result, pure_loss(game, "v0"))
    assert all(len(plays) == 1 for plays in result.responses.values())
    assert result.loss >= mixed_loss(game, "v0") - 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_the_best_pure_post_matches_enumeration(seed):
    game = random_game(seed)
    assert_optimal(game, pm.best_pure(game), min(pure_loss(game, post) for post in game.vertex_index))


def test_stars_need_no_milp_for_the_pure_response():
    result = pm.best_pure(spokes({"a": 3, "b": 2, "c": 1}, deadline=3), "hub")
    assert (result.status, result.loss, result.run["milp_solves"]) == ("optimal", 1, 0)


@pytest.mark.parametrize("solver", [pm.solve, pm.best_pure])
@pytest.mark.parametrize("start", ["v0", None])
@seeds(4)
def test_at_least_is_decided_on_both_sides_of_the_optimum(solver, start, seed):
    game = random_game(seed)
    utility = solver(game, start).defender_utility
    for asked in (utility - 0.1, utility, utility + 1e-4, utility + 0.1):
        if 0 <= asked <= 1:
            result = solver(game, start, at_least=asked)
            assert result.at_least == {"utility": asked, "reached": asked <= utility}
            assert pm.verify(game, result).valid


def test_at_least_stops_as_soon_as_a_bound_decides():
    game = pm.generators.hard(30, 0.07, 2)
    early, whole = pm.solve(game, "0", at_least=0.3), pm.solve(game, "0")
    assert (early.status, early.at_least["reached"]) == ("gap", True)
    assert early.run["iterations"] < whole.run["iterations"]


@pytest.mark.parametrize("miss_rate", [0.3, 1])
@pytest.mark.parametrize("seed", range(8))
def test_missed_detections_match_brute_force(seed, miss_rate):
    game = random_game(seed)
    assert_optimal(game, pm.solve(game, "v0", miss_rate=miss_rate), mixed_loss(game, "v0", miss_rate))


def test_a_target_at_the_post_stays_protected_without_a_signal():
    result = pm.solve(spokes({"a": 1, "b": 0.5}, deadline=2), "a", miss_rate=0.4)
    assert result.coverage == pytest.approx({"a": 1, "b": 0.6})


def test_the_kite_has_the_papers_threshold_and_a_larger_exact_one():
    answer = pm.robustness(pm.load("kite-corrected"))
    assert (answer.status, answer.post) == ("optimal", "t4")
    assert (answer.threshold, answer.exact_threshold) == pytest.approx((0.25, 0.5))


@seeds(6)
def test_the_exact_threshold_is_where_standing_meets_the_runner_up(seed):
    game = random_game(seed)
    answer = pm.robustness(game)
    best, second, *_ = sorted(mixed_loss(game, post) for post in game.vertex_index)
    assert (answer.loss, answer.runner_up_loss) == pytest.approx((best, second), abs=1e-6)
    assert answer.threshold <= answer.exact_threshold
    assert mixed_loss(game, answer.post, answer.exact_threshold) <= second + 1e-6
    if second > best + 1e-6 and answer.exact_threshold < 0.999:
        assert mixed_loss(game, answer.post, answer.exact_threshold + 1e-3) > second


def test_the_exact_threshold_passes_rates_at_which_an_unreachable_target_sets_the_loss():
    targets = [pm.Target("a", 1, 9), pm.Target("b", 1, 9), pm.Target("far", 0.5, 0)]
    edges = [pm.Edge("hub", "a"), pm.Edge("hub", "b"), pm.Edge("hub", "far", 99)]
    answer = pm.robustness(pm.Instance(edges, targets))
    assert (answer.threshold, answer.exact_threshold) == pytest.approx((0, 0.5), abs=1e-5)


def test_a_lone_candidate_post_has_no_runner_up():
    answer = pm.robustness(replace(pm.load("hourglass"), candidate_posts=["v0"]))
    assert (answer.post, answer.runner_up, answer.threshold) == ("v0", None, 1)
