"""Seeded games with one signal, large enough for the oracles that small games never reach."""

import random

import numpy as np
from brute_force import distances

import patrol_models as pm


def plane_game(seed, count, deadlines, *, checks=False, rounded=False):
    """Points in a square, joined to near ones. The patroller starts at v0.

    ``deadlines`` are "common", "home" (back at v0 by a set time) or "mixed".
    """
    rng = random.Random(seed)
    points = np.array([[rng.uniform(0, 100), rng.uniform(0, 100)] for _ in range(count)])
    apart = np.linalg.norm(points[:, None] - points, axis=2) + 4
    apart = apart.round() if rounded else apart
    pairs = {(i, int(j)) for i in range(1, count) for j in np.argsort(apart[i, :i])[: rng.choice([1, 2, 5])]}
    edges = [pm.Edge(f"v{i}", f"v{j}", float(apart[i, j])) for i, j in sorted(pairs)]
    home = distances(pm.Instance(edges, [pm.Target("v0", 1, 1)]))["v0"]
    budget = rng.uniform(170, 230)

    def deadline(name):
        if deadlines == "home":
            return max(0, 1.4 * budget - home[name] + rounded * rng.choice([0, 0, 1]))
        return budget * (rng.uniform(0.5, 1.2) if deadlines == "mixed" else 1)

    targets = [
        pm.Target(name, rng.uniform(0.2, 1), deadline(name), check_time=checks * rng.choice([0, 3, 11]))
        for name in sorted(home)
    ]
    return pm.Instance(edges, targets)
