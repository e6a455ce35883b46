"""Fixed cycles that revisit chosen targets within their deadlines."""

from collections.abc import Iterator

import numpy as np

from patrol_models.algorithms.pricing.local_search import improved_plans
from patrol_models.algorithms.rounds.patrol_graph import PatrolGraph
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.models.cycle import cycle_model

MILP_UP_TO = 12
TOUR_STARTS, TOUR_EFFORT = 4, 8


def cycle_orders(
    site: PatrolGraph, targets: Ints, solver: Solver, rng: np.random.Generator, stop: Stop
) -> Iterator[list[int]]:
    """Orders of these targets that meet their deadlines: a simple tour if one is found, else by the MILP."""
    deadlines, checks = site.deadlines[targets], site.checks[targets]
    travel_steps = np.ceil(
        (site.travel.between(targets) - site.travel.checks[targets, None]) / site.step * (1 - 1e-9)
    )
    times = np.maximum(travel_steps, 1) + checks[:, None]
    np.fill_diagonal(times, 0)
    shortest_in = (times + np.diag(np.full(len(targets), np.inf))).min(axis=0)
    if (times + times.T > deadlines).any() or (shortest_in / deadlines).sum() > 1 + 1e-9:
        return
    if order := _tour(site, targets, times, float(deadlines.min()), rng, stop):
        yield targets[order].tolist()
    elif len(targets) <= MILP_UP_TO:
        for stops in (len(targets), 3 * len(targets) // 2, 2 * len(targets) + 2, 4 * len(targets)):
            if not stop.due and (order := _by_milp(times, deadlines, stops, solver, stop.portion(0.5))):
                yield targets[order].tolist()
                return


def _tour(
    site: PatrolGraph, targets: Ints, times: Floats, limit: float, rng: np.random.Generator, stop: Stop
) -> list[int]:
    """A route from the first target that covers all others, and is back within the limit."""
    names = site.travel.names(site.travel.target_vertex[targets].tolist())
    checks = site.checks[targets[1:]].astype(float)
    routing = Routing(
        names[:1],
        names[1:],
        limit - times[1:, 0],
        times[:1, 1:].copy(),
        times[1:, 1:].copy(),
        site.travel,
        checks,
    )
    found = improved_plans(routing, np.ones(len(routing)), [((),)] * TOUR_STARTS, TOUR_EFFORT, rng, stop)
    whole = [order for (order,) in found if len(order) == len(routing) and routing.in_time(order)]
    return [0, *np.add(whole[0], 1).tolist()] if whole else []


def _by_milp(times: Floats, deadlines: Ints, stops: int, solver: Solver, stop: Stop) -> list[int]:
    arcs = {(str(i), str(j)): float(time) for (i, j), time in np.ndenumerate(times) if i != j}
    model = cycle_model(arcs, {str(t): float(deadline) for t, deadline in enumerate(deadlines)}, stops)
    longest = stops * float(times.max())
    if solver.session(model).solve(stop, gap=longest, good_enough=longest).objective is None:
        return []
    return [int(i) for (_, i, j), go in model.go.items() if i != j and (go.value or 0) > 0.5]
