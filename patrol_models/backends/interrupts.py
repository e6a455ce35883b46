"""Make Ctrl-C stop a solver that runs inside this process, and then the run."""

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from patrol_models.game.result import Status
from patrol_models.game.stopping import Stop

POLL_SECONDS = 0.05


def interruptible(interface: Any, stop: Stop) -> AbstractContextManager[None]:
    """Wrap one solve of a Pyomo interface. SCIP, Gurobi and CPLEX catch Ctrl-C without help."""
    if interface.name == "highs":
        return _cancelling_highs(interface, stop)
    if interface.name.startswith("xpress"):
        _guard_xpress(interface, stop)
    return nullcontext()


def pass_on_interrupt(condition: str, stop: Stop) -> None:
    """A solver that catches Ctrl-C keeps it from Python, so the run would carry on."""
    if condition in ("interrupted", "userInterrupt") and stop.reason is not Status.INTERRUPTED:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def _cancelling_highs(interface: Any, stop: Stop) -> Iterator[None]:
    done = threading.Event()

    def watch() -> None:
        while not done.wait(POLL_SECONDS):
            if stop.reason is Status.INTERRUPTED and interface._solver_model is not None:
                interface._solver_model.cancelSolve()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _guard_xpress(interface: Any, stop: Stop) -> None:
    """Xpress lets Ctrl-C kill the process while it solves; put Python's handler back from a callback."""
    import xpress

    handler = signal.getsignal(signal.SIGINT)
    apply_controls = interface._apply_solver_controls

    def check(problem: Any, _: object) -> None:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, handler)
        if stop.reason is Status.INTERRUPTED:
            problem.interrupt(xpress.StopType.USER)

    def apply_controls_and_guard(problem: Any, config: Any) -> None:
        apply_controls(problem, config)
        problem.addCheckTimeCallback(check, None, 0)

    interface._apply_solver_controls = apply_controls_and_guard
