"""Do one run in a child process. Local threads and Dask workers both call ``execute``."""

import platform
import threading
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

from patrol_models.basics.errors import SolverError
from patrol_models.basics.version import VERSION
from patrol_models.experiments.process import RunProcess

# A study that was killed cannot release the processes that it has on a cluster, so they expire.
IDLE_SECONDS = 60.0

_lock = threading.Lock()
# For each process, the token of the study that it serves.
_owners: dict[RunProcess, str] = {}
_idle: dict[RunProcess, threading.Timer] = {}
_released: set[str] = set()


def execute(token: str, task: dict[str, Any]) -> dict[str, Any]:
    """Return the task's outcome. ``token`` tells this call of ``run_study`` from any other."""
    process = _take(token)
    try:
        outcome = process.run(task)
    except BaseException:
        _discard(process)
        raise
    with _lock:
        _idle[process] = timer = threading.Timer(IDLE_SECONDS, _expire, [process])
        timer.daemon = True
        timer.start()
    return outcome | {
        "memory_limit_mb": task["memory_limit_mb"],
        "host": platform.node(),
        "ended": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": _versions(),
    }


def release(token: str) -> None:
    """End the study's processes, busy or not, and start no more for it."""
    with _lock:
        _released.add(token)
        owned = [process for process, owner in _owners.items() if owner == token]
    for process in owned:
        _discard(process)


def _take(token: str) -> RunProcess:
    with _lock:
        if token in _released:
            raise SolverError("the study has ended")
        process = next((process for process in _idle if _owners.get(process) == token), None)
        if process is not None:
            _idle.pop(process).cancel()
            if process.reusable():
                return process
            del _owners[process]
            process.close()
        try:
            process = RunProcess()
        except OSError as error:
            raise SolverError(f"cannot start a process for runs: {error}") from None
        _owners[process] = token
        return process


def _expire(process: RunProcess) -> None:
    with _lock:
        if _idle.get(process) is not threading.current_thread():
            return
        del _idle[process]
    _discard(process)


def _discard(process: RunProcess) -> None:
    with _lock:
        _owners.pop(process, None)
        if timer := _idle.pop(process, None):
            timer.cancel()
    process.close()


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("pyomo", "highspy", "numpy", "numba")}
    return {"patrol_models": VERSION, "python": platform.python_version(), **libraries}
