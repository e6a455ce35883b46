"""Deadlines of which only the last on a route matters.

That is so if no deadline is later than another's plus the way from there: whoever reaches the last target
in time was in time at the others. A common deadline is one case, and "back home by a set time" another.
"""

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Routing

# Rounded distances leave deadlines a little off. This is a share of a typical leg.
NEARLY = 0.25


def loosened_deadlines(routing: Routing) -> Floats:
    """The earliest such deadlines that allow every route."""
    return (routing.tight_deadlines - routing.between).max(axis=1, initial=0)


def tightened_deadlines(routing: Routing) -> Floats:
    """The latest such deadlines that allow no other route."""
    return (routing.capped_deadlines[:, None] + routing.between).min(axis=0)


def only_last_matters(routing: Routing) -> bool:
    """Or so nearly that the loosened deadlines allow hardly any other route."""
    if len(set(routing.deadlines.tolist())) <= 1 or routing.has_common_deadline:
        return True
    legs = np.where(routing.times > 0, routing.times, np.inf).min(axis=0)
    excess = (loosened_deadlines(routing) - routing.tight_deadlines).max()
    return bool(excess <= NEARLY * np.median(np.where(np.isfinite(legs), legs, 0)))
