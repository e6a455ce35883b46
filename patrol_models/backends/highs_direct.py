"""Hand a Pyomo model straight to highspy.

Pyomo's own interface redirects the process's output and swallows Ctrl-C.
"""

import math
import threading
from collections.abc import Mapping
from functools import partial
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from highspy import HighsModelStatus as ModelStatus

from patrol_models.backends.driver import DriverError, Ending
from patrol_models.backends.matrix import Matrix
from patrol_models.backends.model_edits import objective_of
from patrol_models.backends.number_range import NumberRange, trips_presolve
from patrol_models.backends.repair import Claim, Node, Runner, checked_outcome
from patrol_models.backends.session import Outcome, Termination
from patrol_models.backends.solution_check import broken_rows
from patrol_models.basics.errors import InputError, SolveFailed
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
    def __init__(self, model: pyo.ConcreteModel, options: Mapping[str, Any], strict: bool = False) -> None:
        self._model, self._strict = model, strict
        self._options = {**DEFAULTS, **options}
        self._range = NumberRange.of_highs(options)
        self._forget()

    def _forget(self) -> None:
        self._highs = new_highs(self._options)
        self._matrix = Matrix()
        self._factors = np.empty(0)

    def solve(
        self,
        stop: Stop,
        *,
        gap: float = 0.0,
        relax: bool = False,
        duals: bool = False,
        good_enough: float | None = None,
    ) -> Outcome:
        gap = max(0.0, float(gap))
        try:
            if not self._update(stop):
                return Outcome(Termination.LIMIT)
            run = partial(self._claim, stop, gap, -math.inf if good_enough is None else good_enough)
            integer = not relax and bool(self._matrix.integer.any())
            runner = Runner(self._matrix, self._range, run)
            return checked_outcome(runner, integer=integer, gap=gap, duals=duals, strict=self._strict)
        except DriverError as error:
            self._forget()
            raise SolveFailed(f"HiGHS failed on {self._model.name!r}: {error}") from error
        except InputError:
            self._forget()
            raise

    def _update(self, stop: Stop) -> bool:
        """Pass on the new constraints, unless time runs out."""
        highs, matrix = self._highs, self._matrix
        rows, columns, entries = len(matrix.rows), len(matrix.variables), len(matrix.values)
        if not matrix.read(self._model, objective_of(self._model).expr, stop):
            self._forget()
            return False
        # HiGHS's warnings name no row, and it takes a huge number as infinite without one.
        self._factors = factors = np.append(self._factors, self._range.row_factors(matrix)[rows:])
        starts = np.searchsorted(matrix.row_of[entries:], np.arange(rows, len(matrix.rows)))
        statuses = [
            highs.addVars(len(matrix.variables) - columns, matrix.lower[columns:], matrix.upper[columns:]),
            highs.addRows(
                len(starts),
                matrix.row_lower[rows:] * factors[rows:],
                matrix.row_upper[rows:] * factors[rows:],
                len(matrix.values) - entries,
                starts,
                matrix.column_of[entries:],
                matrix.values[entries:] * factors[matrix.row_of[entries:]],
            ),
        ]
        if highspy.HighsStatus.kError in statuses:
            raise DriverError("it refused the model; look for extreme numbers")
        return not stop.due

    def _claim(self, stop: Stop, gap: float, target: float, node: Node) -> Claim:
        if stop.due:
            return Claim(Ending.STOPPED)
        highs, matrix = self._highs, self._matrix
        if not matrix.variables:
            # HiGHS calls this model empty and checks none of its constant rows.
            if broken_rows(matrix, np.empty(0)).any():
                return Claim(Ending.INFEASIBLE)
            return Claim(Ending.CONVERGED, np.empty(0), matrix.offset, np.zeros(len(matrix.rows)))
        every = np.arange(len(matrix.variables), dtype=np.int32)
        integers = every[matrix.integer]
        highs.changeColsIntegrality(len(integers), integers, node.whole[integers].astype(np.uint8))
        highs.changeColsBounds(len(integers), integers, node.lower[integers], node.upper[integers])
        highs.changeColsCost(len(every), every, node.weight * matrix.costs)
        highs.changeObjectiveOffset(node.weight * matrix.offset)
        # The user's own gap and target go before ours, as under the other solvers.
        gap = float(self._options.get("mip_abs_gap", gap))
        target = float(self._options.get("objective_target", target))
        highs.setOptionValue("mip_abs_gap", node.weight * gap)
        highs.setOptionValue("objective_target", node.weight * target if node.integer else -math.inf)
        if node.integer and "presolve" not in self._options and trips_presolve(matrix):
            highs.setOptionValue("presolve", "off")
        limit_time(highs, stop, is_lp=not node.integer)
        if not _run(highs, stop):
            self._forget()
            return Claim(Ending.STOPPED)
        return self._ended(node)

    def _ended(self, node: Node) -> Claim:
        highs = self._highs
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == ModelStatus.kInfeasible:
            return Claim(Ending.INFEASIBLE)
        if status == ModelStatus.kUnbounded:
            raise DriverError(self._range.unbounded(self._matrix))
        if status == ModelStatus.kUnboundedOrInfeasible:
            raise DriverError(f"either there is no solution, or {self._range.unbounded(self._matrix)}")
        if status != ModelStatus.kOptimal and status not in LIMITS:
            raise DriverError(f"it ended with the status {highs.modelStatusToString(status)!r}")
        ending = Ending.CONVERGED if status == ModelStatus.kOptimal else Ending.STOPPED
        bound = info.mip_dual_bound if node.integer else -math.inf
        feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if not feasible or (ending is Ending.STOPPED and not node.integer):
            return Claim(ending, bound=bound)
        solution = highs.getSolution()
        duals = None if node.integer else np.array(solution.row_dual) * self._factors
        return Claim(ending, np.array(solution.col_value), bound, duals)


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
