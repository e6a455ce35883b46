"""Drive the program ``cbc``."""

import math
import re
import struct
from array import array

from patrol_models.backends.driver import Answer, DriverError, Ending, Request
from patrol_models.backends.program import MODEL_FILE, Job, job_for, last_number

# CBC drops every node that cannot beat the incumbent by this much. Its default is 1e-5.
INCREMENT = 1e-9
# The summary prints the bound with three decimals.
BOUND_ROUNDING = 0.0005
# CBC carries on after a bad option, and only says so in its log.
_COMPLAINT = r".*(No match for|Short match for|Multiple match|is illegal|was provided|Possible options).*"


def run(request: Request) -> Answer:
    with job_for(request) as job:
        if request.stop.due or not job.run(_arguments(request)):
            return Answer(Ending.STOPPED)
        if complaint := re.search(_COMPLAINT, job.log, re.MULTILINE):
            raise DriverError(complaint[0])
        return _answer(job)


def _arguments(request: Request) -> list[str]:
    settings = {"ratioGap": 0, "allowableGap": request.gap, "increment": INCREMENT, "timeMode": "elapsed"}
    if math.isfinite(seconds := request.stop.remaining):
        settings["seconds"] = min(seconds, 1e9)
    arguments = []
    for name, value in (settings | dict(request.options)).items():
        arguments += [f"-{name}", ("off", "on")[value] if isinstance(value, bool) else str(value)]
    outputs = ["-printingOptions", "all", "-solution", "names", "-saveSolution", "numbers"]
    return [*arguments, "-import", MODEL_FILE, "-solve", *outputs]


def _answer(job: Job) -> Answer:
    status, *lines = job.read("names").decode().splitlines()
    # CBC takes an LP that its clock cut short for an infeasible one, so a late proof is no proof.
    late = job.request.stop.due
    if status.startswith(("Infeasible", "Integer infeasible")):
        return Answer(Ending.STOPPED if late else Ending.INFEASIBLE)
    if status.startswith("Unbounded"):
        return Answer(Ending.INFEASIBLE_OR_UNBOUNDED)
    if not status.startswith(("Optimal", "Stopped")) or "difficulties" in status:
        raise DriverError(status)

    # The text file has the names but only 8 digits; the binary one has every digit.
    data = job.read("numbers")
    rows, columns, objective = struct.unpack_from("iid", data)
    numbers = array("d", data[struct.calcsize("iid") :])
    names = [line.removeprefix("**").split()[1] for line in lines]
    values = job.values(names[rows:], numbers[2 * rows : 2 * rows + columns])

    if status.startswith("Stopped") or late:
        bound = last_number(r"^Lower bound: +(\S+)", job.log) - BOUND_ROUNDING
        return Answer(Ending.STOPPED, None if "no integer solution" in status else values, bound)
    # A stop at the gap inside a restarted search is reported as a plain optimum.
    gaps = [float(gap) * (1 + 1e-7) for gap in re.findall(r"Exiting as integer gap of (\S+)", job.log)]
    bound = objective - max(INCREMENT, job.request.gap, *gaps)
    return Answer(Ending.CONVERGED, values, bound, job.duals(names[:rows], numbers[rows : 2 * rows]))
