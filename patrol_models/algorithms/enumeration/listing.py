"""What every enumeration returns, and the helpers they share."""

from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Order, Routing


@dataclass(frozen=True)
class Listing:
    """Orders that meet their deadlines; never empty, since the empty order always does.

    ``complete`` is a proof: every set of targets that some route covers lies within one of the orders.
    Under a spread, that order also has no lower chance at any of them. Where time counts, it lasts no longer.
    ``states`` counts the states or tree nodes visited.
    ``covering_sets`` counts the non-empty proper covering sets, dominated or not, after a complete DP.
    """

    orders: list[Order]
    complete: bool
    states: int
    covering_sets: int | None = None


def unfinished(routing: Routing, orders: list[Order], states: int) -> Listing:
    """What a stopped enumeration has, with a direct trip to each target that it has not come to."""
    seen: set[int] = set()
    for order in orders:
        if len(seen) == len(routing):
            break
        seen.update(order)
    direct: list[Order] = [(target,) for target in range(len(routing)) if target not in seen]
    return Listing([*orders, *direct] or [()], False, states)


def stated_deadlines(routing: Routing) -> Floats:
    """The deadlines without their slack, which would break the ties of a heuristic's ranking."""
    return np.array([routing.travel.instance.targets[row].deadline for row in routing.rows])
