"""The route sheet: one row for each stop of each route."""

import csv
import io
import re
from collections.abc import Callable, Iterator

from patrol_models.basics.escapes import escaped, is_fragile
from patrol_models.game.instance import Instance
from patrol_models.game.landmarks import guide_for
from patrol_models.game.result import Result
from patrol_models.game.threat import Ringing
from patrol_models.game.variations import as_solved
from patrol_models.report.directions import Directions, legs
from patrol_models.report.exposure import target_named
from patrol_models.report.itinerary import Walk, options
from patrol_models.report.wording import shown, walk_text

ROUTE_COLUMNS = ("signal", "drawn_by", "option", "probability", "patroller", "post")
STOP_COLUMNS = ("stop", "target", "arrival", "deadline", "spare", "time_unit", "value", "walk")
SPREAD_COLUMNS = ("in_time", "travel_spread", "deadline_sd")
FALSE_ALARM_COLUMNS, THREAT_COLUMNS = ("false_alarm_rate", "duration"), ("attacks", "decoys")

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|ember|ober)?"
_LOOKS_LIKE_A_VALUE = re.compile(rf"(true|false)\s*|{_MONTH}[\s.,/-]*\d[\d\s.,/:-]*", re.IGNORECASE)
# A spreadsheet shows a longer number in scientific notation.
_SHORT_INTEGER = re.compile("0|[1-9][0-9]{0,10}")


def sheet_bytes(instance: Instance, result: Result, signal: Ringing | None) -> bytes:
    text, instance = io.StringIO(), as_solved(instance, result)
    directions = Directions(guide_for(instance, result))
    extras = ("check_time",) * bool(directions.guide.check_times) + ("streets",) * directions.has_streets
    wider = FALSE_ALARM_COLUMNS * instance.has_false_alarms + THREAT_COLUMNS * bool(result.attacks)
    extras = SPREAD_COLUMNS * instance.has_spread + wider + extras
    rates = {own.id: own.false_alarm_rate for own in instance.signals}
    # Only a sheet that says so has escapes, so that a backslash in any other stays a backslash.
    escapes = any(map(is_fragile, (*result.posts, *instance.target_index, *(s.id for s in instance.signals))))
    extras += ("escaped",) * escapes

    def id_cell(name: str) -> str:
        return as_text(escaped(name) if escapes else name)

    sheet = csv.DictWriter(text, ROUTE_COLUMNS + STOP_COLUMNS + extras, extrasaction="ignore")
    sheet.writeheader()
    for option in options(instance, result, signal):
        for walk in option.walks:
            route = {
                "signal": id_cell(option.signal),
                "drawn_by": "all" if option.drawn_by is None else f"patroller {option.drawn_by}",
                "option": option.number,
                "probability": f"{option.probability:.12g}",
                "patroller": walk.patroller,
                "post": id_cell(walk.path[0]),
                "travel_spread": f"{instance.travel_spread:.12g}",
                "false_alarm_rate": f"{rates.get(option.signal, 0):.12g}",
                "duration": "" if option.duration is None else f"{option.duration:.12g}",
                "attacks": result.attacks,
                "decoys": result.decoys,
                "escaped": "yes",
            }
            sheet.writerows(route | stop for stop in _stop_cells(instance, walk, directions, id_cell))
    # Without a byte-order mark, Excel reads UTF-8 as a Windows code page.
    return text.getvalue().encode("utf-8-sig")


def as_text(name: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula, or turn into a number or date."""
    # Where the list separator is a semicolon, a spreadsheet starts a new cell at each one.
    text = re.sub(r';(?=[\s"]*[=+@-])', ";'", shown(name))
    is_word = text[:1].isalpha() and not _LOOKS_LIKE_A_VALUE.fullmatch(text)
    return text if not text or is_word or _SHORT_INTEGER.fullmatch(text) else f"'{text}"


def _stop_cells(
    instance: Instance, walk: Walk, directions: Directions, id_cell: Callable[[str], str]
) -> Iterator[dict[str, object]]:
    here = 0
    for number, leg in enumerate(legs(walk.route), 1):
        name, arrival, target = leg.stop, leg.arrival, target_named(instance, leg.stop)
        spare = target.deadline - arrival
        yield {
            "stop": number,
            "target": id_cell(name),
            "arrival": f"{arrival:.12g}",
            "deadline": f"{target.deadline:.12g}",
            "spare": f"{spare if instance.has_spread else max(0.0, spare):.12g}",
            "time_unit": as_text(instance.time_unit),
            "value": f"{target.value:.12g}",
            "walk": as_text(walk_text(leg.path)),
            # It has every digit, so that no chance is rounded up to 1.
            "in_time": leg.chance,
            "deadline_sd": f"{target.deadline_sd:.12g}",
            "check_time": f"{target.check_time * (len(leg.path) > 1):.12g}",
            "streets": as_text(directions.way(leg.path)),
        }
        here += len(leg.path) - 1
    if not walk.route.targets or here < len(walk.path) - 1:
        yield {"walk": as_text(walk_text(walk.path[here:]))}
