"""Check what is asked of a game, and put it in the algorithms' terms."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from patrol_models.algorithms.response.solution import GAP_SHARE, Criteria, Solution, gap_tolerance
from patrol_models.algorithms.response.walking import strategy_of
from patrol_models.basics.checks import as_id
from patrol_models.basics.errors import InputError, suggestion
from patrol_models.game.instance import Instance
from patrol_models.game.landmarks import Landmarks
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, Status
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.threat import by_ringing, with_threat
from patrol_models.game.travel import Travel
from patrol_models.game.variations import as_planned, with_rate, with_spreads
from patrol_models.models.route import BLOCKS
from patrol_models.models.time_indexed import check_time_step
from patrol_models.models.tour import check_common_deadline
from patrol_models.questions.applicability import ABOUT_ROUTES, QUESTIONS, check_options
from patrol_models.questions.options import Options, merged
from patrol_models.questions.rulebook import Rulebook

Start = str | int | Sequence[str | int] | None

MAX_PATROLLERS = 200


def checked_starts(instance: Instance, start: Start) -> tuple[str, ...]:
    if not isinstance(instance, Instance):
        raise InputError(f"the game is a {type(instance).__name__}, not an Instance; read a file with load()")
    if start is None:
        return ()
    starts = start if isinstance(start, Iterable) and not isinstance(start, str) else [start]
    return tuple(checked_start(instance, name) for name in starts)


def asked(
    question: str, instance: Instance, start: Start, options: Options | None, changes: Mapping[str, Any]
) -> tuple[tuple[str, ...], Options]:
    """The given posts and the options of a public function, all of which its question must take."""
    options, given = merged(options, changes), checked_starts(instance, start)
    check_options(question, instance, options, len(given))
    if not given and (question in ABOUT_ROUTES or question.endswith("model")):
        raise InputError(f"{QUESTIONS[question]} needs a start; name a vertex")
    return given, options


def checked_start(instance: Instance, start: object) -> str:
    """A start is the id of a vertex, its label, or a position "X,Y" near it."""
    if isinstance(start, str) and start not in instance.vertex_index:
        start = Landmarks(instance).vertex_at(start) or start
    return instance.checked_vertex(start, "start")


def as_asked(instance: Instance, options: Options) -> Instance:
    """With the options' spreads, false alarms and threat."""
    instance = with_spreads(instance, options.travel_spread, options.deadline_spread)
    return with_threat(with_rate(instance, options.rate_in(instance)), options.attacks, options.decoys)


def planned(instance: Instance, options: Options) -> Instance:
    """The game that the algorithms solve, with the options' spreads, margin and closed edges."""
    return as_planned(as_asked(instance, options), options.slowdown, options.close)


def check_rule_options(rulebook: Rulebook, options: Options, team: int) -> None:
    """Refuse what has no meaning under rules, or could not be held to them."""
    if rulebook.given:
        conflicts = {
            "--all-posts": options.all_posts,
            "--coordination none": options.coordination == "none" and team > 1,
            "--at-least, which is about the worst loss,": options.at_least is not None
            and rulebook.has_objective,
        }
        for option in (option for option, is_given in conflicts.items() if is_given):
            raise InputError(
                f"{option} cannot be used with {' and '.join(rulebook.given)}; leave one of them out"
            )
    if (
        options.route_rules
        and options.method == "cg"
        and (callable(options.pricing) or options.pricing == "labeling")
    ):
        raise InputError(
            "route_rules are rows of a MILP, which this pricing does not solve; use auto or milp"
        )


def travel_or_refusal(instance: Instance, stop: Stop) -> Travel:
    """For questions that have no answer at all without the travel times."""
    try:
        return Travel(instance, stop)
    except Stopped:
        if stop.reason == Status.INTERRUPTED:
            raise KeyboardInterrupt from None
        raise InputError("the time limit ended before the travel times were known; allow more") from None


def posts_to_choose(given: Sequence[str], options: Options) -> int:
    team = options.patrollers or max(1, len(given))
    if team < len(given):
        raise InputError(f"there are {len(given)} starts for {team} patrollers; give at most one start each")
    if team > MAX_PATROLLERS:
        raise InputError(f"a team of {team} is over the limit of {MAX_PATROLLERS} patrollers; split the site")
    if team > 1 and options.all_posts:
        raise InputError("the value of every post is given for one patroller only; leave out --all-posts")
    if options.all_posts and options.at_least is not None:
        raise InputError("--at-least stops early, but --all-posts solves every post; give one of them")
    return team - len(given)


def watched_targets(instance: Instance, signal: str | int | None) -> tuple[str, list[str]]:
    """The signal's id and its targets; with no signal, all the targets."""
    if signal is None:
        return instance.signals[0].id if len(instance.signals) == 1 else "", list(instance.target_index)
    name, signals = as_id(signal, "the signal"), {signal.id: signal for signal in instance.signals}
    if name not in signals:
        raise InputError(f"unknown signal {name!r}{suggestion(name, signals)}; use an id from the signals")
    return name, list(signals[name].targets)


def checked_targets(instance: Instance, targets: Iterable[str | int]) -> list[str]:
    names = [as_id(raw, "a target") for raw in ([targets] if isinstance(targets, str) else targets)]
    for name in names:
        if name not in instance.target_index:
            raise InputError(
                f"unknown target {name!r}{suggestion(name, instance.target_index)}; use a target's id"
            )
    return list(dict.fromkeys(names))


def check_fit(
    travel: Travel, posts: Sequence[str], groups: Iterable[Iterable[str]], options: Options
) -> None:
    """Refuse a forced formulation at once, whether or not the run would have come to need it.

    Each of ``groups`` holds targets that one route may have to visit.
    """
    check = {"tour": check_common_deadline, "time-indexed": check_time_step}.get(str(options.pricing))
    if check and options.method == "cg":
        for targets in groups:
            check(Routing.of(travel, posts, targets))


def check_pure_pricing(options: Options) -> None:
    if options.pricing not in ("auto", "milp", *BLOCKS):
        raise InputError(
            f"the best pure response comes from a MILP; choose a pricing from auto, milp, {', '.join(BLOCKS)}"
        )


def criteria_of(instance: Instance, options: Options, loss_allowed: float | None = None) -> Criteria:
    """With a utility asked for, or a ``loss_allowed``, it is only to decide whether that can be had."""
    if options.at_least is not None:
        loss_allowed = _loss_allowed(instance, options.at_least)
    if loss_allowed is None:
        # Under a spread a loss is seldom exactly 0, but one that counts as 0 needs no bound.
        zero = GAP_SHARE * Precision.of(instance).zero / instance.largest_value
        return Criteria(options.gap, enough=zero if instance.has_spread else -math.inf)
    allowed = loss_allowed / instance.largest_value
    level = max(
        allowed + gap_tolerance(allowed), GAP_SHARE * Precision.of(instance).zero / instance.largest_value
    )
    return Criteria(options.gap, cutoff=level, enough=level)


def _loss_allowed(instance: Instance, utility: float) -> float:
    return (1 - utility) * max(1.0, instance.largest_value)


def at_least_answer(instance: Instance, result: Result, utility: float) -> dict[str, object]:
    allowed = _loss_allowed(instance, utility)
    reached: bool | None = None
    if Precision.of(instance).meets(result.loss, allowed):
        reached = True
    elif result.loss_bound > allowed:
        reached = False
    return {"utility": utility, "reached": reached}


def warm_start_from(instance: Instance, result: Result | None, team: int) -> Solution | None:
    """An earlier result's routes and attack, as far as they apply here. Its bound is not trusted."""
    if result is None:
        return None
    strategy = strategy_of(instance, by_ringing(instance, result), team)
    attack = np.array([max(0.0, result.attack.get(target, 0.0)) for target in instance.target_index])
    attack = attack / attack.sum() if attack.any() else np.full(len(attack), 1 / len(attack))
    return Solution(result.posts, strategy, math.inf, 0.0, attack, attack)
