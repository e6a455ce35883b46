"""The session of every solver but direct HiGHS: it runs a driver and checks what comes back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo

from patrol_models.backends import cbc, glpk, pyomo_drivers
from patrol_models.backends.driver import Answer, Driver, DriverError, Ending, Request
from patrol_models.backends.matrix import Matrix
from patrol_models.backends.model_edits import (
    constraints,
    deactivated,
    free_variables,
    minimising,
    multiplied,
    narrowed,
    objective_of,
    plainly_named,
    relaxed,
    resting_value,
)
from patrol_models.backends.number_range import NumberRange, trips_presolve
from patrol_models.backends.profile import Profile
from patrol_models.backends.repair import Claim, Node, Runner, checked_outcome
from patrol_models.backends.session import Outcome, Termination
from patrol_models.backends.solution_check import BIG_M, broken_rows
from patrol_models.backends.solver_options import for_objective_times
from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import SolveFailed, SolverError
from patrol_models.game.stopping import Stop

DRIVERS: dict[str, Driver] = {
    "pyomo": pyomo_drivers.run_current,
    "pyomo-legacy": pyomo_drivers.run_legacy,
    "cbc": cbc.run,
    "glpk": glpk.run,
}
# The other solvers are held to HiGHS's range.
RANGES = {
    # CBC drops a node whose integers look whole but break a row when rounded, and the optimum with it.
    "cbc": NumberRange(tiny=1e-12, huge=1e20, row_spread=1e6),
    "glpk": NumberRange(tiny=1e-12, huge=1e20, cost_spread=1e9),
}
CBC_WITH_BIG_M = {"integerTolerance": 1e-10}


@dataclass(frozen=True)
class CheckedSession:
    """Each solve hands the whole model to a fresh solver, so no limit or option carries over."""

    model: Any
    profile: Profile
    options: Mapping[str, Any]
    strict: bool = False

    def solve(
        self,
        stop: Stop,
        *,
        gap: float = 0.0,
        relax: bool = False,
        duals: bool = False,
        good_enough: float | None = None,
    ) -> Outcome:
        if stop.due:
            return Outcome(Termination.LIMIT)
        if duals and not self.profile.duals:
            raise SolverError(f"{self.profile.name} returns no duals; choose another solver")
        objective, matrix = objective_of(self.model), Matrix()
        cost = 0 if objective is None else objective.expr
        if not matrix.read(self.model, cost, stop):
            return Outcome(Termination.LIMIT)
        integer = not relax and bool(matrix.integer.any())
        # A gap that is a difference of two sums can be negative by a rounding error.
        gap = max(0.0, float(gap))
        options = dict(self.options)
        if (
            self.profile.interface == "cbc"
            and (abs(matrix.values[matrix.integer[matrix.column_of]]) > BIG_M).any()
        ):
            options = CBC_WITH_BIG_M | options
        if integer and "highs" in (self.profile.pyomo_name or "") and trips_presolve(matrix):
            options = {"presolve": "off"} | options
        request = Request(self.model, self.profile, options, stop, gap, integer, duals and not integer)
        try:
            run = partial(self._claim, request, matrix, self._range.row_factors(matrix), cost)
            runner = Runner(matrix, self._range, run)
            outcome = checked_outcome(runner, integer=integer, gap=gap, duals=duals, strict=self.strict)
        except DriverError as error:
            raise _failure(self.profile.name, str(error)) from error
        if outcome.objective is not None:
            # A solver never sees a variable that has no coefficient.
            seen = set(map(id, matrix.variables))
            for variable in free_variables(self.model):
                if id(variable) not in seen:
                    variable.set_value(float(resting_value(variable)), skip_validation=True)
        return outcome

    @property
    def _range(self) -> NumberRange:
        return RANGES.get(self.profile.pyomo_name or self.profile.interface, NumberRange())

    def _claim(self, request: Request, matrix: Matrix, factors: Floats, cost: Any, node: Node) -> Claim:
        if request.stop.due:
            return Claim(Ending.STOPPED)
        variables = matrix.variables
        changed = (node.lower != matrix.lower) | (node.upper != matrix.upper)
        fixed = matrix.integer & (node.lower == node.upper)
        # Some interfaces cannot take a constraint that has no variables.
        constant = matrix.row_sums(abs(matrix.values) * ~fixed[matrix.column_of]) == 0
        if (constant & broken_rows(matrix, np.where(fixed, node.lower, 0))).any():
            return Claim(Ending.INFEASIBLE)
        integer = bool((node.whole & ~fixed).any())
        options = for_objective_times(node.weight, request.options)
        request = replace(request, options=options, integer=integer, gap=node.weight * request.gap)
        limits = zip(variables, node.lower.tolist(), node.upper.tolist(), strict=True)
        lifted = dict(compress(zip(matrix.rows, factors.tolist(), strict=True), (factors > 1) & ~constant))
        with (
            narrowed(list(compress(limits, changed | fixed))),
            relaxed(list(compress(variables, matrix.integer & ~node.whole))),
            deactivated(list(compress(matrix.rows, constant))),
            multiplied(self.model, lifted) as stand_ins,
            minimising(self.model, node.weight * cost),
            plainly_named(self.model),
        ):
            answer = self._answer(request, matrix)
        if answer.values is None:
            return Claim(answer.ending, bound=answer.bound if integer else -math.inf)
        found = {id(variable): value for variable, value in answer.values}
        resting = np.clip(0, node.lower, node.upper).tolist()
        point = np.array([found.get(id(x), rest) for x, rest in zip(variables, resting, strict=True)], float)
        duals = None
        if answer.duals is not None:
            duals = factors * [answer.duals.get(stand_ins.get(row, row), 0.0) for row in matrix.rows]
        if integer:
            return Claim(answer.ending, point, answer.bound)
        bound = node.weight * matrix.cost(point) if answer.ending is Ending.CONVERGED else -math.inf
        return Claim(answer.ending, point, bound, duals)

    def _answer(self, request: Request, matrix: Matrix) -> Answer:
        answer = self._drive(request)
        ends = np.where(matrix.costs > 0, matrix.lower, matrix.upper)[matrix.costs != 0]
        # CBC calls some unbounded MILPs infeasible.
        doubtful = answer.ending is Ending.INFEASIBLE and (abs(ends) >= self._range.infinite_bound).any()
        if answer.ending is not Ending.INFEASIBLE_OR_UNBOUNDED and not doubtful:
            return answer
        with minimising(self.model, 0):
            ending = self._drive(replace(request, duals=False)).ending
        if ending is Ending.CONVERGED:
            raise DriverError(self._range.unbounded(matrix))
        return Answer(Ending.STOPPED if ending is Ending.STOPPED else Ending.INFEASIBLE)

    def _drive(self, request: Request) -> Answer:
        cost = objective_of(self.model).expr
        # Some solvers call an empty model a failure.
        if next(constraints(self.model), None) is None and pyo.is_fixed(cost):
            return Answer(Ending.CONVERGED, [], pyo.value(cost), {})
        return DRIVERS[self.profile.interface](request)


def _failure(name: str, reason: str) -> SolverError:
    reason = " ".join(reason.split()).rstrip(".")
    if any(word in reason.casefold() for word in ("licen", "community edition", "too many rows and columns")):
        return SolverError(
            f"the licence of {name} does not allow this solve ({reason}); "
            "install a full licence, or choose a free solver such as highs"
        )
    return SolveFailed(f"{name} failed: {reason}")
