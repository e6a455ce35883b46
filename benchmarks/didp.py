"""An outside peer for differing deadlines: our column generation, with didppy as its pricing oracle.

It gets one thread, our local search, the cut-off, and leave to stop at a useful route. The model drops the
targets that are out of reach, never passes an open target, lets earlier states dominate, and is bounded by a
fractional knapsack on each target's shortest way in. Dominance among the open sets made it no faster.
"""

import math

import didppy as dp
import numpy as np
from peer import solve_with

import patrol_models as pm


def route_model(problem: pm.PricingProblem) -> dp.Model:
    """The post is location n."""
    routing, n = problem.routing, len(problem.routing)
    if len(routing.posts) > 1:
        raise pm.InputError("the didppy oracle needs one patroller")
    horizon = float(routing.deadlines.max())
    legs = np.pad(np.minimum(routing.times, 2 * horizon + 1), ((0, 0), (0, 1)))
    apart = legs + np.diag(np.full(n + 1, np.inf))
    model = dp.Model(maximize=True, float_cost=True)
    place = model.add_object_type(number=n + 1)
    still_open = model.add_set_var(object_type=place, target=list(range(n)))
    here = model.add_element_var(object_type=place, target=n)
    clock = model.add_float_resource_var(target=0, less_is_better=True)
    time, prize = model.add_float_table(legs.tolist()), model.add_float_table([*problem.prizes, 0])
    deadline, other = model.add_float_table([*routing.deadlines, 0]), model.add_local_var()
    for stop in range(n):
        on_the_way = apart[:, :n] + apart[:n, stop] <= legs[:, [stop]] * (1 + 1e-14)
        passed = model.add_set_table([np.flatnonzero(row).tolist() for row in on_the_way], object_type=place)
        arrival = clock + time[here, stop]
        left = still_open.remove(stop).filter(other, arrival + time[stop, other] <= deadline[other])
        visit = dp.Transition(
            name=str(stop),
            cost=prize[stop] + dp.FloatExpr.state_cost(),
            preconditions=[still_open.contains(stop), still_open.isdisjoint(passed[here])],
            effects=[(still_open, left), (here, stop), (clock, arrival)],
        )
        model.add_transition(visit)
    model.add_base_case([still_open.is_empty()])
    way_in = model.add_float_table(apart.min(axis=0).tolist())
    latest = still_open.is_empty().if_then_else(clock, deadline.max(still_open))
    model.add_dual_bound(dp.fractional_knapsack(still_open, latest - clock, prize, way_in))
    return model


def price(problem: pm.PricingProblem) -> pm.Priced:
    limit = problem.stop.remaining if math.isfinite(problem.stop.remaining) else None
    solver = dp.CABS(route_model(problem), primal_bound=problem.settled, time_limit=limit, quiet=True)
    plans, ended = [], False
    while not ended and not any(problem.worth(plan) > problem.wanted for plan in plans):
        found, ended = solver.search_next()
        if found.transitions:
            plans.append((tuple(int(step.name) for step in found.transitions),))
    best = max([problem.settled, *map(problem.worth, plans)])
    if found.is_optimal or found.is_infeasible:
        return pm.Priced(plans, best)
    return pm.Priced(plans, math.inf if found.best_bound is None else max(best, found.best_bound))


if __name__ == "__main__":
    solve_with(price, __doc__)
