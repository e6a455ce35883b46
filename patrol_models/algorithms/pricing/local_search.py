"""Look for good plans quickly, without proof."""

from collections.abc import Sequence

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Plan, Routing
from patrol_models.game.stopping import Stop
from patrol_models.kernels.anneal import anneal_routes
from patrol_models.kernels.rebuild import MODULUS, ruin_and_rebuild

# With fewer targets than this, ruin and rebuild does as well as annealing.
ANNEAL_FROM = 16
NEIGHBOURS = 7
STEPS_PER_MOVE = 60
# One call of a kernel cannot be interrupted, so none is longer than about a fifth of a second.
STEPS_PER_CALL = 100_000_000

MOVES_PER_TARGET = 30
ROUNDS_PER_TARGET = 2


def improved_plans(
    routing: Routing,
    prizes: Floats,
    starts: Sequence[Plan],
    effort: int,
    rng: np.random.Generator,
    stop: Stop,
) -> list[Plan]:
    """Search from each plan in turn, for a time that grows with ``effort``, and return the best of each."""
    n = len(routing)
    effort = min(effort, max(1, n * n // 16))
    plans = routing.packed(starts)
    if n >= ANNEAL_FROM and _only_length_matters(routing):
        search, steps_each, count = anneal_routes, STEPS_PER_MOVE, MOVES_PER_TARGET * n * effort
        problem = _annealing_problem(routing, rng)
    else:
        search, steps_each, count = ruin_and_rebuild, n * (n + 20) // 2, ROUNDS_PER_TARGET * n * effort
        problem = (routing.times, routing.deadlines)
    steps = search.affordable(len(plans) * count * steps_each, lambda: stop.remaining)
    count = min(steps // len(plans), STEPS_PER_CALL) // steps_each
    batch = max(1, STEPS_PER_CALL // max(1, count * steps_each))
    for first in range(0, len(plans), batch):
        if not stop.due:
            search(*problem, prizes, plans[first : first + batch], count, int(rng.integers(1, MODULUS)))
    return routing.unpacked(plans)


def _only_length_matters(routing: Routing) -> bool:
    return (
        len(routing.posts) == 1
        and not routing.travel.instance.directed
        and not routing.checks.any()
        and routing.deadlines.min() == routing.deadlines.max()
    )


def _annealing_problem(routing: Routing, rng: np.random.Generator) -> tuple[object, ...]:
    n, budget = len(routing), float(routing.deadlines[0])
    times = np.zeros((n + 2, n + 2))
    times[: n + 1, :n] = np.minimum(routing.times, 2 * budget + 1)
    times[:n, n] = times[n, :n]
    to_others = times[: n + 1, : n + 1] + np.diag(np.full(n + 1, np.inf))
    near = np.ascontiguousarray(np.lexsort((rng.random(to_others.shape), to_others))[:, :NEIGHBOURS])
    shortest = np.where(to_others > 0, to_others, np.inf).min(axis=1)
    leg = float(np.median(shortest))
    return times, near, budget, leg if leg < np.inf else 1.0
