"""A post guards every vertex that is no time away from it, there and back."""

import itertools
import random
from dataclasses import replace

import pytest
from brute_force import guarded, joint_sets, mixed_loss, pure_loss, with_checks
from checks import seeds
from small_games import tight_game

import patrol_models as pm

pytestmark = pytest.mark.filterwarnings("ignore::patrol_models.PatrolWarning")

LODGE = pm.Instance(
    [pm.Edge("lodge", "safe", 0), pm.Edge("lodge", "shed", 30)],
    [pm.Target("safe", 100, 60, detection=0, check_time=50), pm.Target("shed", 10, 40)],
    [pm.Signal("door", ["shed"])],
    candidate_posts=["lodge"],
)


def crowded(seed):
    """Half the edges take no time, so that several targets with check times share a spot."""
    rng, game = random.Random(seed), with_checks(tight_game(seed, targets=(5, 6)), seed | 1)
    return replace(game, edges=[replace(edge, time=edge.time * (rng.random() < 0.6)) for edge in game.edges])


def test_an_unwatched_safe_in_the_lodge_is_guarded_by_every_question():
    result = pm.solve(LODGE)
    assert (result.loss, result.coverage["safe"], result.avoidable_loss) == (0, 1, None)
    assert pm.verify(LODGE, result).valid
    assert pm.best_pure(LODGE).loss == pm.rounds(LODGE).loss == pm.team_size(LODGE).results[0].loss == 0
    assert {row.loss for row in pm.compare(LODGE, plan={"door": ["safe", "shed"]}).rows} == {0}
    design = pm.choose_sensors(LODGE, [pm.Sensor("eye", ["safe"])], 1)
    assert (design.loss, design.sensors) == (0, ())
    assert pm.cover(LODGE, "lodge").route.targets == ("safe", "shed")


def test_a_one_way_or_closed_edge_makes_no_spot():
    assert pm.solve(replace(LODGE, directed=True)).loss == 100
    result = pm.solve(LODGE, close=[("safe", "lodge")])
    assert (result.loss, pm.verify(LODGE, result).valid, pm.verify_proof(LODGE, result).verdict) == (
        100,
        True,
        "holds",
    )


@seeds(15)
def test_the_best_posts_and_their_proof_agree_with_brute_force(seed):
    game, team, rate = crowded(seed), 1 + (seed % 3 == 0), 0.3 * (seed % 2)
    teams = itertools.combinations_with_replacement(game.vertex_index, team)
    result = pm.solve(game, patrollers=team, miss_rate=rate, method="dp" if seed % 5 == 4 else "cg")
    best = min(mixed_loss(game, posts, rate) for posts in teams)
    assert (result.status, result.loss) == ("optimal", pytest.approx(best, abs=1e-6))
    assert pm.verify(game, result).valid
    assert pm.verify_proof(game, result).verdict == "holds"
    assert pm.verify_proof(game, replace(result, loss_bound=best + 0.01)).verdict == "refuted"


@seeds(8)
def test_every_vertex_of_a_spot_is_the_same_post(seed):
    game = crowded(seed)
    spot = max((guarded(game, [post]) for post in game.vertex_index), key=len)
    for post, kind in zip(sorted(spot), itertools.cycle(["flow", "labeling", "time-indexed"])):
        result = pm.solve(game, post, pricing=kind, local_search=False, miss_rate=0.2)
        assert result.loss == pytest.approx(mixed_loss(game, min(spot), 0.2), abs=1e-6)
        assert pm.verify(game, result).valid
    master = pm.build_model(game, min(spot), "master", miss_rate=0.2)
    assert pm.solve_model(master).objective == pytest.approx(result.loss, abs=1e-6)


@seeds(12)
def test_a_teams_route_cover_and_pure_response_agree_with_brute_force(seed):
    game, rng = crowded(seed) if seed % 3 == 0 else tight_game(seed, real_times=seed % 2), random.Random(seed)
    posts, names = rng.choices(list(game.vertex_index), k=2 + (seed % 4 == 0)), list(game.target_index)
    sets, values = joint_sets(game, posts, names), {t.id: t.value for t in game.targets}
    how = [{}, {"method": "dp"}, {"pricing": "flow", "local_search": False}, {"pricing": "milp"}][seed % 4]
    best = pm.best_route(game, posts, **how)
    assert (best.status, best.value) == (
        "optimal",
        pytest.approx(max(sum(map(values.get, own)) for own in sets)),
    )
    assert [route.path[0] for route in best.routes] == posts and best.route == best.routes[0]
    wanted = set(rng.sample(names, 3))
    answer = pm.cover(game, posts, targets=sorted(wanted), maximal=True, **how)
    assert answer.covered == any(wanted <= own for own in sets)
    if answer.covered:
        assert answer.maximal == (wanted in sets)
        assert wanted <= {target for route in answer.routes for target in route.targets}
    pure = pm.best_pure(game, posts, local_search=seed % 2 == 0)
    assert (pure.status, pure.loss) == ("optimal", pytest.approx(pure_loss(game, posts), abs=1e-6))
    assert pm.verify(game, pure).valid
    model = pm.build_model(game, posts, "pure", **{"rules": lambda model: None} if seed % 2 else {})
    assert pm.solve_model(model).objective == pytest.approx(pure.loss, abs=1e-6)


@seeds(6)
def test_a_team_is_placed_for_the_best_pure_response(seed):
    game = tight_game(seed, targets=(6, 7))
    result, teams = (
        pm.best_pure(game, patrollers=2),
        itertools.combinations_with_replacement(game.vertex_index, 2),
    )
    assert (result.status, result.loss) == (
        "optimal",
        pytest.approx(min(pure_loss(game, own) for own in teams)),
    )
    assert pm.verify(game, result).valid
