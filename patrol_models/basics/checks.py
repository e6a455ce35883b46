"""Checks on single ids and numbers, shared by games and options."""

import math
import reprlib
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral, Real

from patrol_models.basics.errors import InputError, suggestion


def _shown(raw: object) -> str:
    return "null" if raw is None else reprlib.repr(raw)


def as_id(raw: object, what: str) -> str:
    """Return an id as text; 7, 7.0 and "7" are one id."""
    if isinstance(raw, str):
        if not raw.strip():
            raise InputError(f"{what} is empty; give it a name")
        if not raw.isascii() and any("\ud800" <= letter <= "\udfff" for letter in raw):
            raise InputError(f"{what} {raw!r} holds half of a Unicode character; type it again")
        # An accent may be stored as one character or two; both spell the same id.
        return unicodedata.normalize("NFC", str(raw))
    if isinstance(raw, Real) and not isinstance(raw, bool):
        if isinstance(raw, Integral):
            return str(int(raw))
        if math.isfinite(number := float(raw)):
            return str(int(number)) if number.is_integer() else str(number)
    raise InputError(f"{what} is {_shown(raw)}; use text or a whole number")


def as_number(raw: object, what: str, least: float = -math.inf, most: float = math.inf) -> float:
    """Return a finite number within the limits."""
    if isinstance(raw, bool) or not isinstance(raw, Real):
        mend = "write a number, without quotes" if isinstance(raw, str) else "write a number"
        raise InputError(f"{what} is {_shown(raw)}; {mend}")
    try:
        number = float(raw)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{what} is {number}; use a finite number")
    if number < least:
        fault = f"negative ({number:g})" if number < 0 else f"{number:g}"
        raise InputError(f"{what} is {fault}; use a number of at least {least:g}")
    if number > most:
        raise InputError(f"{what} is {number:g}; use a number of at most {most:g}")
    return number


def as_share(raw: object, what: str, most: float = math.inf) -> float:
    """Return a number of at least 0, which may be written as a percentage such as "5%"."""
    if isinstance(raw, str) and raw.strip().endswith("%"):
        with suppress(ValueError):
            raw = float(raw.strip()[:-1]) / 100
    return as_number(raw, what, 0, most)


def as_count(raw: object, what: str, least: int = 0) -> int:
    if isinstance(raw, bool) or not isinstance(raw, Integral) or int(raw) < least:
        raise InputError(f"{what} is {_shown(raw)}; use a whole number of at least {least}")
    return int(raw)


def as_choice(raw: object, what: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    if not isinstance(raw, str) or raw not in choices:
        raise InputError(
            f"unknown {what} {raw!r}{suggestion(str(raw), choices)}; choose from {', '.join(choices)}"
        )
    return raw
