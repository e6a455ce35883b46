"""Solve a Pyomo model that a user built or changed."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from patrol_models.backends.model_edits import free_variables
from patrol_models.backends.profile import SolverChoice, find_profile
from patrol_models.backends.rescaling import Rescaling
from patrol_models.backends.session import Outcome, Termination
from patrol_models.backends.solution_check import resting_value
from patrol_models.backends.solver import Solver, prepare
from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError, optional_stage
from patrol_models.game.precision import OF_LOSS
from patrol_models.game.stopping import Stop, deferred_interrupts

# The first solve has numbers of up to this size, far above a solver's tolerance.
FIRST_OBJECTIVE, TOLERANCE = 1e3, 1e-6
# A cost this small beside the model's largest number cannot be told from 0.
ROUNDING = 1e-15

_NOT_LINEAR = (pyo.SOSConstraint, pyo.LogicalConstraint, Disjunction)


def solve_model(
    model: pyo.ConcreteModel,
    solver: SolverChoice = "highs",
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    solver_options: Mapping[str, Any] | None = None,
) -> Outcome:
    """Solve a linear Pyomo model to an absolute ``gap``, and load the best solution into its variables.

    The outcome's ``bound`` is a proven lower bound if the model minimises, and an upper one if it maximises.
    The time limit and Ctrl-C both end the solve as ``Termination.LIMIT``.
    """
    unlimited = time_limit is None or time_limit == math.inf
    stop = Stop(None if unlimited else as_number(time_limit, "the time limit", 0))
    gap = as_number(gap, "the gap", 0)
    objective = _linear_objective(model)
    chosen = prepare(find_profile(solver), solver_options)
    sign = 1 if objective is None or objective.is_minimizing() else -1
    rescaling = Rescaling(model, 0 if objective is None else sign * objective.expr)
    with deferred_interrupts():
        outcome = _solved(model, rescaling, chosen, stop, gap)
    value = None if outcome.objective is None else sign * outcome.objective + 0.0
    return Outcome(outcome.termination, value, sign * outcome.bound + 0.0)


def _solved(model: Any, rescaling: Rescaling, solver: Solver, stop: Stop, gap: float) -> Outcome:
    """Solve again in a smaller unit for as long as the objective is small beside the last one."""
    magnitude = rescaling.magnitude
    unit = 1.0 if 1 <= magnitude <= FIRST_OBJECTIVE else magnitude / FIRST_OBJECTIVE
    outcome = _solved_in(unit, model, rescaling, solver, stop, gap)
    while outcome.objective is not None and ROUNDING * magnitude < abs(outcome.objective) < unit / 10:
        # If the finer solve fails, this solution is still loaded, but its bound is only rough.
        rough = Outcome(Termination.LIMIT, outcome.objective, outcome.bound - TOLERANCE * unit)
        unit, outcome = abs(outcome.objective), rough
        with optional_stage("solving the model in a finer unit"):
            outcome = _solved_in(unit, model, rescaling, solver, stop, gap)
        if outcome.objective is None or outcome is rough:
            return rough
    return outcome


def _solved_in(
    unit: float, model: Any, rescaling: Rescaling, solver: Solver, stop: Stop, gap: float
) -> Outcome:
    with rescaling.in_unit(unit):
        outcome = solver.session(model).solve(stop, gap=gap / unit)
    bound = outcome.bound * unit
    if outcome.objective is None:
        return replace(outcome, bound=bound)
    for variable in free_variables(model):
        # A solver never sees a variable that has no coefficient.
        if variable.value is None:
            variable.set_value(resting_value(variable), skip_validation=True)
    cost = rescaling.true_cost()
    met = cost - bound <= gap + max(TOLERANCE * unit, OF_LOSS * abs(cost))
    return Outcome(outcome.termination if met else Termination.LIMIT, cost, min(cost, bound))


def _linear_objective(model: Any) -> Any:
    """Return the model's objective, if it has one, after checking that every solver can take the model."""
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError(f"the model is of type {type(model).__name__}; give a Pyomo ConcreteModel")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"the model has {len(objectives)} active objectives; deactivate all but one")
    for part in model.component_data_objects(_NOT_LINEAR, active=True):
        raise InputError(f"{part.name} is not a linear constraint; write it as one, or transform the model")
    rows = model.component_data_objects(pyo.Constraint, active=True)
    for part, expression in [*((o, o.expr) for o in objectives), *((row, row.body) for row in rows)]:
        if pyo.polynomial_degree(expression) not in (0, 1):
            raise InputError(f"{part.name} is not linear; write it with linear terms only")
    return objectives[0] if objectives else None
