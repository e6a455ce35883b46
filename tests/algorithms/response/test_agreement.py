"""Brute force, the DP and column generation under each oracle give the same loss."""

import itertools

import pytest
from brute_force import covering_sets, distances, mixed_loss, random_game
from checks import assert_leximin, assert_optimal, seeds
from exact import levels

import patrol_models as pm


def game_for(pricing, seed, **settings):
    real_times = pricing != "time-indexed" and seed % 3 == 0
    common_deadline = pricing == "tour" or seed % 5 == 0
    return random_game(seed, common_deadline=common_deadline, real_times=real_times, **settings)


@pytest.mark.parametrize("pricing", ["auto", "time-indexed", "flow", "tour", "labeling"])
@seeds(10)
def test_each_oracle_alone_matches_brute_force(pricing, seed):
    game = game_for(pricing, seed)
    assert_optimal(game, pm.solve(game, "v0", pricing=pricing, local_search=False), mixed_loss(game, "v0"))


@pytest.mark.parametrize("pricing", ["time-indexed", "flow", "tour", "labeling"])
@pytest.mark.parametrize("seed", range(4))
def test_each_oracle_matches_the_dp_where_cuts_and_cutoffs_act(pricing, seed):
    game = game_for(pricing, seed, targets=(11, 13))
    loss = pm.solve(game, "v0", method="dp").loss
    assert_optimal(game, pm.solve(game, "v0", pricing=pricing, local_search=seed == 3), loss)


@pytest.mark.parametrize("method", ["cg", "dp"])
@seeds(20)
def test_every_level_matches_brute_force(method, seed):
    game = game_for("auto", seed)
    assert_leximin(game, pm.solve(game, "v0", method=method), list(levels(game, ["v0"])))


@pytest.mark.parametrize("seed", range(30))
def test_placement_finds_the_best_post(seed):
    game = game_for("auto", seed)
    miss_rate = 0.2 if seed % 4 == 0 else 0
    options = [{}, {"method": "dp"}, {"pricing": "flow"}][seed % 3]
    best = min(mixed_loss(game, vertex.id, miss_rate) for vertex in game.vertices)
    assert_optimal(game, pm.solve(game, miss_rate=miss_rate, **options), best)


@pytest.mark.parametrize("seed", range(8))
def test_every_post_gets_its_value(seed):
    game = random_game(seed)
    values = pm.solve(game, all_posts=True).post_values
    assert {entry["status"] for entry in values.values()} == {"optimal"}
    expected = {vertex.id: mixed_loss(game, vertex.id) for vertex in game.vertices}
    assert {post: entry["loss"] for post, entry in values.items()} == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_the_attack_proves_the_bound(seed):
    game = random_game(seed)
    result = pm.solve(game, "v0")
    at_stake = {t.id: t.value * result.attack.get(t.id, 0) for t in game.targets}
    saved = sum(
        max(
            sum(at_stake[t] * s.targets[t] for t in covered)
            for covered in covering_sets(game, "v0", s.targets)
        )
        for s in game.signals
    )
    assert sum(at_stake.values()) - saved == pytest.approx(result.loss, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"method": "monotonic"}, {"time_limit": 0}])
@seeds(8)
def test_no_further_target_fits_into_any_route(seed, options):
    game = game_for("auto", seed, targets=(6, 12))
    distance, deadline = distances(game), {t.id: t.deadline for t in game.targets}

    def in_time(order):
        legs = (distance[a][b] for a, b in itertools.pairwise(["v0", *order]))
        return all(time <= deadline[t] for t, time in zip(order, itertools.accumulate(legs), strict=True))

    result = pm.solve(game, "v0", **options)
    for signal in game.signals:
        for play in result.responses[signal.id]:
            order = play.routes[0].targets
            for target, place in itertools.product(signal.targets.keys() - order, range(len(order) + 1)):
                assert not in_time([*order[:place], target, *order[place:]])


@pytest.mark.parametrize(("targets", "density", "seed"), [(24, 0.1, 1), (30, 0.07, 2), (30, 0.1, 3)])
def test_milp_and_labeling_agree_beyond_the_dp(targets, density, seed):
    game = pm.generators.hard(targets, density, seed)
    by_milp, by_labels = pm.solve(game, "0", pricing="milp"), pm.solve(game, "0", pricing="labeling")
    assert by_milp.run["milp_solves"] > 0 == by_milp.run["labeling_solves"]
    assert by_labels.run["labeling_solves"] > 0 == by_labels.run["milp_solves"]
    assert_optimal(game, by_milp, by_labels.loss)
    assert_optimal(game, by_labels, by_milp.loss)
