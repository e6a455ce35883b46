"""Run a solver that is a separate program, on an LP file written by Pyomo.

Pyomo's own runners for CBC and GLPK cannot be stopped, round the solution, and report some
unfinished solves as optimal or infeasible. So the drivers read those solvers' output themselves.
"""

import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pyomo.repn.plugins.lp_writer import LPWriter

from patrol_models.backends.driver import DriverError, Request, complaints
from patrol_models.game.result import Status
from patrol_models.game.stopping import Stop

MODEL_FILE = "model.lp"
POLL_SECONDS = 0.05
GRACE_SECONDS = 1.0


class Job:
    """A scratch folder that holds the model as an LP file."""

    def __init__(self, request: Request, folder: Path) -> None:
        self.request = request
        self.folder = folder
        self.log = ""
        with open(folder / MODEL_FILE, "w", encoding="ascii", newline="") as file:
            try:
                symbols = LPWriter().write(request.model, file).symbol_map
            except ValueError as error:
                raise DriverError(str(error)) from error
        self._components = symbols.bySymbol | symbols.aliases

    def run(self, arguments: list[str], late_seconds: float = 0.0) -> bool:
        """Run the program and say whether it ran to its end. Its own limit may be ``late_seconds`` late."""
        stop = self.request.stop
        with open(self.folder / "log", "wb") as log:
            process = subprocess.Popen(
                [self.request.profile.executable, *arguments],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            _wait(process, Stop(stop.remaining + late_seconds + GRACE_SECONDS))
            if stop.reason is Status.INTERRUPTED and os.name == "posix":
                # CBC answers this by saving its incumbent.
                process.send_signal(signal.SIGINT)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(GRACE_SECONDS)
        finally:
            process.kill()
            process.wait()
        self.log = (self.folder / "log").read_text(errors="replace")
        if process.returncode and not stop.due:
            raise DriverError(f"it ended with code {process.returncode}: {self.last_words}")
        return process.returncode == 0

    @property
    def last_words(self) -> str:
        return complaints(self.log) or " / ".join(self.log.strip().splitlines()[-3:])

    def read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except FileNotFoundError:
            raise DriverError(f"it wrote no solution: {self.last_words}") from None

    def values(self, names: Iterable[str], numbers: Iterable[float]) -> list[tuple[Any, float]]:
        pairs = zip(names, numbers, strict=True)
        return [(self._components[name], number) for name, number in pairs if name in self._components]

    def duals(self, names: Iterable[str], numbers: Iterable[float]) -> dict[Any, float]:
        duals: dict[Any, float] = defaultdict(float)
        # A constraint with two sides is two rows of the file.
        for constraint, dual in self.values(names, numbers):
            duals[constraint] += dual
        return duals


@contextmanager
def job_for(request: Request) -> Iterator[Job]:
    try:
        with _unwinding_at_termination(), tempfile.TemporaryDirectory(prefix="patrol-") as folder:
            yield Job(request, Path(folder))
    except OSError as error:
        raise DriverError(str(error)) from error


class _Terminated(BaseException):
    pass


@contextmanager
def _unwinding_at_termination() -> Iterator[None]:
    """Kill the program and remove its folder before a request to terminate ends this process."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return

    def unwind(*_: object) -> None:
        raise _Terminated

    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if isinstance(sys.exception(), _Terminated):
            signal.raise_signal(signal.SIGTERM)


def _wait(process: subprocess.Popen[bytes], stop: Stop) -> None:
    while process.poll() is None and not stop.due:
        with suppress(subprocess.TimeoutExpired):
            process.wait(POLL_SECONDS)


def last_number(pattern: str, log: str) -> float:
    """The number in the last match of the pattern's one group, or -inf."""
    found = re.findall(pattern, log, re.MULTILINE)
    return float(found[-1]) if found else -math.inf
