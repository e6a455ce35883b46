"""Pricing under a spread and simple route rules, by a short depth-first search of one patroller's orders.

A rule that limits the stops makes the MILP's relaxation weak, and this search small.
"""

import numpy as np

from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem, Prover
from patrol_models.game.routing import Column, Order
from patrol_models.models.route_rules import RouteRows

# Each order counts once for every target.
MOST_STEPS = 3_000_000


def search_ruled_orders(rows: RouteRows, problem: PricingProblem) -> Priced:
    """It gives no bound if it runs out of steps or time."""
    routing, prizes, total = problem.routing, problem.prizes.copy(), float(problem.prizes.sum())
    prizes[routing.guarded] = 0
    matrix, room = rows.matrix(routing.targets)
    # No further stop can mend such a row once it is broken.
    is_limit = (matrix >= 0).all(axis=0)
    least = min(total - problem.settled, float(prizes @ routing.misses(problem.known)))
    plans: list[Column] = []
    stack: list[tuple[Order, float, float]] = [((), 0.0, 0.0)]
    steps = 0
    while stack:
        if (steps := steps + len(routing)) > MOST_STEPS or problem.stop.due:
            return Priced(plans[-1:])
        order, clock, cost = stack.pop()
        load, left = matrix[list(order)].sum(axis=0), prizes.copy()
        left[list(order)] = 0
        if (missed := cost + float(left.sum())) < least and (load <= room).all():
            least = missed
            plans.append((order,))
        arrivals = clock + routing.times[order[-1] if order else len(routing)]
        is_open = (arrivals <= routing.deadlines) & ((load + matrix <= room) | ~is_limit).all(axis=1)
        is_open[list(order)] = False
        following = np.flatnonzero(is_open).tolist()
        # No target is reached sooner than by going there next.
        left[following] *= [routing.chance_missed(t, arrivals[t]) for t in following]
        if cost + left.sum() < least:
            following.sort(key=lambda t: -arrivals[t])
            stack += [((*order, t), float(arrivals[t]), cost + float(left[t])) for t in following]
    return Priced(plans[-1:], total - least, Prover("labeling"))
