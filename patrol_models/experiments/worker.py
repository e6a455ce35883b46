"""The child process that does runs, one after another.

It speaks JSON lines. It first says ``ready``. For each task it then says ``started`` and gives an
``outcome``, or says that it is ``unfit`` for the task, which no run with those options could get past.
"""

import json
import os
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import patrol_models
from patrol_models.backends.highs_direct import overrunning
from patrol_models.basics.errors import Infeasible, InputError, PatrolWarning, SolverError
from patrol_models.basics.records import plain
from patrol_models.experiments.settings import SOLVER_OPTIONS
from patrol_models.files.instance_file import instance_from_dict
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Edge, Target

REHEARSAL_SECONDS = 5.0
ANSWER = ("status", "posts", "loss", "loss_bound", "defender_utility", "gap")
EXTRAS = (
    *("coordinated", "at_least", "post_values", "cross_check"),
    *("objective", "objective_bound", "time_away", "best_attack"),
)


def main() -> None:
    # Solvers use the standard streams as they please, so the conversation moves off them.
    tasks, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def say(**message: Any) -> None:
        print(json.dumps(message, allow_nan=False), file=replies, flush=True)

    _load_kernels()
    say(ready=True)
    rehearsed: set[str] = set()
    for line in tasks:
        _serve(json.loads(line), rehearsed, say)


def _serve(task: dict[str, Any], rehearsed: set[str], say: Callable[..., None]) -> None:
    options = _with_profiles(task["options"], task["profiles"])
    if not task.get("names_solver", True):
        del options["solver"]
    kind = json.dumps([task["options"] | {"seed": 0}, "solver" in options, len(task["start"])])
    if kind not in rehearsed:
        try:
            _rehearse(options, len(task["start"]))
        except SolverError as error:
            return say(unfit=str(error))
        rehearsed.add(kind)
    instance = instance_from_dict(task["instance"])
    say(started=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PatrolWarning)
        outcome = _solve(instance, task["start"], options)
    notes = [str(note.message) for note in caught if issubclass(note.category, PatrolWarning)]
    # A solve that was given up would go on, and slow the next run down.
    say(outcome=outcome | {"warnings": list(dict.fromkeys(notes))}, busy=overrunning())


def _solve(instance: Instance, start: list[str], options: dict[str, Any]) -> dict[str, Any]:
    began = time.perf_counter()
    try:
        result = patrol_models.solve(instance, start or None, **options)
        seconds = time.perf_counter() - began
        problems = patrol_models.verify(instance, result, rules=options.get("rules")).problems
    except Exception as error:
        return _failure(error) | {"seconds": time.perf_counter() - began}
    outcome = {name: plain(getattr(result, name)) for name in ANSWER}
    outcome |= {name: plain(getattr(result, name)) for name in EXTRAS if getattr(result, name) is not None}
    run = {name: value for name, value in plain(result.run).items() if name != "options"}
    return outcome | {"seconds": seconds, "problems": list(problems), "run": run}


def _failure(error: Exception) -> dict[str, Any]:
    for kind, status in ((Infeasible, "infeasible"), (InputError, "refused"), (SolverError, "solver_error")):
        if isinstance(error, kind):
            return {"status": status, "message": str(error)}
    return {
        "status": "out_of_memory" if isinstance(error, MemoryError) else "crashed",
        "message": f"{type(error).__name__}: {error}",
        "log": traceback.format_exc(),
    }


def _load_kernels() -> None:
    """Every run then uses the compiled form, and none pays for loading it."""
    from patrol_models.kernels.__main__ import KERNELS, compile_all

    compile_all()
    for kernel in KERNELS:
        if not kernel.compiled:
            kernel.load()


def _rehearse(options: dict[str, Any], starts: int) -> None:
    """Solve a tiny game that needs a mixed strategy, so that late imports happen off the clock."""
    leaves = "abcd"
    star = Instance([Edge("hub", leaf) for leaf in leaves], [Target(leaf, 1, 1) for leaf in leaves])
    small: dict[str, Any] = {
        "time_limit": REHEARSAL_SECONDS,
        "workers": 1,
        "gap": 0.0,
        "at_least": None,
        "rules": None,
        "close": (),
        # The tiny game has no unit of time for a rate such as 2/day.
        "false_alarms": 0.1 if options.get("false_alarms") else None,
    }
    with warnings.catch_warnings(action="ignore"):
        try:
            patrol_models.solve(star, ["hub"] * starts or None, **options | small)
        except SolverError:
            raise
        except Exception:
            # If it is more than the tiny game's fault, the run fails too, and that is recorded.
            return


def _with_profiles(options: dict[str, Any], profiles: dict[str, str]) -> dict[str, Any]:
    """Write the user's solver profiles and rules into this process's own temporary folder."""
    options = dict(options)
    for role in (*SOLVER_OPTIONS, "rules"):
        if options.get(role) in profiles:
            path = Path(tempfile.gettempdir(), "rules.py" if role == "rules" else f"{role}.toml")
            path.write_text(profiles[options[role]], encoding="utf-8")
            options[role] = str(path)
    return options
