"""The session of every solver but direct HiGHS: it runs a driver and checks what comes back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

from patrol_models.backends import cbc, glpk, pyomo_drivers
from patrol_models.backends.driver import Answer, Driver, DriverError, Ending, Request
from patrol_models.backends.model_edits import (
    constraints,
    deactivated,
    free_variables,
    minimising,
    objective_of,
    plainly_named,
    relaxed,
)
from patrol_models.backends.profile import Profile
from patrol_models.backends.session import Outcome, Termination, within_gap
from patrol_models.backends.solution_check import dual_fault, first_violated, load
from patrol_models.basics.errors import SolveFailed, SolverError
from patrol_models.game.stopping import Stop

DRIVERS: dict[str, Driver] = {
    "pyomo": pyomo_drivers.run_current,
    "pyomo-legacy": pyomo_drivers.run_legacy,
    "cbc": cbc.run,
    "glpk": glpk.run,
}


@dataclass(frozen=True)
class CheckedSession:
    """Each solve hands the whole model to a fresh solver, so no limit or option carries over."""

    model: Any
    profile: Profile
    options: Mapping[str, Any]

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
        integers = [variable for variable in free_variables(self.model) if not variable.is_continuous()]
        integer = bool(integers) and not relax
        # A gap that is a difference of two sums can be negative by a rounding error.
        gap = max(0.0, float(gap))
        request = Request(self.model, self.profile, self.options, stop, gap, integer, duals and not integer)
        objective = objective_of(self.model)
        try:
            with relaxed(integers if relax else []), plainly_named(self.model):
                if objective is not None:
                    return self._outcome(request)
                with minimising(self.model, 0):
                    return self._outcome(request)
        except DriverError as error:
            raise _failure(self.profile.name, str(error)) from error

    def _outcome(self, request: Request) -> Outcome:
        # Some interfaces cannot take a constraint that has no variables.
        constant = [row for row in constraints(self.model) if pyo.is_fixed(row.body)]
        if first_violated(constant) is not None:
            answer = Answer(Ending.INFEASIBLE)
        else:
            with deactivated(constant):
                answer = self._answer(request)
        if answer.ending is Ending.INFEASIBLE:
            return Outcome(Termination.INFEASIBLE, bound=math.inf)

        converged = answer.ending is Ending.CONVERGED
        # For an unfinished LP some solvers pass off the current objective as a bound.
        bound = answer.bound if request.integer and abs(answer.bound) < 1e19 else -math.inf
        if fault := load(self.model, answer):
            if converged:
                raise DriverError(f"it reported an optimum, but {fault}")
            return Outcome(Termination.LIMIT, bound=bound)

        objective = float(pyo.value(objective_of(self.model)))
        bound = objective if converged and not request.integer else min(bound, objective)
        if not converged or not within_gap(objective, bound, request.gap):
            return Outcome(Termination.LIMIT, objective, bound)
        duals = None
        if request.duals:
            if answer.duals is None:
                raise DriverError("it returned no duals; set duals = false in its profile")
            duals = {row: answer.duals.get(row, 0.0) for row in constraints(self.model)}
            if fault := dual_fault(self.model, duals):
                raise DriverError(f"its duals do not prove its optimum: {fault}")
        return Outcome(Termination.OPTIMAL, objective, bound, duals)

    def _answer(self, request: Request) -> Answer:
        answer = self._drive(request)
        if answer.ending is not Ending.INFEASIBLE_OR_UNBOUNDED:
            return answer
        with minimising(self.model, 0):
            ending = self._drive(replace(request, duals=False)).ending
        if ending is Ending.CONVERGED:
            raise DriverError("the model is unbounded")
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
