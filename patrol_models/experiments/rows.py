"""One tidy row for each ended run."""

import json
from typing import Any

from patrol_models.experiments.settings import OPTIONS
from patrol_models.experiments.study import Study, StudyRun

Row = dict[str, Any]

# The statuses of runs that gave no strategy; the others are those of a result.
FAILURES = ("infeasible", "refused", "solver_error", "crashed", "timed_out", "out_of_memory")
# The option `gap` makes way for the result's.
OPTION_COLUMNS = {name: "gap_limit" if name == "gap" else name for name in OPTIONS}
ANSWER = ("status", "loss", "loss_bound", "gap", "defender_utility", "seconds", "memory_mb")
COUNTS = (
    "iterations",
    "columns",
    "milp_solves",
    "labeling_solves",
    "states",
    "covering_sets",
    "maximal_sets",
)
COMPARED = ("best_loss", "best_bound", "ratio", "ratio_bound", "contradicted")
OF_SOME_GAMES = ("objective", "objective_bound", "time_away", "best_attack")
PER_DAY = "false_alarms_per_day"
SIZES = ("vertices", "edges", "targets", "signals")


def parameter_columns(study: Study) -> list[str]:
    names = dict.fromkeys(name for run in study.runs.values() for name in run.game.parameters)
    return [f"family_{name}" for name in names]


def study_columns(study: Study) -> list[str]:
    """The columns that are known before any run; those of the versions follow them."""
    return [
        *("instance", "family", *parameter_columns(study), *SIZES, "start", "algorithm"),
        *(*ANSWER, "posts", *COMPARED, *COUNTS, "dominated_share", "coordinated_loss", "answers", "message"),
        *("proved_by", *OF_SOME_GAMES, PER_DAY),
        *(*OPTION_COLUMNS.values(), "memory_limit_mb", "instance_hash", "host", "ended"),
    ]


def row_of(run: StudyRun, outcome: dict[str, Any]) -> Row:
    game, details = run.game, outcome.get("run", {})
    row: Row = {"instance": game.label, "family": game.family, "instance_hash": game.fingerprint}
    row |= {f"family_{name}": value for name, value in game.parameters.items()} | game.sizes
    row |= {"start": list(run.start) or None, "algorithm": run.algorithm}
    row |= {column: run.setting.options[name] for name, column in OPTION_COLUMNS.items()}
    row |= {"patrollers": run.patrollers, **run.spreads}
    row |= {"false_alarms": run.false_alarms, PER_DAY: run.false_alarms_per_day}
    row |= {name: outcome.get(name) for name in (*ANSWER, "posts", "memory_limit_mb", "host", "ended")}
    row |= {name: details.get(name) for name in COUNTS}
    if row["covering_sets"] and row["maximal_sets"] is not None:
        row["dominated_share"] = 1 - row["maximal_sets"] / row["covering_sets"]
    row |= {name: outcome.get(name) for name in OF_SOME_GAMES}
    if run.setting.options["false_alarms"] is not None and row["loss"] is not None:
        # A sweep of rates has its point at 0 too.
        row["time_away"] = row["time_away"] or 0.0
    provers = (
        [own.get(key) for key in ("method", "solver", "model")] for own in details.get("proved_by", ())
    )
    row["proved_by"] = "; ".join(" ".join(filter(None, own)) for own in provers) or None
    row["coordinated_loss"] = outcome.get("coordinated", {}).get("loss")
    row["answers"] = {name: outcome[name] for name in ("at_least", "cross_check") if name in outcome} or None
    notes = [outcome.get("message"), *outcome.get("problems", ()), *outcome.get("warnings", ())]
    row["message"] = "; ".join(filter(None, notes)) or None
    versions = outcome.get("versions", {}) | details.get("versions", {})
    return row | {f"{name.replace('-', '_').lower()}_version": text for name, text in versions.items()}


def as_text(value: Any) -> str:
    """A cell's value for a label or a table. Lists of ids are JSON, so that any id survives."""
    if value is None or isinstance(value, str):
        return value or ""
    text = json.dumps(value, ensure_ascii=False)
    return text.removesuffix(".0")
