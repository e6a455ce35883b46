"""Symmetric orienteering: one patroller's route as a tour of undirected legs, whose length alone matters."""

from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.last_deadline import only_last_matters
from patrol_models.game.routing import Routing


def is_symmetric(routing: Routing) -> bool:
    return len(routing.posts) == 1 and not routing.travel.instance.directed and only_last_matters(routing)


@dataclass(frozen=True, eq=False)
class SymmetricProblem:
    """With n targets, node n is the post, and node n + 1 joins the route's last stop to it.

    The last stop is in time exactly when the tour's ``times`` sum to at most ``budget``.
    """

    times: Floats
    budget: float

    @classmethod
    def of(cls, routing: Routing, deadlines: Floats) -> "SymmetricProblem":
        """Half of a check goes to either leg beside it, and the closing leg makes up for a deadline."""
        n, budget, halves = len(routing), float(deadlines.max()), np.append(routing.checks, 0) / 2
        too_long = 2 * (budget + halves.max()) + 1
        times = np.full((n + 2, n + 2), too_long)
        times[: n + 1, :n] = np.minimum(routing.times - halves[:, None] + halves[:n], too_long)
        times[n + 1] = [*(budget - deadlines - halves[:n]), 0, 0]
        return cls(np.minimum(times, times.T), budget)
