"""Synthetic games that only the benchmarks use."""

import random
from dataclasses import replace

import networkx as nx
import numpy as np

import patrol_models as pm


def uneven(targets: int, density: float, seed: int) -> pm.Instance:
    """The hard family, with each deadline cut to between half and all of it."""
    game, rng = pm.generators.hard(targets, density, seed), random.Random(seed)
    return replace(
        game, targets=[replace(t, deadline=round(t.deadline * rng.uniform(0.5, 1))) for t in game.targets]
    )


def orienteering(points: int, seed: int) -> pm.Instance:
    """Random points, of which 0 is home. Each deadline is half a short tour, less the way home.

    The tour is Christofides's, shortened by 2-opt moves.
    """
    rng = np.random.default_rng(seed)
    places = 1000 * rng.random((points, 2))
    apart = np.linalg.norm(places[:, None] - places, axis=2).round() + 1 - np.eye(points)
    tour = np.array(nx.approximation.christofides(nx.from_numpy_array(apart)))
    while True:
        here, there = tour[:-1], tour[1:]
        legs = apart[here, there]
        savings = np.triu(legs[:, None] + legs - apart[np.ix_(here, here)] - apart[np.ix_(there, there)], 1)
        first, last = np.unravel_index(savings.argmax(), savings.shape)
        if savings[first, last] <= 0:
            break
        tour[first + 1 : last + 1] = tour[last:first:-1].copy()
    edges = [pm.Edge(str(i), str(j), apart[i, j]) for i in range(points) for j in range(i)]
    deadlines = np.maximum(legs.sum() // 2 - apart[0], 0)
    return pm.Instance(
        edges, [pm.Target(str(i), int(rng.integers(1, 101)), deadlines[i]) for i in range(1, points)]
    )
