"""Pricing with chances or a price on time, under simple route rules: a short search of a route's orders.

A rule that limits the stops makes the MILP's relaxation weak, and this search small.
"""

import numpy as np

from patrol_models.algorithms.pricing.chances.stops import ways_home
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
    least = min(total - problem.settled, problem.cost(problem.known))
    home, price = ways_home(routing)[0], problem.time_price
    plans: list[Column] = []
    stack: list[tuple[Order, float, float]] = [((), 0.0, 0.0)]
    # By its stops and the last of them, the clock and the cost of an order that has been searched.
    steps, searched = 0, dict[object, tuple[float, float]]()
    while stack:
        if (steps := steps + len(routing)) > MOST_STEPS or problem.stop.due:
            return Priced(plans[-1:])
        order, clock, cost = stack.pop()
        earlier = searched.get(key := (frozenset(order), order[-1:]), (np.inf, np.inf))
        if earlier[0] <= clock and earlier[1] <= cost:
            continue
        searched[key], away = (clock, cost), clock + home[order[-1]] if order else 0.0
        load, left = matrix[list(order)].sum(axis=0), prizes.copy()
        left[list(order)] = 0
        if (missed := cost + float(left.sum() + price * away)) < least and (load <= room).all():
            least = missed
            plans.append((order,))
        arrivals = clock + routing.times[order[-1] if order else len(routing)]
        is_open = (arrivals <= routing.deadlines) & ((load + matrix <= room) | ~is_limit).all(axis=1)
        is_open[list(order)] = False
        following = np.flatnonzero(is_open).tolist()
        # No target is reached sooner than by going there next.
        left[following] *= [routing.chance_missed(t, arrivals[t]) for t in following]
        # A longer order lasts at least until it is back from the farthest of its new stops.
        trips = (arrivals + home)[following]
        nearest = np.argsort(trips)
        forgone = np.cumsum((prizes - left)[following][nearest][::-1])[::-1]
        if (
            cost + left.sum() + (price * trips[nearest] + np.append(forgone, 0)[1:]).min(initial=np.inf)
            < least
        ):
            following.sort(key=lambda t: -arrivals[t])
            stack += [((*order, t), float(arrivals[t]), cost + float(left[t])) for t in following]
    return Priced(plans[-1:], total - least, Prover("labeling"))
