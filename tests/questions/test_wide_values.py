"""Every question against rational arithmetic, with values and signal probabilities far apart."""

import itertools
from dataclasses import replace

import pytest
from brute_force import covering_sets, guarded
from checks import assert_leximin, assert_optimal, margin, seeds
from exact import best_levels, least_loss, levels, pure_levels, wide_game
from installed_solvers import SOLVERS

import patrol_models as pm

# A later stage that fails only warns, which must not hide it here.
pytestmark = pytest.mark.filterwarnings("error:.*stopped early")


def miss_rate_for(seed):
    return [0, 0, 0, 0.2, 1e-7][seed % 5]


def alone(game):
    return [(post,) for post in game.vertex_index]


@seeds(40)
def test_a_given_post_is_leximin_under_every_method(seed):
    game, miss_rate = wide_game(seed), miss_rate_for(seed)
    options = [
        {},
        {"method": "dp"},
        {"pricing": "flow", "local_search": False},
        {"pricing": "labeling", "local_search": False},
    ][seed % 4]
    result = pm.solve(game, "v0", miss_rate=miss_rate, cross_check=True, **options)
    assert_leximin(game, result, list(levels(game, ["v0"], miss_rate)))
    assert result.cross_check["agrees"] is True


@seeds(4)
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_gives_the_leximin(solver, seed):
    game = wide_game(seed + 1000)
    result = pm.solve(game, "v0", solver=solver, pricing="flow", local_search=seed % 2 == 0)
    assert_leximin(game, result, list(levels(game, ["v0"])))


@seeds(30)
def test_the_chosen_post_is_leximin_and_its_attack_proves_the_loss(seed):
    game, miss_rate = wide_game(seed), miss_rate_for(seed)
    result = pm.solve(game, miss_rate=miss_rate, **[{}, {}, {"method": "dp"}, {"pricing": "flow"}][seed % 4])
    assert_leximin(game, result, best_levels(game, alone(game), miss_rate))
    (post,) = result.posts
    safe = guarded(game, [post])
    at_stake = {t.id: t.value * result.attack.get(t.id, 0) * (t.id not in safe) for t in game.targets}
    answered = sum(
        min(
            sum(at_stake[t] * chance for t, chance in signal.targets.items() if t not in covered)
            for covered in covering_sets(game, post, signal.targets)
        )
        for signal in game.signals
    )
    gain = miss_rate * sum(at_stake.values()) + (1 - miss_rate) * answered
    assert gain >= result.loss - margin(game, result.loss)


@seeds(10)
def test_a_placed_team_is_leximin(seed):
    game, miss_rate = wide_game(seed, targets=(5, 6)), miss_rate_for(seed)
    game = replace(game, targets=[replace(t, deadline=round(0.6 * t.deadline)) for t in game.targets])
    teams = itertools.combinations_with_replacement(game.vertex_index, 2)
    assert_leximin(
        game, pm.solve(game, patrollers=2, miss_rate=miss_rate), best_levels(game, teams, miss_rate)
    )


@seeds(10)
def test_every_post_gets_its_own_loss(seed):
    game = wide_game(seed)
    for post, entry in pm.solve(game, all_posts=True).post_values.items():
        loss = least_loss(game, [post])
        assert (entry["status"], entry["loss"]) == ("optimal", pytest.approx(loss, abs=margin(game, loss)))


@seeds(40)
def test_the_pure_response_is_leximin(seed):
    game, miss_rate, start = wide_game(seed), miss_rate_for(seed), "v0" if seed % 2 else None
    best = min(
        (pure_levels(game, posts, miss_rate) for posts in ([(start,)] if start else alone(game))),
        key=lambda losses: [float(f"{loss:.10g}") for loss in losses],
    )
    assert_leximin(game, pm.best_pure(game, start, miss_rate=miss_rate, local_search=seed % 3 > 0), best)


@seeds(30)
def test_the_best_route_counts_small_targets_beside_large_ones(seed):
    game = wide_game(seed)
    value, sets = {t.id: t.value for t in game.targets}, covering_sets(game, "v0", game.target_index)

    def missed(covered):
        return sum(value[target] for target in set().union(*sets) - set(covered))

    pricing = ["auto", "flow", "labeling"][seed % 3]
    answer, least = (
        pm.best_route(game, "v0", pricing=pricing, local_search=seed % 2 == 0),
        min(map(missed, sets)),
    )
    assert answer.status == "optimal"
    assert missed(answer.route.targets) == pytest.approx(least, abs=margin(game, least))


@seeds(10)
def test_at_least_is_decided_just_beside_the_optimum(seed):
    game, start = wide_game(seed), "v0" if seed % 2 else None
    loss = min(least_loss(game, posts) for posts in ([(start,)] if start else alone(game)))
    for utility in (1, game.utility(loss * 0.999), max(0, game.utility(loss * 1.001))):
        allowed = (1 - utility) * max(1, game.largest_value)
        if abs(loss - allowed) > margin(game, loss) or loss == 0:
            assert pm.solve(game, start, at_least=utility).at_least["reached"] is (loss <= allowed)


@seeds(5)
def test_team_size_goes_on_until_the_loss_asked_for(seed):
    game = wide_game(seed, targets=(4, 5))
    game = replace(game, targets=[replace(t, deadline=round(0.5 * t.deadline)) for t in game.targets])
    results = pm.team_size(game, max_patrollers=3, loss=0).results
    for size, result in enumerate(results, 1):
        teams = itertools.combinations_with_replacement(game.vertex_index, size)
        assert_optimal(game, result, min(least_loss(game, team) for team in teams))
    assert len(results) == 3 or results[-1].loss == 0


@seeds(8)
def test_robustness_has_the_true_runner_up_and_threshold(seed):
    game = wide_game(seed)
    answer, losses = pm.robustness(game), {post: least_loss(game, [post]) for (post,) in alone(game)}
    best = min(losses.values())
    second = min(losses[post] for post in losses.keys() - guarded(game, [answer.post]))
    assert answer.status == "optimal"
    assert answer.loss == pytest.approx(best, abs=margin(game, best))
    assert answer.runner_up_loss == pytest.approx(second, abs=margin(game, second))
    rate = answer.exact_threshold
    assert least_loss(game, [answer.post], rate) <= second + 2 * margin(game, second)
    if (beyond := rate * 1.01 + 1e-14) < 1:
        assert least_loss(game, [answer.post], beyond) > second - 2 * margin(game, second)


@seeds(4)
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", ["pure", "master", "pricing"])
def test_a_model_that_a_user_builds_is_solved_in_any_unit(kind, solver, seed):
    game = wide_game(seed)
    value, sets = {t.id: t.value for t in game.targets}, covering_sets(game, "v0", game.target_index)
    best = {
        "pure": lambda: pure_levels(game, ["v0"])[0],
        "master": lambda: least_loss(game, ["v0"]),
        "pricing": lambda: min(sum(value[t] for t in value.keys() - covered) for covered in sets),
    }[kind]()
    outcome = pm.solve_model(pm.build_model(game, "v0", kind), solver)
    assert outcome.termination == "optimal"
    assert outcome.objective == pytest.approx(best, abs=margin(game, best))
    assert outcome.bound <= best + margin(game, best)
