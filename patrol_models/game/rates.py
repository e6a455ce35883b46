"""Rates of false alarms, as people write them: 2/day, 3 per month, 1 in 2 weeks, or a bare number."""

import re

from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError
from patrol_models.basics.quantities import SECONDS_IN, number
from patrol_models.game.parts import LARGEST_NUMBER

DAY, YEAR = 86_400, 365.25 * 86_400
_PERIODS = {
    1: "s sec second",
    60: "min minute",
    3600: "h hr hour hourly",
    DAY: "d day daily",
    7 * DAY: "w wk week weekly",
    YEAR / 12: "mo mth month monthly",
    YEAR / 4: "quarter quarterly",
    YEAR: "y yr year yearly annum annually",
}
PERIODS = {word: seconds for seconds, words in _PERIODS.items() for word in words.split()}
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_RATE = re.compile(
    rf"(?P<count>{_NUMBER})\s*(?:x|times|(?:false )?alarms?)?\s*(?:/|\b(?:per|an?|in|every|each)\b)?"
    rf"\s*(?P<periods>{_NUMBER})?\s*(?P<period>[a-z]+)\.?"
)
_JOINED = re.compile(r"/|\b(per|an?|in|every|each)\b|ly\.?$")


def read_rate(raw: object, what: str) -> tuple[float, float | None]:
    """The count, and the seconds in which it comes; None for a bare number, which is per unit of time."""
    if not isinstance(raw, str):
        return as_number(raw, what, 0, LARGEST_NUMBER), None
    text = raw.strip().casefold()
    if re.fullmatch(_NUMBER, text):
        return as_number(float(text), what, 0, LARGEST_NUMBER), None
    # "2 days" is no rate, and may as well mean one in two days.
    if (found := _RATE.fullmatch(text)) and _JOINED.search(text):
        period = PERIODS.get(found["period"]) or PERIODS.get(found["period"].removesuffix("s"))
        if period and (periods := float(found["periods"] or 1)) > 0:
            return as_number(float(found["count"]), what, 0, LARGEST_NUMBER), periods * period
    raise InputError(
        f"{what} is {raw!r}; write it as 2/day, 3 per month or 1 in 2 weeks, or as a number per unit of time"
    )


def as_rate(raw: object, time_unit: str, what: str) -> float:
    """The number of alarms in one unit of the instance's time."""
    count, seconds = read_rate(raw, what)
    if seconds is None or not count:
        return count
    if (unit := SECONDS_IN.get(time_unit.casefold())) is None:
        known = f"is {time_unit!r}" if time_unit else "is not given"
        raise InputError(
            f"{what} is {raw!r}, but the instance's time_unit {known}; "
            "set it to s, min or h, or give the rate as a number per unit of time"
        )
    return count * unit / seconds


def spoken_rate(rate: float, time_unit: str) -> str:
    """Such as "2 a day", in the shortest period that has at least one alarm."""
    if (unit := SECONDS_IN.get(time_unit.casefold())) is None:
        return f"{number(rate)} per {time_unit or 'unit of time'}"
    periods = ("an hour", "a day", "a week", "a month", "a year")
    counts = {words: rate / unit * PERIODS[words.split()[1]] for words in periods}
    words = next((words for words, count in counts.items() if count >= 0.9995), periods[-1])
    return f"{number(counts[words], 3)} {words}"
