"""What a result found and how far that is proven, in sentences."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from patrol_models.basics.errors import counted
from patrol_models.game.fragility import TRIAL_SPREAD, fragile_loss
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, Status
from patrol_models.game.scope import premises, spreads_of
from patrol_models.report.threats import threat_remarks
from patrol_models.report.wording import excess_text, loss_text, number, percent, shown, utility_text

if TYPE_CHECKING:
    from patrol_models.questions.compare import Rival

RIVAL_NAMES = {
    "optimal": "This plan",
    "fixed": "The best fixed routes",
    "nearest-first": "Nearest first",
    "most-valuable-first": "Most valuable first",
    "earliest-deadline-first": "Earliest deadline first",
    "plain": "The plain plan",
    "certain-times": "The plan for certain times",
    "margin": "The plan with a margin",
    "spreads-only": "The plan for the spreads alone",
    "yours": "Your routes",
    "best-post": "From the best post",
}
_PROVERS = {
    "sure loss": "a loss that no route can prevent, so no solver was needed",
    "dual bound": "the master's duals alone, so no route needed pricing",
    "custom": "your oracle",
    **{method: f"the paper's enumeration {method}" for method in ("dp", "bnb", "monotonic", "greedy")},
}
_WHY_UNPROVEN = {
    Status.GAP: "the run stopped at the gap asked for",
    Status.TIME_LIMIT: "the run reached its time limit",
    Status.INTERRUPTED: "the run was interrupted",
    Status.HEURISTIC: "a heuristic found it",
}


def is_pure(result: Result) -> bool:
    return result.run.get("method") == "pure"


def gap_text(instance: Instance, result: Result) -> str:
    """Beside a very large value any gap looks small, so it is then set against the loss too."""
    if result.objective is not None:
        gap = abs(result.objective - (result.objective_bound or 0))
        return f"{number(0 if result.status == Status.OPTIMAL else gap)} in the objective"
    gap = 0.0 if result.status == Status.OPTIMAL else max(0.0, result.loss - result.loss_bound)
    text = f"{number(100 * gap / instance.largest_value, 3)}% of the largest value"
    if gap and result.loss < instance.largest_value / 5:
        text += f", {number(100 * gap / result.loss, 3)}% of the loss"
    return text


def in_doubt(result: Result) -> bool:
    return (result.cross_check or {}).get("agrees") is False


def status_text(result: Result) -> str:
    if in_doubt(result):
        return "in doubt: the cross-check disagrees"
    among = " among deterministic responses" if is_pure(result) else " under the rules" * bool(result.rules)
    if result.status == Status.OPTIMAL:
        return f"proven optimal{among}"
    decided = result.status == Status.GAP and (result.at_least or {}).get("reached") is not None
    why = "the run stopped once the question was decided" if decided else _WHY_UNPROVEN[result.status]
    return f"not proven optimal{among}: {why}"


def remarks(instance: Instance, result: Result) -> Iterator[tuple[str, str]]:
    """A label and a sentence for each optional part of the result."""
    if result.rules:
        yield "Rules", _rules_text(instance, result.rules)
    if result.avoidable_loss is not None:
        worst = loss_text(instance, result.avoidable_loss)
        cause = (
            "out of reach"
            if all(target.detection for target in instance.targets)
            else "out of reach or with no sensor"
        )
        yield "Avoidable", f"a target {cause} sets the loss; the worst loss within reach is {worst}"
    if spreads := spreads_of(instance, result):
        yield "Spread", f"the plan is for {premises(spreads=spreads)}"
    yield from threat_remarks(instance, result)
    if (loss := fragile_loss(instance, result)) is not None:
        yield (
            "Fragile",
            (
                f"a spread of {percent(TRIAL_SPREAD)} in travel times and deadlines would raise the loss to "
                f"{loss_text(instance, loss)}; --travel-spread and --deadline-spread plan for one"
            ),
        )
    if result.margin:
        yield "Margin", f"the loss and the bound are for travel that takes {percent(result.margin)} longer"
    if result.closed:
        yield "Closed", "; ".join(" to ".join(map(shown, pair)) for pair in result.closed)
    if is_pure(result):
        yield "Deterministic", "one fixed response to each signal; drawing routes at random may lose less"
    if result.miss_rate:
        yield "Miss rate", f"{percent(result.miss_rate)} of attacks raise no signal; the loss includes them"
    if result.independent_responses is not None:
        yield "Team", "uncoordinated: each patroller draws a route alone"
    if result.coordinated:
        yield "Coordination", _coordination_text(instance, result, result.coordinated)
    if result.at_least:
        yield "Question", _at_least_text(result, result.at_least)
    if result.cross_check:
        yield "Cross-check", _cross_check_text(instance, result, result.cross_check)


def _rules_text(instance: Instance, rules: Mapping[str, Any]) -> str:
    kinds = {
        "min_protection": f"the min_protection of {counted(len(instance.floors), 'target')}",
        "rules": "your rules",
        "route_rules": "your route rules",
    }
    kept = " and ".join(text for name, text in kinds.items() if name in rules.get("given", ()))
    return (
        f"the plan keeps {kept or 'its rules'}"
        + "; only a route's stops count, and no target that it passes" * bool(rules.get("only_stops_count"))
    )


def bound_text(instance: Instance, result: Result) -> str:
    """The bound of which the status speaks."""
    if result.objective_bound is None:
        # Rounding must not show a gap that is too small to count.
        return loss_text(instance, result.loss if result.status == Status.OPTIMAL else result.loss_bound)
    return f"{number(result.objective_bound)} on the objective"


def provers_text(provers: Any) -> str:
    """Who gave the closing proof, from a run's ``proved_by``; nothing if that is not known."""

    def prover(own: Mapping[str, Any]) -> str:
        if own.get("solver"):
            solver, model, count = (shown(own.get(key)) for key in ("solver", "model", "count"))
            return f"{solver}, with {count} MILP{'s' * (count != '1')} of the Pyomo model {model}"
        return _PROVERS.get(
            str(own.get("method")), f"our own {shown(own.get('method'))}, with no MILP solver"
        )

    return (
        "; ".join(prover(own) for own in provers if isinstance(own, Mapping))
        if isinstance(provers, list)
        else ""
    )


def rival_notes(instance: Instance, rival: "Rival", plan: "Rival") -> list[str]:
    """How a row of a comparison differs from the first."""
    notes = [excess_text(instance, rival.loss, plan.loss)] * (rival is not plan)
    notes += [] if rival.time_away is None else [f"away {percent(rival.time_away)} of the time"]
    return notes + ([f"planned with a margin of {percent(rival.margin)}"] if rival.margin else [])


def slack_text(slack: float | None) -> str:
    if slack is None:
        return "no slowness raises the loss"
    if slack <= 1e-9:
        return "any slowness raises the loss"
    return f"travel may take {number(100 * slack, 3)}% longer before the loss rises"


def _field_number(record: Mapping[str, Any], key: str) -> float | None:
    """The optional records of a result file are free-form, so any field may be missing."""
    value = record.get(key)
    return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else None


def outcome_text(instance: Instance, record: Mapping[str, Any]) -> str:
    """The loss of a side run, and how far it is proven."""
    loss, bound = _field_number(record, "loss"), _field_number(record, "loss_bound")
    status = shown(record.get("status", "unknown")).replace("_", " ")
    if (objective := _field_number(record, "objective")) is not None:
        return f"objective {number(objective)} ({status})"
    if bound is not None and status != Status.OPTIMAL:
        status += f", bound {loss_text(instance, bound)}"
    return f"{'no loss value' if loss is None else 'loss ' + loss_text(instance, loss)} ({status})"


def ranked_posts(result: Result) -> list[tuple[str, Mapping[str, Any]]]:
    """The items of ``post_values``, the lowest loss first."""
    return sorted(
        (result.post_values or {}).items(),
        key=lambda item: math.inf if (loss := _field_number(item[1], "loss")) is None else loss,
    )


def _coordination_text(instance: Instance, result: Result, joint: Mapping[str, Any]) -> str:
    text = f"one draw for the whole team gives {outcome_text(instance, joint)}"
    loss = _field_number(joint, "loss")
    if loss is None:
        return text
    saving, proven = result.loss - loss, joint.get("status") == Status.OPTIMAL
    if Precision.of(instance).meets(result.loss, loss):
        return f"{text}, so " + ("coordinating saves nothing" if proven else "no saving was found")
    worth = f"{'' if proven else 'at least '}{number(saving)} ({percent(saving / result.loss)})"
    return f"{text}, so coordinating saves {worth} of this plan's loss"


def _at_least_text(result: Result, question: Mapping[str, Any]) -> str:
    utility, reached = _field_number(question, "utility"), question.get("reached")
    who = "a deterministic response" if is_pure(result) else "the defender"
    answer = "Undecided" if reached is None else "Yes" if reached else "No"
    level = "the utility" if utility is None else f"utility {utility_text(utility)}"
    return f"can {who} reach {level}? {answer}"


def _cross_check_text(instance: Instance, result: Result, check: Mapping[str, Any]) -> str:
    agrees = check.get("agrees")
    verdict = "undecided" if agrees is None else "they agree" if agrees else "they DISAGREE"
    if check.get("scope") == "attacked targets":
        finding = "re-derives" if agrees else "does not give"
        return f"the DP on the attacked targets {finding} the bound: {verdict}"
    own = (
        f"loss {loss_text(instance, result.loss)}"
        if result.objective is None
        else f"objective {number(result.objective)}"
    )
    return (
        f"{shown(result.run.get('method', 'this run'))} gives {own}, "
        f"{shown(check.get('method', 'the check'))} gives {outcome_text(instance, check)}: {verdict}"
    )
