"""The labeling bounds and the search that they prune, against the DP's covering sets."""

import math

import numpy as np
import pytest
from brute_force import random_game
from checks import best_prize, seeds

import patrol_models as pm
from patrol_models.algorithms.pricing.exact_search import ExactSearch
from patrol_models.algorithms.pricing.network import Network
from patrol_models.algorithms.pricing.relaxation import Relaxation
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel


def check_search(game, posts, seed):
    """With the floor just under the optimum, any bound that is too low loses the optimum."""
    rng = np.random.default_rng(seed)
    routing = pm.Routing.of(Travel(game), posts, game.target_index)
    if not len(routing):
        return
    prizes = rng.uniform(0.3, 1, len(routing))
    best = best_prize(game, posts, dict(zip(routing.targets, prizes, strict=True)))
    network = Network.of(routing)
    shared = Network.from_anywhere(routing) if len(posts) == 1 else network
    for memory in (1, 4, 12):
        relaxation = Relaxation(shared, routing.between, prizes, memory)
        passes = [relaxation.labels(share * prizes, Stop()) for share in (0, rng.random(len(prizes)) ** 3)]
        for found in filter(None, passes):
            assert found.bounds_from(network.opens[None])[0] >= best - 1e-9
        paths, complete = ExactSearch(relaxation, *passes).better_than(network, best - 1e-9, math.inf, Stop())
        assert complete
        assert [prizes[network.item[path]].sum() for path in paths] == pytest.approx([best])


@seeds(30)
def test_the_search_finds_the_best_route(seed):
    game = random_game(seed, targets=(6, 13), real_times=seed % 2 == 0, common_deadline=seed % 3 == 0)
    check_search(game, ["v0", "v1"] if seed % 5 == 0 else ["v0"], seed)


def test_a_route_may_pass_a_target_again_after_a_dead_end():
    """Walked backwards, the junction is collected at the second pass; the first must still get a bound."""
    edges = [pm.Edge("post", "junction"), pm.Edge("junction", "leaf"), pm.Edge("junction", "far", 3)]
    check_search(pm.Instance(edges, [pm.Target(t, 1, 6) for t in ("junction", "leaf", "far")]), ["post"], 0)


def test_without_labels_the_search_is_still_exact():
    game = random_game(3, targets=(9, 9))
    routing = pm.Routing.of(Travel(game), ["v0"], game.target_index)
    network, prizes = Network.of(routing), np.linspace(0.5, 1, len(routing))
    search = ExactSearch(Relaxation(network, routing.between, prizes, 4), None, None)
    paths, _ = search.better_than(network, 0, math.inf, Stop())
    expected = best_prize(game, ["v0"], dict(zip(routing.targets, prizes, strict=True)))
    assert prizes[paths[-1]].sum() == pytest.approx(expected)
