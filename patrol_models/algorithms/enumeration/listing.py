"""What every enumeration returns."""

from dataclasses import dataclass

from patrol_models.game.routing import Order


@dataclass(frozen=True)
class Listing:
    """Orders that meet their deadlines; never empty, since the empty order always does.

    ``complete`` is a proof: every set of targets that some route covers lies within one of the orders.
    ``states`` counts the states or tree nodes visited.
    """

    orders: list[Order]
    complete: bool
    states: int
