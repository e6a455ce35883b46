"""Small seeded games with candidate sensors."""

import random
from dataclasses import replace

from brute_force import random_game, with_checks

import patrol_models as pm


def sensed(game, sensors, from_scratch):
    """The designed game, made here without the package's code for it."""
    signals, targets = {}, []
    for target in game.targets:
        fired = tuple(sensor.id for sensor in sensors if target.id in sensor.targets)
        own = (
            {}
            if from_scratch or not target.detection
            else {s.id: s.targets[target.id] for s in game.signals if target.id in s.targets}
        )
        for name, chance in (own or ({None: 1} if fired else {})).items():
            signals.setdefault(repr((name, fired)), {})[target.id] = chance
        targets.append(replace(target, detection=(target.detection or 1) if own or fired else 0))
    return replace(game, targets=targets, signals=[pm.Signal(*entry) for entry in signals.items()])


def posed(seed):
    rng = random.Random(seed)
    game = random_game(seed, targets=(4, 6), real_times=seed % 4 == 0)
    game = with_checks(game, seed) if seed % 3 else game
    posts = [name for name in game.vertex_index if name == "v0" or rng.random() < 0.4]
    prices = rng.choice([[1], [1, 2, 3], [0, 0.1, 0.2, 0.3], [2**0.5, 1, 0.7]])
    candidates = [
        pm.Sensor(
            f"c{j}",
            rng.sample(list(game.target_index), rng.randint(1, 4)),
            rng.choice(prices),
            j == 0 and seed % 5 == 0,
        )
        for j in range(4)
    ]
    return replace(game, candidate_posts=posts), candidates, rng
