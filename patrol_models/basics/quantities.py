"""Values and times as people write them."""

import math

SECONDS_IN = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}


def number(value: float, digits: int = 4) -> str:
    """Money and other values: 0.125, 33.33, 1,250,000. Whole units are never rounded away."""
    if not 1 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    return _trimmed(value, digits - len(str(int(abs(value)))))


def _trimmed(value: float, decimals: int) -> str:
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".") if decimals > 0 else f"{value:,.0f}"


def duration(time: float, unit: str, *, late: bool = False) -> str:
    """Such as "39 s", "2 min 5 s" or "1 h 10 min"; four digits and the unit if that is not known.

    Times are rounded down, and a ``late`` arrival up, so each stays on its side of the deadline.
    """
    if time < 0:
        return f"-{duration(-time, unit, late=not late)}"
    seconds = SECONDS_IN.get(unit.casefold())
    if not 1e-9 < time < 1e12:
        return f"{number(time)} {'s' if seconds and not time else unit}".strip()
    if seconds is None:
        decimals = max(0, 3 - math.floor(math.log10(time)))
        return f"{_trimmed(_in_steps(time, 10**-decimals, late), decimals)} {unit}".strip()
    if (time := time * seconds) < 10:
        decimals = 1 - math.floor(math.log10(time))
        return f"{_trimmed(_in_steps(time, 10**-decimals, late), decimals)} s"
    whole = round(_in_steps(time, 1 if time < 3600 else 60, late))
    parts = {"h": whole // 3600, "min": whole // 60 % 60, "s": whole % 60}
    return " ".join(f"{count:,} {name}" for name, count in parts.items() if count)


def _in_steps(time: float, step: float, up: bool) -> float:
    # The factors absorb the error of sums such as 0.1 + 0.7.
    return step * (math.ceil(time / step * (1 - 1e-12)) if up else math.floor(time / step * (1 + 1e-9)))
