"""Check the options that a user passes through to a solver."""

import reprlib
from collections.abc import Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

from patrol_models.basics.errors import InputError, suggestion

# Options that are in the objective's unit, in lower case and without underscores.
_GAPS = ("mipabsgap", "allowablegap", "limits/absgap", "mipgapabs", "miptolerancesabsmipgap", "mipabsstop")
_LEVELS = ("objectivetarget", "limits/primal", "limits/dual", "bestobjstop", "bestbdstop")


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Read text such as "4" or "true" as what it spells."""
    if not isinstance(options, Mapping):
        raise InputError(f"the solver options are {reprlib.repr(options)}; give a mapping of names to values")
    for name in options:
        if not isinstance(name, str) or not name[:1].isalpha():
            raise InputError(f"a solver option is named {name!r}; start its name with a letter, not a dash")
    return {name: _typed(name, value) for name, value in options.items()}


def _typed(name: str, value: object) -> bool | int | float | str:
    if isinstance(value, bool):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if not isinstance(value, str):
        raise InputError(
            f"the solver option {name!r} is {reprlib.repr(value)}; give a number, text, true or false"
        )
    for number in (int, float):
        with suppress(ValueError):
            return number(value)
    return {"true": True, "false": False}.get(value.casefold(), value)


def for_objective_times(factor: float, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that mean the same once the objective is multiplied by ``factor``."""
    restated = dict(options)
    for name, value in options.items():
        plain = name.casefold().replace("_", "")
        # CBC takes abbreviations.
        is_gap = plain in _GAPS or (len(plain) >= len("allow") and "allowablegap".startswith(plain))
        if isinstance(value, int | float) and (is_gap or plain in _LEVELS):
            restated[name] = value * (abs(factor) if is_gap else factor)
    return restated


def check_highs_options(options: Mapping[str, Any]) -> None:
    """HiGHS only logs a bad option and carries on, so ask it about each one."""
    import highspy

    highs = highspy.Highs()
    for name, value in options.items():
        highs.setOptionValue("output_flag", False)
        if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            known = [option for option in dir(highspy.HighsOptions) if not option.startswith("_")]
            raise InputError(f"HiGHS has no option {name!r}{suggestion(name, known)}; check its name")
        if highs.setOptionValue(name, str(value)) == highspy.HighsStatus.kError:
            raise InputError(f"the HiGHS option {name!r} cannot be {value!r}; see the HiGHS manual")
