"""Everything that a user's program may rely on, as one line of text for each thing.

`python tests/support/surface.py > tests/saved/surface-VERSION.txt` records a release.
A later one may only add lines.
"""

import csv
import dataclasses
import enum
import inspect
import json
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import click
import pyomo.environ as pyo
from click.testing import CliRunner

import patrol_models as pm
from patrol_models.cli.app import patrol

# Of a Routing, only these are public.
ROUTING = """posts targets deadlines from_post between arrivals in_time time_step has_common_deadline
tight_deadlines""".split()  # noqa: SIM905
# The keys of these JSON objects are a game's ids, or depend on the run.
KEYED_BY_ID = {"responses", "independent_responses[]", "attack", "coverage", "post_values", "snaps"}
KEYED_BY_ID |= {"statuses", "signals[].targets", "loss_without", "responses[]", "guide.positions"}
KEYED_BY_ID |= {"guide.check_times", "certificate.attacks[]", "certificate.cuts[].attack"}
KEYED_BY_ID |= {"certificate.cuts[].shares", "certificate.cuts[].shares.*"}
FILES = {
    "paths.csv": "from,to,x1,y1,x2,y2\ngate,yard,8.5,47.3,8.501,47.3\ngate,shed,8.5,47.3,8.5,47.301\n",
    "targets.csv": "id,value,deadline,lon,lat\nA,2,90,8.501,47.3\nB,1,90,8.5,47.301\n",
    "study.toml": '[[instances]]\nfamily = "hard"\ntargets = 6\nstart = "0"\n',
    "cameras.csv": "sensor,target\neast,t1\neast,t2\nwest,t3\nwest,t4\nnorth,t1\nnorth,t3\n",
}
COMMANDS = [
    "solve hourglass --start v0 -o plan.json --iterations iterations.csv",
    "solve hourglass --all-posts --cross-check",
    "solve hourglass --start v0 --at-least 0.5 --method dp",
    "solve hourglass --start v0 --start v0 --coordination none",
    "verify hourglass plan.json",
    "respond plan.json --signal alarm",
    "pure hourglass --start v0",
    "cover hourglass --start v0 --targets t1 --maximal",
    "route hourglass --start v0",
    "robustness kite-corrected",
    "team-size hourglass",
    "examples",
    "solvers",
    "generate fair-site --targets 30",
    "import paths.csv --targets targets.csv --speed 1.4 --crs EPSG:4326 --post gate -o site.json",
    "solve site.json -o site-plan.json",
    "experiment study.toml -o study",
    "solve hourglass --start v0 --margin 0.1 --close t1 t2",
    "solve hourglass --start v0 --margin most",
    "solve kite-corrected --patrollers 2 --miss-rate 0.2",
    "verify hourglass plan.json --proof",
    "compare hourglass --start v0",
    "sensors hourglass --start v0 --candidates cameras.csv --budget 2 --replace --curve curve.csv",
    "rounds kite-corrected --miss-rate 0.9 -o rounds.json",
    "verify kite-corrected rounds.json",
    "rounds rounds.json --schedule 10",
    "respond site-plan.json --signal alarm",
]


def parameters(name, function):
    every = inspect.signature(function).parameters.values()
    yield f"{name} needs: {[p.name for p in every if p.default is p.empty and p.kind is not p.VAR_KEYWORD]}"
    for position, parameter in enumerate(every):
        if parameter.kind is parameter.VAR_KEYWORD:
            yield f"{name}(**)"
            continue
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"position {position}"
        yield f"{name}({parameter.name}): {place}"
        if parameter.default is not parameter.empty:
            default = getattr(parameter.default, "__name__", None) or repr(parameter.default)
            yield f"{name}({parameter.name}): default {default}"


def members(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in kind)
    elif issubclass(kind, BaseException):
        yield f"{name} is a {kind.__base__.__name__}"
    elif kind is pm.Routing:
        known = {*dir(kind), *(field.name for field in dataclasses.fields(kind))}
        yield from (f"{name}.{member}" for member in ROUTING if member in known)
    elif dataclasses.is_dataclass(kind):
        yield from parameters(name, kind)
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
        for member in vars(kind):
            if not member.startswith("_") and member not in kind.__dataclass_fields__:
                yield f"{name}.{member}"
                if callable(method := getattr(kind, member)):
                    yield from parameters(f"{name}.{member}", method)


def python_names():
    for prefix, module in (("", pm), ("models.", pm.models), ("generators.", pm.generators)):
        for name in module.__all__:
            yield prefix + name
            if inspect.isclass(thing := getattr(module, name)):
                yield from members(prefix + name, thing)
            elif callable(thing):
                yield from parameters(prefix + name, thing)
    yield from (f"generators.FAMILIES[{family}]" for family in pm.generators.FAMILIES)
    yield from (f"example {name}" for name in pm.examples())
    yield from (f"solver {solver.name}" for solver in pm.list_solvers())


def import_keywords():
    """``import_site`` lists its keywords when it refuses one."""
    try:
        pm.import_site("paths.csv", "targets.csv", no_such_keyword=1)
    except pm.InputError as refusal:
        yield from (f"import_site({name})" for name in str(refusal).split("choose from ")[1].split(", "))


def model_components():
    game = pm.load("hourglass")
    for kind in ("master", "pricing", "cover", "pure"):
        for formulation in ("flow", "tour", "time-indexed"):
            model = pm.build_model(game, "v0", kind, pricing=formulation)
            for part in model.component_objects((pyo.Var, pyo.Param, pyo.Constraint, pyo.Objective)):
                owner = kind if part.parent_block() is model else f"{formulation} route"
                yield f"model {owner}: {part.local_name}"


def flags():
    for name in patrol.list_commands(None):
        parameters = patrol.get_command(None, name).params
        yield f"patrol {name} needs: {sorted(p.opts[-1] for p in parameters if p.required)}"
        for position, argument in enumerate(p for p in parameters if isinstance(p, click.Argument)):
            yield f"patrol {name}: argument {position} is {argument.name}"
        for flag in (p for p in parameters if isinstance(p, click.Option)):
            kind = "switch" if flag.is_flag else "repeatable" if flag.multiple else "value"
            for spelling in (*flag.opts, *flag.secondary_opts):
                yield f"patrol {name} {spelling}: {kind}"
                if flag.multiple:
                    yield f"patrol {name} {spelling}: value"
                yield from (f"patrol {name} {spelling} {c}" for c in getattr(flag.type, "choices", ()))


def json_paths(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from json_paths(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            # Timings are for profiling, and may come and go.
            if not (path == "run" and key.endswith("_seconds")):
                inner = f"{path}.{'*' if path in KEYED_BY_ID else key}".lstrip(".")
                yield inner
                yield from json_paths(item, inner)


def outputs():
    def run(command):
        done = CliRunner().invoke(patrol, command.split(), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text)
        for command in COMMANDS:
            printed = json.loads(run(f"{command} --json"))
            yield from (f"patrol {command.split()[0]} prints {path}" for path in json_paths(printed))
        for name in ("routes.csv", "plan.geojson"):
            run(f"report site.json site-plan.json -o {name}")
        for name in ("site.json", "plan.geojson"):
            yield from (f"{name}: {path}" for path in json_paths(json.loads(Path(name).read_bytes())))
        for name in ("routes.csv", "iterations.csv", "curve.csv", "study/results.csv", "study/summary.csv"):
            header = next(csv.reader(Path(name).read_text(encoding="utf-8-sig").splitlines()))
            yield from (f"{name}: {column}" for column in header)


def surface():
    with warnings.catch_warnings(action="ignore"):
        return {*python_names(), *import_keywords(), *model_components(), *flags(), *outputs()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
