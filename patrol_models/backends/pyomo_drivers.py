"""Drive a solver through one of Pyomo's two families of solver interfaces."""

import io
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import highspy
import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.base.expression import ExpressionData

from patrol_models.backends.driver import Answer, DriverError, Ending, Request, complaints
from patrol_models.backends.interrupts import interruptible, pass_on_interrupt
from patrol_models.backends.profile import Profile
from patrol_models.basics.errors import InputError, suggestion
from patrol_models.game.stopping import Stop

POLL_SECONDS = 0.05

# The names of the termination conditions of both families.
_ENDINGS = {
    "convergenceCriteriaSatisfied": Ending.CONVERGED,
    "optimal": Ending.CONVERGED,
    "provenInfeasible": Ending.INFEASIBLE,
    "infeasible": Ending.INFEASIBLE,
    "infeasibleOrUnbounded": Ending.INFEASIBLE_OR_UNBOUNDED,
    "unbounded": Ending.INFEASIBLE_OR_UNBOUNDED,
    "feasible": Ending.STOPPED,
    "intermediateNonInteger": Ending.STOPPED,
    "interrupted": Ending.STOPPED,
    "iterationLimit": Ending.STOPPED,
    "maxEvaluations": Ending.STOPPED,
    "maxIterations": Ending.STOPPED,
    "maxTimeLimit": Ending.STOPPED,
    "objectiveLimit": Ending.STOPPED,
    "userInterrupt": Ending.STOPPED,
}
# CPLEX status codes that Pyomo reports as errors.
_CPLEX_CONDITIONS = {
    # Optimal but for rows that are off by more than its own tolerance; our check of the solution decides.
    **dict.fromkeys([5, 115], "optimal"),
    **dict.fromkeys([13, 113, 114], "interrupted"),
    **dict.fromkeys([104, 105, 106, 108, 132], "iterationLimit"),
}

# Pyomo redirects the whole process's output during a solve, and two solves at once hang.
_one_at_a_time = threading.Lock()
# Gurobi gives its licence back when its last interface goes, and would fetch it again for every solve.
_latest_interface: dict[str, Any] = {}


def is_available(profile: Profile) -> bool:
    with _one_at_a_time, capture_output(io.StringIO(), capture_fd=True):
        interface = _interface(profile)
        return bool(interface.available() if profile.interface == "pyomo" else interface.available(False))


def run_current(request: Request) -> Answer:
    """Solve through ``pyomo.contrib.solver``, whose interfaces share their names for limits."""
    with _turn(request) as interface:
        if interface is None:
            return Answer(Ending.STOPPED)
        seconds = request.stop.remaining
        with _own_scheduler(interface), interruptible(interface, request.stop):
            results = interface.solve(
                request.model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                time_limit=seconds if seconds < 1e9 else None,
                rel_gap=0.0,
                abs_gap=request.gap,
                solver_options=dict(request.options),
            )
        condition = results.termination_condition.name
        solved = results.solution_status.name in ("optimal", "feasible")
        # A limit on the number of solutions has no condition of its own.
        ending = _ending("feasible" if condition == "unknown" and solved else condition, request.stop)
        loader = results.solution_loader
        answer = Answer(
            ending,
            list(loader.get_vars().items()) if solved else None,
            -math.inf if results.objective_bound is None else results.objective_bound,
            loader.get_duals() if request.duals and ending is Ending.CONVERGED else None,
        )
    pass_on_interrupt(condition, request.stop)
    return answer


@contextmanager
def _own_scheduler(interface: Any) -> Iterator[None]:
    """A thread's first HiGHS solve fixes its number of threads, and any other number is then refused."""
    if "highs" not in getattr(interface, "name", type(interface).__module__):
        yield
        return
    highspy.Highs.resetThreadScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetThreadScheduler(True)


def run_legacy(request: Request) -> Answer:
    """Solve through ``pyomo.environ.SolverFactory``, with the profile's names for limits."""
    profile = request.profile
    with _turn(request) as interface:
        if interface is None:
            return Answer(Ending.STOPPED)
        limits = {profile.relative_gap_option: 0.0, profile.absolute_gap_option: request.gap}
        if (seconds := request.stop.remaining) < 1e9:
            limits[profile.time_limit_option] = seconds
        with _own_scheduler(interface):
            results = interface.solve(
                request.model,
                load_solutions=False,
                options=limits | dict(request.options),
                suffixes=["dual"] if request.duals else [],
            )
        condition = results.solver.termination_condition.name
        if condition == "error" and profile.pyomo_name == "cplex_direct":
            solution = interface._solver_model.solution
            condition = _CPLEX_CONDITIONS.get(solution.get_status(), solution.get_status_string())
        answer = _legacy_answer(results, _ending(condition, request.stop))
    pass_on_interrupt(condition, request.stop)
    return answer


def _legacy_answer(results: Any, ending: Ending) -> Answer:
    bound = results.problem.lower_bound
    bound = float(bound) if isinstance(bound, int | float) else -math.inf
    # Some interfaces list an empty solution when they have none.
    if not len(results.solution) or not results.solution(0).variable:
        return Answer(ending, bound=bound)
    solution, components = results.solution(0), results._smap.bySymbol | results._smap.aliases
    values = [(components[name], x["Value"]) for name, x in solution.variable.items() if name in components]
    duals = {
        components[name]: row["Dual"]
        for name, row in solution.constraint.items()
        if name in components and "Dual" in row
    }
    return Answer(ending, values, bound, duals or None)


def _ending(condition: str, stop: Stop) -> Ending:
    if condition in _ENDINGS:
        return _ENDINGS[condition]
    if stop.due:
        return Ending.STOPPED
    raise DriverError(f"it ended with the status {condition!r}")


def _interface(profile: Profile) -> Any:
    factory = SolverFactory if profile.interface == "pyomo" else pyo.SolverFactory
    name = profile.pyomo_name
    if name not in factory:
        raise InputError(
            f"the profile {profile.name} has the pyomo_name {name!r}{suggestion(name, factory)}, "
            f"which the interface {profile.interface!r} does not know; check both keys"
        )
    interface = factory(name, executable=profile.executable) if profile.executable else factory(name)
    if name.startswith("gurobi"):
        _latest_interface[name] = interface
    if profile.interface == "pyomo" and name.startswith("xpress"):
        _teach_xpress_indexed_expressions()
    return interface


def _teach_xpress_indexed_expressions() -> None:
    """Pyomo 6.11 translates a scalar Expression for Xpress, but not an entry of an indexed one."""
    from pyomo.contrib.solver.solvers.xpress import xpress_base

    with suppress(AttributeError):
        xpress_base._EXIT_HANDLERS.setdefault(ExpressionData, xpress_base._exit_named_expression)


@contextmanager
def _turn(request: Request) -> Iterator[Any]:
    """Wait for other threads, then give a fresh, silenced interface, or None if the stop comes first."""
    while not _one_at_a_time.acquire(timeout=POLL_SECONDS):
        if request.stop.due:
            yield None
            return
    printed = io.StringIO()
    try:
        with capture_output(printed, capture_fd=True):
            yield _interface(request.profile)
    except (DriverError, InputError, MemoryError):
        raise
    except Exception as error:  # Every solver has exception classes of its own.
        reason = complaints(printed.getvalue())
        raise DriverError(f"{str(error) or type(error).__name__} {reason}") from error
    finally:
        _one_at_a_time.release()
