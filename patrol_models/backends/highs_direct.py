"""Hand a Pyomo model straight to highspy.

Pyomo's own interface redirects the process's output and swallows Ctrl-C.
"""

import math
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from highspy import HighsModelStatus as ModelStatus
from pyomo.repn import generate_standard_repn

from patrol_models.backends.session import Outcome, Termination, within_gap
from patrol_models.basics.errors import InputError, SolveFailed, SolverError
from patrol_models.game.stopping import Stop

LIMITS = (
    ModelStatus.kTimeLimit,
    ModelStatus.kInterrupt,
    ModelStatus.kIterationLimit,
    ModelStatus.kSolutionLimit,
    ModelStatus.kObjectiveTarget,
)
# HiGHS does not look at the clock in some phases; past this delay its thread is left to end alone.
OVERRUN_SECONDS = 0.3
THREAD_NAME = "highs-solve"
# These models mostly have to prove that nothing beats a known route, where heuristics only cost time.
DEFAULTS = {
    "mip_rel_gap": 0,
    # HiGHS also drops nodes that come this close to the incumbent, which lifts its bound by as much.
    "mip_feasibility_tolerance": 1e-7,
    "mip_allow_restart": False,
    "mip_find_analytic_centre": False,
    "mip_pool_soft_limit": 500,
    # Each solve has a thread of its own, and with it a scheduler that may take any number of threads.
    "threads": 1,
    "mip_heuristic_effort": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def new_highs(options: Mapping[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for name, value in options.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if highs.setOptionValue(name, text) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS refuses the option {name}={value}; check its name and value")
    return highs


def limit_time(highs: highspy.Highs, stop: Stop, is_lp: bool) -> None:
    # The limit of an LP counts all earlier runs of the same object; that of a MILP does not.
    highs.setOptionValue("time_limit", stop.remaining + (highs.getRunTime() if is_lp else 0.0))


class HighsSession:
    def __init__(self, model: pyo.ConcreteModel, options: Mapping[str, Any]) -> None:
        self._model = model
        self._options = {**DEFAULTS, **options}
        self._forget()

    def _forget(self) -> None:
        self._highs = new_highs(self._options)
        self._variables: list[Any] = []
        self._column: dict[int, int] = {}
        self._row: dict[Any, int] = {}
        self._integers: list[int] = []

    def solve(
        self,
        stop: Stop,
        *,
        gap: float = 0.0,
        relax: bool = False,
        duals: bool = False,
        good_enough: float | None = None,
    ) -> Outcome:
        if not self._update(stop):
            return Outcome(Termination.LIMIT)
        highs, is_lp = self._highs, relax or not self._integers
        if not self._variables:
            # HiGHS calls this model empty and checks none of its constant rows.
            highs.addVar(0, 0)
        kinds = np.full(len(self._integers), int(not is_lp), dtype=np.uint8)
        highs.changeColsIntegrality(len(kinds), np.array(self._integers, dtype=np.int32), kinds)
        highs.setOptionValue("mip_abs_gap", float(gap))
        highs.setOptionValue("objective_target", -math.inf if is_lp or good_enough is None else good_enough)
        limit_time(highs, stop, is_lp)
        if not _run(highs, stop):
            self._forget()
            return Outcome(Termination.LIMIT)
        return self._outcome(is_lp, duals, gap)

    def _update(self, stop: Stop) -> bool:
        """Pass on the new constraints and the objective, unless time runs out."""
        columns: list[int] = []
        starts, values, lowers, uppers = [], [], [], []
        for constraint in self._model.component_data_objects(pyo.Constraint, active=True):
            if constraint in self._row:
                continue
            if stop.due:
                self._forget()
                return False
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = _linear(body, constraint)
            self._row[constraint] = len(self._row)
            starts.append(len(columns))
            columns += self._columns(terms.linear_vars)
            values += terms.linear_coefs
            lowers.append(-math.inf if lower is None else lower - terms.constant)
            uppers.append(math.inf if upper is None else upper - terms.constant)
        (objective,) = self._model.component_data_objects(pyo.Objective, active=True)
        terms = _linear(objective.expr, objective)
        priced = self._columns(terms.linear_vars)
        costs = np.zeros(len(self._variables))
        costs[priced] = terms.linear_coefs
        highs = self._highs
        new = [variable.bounds for variable in self._variables[highs.getNumCol() :]]
        statuses = [
            highs.addVars(
                len(new),
                np.array([-math.inf if low is None else low for low, _ in new], dtype=float),
                np.array([math.inf if high is None else high for _, high in new], dtype=float),
            ),
            highs.addRows(len(starts), lowers, uppers, len(columns), starts, columns, values),
            highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs),
            highs.changeObjectiveOffset(terms.constant),
        ]
        if highspy.HighsStatus.kError in statuses:
            raise SolverError(f"HiGHS refused the model {self._model.name!r}; look for extreme numbers")
        return not stop.due

    def _columns(self, variables: Iterable[Any]) -> list[int]:
        columns = []
        for variable in variables:
            column = self._column.setdefault(id(variable), len(self._variables))
            if column == len(self._variables):
                self._variables.append(variable)
                if not variable.is_continuous():
                    self._integers.append(column)
            columns.append(column)
        return columns

    def _outcome(self, is_lp: bool, duals: bool, gap: float) -> Outcome:
        highs = self._highs
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == ModelStatus.kInfeasible:
            return Outcome(Termination.INFEASIBLE, bound=math.inf)
        if status != ModelStatus.kOptimal and status not in LIMITS:
            raise SolveFailed(f"HiGHS ended {self._model.name!r} with: {highs.modelStatusToString(status)}")
        optimal = status == ModelStatus.kOptimal
        termination = Termination.OPTIMAL if optimal else Termination.LIMIT
        if is_lp and not optimal:
            return Outcome(termination)
        bound = info.objective_function_value if is_lp else info.mip_dual_bound
        if not math.isfinite(bound):
            bound = -math.inf
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            if optimal:
                raise SolveFailed(f"HiGHS called {self._model.name!r} solved but has no feasible solution")
            return Outcome(termination, bound=bound)
        if not within_gap(info.objective_function_value, bound, gap):
            termination = Termination.LIMIT
        solution = highs.getSolution()
        for variable, value in zip(self._variables, solution.col_value, strict=False):
            variable.set_value(value, skip_validation=True)
        prices = dict(zip(self._row, solution.row_dual, strict=True)) if duals and is_lp else None
        return Outcome(termination, info.objective_function_value, bound, prices)


def _linear(expression: Any, owner: Any) -> Any:
    terms = generate_standard_repn(expression, quadratic=False)
    if not terms.is_linear():
        raise InputError(f"{owner.name} is not linear; rewrite it, or choose a solver that accepts it")
    return terms


def _run(highs: highspy.Highs, stop: Stop) -> bool:
    """Run in a thread, so that this one sees Ctrl-C. Return False if HiGHS would not stop."""
    give_up = threading.Event()

    def interrupt_milp(event: Any) -> None:
        event.interrupt(give_up.is_set())

    def run() -> None:
        try:
            highs.run()
        finally:
            # Left to the end of the thread, shutting its scheduler down can deadlock on Windows.
            highspy.Highs.resetThreadScheduler(False)

    highs.cbMipInterrupt.subscribe(interrupt_milp)
    worker = threading.Thread(target=run, name=THREAD_NAME)
    worker.start()
    try:
        while worker.is_alive() and not stop.due:
            worker.join(0.05)
    finally:
        give_up.set()
    worker.join(OVERRUN_SECONDS)
    if worker.is_alive():
        return False
    highs.cbMipInterrupt.unsubscribe(interrupt_milp)
    return True


def overrunning() -> bool:
    """Whether a solve that was given up is still running, and would delay the program's exit."""
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())
