"""Check times and unreliable sensors hold under every method and in every question."""

import itertools
import json
from dataclasses import replace

import pytest
from brute_force import covering_sets, maximal, mixed_loss, pure_loss, random_game, with_checks
from checks import assert_optimal, seeds
from small_games import game_of, random_star, spokes, tight_game

import patrol_models as pm


def checked_game(seed, pricing="auto", **settings):
    whole = pricing == "time-indexed" or seed % 3 > 0
    common = pricing == "tour" or seed % 5 == 0
    return with_checks(
        random_game(seed, common_deadline=common, real_times=not whole, **settings), seed, whole
    )


@pytest.mark.parametrize("pricing", ["auto", "time-indexed", "flow", "tour", "labeling"])
@seeds(8)
def test_each_oracle_alone(pricing, seed):
    game = checked_game(seed, pricing)
    assert_optimal(game, pm.solve(game, "v0", pricing=pricing, local_search=False), mixed_loss(game, "v0"))


@pytest.mark.parametrize("pricing", ["tour", "flow", "labeling"])
@pytest.mark.parametrize("seed", range(3))
def test_each_oracle_against_the_dp_on_more_targets(pricing, seed):
    game = checked_game(2 * seed, pricing, targets=(11, 13))
    assert_optimal(game, pm.solve(game, "v0", pricing=pricing), pm.solve(game, "v0", method="dp").loss)


@seeds(10)
def test_the_papers_methods(seed):
    game = checked_game(seed)
    best = mixed_loss(game, "v0", 0.1)
    for method in ("dp", "bnb"):
        assert_optimal(game, pm.solve(game, "v0", method=method, miss_rate=0.1), best)
    for method in ("monotonic", "greedy"):
        result = pm.solve(game, "v0", method=method, miss_rate=0.1)
        assert pm.verify(game, result).valid
        assert result.loss_bound - 1e-9 <= best <= result.loss + 1e-9


@seeds(20)
def test_the_best_post(seed):
    game = checked_game(seed)
    options = [{}, {}, {"method": "dp"}, {"pricing": "labeling"}][seed % 4]
    assert_optimal(
        game, pm.solve(game, **options), min(mixed_loss(game, vertex.id) for vertex in game.vertices)
    )


@seeds(7)
def test_the_best_team(seed):
    game = with_checks(tight_game(seed), seed, whole=seed % 3 > 0)
    teams = itertools.combinations_with_replacement(game.vertex_index, 2)
    losses = {team: mixed_loss(game, team) for team in teams}
    assert_optimal(game, pm.solve(game, patrollers=2), min(losses.values()))
    posts = (game.targets[0].id, game.targets[1].id)
    for options in ({"pricing": "flow"}, {"method": "dp"}, {"pricing": "labeling", "local_search": False}):
        assert_optimal(game, pm.solve(game, posts, **options), mixed_loss(game, posts))
    assert pm.verify(game, pm.solve(game, posts, coordination="none")).valid


@pytest.mark.parametrize("seed", range(20))
def test_fixed_routes_covers_and_best_routes(seed):
    game = with_checks(random_star(seed), seed) if seed % 4 == 0 else checked_game(seed)
    assert_optimal(game, pm.best_pure(game, "v0"), pure_loss(game, "v0"))
    sets, value = covering_sets(game, "v0", game.target_index), {t.id: t.value for t in game.targets}
    assert {found.targets for found in pm.covering_sets(game, "v0")} == maximal(sets)
    assert pm.best_route(game, "v0").value == pytest.approx(max(sum(map(value.get, own)) for own in sets))
    for targets in itertools.islice(itertools.combinations(value, 3), 4):
        assert pm.cover(game, "v0", targets=targets).covered == (frozenset(targets) in sets)


def corridor(**deadlines):
    game = game_of([("post", "a", 1), ("a", "b", 1)], deadlines)
    return replace(game, targets=[replace(target, check_time=5) for target in game.targets])


def test_a_route_may_pass_a_target_and_come_back_for_it():
    result = pm.solve(corridor(post=0, a=8, b=2), "post")
    assert result.responses["alarm"][0].routes == (
        pm.Route(("post", "b", "a"), (0, 2, 8), ("post", "a", "b", "a")),
    )
    assert result.loss == 0


@pytest.mark.parametrize(
    ("targets", "arrivals", "problem"),
    [(("a", "b"), (1, 2), "does not reach target 'b'"), (("b",), (2,), "its paths give 1")],
)
def test_verify_counts_checks_and_not_passing_by(targets, arrivals, problem):
    game = corridor(a=8, b=2)
    play = pm.Play(1, (pm.Route(targets, arrivals, ("post", "a", "b")),))
    claim = replace(pm.solve(game, "post"), responses={"alarm": (play,)})
    assert problem in " ".join(pm.verify(game, claim).problems)


def test_only_games_that_use_them_are_saved_in_the_second_format(tmp_path):
    plain = spokes({"a": 1, "b": 2})
    game = replace(plain, targets=[replace(plain.targets[0], check_time=3, detection=0.5), plain.targets[1]])
    game.save(tmp_path / "game.json")
    assert json.loads((tmp_path / "game.json").read_text())["format"] == "patrol-instance/2"
    assert (pm.load(tmp_path / "game.json"), plain.to_dict()["format"]) == (game, "patrol-instance/1")
    assert game.fingerprint != plain.fingerprint


@pytest.mark.parametrize("field", [{"check_time": -1}, {"detection": 1.5}, {"detection": "high"}])
def test_impossible_values_are_refused(field):
    with pytest.raises(pm.InputError, match="of target 'a'"):
        pm.Target("a", 1, 1, **field)


def test_a_site_with_no_sensor_at_all():
    plain = spokes({"a": 1, "b": 2})
    game = pm.Instance(plain.edges, [replace(target, detection=0) for target in plain.targets])
    result = pm.solve(game)
    assert_optimal(game, result, 1)
    assert (result.posts, result.avoidable_loss) == (("b",), 0)


def test_standing_still_is_not_called_best_where_walking_would_meet_silent_attacks():
    game = pm.Instance([pm.Edge("a", "b", 1)], [pm.Target(name, 1, 2, detection=0.5) for name in "ab"])
    with pytest.warns(pm.PatrolWarning, match="not proven best at any miss rate"):
        answer = pm.robustness(game)
    assert (answer.status, answer.loss, answer.runner_up_loss, answer.exact_threshold) == (
        "heuristic",
        0.5,
        0,
        0,
    )
