"""Drive the program ``glpsol``."""

import math
import re
from dataclasses import replace

from pyomo.repn import generate_standard_repn

from patrol_models.backends.driver import Answer, DriverError, Ending, Request
from patrol_models.backends.model_edits import minimising, objective_of
from patrol_models.backends.program import MODEL_FILE, Job, job_for, last_number

# GLPK drops every node within this share of the incumbent, and glpsol has no option to change it.
PRUNING_TOLERANCE = 1e-7
LARGEST_COST = 1000
_NUMBER = r"(-?\d\.\d+e[+-]\d+)"


def run(request: Request) -> Answer:
    # Its tolerance on reduced costs is absolute and fixed too: with small costs it misses near ties.
    costs = objective_of(request.model).expr
    largest = max(map(abs, generate_standard_repn(costs, quadratic=False).linear_coefs), default=0)
    scale = max(1.0, LARGEST_COST / largest) if largest > 1e-100 else 1.0
    with minimising(request.model, scale * costs):
        answer = _run_scaled(request)
    duals = None if answer.duals is None else {row: dual / scale for row, dual in answer.duals.items()}
    return replace(answer, bound=answer.bound / scale, duals=duals)


def _run_scaled(request: Request) -> Answer:
    with job_for(request) as job:
        if request.stop.due:
            return Answer(Ending.STOPPED)
        if not job.run(_arguments(request), late_seconds=1):
            return Answer(Ending.STOPPED, bound=_open_bound(job.log))
        return _answer(job)


def _arguments(request: Request) -> list[str]:
    """GLPK has no absolute gap, so it closes the gap fully."""
    arguments = ["--lp", MODEL_FILE, "--wglp", "names", "--write", "numbers"]
    # Its presolvers give false optima when coefficients are far apart.
    switches = {"nopresol": True, "nointopt": True}
    # It takes whole seconds, and keeps them as milliseconds in 32 bits.
    if (seconds := request.stop.remaining) < 2_000_000:
        arguments += ["--tmlim", str(math.ceil(seconds))]
    for name, value in (switches | dict(request.options)).items():
        if value is not False:
            arguments += [f"--{name}"] if value is True or value == "" else [f"--{name}", str(value)]
    return arguments


def _answer(job: Job) -> Answer:
    if re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", job.log):
        return Answer(Ending.INFEASIBLE)
    if re.search(r"HAS NO DUAL FEASIBLE SOLUTION|HAS UNBOUNDED", job.log):
        return Answer(Ending.INFEASIBLE_OR_UNBOUNDED)

    names, lines = (
        [line.split() for line in job.read(name).decode().splitlines()] for name in ("names", "numbers")
    )
    _, kind, _, _, *status, objective = next(line for line in lines if line[0] == "s")
    row_names, column_names = ([line[3] for line in names if line[:2] == ["n", axis]] for axis in "ij")
    rows, columns = ([line for line in lines if line[0] == axis] for axis in "ij")
    values = job.values(column_names, (float(line[2 if kind == "mip" else 3]) for line in columns))

    if status == ["n"]:
        return Answer(Ending.INFEASIBLE)
    if status == ["f", "f"]:
        duals = job.duals(row_names, (float(line[4]) for line in rows))
        return Answer(Ending.CONVERGED, values, float(objective), duals)
    if status == ["o"]:
        # The search pruned against the incumbent in the log, whose integers were not yet rounded.
        logged = last_number(rf"^\+.* {_NUMBER} >= +tree is empty", job.log)
        incumbent = min(float(objective), logged) if math.isfinite(logged) else float(objective)
        return Answer(Ending.CONVERGED, values, _proven(incumbent))
    if re.search(r"LIMIT EXCEEDED|GAP TOLERANCE REACHED", job.log):
        return Answer(Ending.STOPPED, values if status[0] == "f" else None, _open_bound(job.log))
    raise DriverError(job.last_words)


def _open_bound(log: str) -> float:
    return _proven(last_number(rf"^\+.* >= +{_NUMBER} ", log))


def _proven(bound: float) -> float:
    return bound - PRUNING_TOLERANCE * (1 + abs(bound))
