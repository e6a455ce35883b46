"""The ways to write the scale of a floor plan."""

import math
from collections.abc import Iterable
from contextlib import suppress

from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError
from patrol_models.importing.units import METRES, unit_named

_UNITS = METRES | dict.fromkeys(("in", "inch", "inches"), 0.0254)
_LEAST, _MOST = 1e-9, 1e9


def as_scale(raw: object) -> float | str:
    """The metres in one unit, or a scale on paper as text, such as "1:100"."""
    if not isinstance(raw, str):
        parts = [as_number(raw, "--scale")]
    elif (unit := unit_named(raw.strip())) in _UNITS:
        return _UNITS[unit]
    else:
        parts = _numbers(raw.split(":"))
    if len(parts) not in (1, 2) or not all(_LEAST <= part <= _MOST for part in parts):
        raise InputError(
            f"--scale is {raw!r}; give the metres in one pixel or unit, such as 0.05, "
            "a unit, such as mm, or for a PDF its scale on paper, such as 1:100"
        )
    return parts[0] if len(parts) == 1 else f"{parts[0]:g}:{parts[1]:g}"


def as_scale_points(raw: object) -> tuple[float, ...]:
    parts = _numbers(raw.split(",") if isinstance(raw, str) else raw if isinstance(raw, Iterable) else ())
    if len(parts) != 5 or not all(map(math.isfinite, parts)):
        raise InputError(f"--scale-points is {raw!r}; give five numbers, as X1,Y1,X2,Y2,METRES")
    if not _LEAST <= math.dist(parts[:2], parts[2:4]) <= _MOST or not _LEAST <= parts[4] <= _MOST:
        raise InputError(f"--scale-points is {raw!r}; give two different points, and a distance above 0")
    return tuple(parts)


def _numbers(parts: Iterable[str | float]) -> list[float]:
    with suppress(ValueError, TypeError):
        return [float(part) for part in parts]
    return []
