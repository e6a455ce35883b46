"""An outside peer: our column generation, with OR-Tools CP-SAT as its pricing oracle.

It gets what our MILP gets: one thread, the local search, the cut-off, and leave to stop at a useful route.
Run as `python cp_sat.py INSTANCE --start V --time-limit SECONDS -o RESULT`.
"""

import math

import numpy as np
from ortools.sat.python import cp_model
from peer import solve_with

import patrol_models as pm

# CP-SAT takes whole numbers. Prizes are rounded up, so its bound stays a bound.
PRIZE_UNITS = 1e9
# Of the settings tried (linearisation, probing, symmetry, cores, presolve), these proved soonest.
SETTINGS = {"num_workers": 1, "linearization_level": 2}


def circuit_model(problem: pm.PricingProblem) -> tuple[cp_model.CpModel, dict]:
    """A circuit through the post, which is node n; a target that is missed loops on itself."""
    routing, n = problem.routing, len(problem.routing)
    if routing.time_step is None or len(routing.posts) > 1:
        raise pm.InputError("the CP-SAT oracle needs one patroller and times on a grid")
    times = np.round(routing.times / routing.time_step)
    deadlines = np.round(routing.tight_deadlines / routing.time_step).astype(int)
    model = cp_model.CpModel()
    usable = [(i, j) for i in range(n + 1) for j in range(n) if i != j and np.isfinite(times[i, j])]
    arcs = {arc: model.new_bool_var("") for arc in [*usable, *((i, n) for i in range(n))]}
    missed = [model.new_bool_var("") for _ in range(n)]
    model.add_circuit([(*arc, used) for arc, used in arcs.items()] + [(i, i, missed[i]) for i in range(n)])
    model.add(sum(int(times[arc]) * arcs[arc] for arc in usable) <= deadlines.max())
    if not routing.has_common_deadline:
        arrival = [model.new_int_var(int(times[n, j]), deadlines[j], "") for j in range(n)] + [0]
        for i, j in usable:
            model.add(arrival[j] >= arrival[i] + int(times[i, j])).only_enforce_if(arcs[i, j])
    prizes = np.ceil(problem.prizes * PRIZE_UNITS).astype(int)
    collected = sum(int(prize) * (1 - out) for prize, out in zip(prizes, missed, strict=True))
    model.add(collected >= math.floor(problem.settled * PRIZE_UNITS) + 1)
    model.maximize(collected)
    return model, arcs


def price(problem: pm.PricingProblem) -> pm.Priced:
    model, arcs = circuit_model(problem)
    solver = cp_model.CpSolver()
    for name, value in SETTINGS.items():
        setattr(solver.parameters, name, value)
    solver.parameters.max_time_in_seconds = problem.stop.remaining
    solver.parameters.stop_after_first_solution = math.isfinite(problem.wanted)
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        return pm.Priced([], problem.settled)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        # Without a solution, a bound of 0 means that CP-SAT has not come to one.
        bound = solver.best_objective_bound / PRIZE_UNITS
        return pm.Priced(
            [], max(bound, problem.settled) if status == cp_model.UNKNOWN and bound else math.inf
        )
    following, post = dict(arc for arc, used in arcs.items() if solver.value(used)), len(problem.routing)
    order = [following[post]]
    while following[order[-1]] != post:
        order.append(following[order[-1]])
    return pm.Priced([(tuple(order),)], solver.best_objective_bound / PRIZE_UNITS)


if __name__ == "__main__":
    solve_with(price, __doc__)
