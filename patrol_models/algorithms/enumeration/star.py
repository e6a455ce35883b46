"""Stars, where covering is scheduling: a target takes twice its spoke and is due at deadline + spoke."""

import numpy as np

from patrol_models.algorithms.enumeration.proper_steps import TIED_WITHIN
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.routing import Order, Routing


def is_star(routing: Routing) -> bool:
    """Whether one patroller's trips between targets all take as long as going by way of the post."""
    if len(routing.posts) != 1:
        return False
    spokes, deadlines = routing.from_post[0], routing.deadlines
    for target, (spoke, times) in enumerate(zip(spokes, routing.between, strict=True)):
        by_post = spoke + spokes
        agrees = np.abs(times - by_post) <= TIED_WITHIN * by_post
        # No route makes a trip that is late either way, or returns to a target at the post.
        unused = (spoke + np.minimum(times, by_post) > deadlines) | ((spokes == 0) & (spoke > 0))
        agrees[target] = True
        if not (agrees | unused).all():
            return False
    return True


def due_date_order(routing: Routing) -> Order | None:
    """An order that covers every target of a star, or None if there is none."""
    order = tuple(_by_due_date(routing).tolist())
    return order if routing.in_time(order) else None


def best_pure_order(routing: Routing, values: Floats) -> Order:
    """The order on a star whose most valuable uncovered target is worth least; no other target fits in it.

    ``values`` has an entry for each target of the routing.
    """
    schedule = _by_due_date(routing)
    taken = np.zeros(len(routing), dtype=bool)
    for target in np.argsort(-np.asarray(values, dtype=float), kind="stable"):
        taken[target] = True
        taken[target] = routing.in_time(schedule[taken[schedule]].tolist())
    return tuple(schedule[taken[schedule]].tolist())


def _by_due_date(routing: Routing) -> Ints:
    """Targets at the post come first: they cost nothing then, and there may be no way back to them."""
    spokes = routing.from_post[0]
    return np.lexsort((routing.deadlines + spokes, spokes > 0))
