"""The page of a plan."""

import base64
import gzip
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import groupby
from typing import TYPE_CHECKING, Any

from patrol_models.basics.errors import counted
from patrol_models.game.courses import Courses
from patrol_models.game.instance import Instance
from patrol_models.game.landmarks import guide_for
from patrol_models.game.place_names import name_and_position
from patrol_models.game.rates import spoken_rate
from patrol_models.game.result import Result, Status
from patrol_models.game.threat import Ringing, ringings
from patrol_models.game.variations import as_solved
from patrol_models.report.directions import Directions, legs
from patrol_models.report.document import document
from patrol_models.report.drawing import PATROLLER_COLOURS, PROTECTION, protection_class
from patrol_models.report.exposure import Exposure, exposures, signal_coverages, target_named
from patrol_models.report.findings import is_pure
from patrol_models.report.itinerary import Option, Walk, options
from patrol_models.report.summary import card_html, cards, notes
from patrol_models.report.threats import has_two_attacks, joint_text, protection_note, worst_label
from patrol_models.report.verdicts import comparison_html, nuisance_html, spread_html
from patrol_models.report.wording import (
    RETURN,
    SLIM_CHANCE,
    STAY,
    chance_text,
    likely_stops,
    loss_text,
    number,
    percent,
    plan_scope_text,
    post_labels,
    post_names,
    posts_text,
    shown,
    time_text,
)
from patrol_models.report.zones import drawing_with_sensors, sensor_marks

if TYPE_CHECKING:
    from patrol_models.questions.compare import Rival

SCRIPTS = ("lettering.js", "zones.js", "map.js", "panel.js", "table.js", "duty.js", "together.js", "main.js")
RANDOM_TIMES = (
    " Here times vary from one alarm to the next, so each stop is in time only with some chance. "
    "A spread is a time's standard deviation, as a share of its mean."
)
FALSE_ALARMS = (
    " Some alarms are false, and while anyone is out no other alarm is answered and no post is guarded. "
    "So a route's length counts, and an option may be to stay put."
)
TOGETHER = " Several signals may ring together. Pick them all, since each set has its own routes."


def page_bytes(
    instance: Instance, result: Result, signal: Ringing | None, rivals: "Sequence[Rival] | None"
) -> bytes:
    """With no ``rivals`` to compare, only the map and its panel are shown."""
    rows, site = exposures(instance, result), drawing_with_sensors(instance)
    sizes: dict[str, Sequence[object]]
    sizes = {"target": instance.targets, "alarm signal": instance.signals, "patroller": result.posts}
    sizes |= {"sensor": instance.sensors} if instance.sensors else {}
    return document(
        "page.html",
        SCRIPTS,
        instance,
        site,
        _data(instance, result, rows, signal, site.courses) | {"sensors": sensor_marks(instance, site)},
        layout="whole" if rivals else "map-only",
        verdicts=nuisance_html(instance, result)
        + comparison_html(instance, result, rivals)
        + spread_html(instance, result)
        if rivals
        else "",
        wider_alarms=FALSE_ALARMS * (result.time_away is not None) + TOGETHER * bool(result.joint_responses),
        judged_by=protection_note(result)
        + " The plan is judged by the largest." * (not has_two_attacks(result))
        if result.attacks
        else "The plan is judged by the largest of these, for one attack at a time.",
        random_times=RANDOM_TIMES * result.has_spread,
        posts=escape(posts_text(result, instance)),
        sizes=" · ".join(counted(len(parts), noun) for noun, parts in sizes.items()),
        cards="\n".join(map(card_html, cards(instance, result, rows))),
        notes="\n".join(
            f"<p><b>{escape(label)}:</b> {escape(text)}.</p>" for label, text in notes(instance, result)
        ),
    )


def _data(
    instance: Instance, result: Result, rows: list[Exposure], first: Ringing | None, courses: Courses
) -> dict[str, Any]:
    """What the scripts draw. Vertices go by their index, and numbers come with their text."""
    index, directions = instance.vertex_index, Directions(guide_for(instance, result))
    game, coverages = as_solved(instance, result), signal_coverages(instance, result)
    by_signal = {name: list(own) for name, own in groupby(options(game, result), lambda own: own.signal)}
    rings, count = ringings(game), len(game.signals)
    signals = [_signal(game, own, by_signal[own.id], coverages[own.id], courses, directions) for own in rings]
    return {
        "postNames": post_names(instance, result.posts),
        "postLabels": post_labels(instance, result.posts),
        "positions": [name_and_position(post, directions.post(n))[1] for n, post in enumerate(result.posts)],
        "hasStreets": directions.has_streets,
        "hasSpread": game.has_spread,
        "slimChance": chance_text(SLIM_CHANCE),
        "scope": plan_scope_text(instance, result),
        "posts": [index[post] for post in result.posts],
        "protection": PROTECTION,
        "colours": PATROLLER_COLOURS,
        # Only at a proven mixed optimum without rules is the result's attack an equilibrium strategy.
        "equilibrium": result.status == Status.OPTIMAL
        and not (is_pure(result) or result.rules)
        and result.independent_responses is None
        and any(row.attack and row.worst for row in rows),
        "targets": [_target(instance, row) for row in rows],
        "signals": signals[:count],
        "joint": _packed(signals[count:]) if signals[count:] else None,
        "jointText": joint_text(result),
        "mostTogether": max((len(own.signals) for own in rings), default=1),
        "firstSignal": None if first is None else rings.index(first),
        "loss": loss_text(instance, result.loss),
        "twoAttacks": has_two_attacks(result),
        "decoy": bool(result.decoys),
        "bestDecoy": (attack := result.best_attack) and attack.decoy and shown(attack.decoy),
        "worstLabel": worst_label(result),
        "protectionNote": protection_note(result),
        "falseAlarms": None if result.time_away is None else {"back": RETURN, "stay": STAY},
    }


def _packed(data: object) -> str:
    """Joint responses repeat the same legs many times over, so they compress well."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _time(instance: Instance, time: float, late: bool = False) -> str:
    return time_text(time, instance.time_unit, late=late)


def _chance(share: float) -> list[Any]:
    return [share, percent(share)]


def _target(instance: Instance, row: Exposure) -> dict[str, Any]:
    target, no_way = row.target, math.isinf(row.earliest)
    return {
        "vertex": instance.vertex_index[target.id],
        "size": target.value / instance.largest_value,
        "value": [target.value, number(target.value)],
        "deadline": [target.deadline, _time(instance, target.deadline)],
        "earliest": [None, "no way there"]
        if no_way
        else [row.earliest, _time(instance, row.earliest, row.earliest > target.latest_arrival)],
        "coverage": _chance(row.coverage),
        "loss": [row.loss, loss_text(instance, row.loss)],
        "attack": _chance(row.attack),
        "level": protection_class(row.coverage),
        "worst": row.worst,
        "reachable": row.reachable,
        "checkTime": [target.check_time, _time(instance, target.check_time)],
        "deadlineSd": [target.deadline_sd, _time(instance, target.deadline_sd)],
        "bestChance": [row.best_chance, chance_text(row.best_chance)],
        "detection": _chance(target.detection),
    }


def _signal(
    instance: Instance,
    signal: Ringing,
    own: Sequence[Option],
    coverage: Mapping[str, float],
    courses: Courses,
    directions: Directions,
) -> dict[str, Any]:
    draws = groupby(own, key=lambda option: option.drawn_by)
    return {
        "name": shown(signal.id),
        "members": [index for index, each in enumerate(instance.signals) if each.id in signal.signals],
        "rate": shown(spoken_rate(signal.false_alarm_rate, instance.time_unit))
        if signal.false_alarm_rate
        else "",
        "targets": [
            {"vertex": instance.vertex_index[name], "coverage": _chance(chance)}
            for name, chance in coverage.items()
        ],
        "draws": [
            {
                "drawnBy": drawn_by,
                "options": [option_data(instance, option, courses, directions) for option in group],
            }
            for drawn_by, group in draws
        ],
    }


def option_data(
    instance: Instance, option: Option, courses: Courses, directions: Directions
) -> dict[str, Any]:
    walks = [
        {
            "patroller": walk.patroller,
            "path": [instance.vertex_index[name] for name in walk.path],
            "line": courses.along(walk.path),
            "stops": list(_stops(instance, walk, directions)),
            "likely": likely_stops(walk.route),
        }
        for walk in option.walks
    ]
    away = {} if option.duration is None else {"away": [option.duration, _time(instance, option.duration)]}
    return {"chance": _chance(option.probability), "walks": walks, **away}


def _stops(instance: Instance, walk: Walk, directions: Directions) -> Iterator[dict[str, Any]]:
    for leg in legs(walk.route):
        name, arrival, check = leg.stop, leg.arrival, target_named(instance, leg.stop).check_time
        spare = target_named(instance, name).deadline - arrival
        yield {
            "vertex": instance.vertex_index[name],
            "arrival": [arrival, _time(instance, arrival)],
            "when": directions.when(leg)
            + f", check for {directions.time(check)}" * bool(check and leg.path[1:]),
            "way": directions.way(leg.path) if directions.has_streets or len(leg.path) > 2 else "",
        } | (
            {"spare": _time(instance, spare if spare > 1e-9 * arrival else 0)}
            if leg.chance is None
            else {"inTime": [leg.chance, chance_text(leg.chance)]}
        )
