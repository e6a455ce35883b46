import brute_force
import numpy as np
from small_games import game_of, random_star, routing_of

from patrol_models import generators
from patrol_models.algorithms.enumeration.star import best_pure_order, due_date_order, is_star
from patrol_models.game.routing import Routing
from patrol_models.game.travel import Travel


def check_against_enumeration(game):
    routing = routing_of(game, "v0")
    sets = brute_force.covering_sets(game, "v0", routing.targets)
    everything = due_date_order(routing)
    assert (everything is not None) == (frozenset(routing.targets) in sets)
    if everything is not None:
        assert sorted(everything) == list(range(len(routing)))
        assert routing.in_time(everything)
    value = {name: game.targets[game.target_index[name]].value for name in routing.targets}
    order = best_pure_order(routing, np.array(list(value.values())))
    covered = frozenset(routing.targets[target] for target in order)

    def loss(covered):
        return max((worth for name, worth in value.items() if name not in covered), default=0)

    assert routing.in_time(order)
    assert covered in brute_force.maximal(sets)
    assert loss(covered) == min(map(loss, sets))
    return everything is not None


def test_due_dates_agree_with_enumeration_on_stars():
    games = [random_star(seed) for seed in range(300)]
    assert all(is_star(routing_of(game, "v0")) for game in games)
    assert 30 < sum(map(check_against_enumeration, games)) < 270


def test_due_dates_are_right_on_whatever_passes_for_a_star():
    games = [brute_force.random_game(seed, targets=(2, 5)) for seed in range(500)]
    stars = [game for game in games if is_star(routing_of(game, "v0"))]
    assert 30 < len(stars) < 400
    for game in stars:
        check_against_enumeration(game)


def test_due_dates_add_the_spoke_to_the_deadline():
    routing = routing_of(game_of([("v", "near", 1), ("v", "far", 5)], {"near": 8, "far": 7}), "v")
    assert not routing.in_time((1, 0))
    assert due_date_order(routing) == (0, 1)


def test_what_is_no_star():
    spokes, deadlines = [("v", "a"), ("v", "b")], {"a": 9, "b": 9}
    assert not is_star(routing_of(game_of([*spokes, ("a", "b")], deadlines), "v"))
    assert not is_star(routing_of(game_of(spokes, deadlines, directed=True), "v"))
    assert not is_star(routing_of(generators.star(5), "1"))
    assert not is_star(Routing.of(Travel(game_of(spokes, deadlines)), ["v", "v"], deadlines))
