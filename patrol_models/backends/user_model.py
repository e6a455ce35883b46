"""Solve a Pyomo model that a user built or changed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from patrol_models.backends.matrix import Matrix
from patrol_models.backends.model_edits import check_domains, free_variables, resting_value
from patrol_models.backends.number_range import implied_bounds
from patrol_models.backends.profile import SolverChoice, find_profile
from patrol_models.backends.repair import false_optimum
from patrol_models.backends.rescaling import Rescaling
from patrol_models.backends.session import Outcome, Termination
from patrol_models.backends.solution_check import broken_rows, first_row
from patrol_models.backends.solver import Solver, prepare
from patrol_models.backends.solver_options import for_objective_times
from patrol_models.backends.suffixes import emptied_suffixes, fill_suffixes
from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError, SolveFailed, optional_stage, warn
from patrol_models.game.precision import OF_LOSS
from patrol_models.game.stopping import Stop, deferred_interrupts

# The first solve has numbers of up to this size, far above a solver's tolerance.
FIRST_OBJECTIVE, TOLERANCE = 1e3, 1e-6
# A cost this small beside the model's largest number cannot be told from 0.
ROUNDING = 1e-15
# A cost of 0 is confirmed in a unit of no less than this share of that number.
FINEST_UNIT = 1e-12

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
    An LP's duals go into the outcome, and into the model's import suffixes ``dual`` and ``rc``.
    """
    unlimited = time_limit is None or time_limit == math.inf
    stop = Stop(None if unlimited else as_number(time_limit, "the time limit", 0))
    gap = as_number(gap, "the gap", 0)
    objective = _linear_objective(model)
    chosen = prepare(find_profile(solver), solver_options)
    sign = 1 if objective is None or objective.is_minimizing() else -1
    cost = 0 if objective is None else sign * objective.expr
    suffixes, matrix = emptied_suffixes(model), Matrix()
    with deferred_interrupts():
        outcome = Outcome(Termination.LIMIT)
        if matrix.read(model, cost, stop):
            chosen = replace(chosen, options=for_objective_times(sign, chosen.options))
            outcome = _Task(model, cost, matrix, chosen, stop, gap).outcome()
    duals = None
    if outcome.duals is not None:
        duals = {row: sign * dual + 0.0 for row, dual in outcome.duals.items()}
        fill_suffixes(suffixes, model, matrix, duals, sign)
    elif suffixes:
        warn(f"there are no values for {' and '.join(suffixes)}: {_why_no_duals(matrix, chosen, outcome)}")
    value = None if outcome.objective is None else sign * outcome.objective + 0.0
    return Outcome(outcome.termination, value, sign * outcome.bound + 0.0, duals)


def _why_no_duals(matrix: Matrix, solver: Solver, outcome: Outcome) -> str:
    if matrix.integer.any():
        return "a model with integer variables has no duals; fix or relax them"
    if outcome.termination is not Termination.OPTIMAL:
        return f"the solve ended as {outcome.termination}, and only an optimum has duals"
    return f"{solver.name} returned no duals that prove the optimum; choose another solver"


@dataclass(frozen=True)
class _Task:
    """To minimise ``cost``. The matrix is the model as written, which has the last word on a solution."""

    model: Any
    cost: Any
    matrix: Matrix
    solver: Solver
    stop: Stop
    gap: float

    def outcome(self) -> Outcome:
        before = [(x, x.value) for x in [*free_variables(self.model), *self.matrix.variables]]
        # A row that holds within the tolerance of a large unit may be broken in its own.
        for minimax in (True, False):
            outcome = self._solved(Rescaling(self.model, self.cost, minimax))
            if outcome.objective is None:
                return outcome
            point = np.array([variable.value for variable in self.matrix.variables], dtype=float)
            if not (row := first_row(self.matrix, broken_rows(self.matrix, point))):
                return outcome
            for variable, value in before:
                variable.set_value(value, skip_validation=True)
            if self.stop.due:
                return Outcome(Termination.LIMIT, bound=outcome.bound)
        raise SolveFailed(f"{self.solver.name} failed: {false_optimum(str(row))}")

    def _solved(self, rescaling: Rescaling) -> Outcome:
        """Solve again in a smaller unit for as long as the objective is small beside the last one."""
        magnitude = rescaling.magnitude
        unit = 1.0 if 1 <= magnitude <= FIRST_OBJECTIVE else magnitude / FIRST_OBJECTIVE
        outcome = self._solved_in(unit, rescaling)
        while outcome.objective is not None:
            finer = abs(outcome.objective)
            if finer <= ROUNDING * magnitude:
                # A cost of 0 says nothing of the unit, and a gain may hide below this one's tolerance.
                if self._least_cost() >= -ROUNDING * magnitude:
                    break
                finer = max(rescaling.grain, magnitude * FINEST_UNIT)
            if finer >= unit / 10:
                break
            # If the finer solve fails, this solution is still loaded, but its bound is only rough.
            rough = Outcome(Termination.LIMIT, outcome.objective, outcome.bound - TOLERANCE * unit)
            unit, outcome = finer, rough
            with optional_stage("solving the model in a finer unit"):
                outcome = self._solved_in(unit, rescaling)
            if outcome.objective is None or outcome is rough:
                return rough
        return outcome

    def _least_cost(self) -> float:
        costs, (lower, upper) = self.matrix.costs, implied_bounds(self.matrix)
        return self.matrix.cost(np.select([costs > 0, costs < 0], [lower, upper]))

    def _solved_in(self, unit: float, rescaling: Rescaling) -> Outcome:
        solver = replace(self.solver, options=for_objective_times(1 / unit, self.solver.options))
        with rescaling.in_unit(unit):
            solve = partial(solver.session(self.model, strict=True).solve, self.stop, gap=self.gap / unit)
            duals = solver.profile.duals and not self.matrix.integer.any()
            try:
                outcome = solve(duals=duals)
            except SolveFailed:
                if not duals:
                    raise
                outcome = solve()
        bound = outcome.bound * unit
        if outcome.objective is None:
            return replace(outcome, bound=bound)
        for variable in free_variables(self.model):
            # A solver never sees a variable that has no coefficient.
            if variable.value is None:
                variable.set_value(resting_value(variable), skip_validation=True)
        cost = rescaling.true_cost()
        if cost - bound > self.gap + max(TOLERANCE * unit, OF_LOSS * abs(cost)):
            return Outcome(Termination.LIMIT, cost, bound)
        prices = None if outcome.duals is None else rescaling.own_duals(outcome.duals, unit)
        return Outcome(outcome.termination, cost, min(cost, bound), prices)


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
    check_domains(free_variables(model))
    return objectives[0] if objectives else None
