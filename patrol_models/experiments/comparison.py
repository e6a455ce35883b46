"""Set the runs of each question against each other: best bounds, ratios and contradictions."""

from collections import defaultdict
from typing import Any

from patrol_models.experiments.rows import Row, as_text, row_of
from patrol_models.experiments.study import Study, StudyRun
from patrol_models.game.rates import spoken_rate

OBJECTIVE_TIE = 1e-5


def compared_rows(study: Study, outcomes: dict[str, dict[str, Any]]) -> tuple[list[Row], list[str]]:
    """The rows of the study's ended runs, in its order, and a sentence for each contradiction."""
    rows, contradictions = [], []
    answers: dict[tuple[Any, ...], list[tuple[StudyRun, Row]]] = defaultdict(list)
    for key, run in study.runs.items():
        if (outcome := outcomes.get(key)) is None:
            continue
        rows.append(row := row_of(run, outcome))
        if fault := _own_fault(outcome):
            row["contradicted"] = True
            contradictions.append(f"{_asked(run)}: {run.algorithm} {fault}")
        elif row["loss"] is not None or row["status"] == "infeasible":
            answers[run.question()].append((run, row))
    for answered in answers.values():
        if contradiction := _compare(answered[0][0], [row for _, row in answered]):
            contradictions.append(contradiction)
    return rows, contradictions


def _own_fault(outcome: dict[str, Any]) -> str | None:
    if outcome.get("problems"):
        return f"gave a strategy that fails verification ({outcome['problems'][0]})"
    if outcome.get("cross_check", {}).get("agrees") is False:
        return "failed its cross-check"
    return None


def _compare(run: StudyRun, rows: list[Row]) -> str | None:
    """Fill in the compared columns of one question's rows."""
    meets, solved = run.game.precision.meets, [row for row in rows if row["loss"] is not None]
    if len(solved) < len(rows) or rows[0]["objective"] is not None:
        return _compare_under_rules(run, rows, solved)
    achiever = min(rows, key=lambda row: row["loss"])
    prover = max(rows, key=lambda row: row["loss_bound"])
    loss, bound = achiever["loss"], prover["loss_bound"]
    for row in rows:
        wrong = not (meets(row["loss_bound"], loss) and meets(bound, row["loss"]))
        row |= {"best_loss": loss, "best_bound": bound, "contradicted": wrong}
    if not meets(bound, loss):
        return (
            f"{_asked(run)}: {prover['algorithm']} claims that the loss is at least {bound:.9g}, "
            f"but {achiever['algorithm']} achieves {loss:.9g}"
        )
    # Each attack may gain the largest value, and a ratio needs utilities that are never negative.
    scale = run.setting.options["attacks"] * max(1.0, run.game.precision.largest_value)
    for row in rows:
        row["ratio_bound"] = _ratio(scale - row["loss"], scale - min(loss, bound))
        if meets(loss, bound):
            row["ratio"] = _ratio(scale - row["loss"], scale - loss)
    return None


def _compare_under_rules(run: StudyRun, rows: list[Row], solved: list[Row]) -> str | None:
    """Runs must agree on whether the rules can be kept, and the spans of their objectives must meet."""
    fault = None
    if solved and len(solved) < len(rows):
        denier = next(row for row in rows if row["loss"] is None)
        fault = (
            f"{denier['algorithm']} claims that no plan keeps the rules, but {solved[0]['algorithm']} has one"
        )
    elif solved:
        spans = [(sorted((row["objective"], row["objective_bound"])), row["algorithm"]) for row in solved]
        ((low, _), higher), ((_, high), lower) = max(spans), min(spans, key=lambda own: own[0][1])
        if low - high > OBJECTIVE_TIE * max(abs(low), abs(high), run.game.precision.largest_value, 1.0):
            fault = (
                f"{higher} puts the best objective at {low:.9g} or more, but {lower} at {high:.9g} or less"
            )
    for row in rows:
        row["contradicted"] = fault is not None
    return fault and f"{_asked(run)}: {fault}"


def _ratio(utility: float, best: float) -> float:
    # Where no strategy has any utility, every strategy is optimal.
    return utility / best if best > 0 else 1.0


def _asked(run: StudyRun) -> str:
    parts = [run.game.label]
    if run.start:
        parts.append(f"start {as_text(list(run.start))}")
    if run.patrollers > 1:
        parts.append(f"{run.patrollers} patrollers with coordination {run.setting.options['coordination']}")
    if miss_rate := run.setting.options["miss_rate"]:
        parts.append(f"miss rate {miss_rate:g}")
    if margin := run.setting.options["margin"]:
        parts.append(f"margin {as_text(margin)}")
    if closed := run.setting.options["close"]:
        parts.append(f"closed {as_text(closed)}")
    parts += [f"{name.replace('_', ' ')} {spread:g}" for name, spread in run.spreads.items() if spread]
    if isinstance(rate := run.false_alarms, float) and rate:
        parts.append(f"false alarms at {spoken_rate(rate, run.game.time_unit)}")
    parts += ["two attacks"] * (run.setting.options["attacks"] > 1) + ["a decoy"] * run.setting.options[
        "decoys"
    ]
    return ", ".join(parts)
