"""Slack, margins and closed edges, against games that are slowed or cut by hand."""

import itertools
import math
import warnings
from dataclasses import replace

import pytest
from brute_force import distances, guarded, mixed_loss, pure_loss, random_game, with_checks
from checks import assert_optimal
from small_games import game_of, spokes, tight_game

import patrol_models as pm


def slowed(game, share):
    return replace(game, edges=[replace(edge, time=edge.time * (1 + share)) for edge in game.edges])


def real_game(seed):
    game = random_game(seed, real_times=True, targets=(4, 6))
    return with_checks(game, seed, whole=False) if seed % 3 == 0 else game


@pytest.mark.parametrize("seed", range(24))
def test_the_loss_rises_exactly_past_the_slack(seed):
    game = tight_game(seed, real_times=True) if seed % 4 == 1 else real_game(seed)
    posts = ["v0", "v1"] if seed % 4 == 1 else "v0"
    result = pm.solve(game, posts, coordination="none" if seed % 8 == 1 else "full")
    within = 1e6 if result.slack is None else result.slack * (1 - 1e-9)
    assert pm.verify(slowed(game, within), result).loss == pytest.approx(result.loss, abs=1e-6)
    if result.slack is not None:
        assert pm.verify(slowed(game, result.slack + 1e-6), result).loss > result.loss + 1e-7
        assert not pm.verify(game, replace(result, slack=result.slack + 0.01)).valid
    assert result.to_dict()["slack"] == result.slack


def test_a_tight_plan_says_what_a_spread_would_cost():
    # The loss is Φ(-1 / √(10² + 10.1²)).
    with pytest.warns(pm.PatrolWarning, match=r"slack of 1%, .* from 0 to 0.472; --travel-spread 0.1"):
        pm.solve(spokes({"a": 1}, deadline=101, time=100), "hub")


def warns_of_slack(game, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pm.solve(game, "hub", **options)
    return any(str(each.message).startswith("the plan has a slack") for each in caught)


@pytest.mark.parametrize("scale", [1, 60, 1 / 60])
def test_a_game_of_few_steps_gets_no_warning_in_any_unit(scale):
    assert not warns_of_slack(spokes({"a": 1}, deadline=3 * scale, time=3 * scale))
    assert warns_of_slack(spokes({"a": 1}, deadline=38.9 * scale, time=38.7 * scale))


def test_a_real_site_is_warned_only_of_a_material_rise_with_no_margin_asked_for():
    game = replace(spokes({"a": 1}, deadline=3, time=3), time_unit="min")
    assert warns_of_slack(game)
    assert not warns_of_slack(spokes({"a": 1}, deadline=101, time=100), margin=0.005)
    # One of the two is reached at each alarm, so losing both raises the loss by 1%.
    assert not warns_of_slack(replace(spokes({"a": 100, "b": 100}), time_unit="min"), miss_rate=0.98)


@pytest.mark.parametrize("seed", range(20))
def test_no_other_order_has_more_slack_or_with_as_much_is_shorter(seed):
    game = real_game(seed)
    game = replace(game, targets=[replace(t, deadline=3 * t.deadline) for t in game.targets])
    result, far, target = pm.solve(game, "v0"), distances(game), {t.id: t for t in game.targets}

    safe = guarded(game, ["v0"])

    def merit(order):
        travel, checks, slack = 0, 0, math.inf
        for here, there in itertools.pairwise(["v0", *order]):
            travel += far[here][there]
            if travel + checks > target[there].deadline * (1 + 1e-9):
                return -math.inf, 0
            if travel and target[there].value > result.loss * (1 + 1e-6):
                slack = min(slack, (target[there].deadline - checks) / travel)
            time, checks = travel + checks, checks + target[there].check_time * (there not in safe)
        return round(slack, 6), -round(time, 6) if order else 0

    for (route,) in (play.routes for plays in result.responses.values() for play in plays):
        assert merit(route.targets) == max(map(merit, itertools.permutations(route.targets)))


def test_no_two_patrollers_walk_to_one_target():
    result = pm.solve(spokes({"a": 1, "b": 1, "c": 1}, deadline=9), ["hub", "hub"])
    assert sorted(t for route in result.responses["alarm"][0].routes for t in route.targets) == [
        "a",
        "b",
        "c",
    ]


@pytest.mark.parametrize("seed", range(15))
def test_a_margin_gives_the_optimum_of_the_slower_game(seed, tmp_path):
    game = real_game(seed)
    result = pm.solve(game, "v0", margin="10%")
    assert_optimal(game, result, mixed_loss(slowed(game, 0.1), "v0"))
    assert result.slack is None or result.slack >= 0.1 - 1e-9
    result.save(tmp_path / "plan.json")
    assert pm.Result.load(tmp_path / "plan.json").of(game) == result
    assert pm.best_pure(game, "v0", margin=0.1).loss == pytest.approx(pure_loss(slowed(game, 0.1), "v0"))
    assert pm.best_route(game, "v0", margin=0.1).value == pytest.approx(
        pm.best_route(slowed(game, 0.1), "v0").value
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_most_margin_is_where_the_optimum_starts_to_rise(seed):
    game, start = real_game(seed), "v0" if seed % 2 else None

    def optimum(share):
        return min(
            mixed_loss(slowed(game, share), post) for post in ([start] if start else game.vertex_index)
        )

    result = pm.solve(game, start, margin="most")
    assert_optimal(game, result, optimum(0))
    assert result.slack is None or optimum(result.slack + 1e-4 * (1 + result.slack)) > result.loss + 1e-7


def test_the_most_margin_moves_the_post_and_keeps_the_lesser_targets():
    edges = [("a", "near", 4), ("near", "mid", 1), ("mid", "b", 5), ("mid", "shed", 9)]
    game = game_of(edges, {"a": 6, "b": 6, "shed": 10}, candidate_posts=["near", "mid"])
    game = replace(game, targets=[*game.targets[:2], replace(game.targets[2], value=0.1)])
    game = replace(game, signals=[pm.Signal("x", ["a", "b"]), pm.Signal("y", ["shed"])])
    result = pm.solve(game, margin="most")
    assert (result.posts, result.loss, result.slack) == (("mid",), 0.5, pytest.approx(0.2))
    assert result.coverage["shed"] == 1


def test_a_closed_edge_is_not_used():
    game = game_of([("post", "a", 1), ("post", "b", 2), ("b", "a", 2)], {"a": 3})
    result = pm.solve(game, "post", close=[("a", "post")])
    assert_optimal(game, result, 1)
    assert not pm.cover(game, "post", close=[("a", "post")]).covered
    assert pm.team_size(replace(game, candidate_posts=["post"]), close=[("a", "post")]).unreachable == ("a",)
    assert (
        "is closed" in pm.verify(game, replace(pm.solve(game, "post"), closed=(("a", "post"),))).problems[0]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"close": [("a", "b")]}, "no edge to close between 'a' and 'b'; 'a' is joined to 'hub'"),
        ({"close": ("a", "hub")}, "a list of pairs"),
        ({"margin": -0.1}, "the margin is negative"),
        ({"margin": "most", "at_least": 0.5}, "give one of them"),
    ],
)
def test_bad_conditions_are_refused(options, message):
    with pytest.raises(pm.InputError, match=message):
        pm.solve(spokes({"a": 1, "b": 1}), **options)
