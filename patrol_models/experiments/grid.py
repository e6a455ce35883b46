"""Cross the lists of a TOML table."""

import math
from itertools import product
from typing import Any

from patrol_models.basics.checks import as_count
from patrol_models.basics.errors import InputError

MAX_RUNS = 1_000_000


def crossed(table: dict[str, Any]) -> list[dict[str, Any]]:
    """Every way to pick one value for each key; the last key varies fastest."""
    choices = [_choices(key, value) for key, value in table.items()]
    check_size(math.prod(map(len, choices)))
    return [dict(zip(table, picked, strict=True)) for picked in product(*choices)]


def check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"asks for {runs:,} runs, over the limit of {MAX_RUNS:,}; split the study")


def _choices(key: str, value: Any) -> list[Any]:
    _check_plain(key, value)
    if isinstance(value, dict) and key != "solver_options":
        if not {"from", "to"} <= set(value) <= {"from", "to", "step"}:
            raise InputError(f"{key!r} is not a range; write it as {{from = 1, to = 10}} or as a list")
        first, last = (as_count(value[end], f"{end!r} of {key!r}") for end in ("from", "to"))
        step = as_count(value.get("step", 1), f"'step' of {key!r}", 1)
        check_size((last - first) // step + 1)
        value = list(range(first, last + 1, step))
    if value == []:
        raise InputError(f"{key!r} has no values; give one or more, or leave it out")
    return value if isinstance(value, list) else [value]


def _check_plain(key: str, value: Any) -> None:
    """Refuse what TOML can hold and the journal cannot."""
    if isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            _check_plain(key, item)
    elif not isinstance(value, str | int | float):
        raise InputError(f"{key!r} holds the date or time {value}; put it in quotes")
    elif isinstance(value, float) and not math.isfinite(value) and key != "time_limit":
        raise InputError(f"{key!r} holds {value}; use a finite number")
