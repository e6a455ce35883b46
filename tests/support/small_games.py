"""Small games that several test files share."""

import random
from dataclasses import replace

from brute_force import random_game

from patrol_models import Edge, Instance, Routing, Target
from patrol_models.game.travel import Travel


def spokes(values, deadline=1, time=1):
    """A star around "hub". By default a patroller there reaches any one leaf, and no second."""
    targets = [Target(name, value, deadline) for name, value in values.items()]
    return Instance([Edge("hub", name, time) for name in values], targets)


def game_of(edges, deadlines, **details):
    targets = [Target(name, 1, deadline) for name, deadline in deadlines.items()]
    return Instance([Edge(*edge) for edge in edges], targets, **details)


def routing_of(game, post):
    return Routing.of(Travel(game), [post], [target.id for target in game.targets])


def random_star(seed):
    """With zero and real spokes, ties, targets out of reach, and perhaps a target at the centre."""
    rng = random.Random(seed)
    spokes = {f"t{i}": rng.choice([0, 0.1, 0.7, 1, 2, 5]) for i in range(rng.randint(1, 6))}
    names = [*spokes, "v0"] if seed % 2 else spokes
    targets = [Target(name, rng.randint(1, 4), rng.randint(0, 14)) for name in names]
    return Instance([Edge("v0", name, time) for name, time in spokes.items()], targets)


def tight_game(seed, **settings):
    """Deadlines short enough that a team too must randomise."""
    game = random_game(seed, **{"targets": (5, 7), **settings})
    return replace(game, targets=[replace(t, deadline=round(0.6 * t.deadline)) for t in game.targets])
