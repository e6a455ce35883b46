"""Rates of false alarms, as people write them: 2/day, once a week, 1 in 2 weeks, or a bare number."""

import re
from collections.abc import Callable
from functools import partial

from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError
from patrol_models.basics.quantities import number
from patrol_models.game.parts import LARGEST_NUMBER

DAY, YEAR = 86_400, 365.25 * 86_400
_PERIODS = {
    1: "s sec second",
    60: "min minute",
    3600: "h hr hour",
    DAY: "d day",
    7 * DAY: "w wk week",
    14 * DAY: "fortnight",
    YEAR / 12: "mo mth month",
    YEAR / 4: "quarter",
    YEAR: "y yr year annum",
}
PERIODS = {word: seconds for seconds, words in _PERIODS.items() for word in words.split()}
NEVER = ("none", "never", "nil", "zero")
_NUMERALS = "zero one two three four five six seven eight nine ten"
_COUNTS = {"once": 1, "twice": 2, "thrice": 3} | {word: n for n, word in enumerate(_NUMERALS.split())}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~"))}
# Other ways to write a rate, as the plain one.
_SPELLINGS = (
    (r"^(~|≈|about|approx\.?|approximately|around|roughly|ca\.?) ?", ""),
    (r"\bdaily\b", "per day"),
    (r"\b(hour|week|fortnight|month|quarter|year)ly\b", r"per \1"),
    (r"\b(annually|annual|p\.a)\b", "per year"),
    (r"^(?=every |each )", "1 "),
)
_NUMBER = r"-?(?:(?:[1-9]\d{0,2}(?:[ ']\d{3})+|\d+)(?:[.,]\d+)*\.?|\.\d+)(?:e[-+]?\d+)?"
_RATE = re.compile(
    rf"(?P<count>{_NUMBER}) ?(?:x|\u00d7|times?|(?:false |nuisance )?alarms?)?"
    r"(?: ?/ ?| (?:per|an?|in an?|in|every|each) )"
    rf"(?:(?P<periods>{_NUMBER}) ?)?(?P<period>[a-z]+)\.?"
)
# "1/2 hour" may as well be the time between alarms.
_FRACTION = re.compile(r"[13]/[24] ?[a-z]*[a-rt-z]\.?")


def seconds_in(period: str) -> float | None:
    """The length of a period or a unit of time, such as "weeks", if it is known."""
    word = period.casefold()
    return 0.001 if word == "ms" else PERIODS.get(word) or PERIODS.get(word.removesuffix("s"))


def read_rate(
    raw: object, what: str, read_number: Callable[[str], float] | None = None
) -> tuple[float, float | None]:
    """The count, and the seconds in which it comes; None for a bare number, which is per unit of time.

    A table has its own way to ``read_number``, since it may know its decimal mark.
    """
    if not isinstance(raw, str):
        return as_number(raw, what, 0, LARGEST_NUMBER), None
    text, read = _plainly(raw), read_number or partial(_number, subject=f"{what} is {raw!r}")
    if re.fullmatch(_NUMBER, text):
        return as_number(read(text), what, 0, LARGEST_NUMBER), None
    if "%" in text:
        raise InputError(
            f"{what} is {raw!r}, but a percentage does not say how often alarms come; "
            "write a count in a period, such as 2/day"
        )
    if (found := _RATE.fullmatch(text)) and not _FRACTION.fullmatch(text):
        period = seconds_in(found["period"])
        if period and 0 < (periods := read(found["periods"] or "1")) <= LARGEST_NUMBER:
            return as_number(read(found["count"]), what, 0, LARGEST_NUMBER), periods * period
    # "2 days" is no rate either, and may as well mean one in two days.
    raise InputError(f"{what} is {raw!r}; write one count and its period: 2/day, 3 per month or 1 in 2 weeks")


def _plainly(raw: str) -> str:
    text = " ".join(raw.translate(_FULL_WIDTH).casefold().split())
    for pattern, plain in _SPELLINGS:
        text = re.sub(pattern, plain, text)
    text = re.sub("[a-z]+", lambda word: str(_COUNTS.get(word[0], word[0])), text)
    # "Weekly" alone is once a week.
    is_adverb = text.startswith("per ") and raw.strip().isalpha()
    return "0" if text in NEVER else f"1 {text}" if is_adverb else text


def _number(text: str, subject: str) -> float:
    if re.match(r"-?[1-9]\d{0,2},\d{3}(?!\d)", text) or len(re.findall("[.,]", text)) > 1:
        raise InputError(f"{subject}; write its number with a decimal point, and no mark between thousands")
    return float(re.sub("[ ']", "", text).replace(",", "."))


def as_rate(raw: object, time_unit: str, what: str) -> float:
    """The number of alarms in one unit of the instance's time."""
    if (rate := per_unit(*read_rate(raw, what), time_unit)) is None:
        known = f"is {time_unit!r}" if time_unit else "is not given"
        raise InputError(
            f"{what} is {raw!r}, but the instance's time_unit {known}; "
            "set it to s, min or h, or give the rate as a number per unit of time"
        )
    return rate


def per_unit(count: float, seconds: float | None, time_unit: str) -> float | None:
    """What ``read_rate`` gave, for one unit of time; None if that takes a unit which is not known."""
    if seconds is None or not count:
        return count
    return None if (unit := seconds_in(time_unit)) is None else count * unit / seconds


def rounded_rate(rate: float) -> float:
    """So that 0.1/h and 2.4/day are equal."""
    return float(f"{rate:.12g}")


def spoken_rate(rate: float, time_unit: str) -> str:
    """Such as "2 a day", in the shortest period that has at least one alarm."""
    if (unit := seconds_in(time_unit)) is None:
        return f"{number(rate)} per {time_unit or 'unit of time'}"
    periods = ("an hour", "a day", "a week", "a month", "a year")
    counts = {words: rate / unit * PERIODS[words.split()[1]] for words in periods}
    words = next((words for words, count in counts.items() if count >= 0.9995), periods[-1])
    return f"{number(counts[words], 3)} {words}"
