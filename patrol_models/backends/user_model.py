"""Solve a Pyomo model that a user built or changed."""

import math
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from patrol_models.backends.model_edits import free_variables, minimising
from patrol_models.backends.profile import SolverChoice, find_profile
from patrol_models.backends.session import Outcome
from patrol_models.backends.solution_check import resting_value
from patrol_models.backends.solver import prepare
from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError
from patrol_models.game.stopping import Stop, deferred_interrupts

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
    with deferred_interrupts(), minimising(model, 0 if objective is None else sign * objective.expr):
        outcome = chosen.session(model).solve(stop, gap=gap)
    if outcome.objective is not None:
        for variable in free_variables(model):
            # A solver never sees a variable that has no coefficient.
            if variable.value is None:
                variable.set_value(resting_value(variable), skip_validation=True)
    value = None if outcome.objective is None else sign * outcome.objective + 0.0
    return Outcome(outcome.termination, value, sign * outcome.bound + 0.0)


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
