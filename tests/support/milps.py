"""Small MILPs with known answers, for testing solvers."""

import itertools
import random

import pyomo.environ as pyo


def knapsack(prizes, weights, capacity):
    m = pyo.ConcreteModel()
    m.ITEMS = pyo.RangeSet(0, len(prizes) - 1)
    m.prize = pyo.Param(m.ITEMS, initialize=dict(enumerate(prizes)), mutable=True)
    m.pick = pyo.Var(m.ITEMS, domain=pyo.Binary)
    m.cost = pyo.Objective(expr=-sum(m.prize[i] * m.pick[i] for i in m.ITEMS))
    m.fits = pyo.Constraint(expr=sum(weights[i] * m.pick[i] for i in m.ITEMS) <= capacity)
    m.cuts = pyo.ConstraintList()
    return m


def small_knapsack():
    """Items 1 and 2 are best, at -22; the relaxation takes 0, 1 and two thirds of 2, at -24."""
    return knapsack([6, 10, 12], [1, 2, 3], 5)


def near_ties(seed, scale=1.0, noise=1e-5):
    """A knapsack whose best packings differ by less than solvers' default gaps, and its optimum."""
    rng = random.Random(seed)
    weights = [rng.randint(20, 60) for _ in range(14)]
    capacity = sum(weights) // 2
    prizes = [scale * weight / capacity * (1 + noise * rng.random()) for weight in weights]
    best = [0.0] * (capacity + 1)
    for prize, weight in zip(prizes, weights, strict=True):
        for room in range(capacity, weight - 1, -1):
            best[room] = max(best[room], best[room - weight] + prize)
    return knapsack(prizes, weights, capacity), -best[capacity]


def market_split(slack):
    """Equations over binaries with a planted solution that takes any solver far too long to find.

    The optimum is 1. With ``slack`` they may be missed at a cost, which makes incumbents easy.
    """
    rng = random.Random(1)
    m = pyo.ConcreteModel()
    m.pick = pyo.Var(range(70), domain=pyo.Binary)
    m.miss = pyo.Var(range(8), [-1, 1], bounds=(0, None if slack else 0))
    m.cost = pyo.Objective(expr=1 + sum(m.miss.values()))
    m.split = pyo.ConstraintList()
    planted = [rng.random() < 0.5 for _ in m.pick]
    for row in range(8):
        weights = [rng.randint(1, 99) for _ in m.pick]
        total = sum(weight * m.pick[i] for i, weight in enumerate(weights))
        m.split.add(total + m.miss[row, 1] - m.miss[row, -1] == sum(itertools.compress(weights, planted)))
    return m


def picks(model):
    return [variable.value for variable in model.pick.values()]
