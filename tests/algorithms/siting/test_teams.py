"""Teams against brute force over joint routes and sets of posts."""

import itertools
from dataclasses import replace

import pytest
from brute_force import distances, mixed_loss
from checks import assert_optimal
from small_games import spokes, tight_game

import patrol_models as pm


def best_team_loss(game, size, given=(), miss_rate=0.0):
    teams = itertools.combinations_with_replacement(game.candidate_posts or game.vertex_index, size)
    return min(mixed_loss(game, [*given, *team], miss_rate) for team in teams)


@pytest.mark.parametrize("pricing", ["auto", "time-indexed", "flow", "tour", "labeling", "dp"])
@pytest.mark.parametrize("seed", range(6))
def test_a_team_at_given_posts_matches_brute_force(pricing, seed):
    game = tight_game(seed, common_deadline=pricing == "tour")
    posts = [["v0", "v0"], ["v1", "v0"], ["v0", "v2", "v0"]][seed % 3]
    options = {"method": "dp"} if pricing == "dp" else {"pricing": pricing, "local_search": pricing == "auto"}
    result = pm.solve(game, posts, **options)
    assert result.posts == tuple(posts)
    assert_optimal(game, result, mixed_loss(game, posts))


@pytest.mark.parametrize("seed", range(12))
def test_team_placement_matches_brute_force(seed):
    game, given = tight_game(seed), ["v1"] * (seed % 3 == 0)
    options = {"miss_rate": 0.3} if seed % 4 == 1 else {"method": "dp"} if seed % 4 == 2 else {}
    result = pm.solve(game, given, patrollers=2 + len(given), **options)
    assert list(result.posts[: len(given)]) == given
    assert_optimal(game, result, best_team_loss(game, 2, given, options.get("miss_rate", 0)))


@pytest.mark.parametrize("method", ["cg", "dp"])
@pytest.mark.parametrize("start", [None, "hub"])
def test_posts_are_not_ruled_out_when_no_target_is_near_another(method, start):
    """Bounds shared between posts must allow for the walk from each post, not only from the nearest."""
    game = spokes(dict.fromkeys("abcd", 1))
    result = pm.solve(game, start, patrollers=2, method=method)
    assert_optimal(game, result, 0.5)


@pytest.mark.parametrize("seed", range(8))
def test_an_uncoordinated_team_is_evaluated_exactly_and_never_beats_a_coordinated_one(seed, tmp_path):
    game, posts = tight_game(seed), ["v0", "v0" if seed % 2 else "v1"]
    result = pm.solve(game, posts, coordination="none")
    assert result.coordinated["loss"] == pytest.approx(mixed_loss(game, posts), abs=1e-6)
    assert result.coordinated["loss"] - 1e-6 <= result.loss <= mixed_loss(game, "v0") + 1e-6
    result.save(tmp_path / "plan.json")
    assert pm.Result.load(tmp_path / "plan.json") == result
    assert pm.verify(game, result).problems == ()


def test_coordination_is_worth_something():
    game = spokes(dict.fromkeys("abc", 1))
    result = pm.solve(game, ["hub", "hub"], coordination="none")
    assert result.status == "heuristic"
    assert result.coordinated["loss"] == pytest.approx(1 / 3)
    # Sharing one leaf out of three, each covers its own with probability p: 1 - p = p * p.
    assert (3 - 5**0.5) / 2 - 1e-6 <= result.loss <= 4 / 9 + 1e-6
    assert "responses" not in result.to_dict()


@pytest.mark.parametrize("seed", range(8))
def test_team_size_finds_the_fewest_and_a_further_patroller_never_raises_the_loss(seed):
    game = tight_game(seed)
    answer, distance = pm.team_size(game, max_patrollers=3), distances(game)

    def reaches_all(posts):
        return all(any(distance[post][t.id] <= t.deadline for post in posts) for t in game.targets)

    assert (answer.status, answer.fewest_bound, len(answer.posts)) == (
        "optimal",
        answer.fewest,
        answer.fewest,
    )
    assert reaches_all(answer.posts)
    assert not any(map(reaches_all, itertools.combinations(game.vertex_index, answer.fewest - 1)))
    losses = [result.loss for result in answer.results]
    assert losses[:2] == pytest.approx(
        [best_team_loss(game, size + 1) for size in range(len(losses[:2]))], abs=1e-6
    )
    assert all(larger <= smaller + 1e-9 for smaller, larger in itertools.pairwise(losses))


def test_team_size_stops_at_the_loss_asked_for_and_names_what_nobody_reaches():
    game = replace(spokes(dict.fromkeys("abcd", 1)), candidate_posts=["hub"])
    assert [r.loss for r in pm.team_size(game, loss=0.3).results] == pytest.approx([0.75, 0.5, 0.25])
    game = replace(game, targets=[*game.targets[:3], pm.Target("d", 0.4, 0)])
    with pytest.warns(pm.PatrolWarning, match="no candidate post reaches target 'd'"):
        answer = pm.team_size(game, loss=0)
    assert (answer.unreachable, answer.fewest) == (("d",), 1)
    assert [result.loss for result in answer.results] == pytest.approx([2 / 3, 0.4])


def test_a_team_is_cross_checked_by_products_of_covering_sets():
    game = tight_game(1)
    check = pm.solve(game, ["v0", "v1"], cross_check=True).cross_check
    assert (check["agrees"], check["loss"]) == (True, pytest.approx(mixed_loss(game, ["v0", "v1"]), abs=1e-6))


def test_more_starts_than_patrollers_are_refused():
    with pytest.raises(pm.InputError, match="2 starts for 1 patrollers"):
        pm.solve(pm.load("hourglass"), ["v0", "t1"], patrollers=1)
