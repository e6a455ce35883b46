"""Time whole commands in processes of their own, start-up included. Needs Linux or macOS."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import patrol_models as pm

PATROL = ("-m", "patrol_models")


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    error: str
    result: pm.Result | None = None


def scaled(game: pm.Instance, times: float, deadlines: float) -> pm.Instance:
    edges = [replace(edge, time=edge.time * times) for edge in game.edges]
    return replace(
        game, edges=edges, targets=[replace(t, deadline=t.deadline * deadlines) for t in game.targets]
    )


def warm_up(package: Path = Path(pm.__file__).parent) -> None:
    """Compile the package and its kernels, as installing it and the first large game on a machine do."""
    compileall.compile_dir(package, quiet=1)
    subprocess.run([sys.executable, "-m", "patrol_models.kernels"], check=True)


def run_python(arguments: Sequence[object]) -> Run:
    with tempfile.TemporaryFile("w+") as messages:
        began = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        messages.seek(0)
        error = (messages.read().strip().splitlines() or ["crashed"])[-1] if process.returncode else ""
    return Run(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), error)


def run_solve(
    instance: Path | str, flags: Sequence[object], program: Sequence[object] = (*PATROL, "solve")
) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder) / "result.json"
        run = run_python([*program, instance, *flags, "-o", saved])
        return replace(run, result=pm.Result.load(saved) if saved.exists() else None)
