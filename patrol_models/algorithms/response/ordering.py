"""Without changing what a plan covers, give it more slack and less walking."""

import numpy as np

from patrol_models.basics.arrays import Bools
from patrol_models.game.routing import Column, Order, Routing
from patrol_models.game.stopping import Stop
from patrol_models.kernels.reorder import order_for_slack

EXACT_UP_TO = 12
MOST_STEPS = 300_000
# So few stops are ordered even past the time limit, and with no compiler.
FEW, FEW_STEPS = 6, 20_000


def ordered_for_slack(routing: Routing, plan: Column, critical: Bools, stop: Stop) -> Column:
    """Only the slack at ``critical`` targets counts: the others could be lost without raising the loss."""
    return tuple(
        _ordered(routing, order, patroller, critical, stop) if len(order) > 1 else order
        for patroller, order in enumerate(routing.without_repeats(plan))
    )


def _ordered(routing: Routing, order: Order, patroller: int, critical: Bools, stop: Stop) -> Order:
    stops, n = np.array(order), len(order)
    times = routing.times[np.ix_(np.append(stops, len(routing) + patroller), stops)]
    places = np.arange(n)
    steps = MOST_STEPS if n > FEW else FEW_STEPS
    order_for_slack.affordable(steps, lambda: stop.remaining)
    if order_for_slack.compiled or n <= FEW or not stop.due:
        problem = times, routing.checks[stops], routing.deadlines[stops], critical[stops]
        order_for_slack(*problem, places, EXACT_UP_TO, steps)
    return tuple(stops[places].tolist())
