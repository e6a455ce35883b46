"""The numbers and sentences that every kind of report shares, as plain text."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

from patrol_models.basics.errors import counted
from patrol_models.game.instance import Instance
from patrol_models.game.landmarks import Landmarks, name_and_position
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, Route, Status
from patrol_models.game.scope import premises

# A probability this close to 0 or 1 differs from it only by rounding.
NOISE = 1e-13
# Control characters, line separators, overrides of the writing direction, and what XML forbids.
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]",
)
SECONDS_IN = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}
RIVAL_NAMES = {
    "optimal": "This plan",
    "fixed": "The best fixed routes",
    "nearest-first": "Nearest first",
    "most-valuable-first": "Most valuable first",
    "earliest-deadline-first": "Earliest deadline first",
    "yours": "Your routes",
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


def shown(text: object) -> str:
    """A user's text on one line, with invisible characters spelled out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def number(value: float, digits: int = 4) -> str:
    """Money and other values: 0.125, 33.33, 1,250,000. Whole units are never rounded away."""
    if not 1 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    return _trimmed(value, digits - len(str(int(abs(value)))))


def _trimmed(value: float, decimals: int) -> str:
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".") if decimals > 0 else f"{value:,.0f}"


def time_text(time: float, unit: str, *, late: bool = False) -> str:
    """Such as "39 s", "2 min 5 s" or "1 h 10 min"; four digits and the unit if that is not known.

    Times are rounded down, and a ``late`` arrival up, so each stays on its side of the deadline.
    assets/wording.js does the same.
    """
    if time < 0:
        return f"-{time_text(-time, unit, late=not late)}"
    seconds = SECONDS_IN.get(unit.casefold())
    if not 1e-9 < time < 1e12:
        return f"{number(time)} {'s' if seconds and not time else shown(unit)}".strip()
    if seconds is None:
        decimals = max(0, 3 - math.floor(math.log10(time)))
        return f"{_trimmed(_in_steps(time, 10**-decimals, late), decimals)} {shown(unit)}".strip()
    if (time := time * seconds) < 10:
        decimals = 1 - math.floor(math.log10(time))
        return f"{_trimmed(_in_steps(time, 10**-decimals, late), decimals)} s"
    whole = round(_in_steps(time, 1 if time < 3600 else 60, late))
    parts = {"h": whole // 3600, "min": whole // 60 % 60, "s": whole % 60}
    return " ".join(f"{count:,} {name}" for name, count in parts.items() if count)


def _in_steps(time: float, step: float, up: bool) -> float:
    # The factors absorb the error of sums such as 0.1 + 0.7.
    return step * (math.ceil(time / step * (1 - 1e-12)) if up else math.floor(time / step * (1 + 1e-12)))


def percent(share: float) -> str:
    """Never rounds a small chance to 0% or a large one to 100%."""
    if NOISE < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1 - NOISE:
        return ">99.9%"
    return f"{100 * max(0.0, share):.1f}".removesuffix(".0") + "%"


def loss_text(instance: Instance, loss: float, digits: int = 4) -> str:
    return number(Precision.of(instance).rounded(loss), digits)


def utility_text(utility: float) -> str:
    """Never rounds up to 1, which would say that nothing is lost."""
    return number(utility, 6 if utility < 0.9999 else 15)


def post_text(post: str, place: str) -> str:
    """Such as "on Mill Lane, by Bank (6572484794)". ``place`` is the post's description, as in a guide."""
    return shown(name_and_position(post, place)[0])


def post_names(instance: Instance, posts: Sequence[str]) -> list[str]:
    """The ``post_text`` of each."""
    landmarks = Landmarks(instance)
    names = {post: shown(landmarks.name(post)) for post in set(posts)}
    return [names[post] for post in posts]


def scope_text(
    *,
    given: Sequence[str] = (),
    chosen: int = 0,
    margin: float | None = None,
    closed: Sequence[Sequence[str]] | None = None,
    miss_rate: float = 0.0,
) -> str:
    """The sentence "These figures rest on ...", or "". ``chosen`` counts the posts besides the ``given``."""
    text = premises(given=given, chosen=chosen, margin=margin, closed=closed, miss_rate=miss_rate)
    return f"These figures rest on {shown(text)}." if text else ""


def posts_text(result: Result) -> str:
    return ", ".join(map(shown, result.posts))


def route_text(route: Route, width: float = math.inf, time: Callable[[float], str] = number) -> str:
    """One line: the post, then each target with its arrival time. Stops past ``width`` are counted."""
    post = route.path[0]
    if len(route.path) == 1:
        return f"stay at {shown(post)}"
    stops = [
        f"{shown(name)} (at {time(arrival)})"
        for name, arrival in zip(route.targets, route.arrivals, strict=False)
        if name != post
    ]
    ends = accumulate(len(f" -> {stop}") for stop in stops)
    kept = max(1, sum(len(post) + end <= width for end in ends))
    if len(stops) > kept + 1:
        stops[kept:] = [f"{len(stops) - kept} more"]
    return " -> ".join([shown(post), *(stops or [shown(route.path[-1])])])


def walk_text(path: Iterable[str]) -> str:
    return " -> ".join(map(shown, path))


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


def bound_text(instance: Instance, result: Result, digits: int = 4) -> str:
    """The bound of which the status speaks."""
    if result.objective_bound is None:
        return loss_text(instance, result.loss_bound, digits)
    return f"{number(result.objective_bound, digits)} on the objective"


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


def slack_text(slack: float | None) -> str:
    if slack is None:
        return "no slowness raises the loss"
    return f"travel may take {number(100 * slack, 3) if slack > 1e-9 else 0}% longer before the loss rises"


def excess_text(instance: Instance, loss: float, least: float) -> str:
    """How much more a rival loses than the plan."""
    meets = Precision.of(instance).meets
    if meets(loss, least):
        return "the same" if meets(least, loss) else f"{number(least - loss, 4)} less"
    return f"{percent(loss / least - 1)} more" if least else f"{number(loss, 4)} more"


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


def route_lines(routes: Sequence[Route]) -> list[str]:
    """One route, or one for each of a team."""
    who = [f"patroller {number}" for number in range(1, len(routes) + 1)] if len(routes) > 1 else ["route"]
    return [f"{name}: {route_text(route)}" for name, route in zip(who, routes, strict=False)]
