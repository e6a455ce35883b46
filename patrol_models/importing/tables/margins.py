"""Rows of a sheet that hold no data: units under the header, and totals."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from patrol_models.basics.errors import InputError, warn
from patrol_models.game.rates import seconds_in
from patrol_models.importing.tables.cells import as_text, to_number
from patrol_models.importing.tables.table import Row
from patrol_models.importing.units import currency_in, is_unit

_TOTAL = re.compile(
    r"(.* )?((sub-?)?tota(l|ls|le|al|ux)|sum|summe|suma|somme|gesamt|average|mean)( .*|:)?", re.IGNORECASE
)
# Sums are shown rounded.
SAME_SUM = 1e-3


def with_units(titles: Sequence[str], cells: Sequence[Any], below: Sequence[Any]) -> list[str] | None:
    """The titles with the units in ``cells``, if those are units of the row ``below``."""
    notes = [as_text(cell) if isinstance(cell, str | None) else "0" for cell in cells]
    units = [note.strip("()[] ").removeprefix("in ") for note in notes]
    others = [note for note, unit in zip(notes, units, strict=True) if not _is_unit(unit)]
    if len(others) == len(notes) or is_unit(notes[0]) or not all(map(_is_remark, others)):
        # Words that stand above numbers only, in a row with no name, are units too, if unknown ones.
        under = [cell for note, cell in zip(notes, below, strict=False) if note and cell not in (None, "")]
        above_numbers = [_number(cell) is not None for cell in under]
        if notes[0] or re.search(r"\d", "".join(notes)) or not all(above_numbers or [False]):
            return None
    units += [""] * len(titles)
    return [
        f"{title} ({unit})" if _is_unit(unit) or currency_in(unit) or not _is_remark(unit) else title
        for title, unit in zip(titles, units, strict=False)
    ]


def _is_unit(note: str) -> bool:
    """Also the period of a rate."""
    return is_unit(note) or bool((per := re.fullmatch(r"(?:per |/)(\w+)", note)) and seconds_in(per[1]))


def _is_remark(note: str) -> bool:
    """Whether a cell fits a row of units without naming one that is converted."""
    pattern = r"|[-\u2013%°]|[(\[]\D*[)\]]|(?i:units?|text|id|name|deg|degrees|euros?)"
    return bool(re.fullmatch(pattern, note) or (currency_in(note) and not re.search(r"[1-9]", note)))


def without_totals(rows: Sequence[Row]) -> list[Row]:
    kept: list[Row] = []
    for row in rows:
        label = next(iter(row.cells.values()), "")
        labelled = isinstance(label, str) and len(label) < 60 and _TOTAL.fullmatch(label)
        last = row is rows[-1]
        if kept and (labelled or last) and _is_total(row, kept, bool(labelled)):
            warn(f"{row.where} holds totals, and is left out")
            continue
        if labelled and last:
            warn(f"the last row, {label!r}, is read like any other; remove it if it holds totals")
        kept.append(row)
    return kept


def _is_total(row: Row, above: Sequence[Row], labelled: bool) -> bool:
    """A place may be called Total. Its row is as full as the others, and sums nothing."""
    numbers = {name: _number(cell) for name, cell in list(row.cells.items())[labelled:]}
    if None in numbers.values() or not numbers:
        return False
    has_gaps = any(all(name in other.cells for other in above) for name in above[0].cells.keys() - row.cells)
    if not labelled and (not has_gaps or len(above) < 2 or next(iter(above[0].cells)) in row.cells):
        return False
    sums = [
        math.isclose(number, sum(_number(other.cells.get(name)) or 0 for other in above), rel_tol=SAME_SUM)
        for name, number in numbers.items()
        if number
    ]
    if not labelled:
        return bool(sums) and all(sums)
    is_bare = len(str(next(iter(row.cells.values()))).split()) == 1
    return (has_gaps and (is_bare or len(numbers) == 1)) or (any(sums) and len(above) > 1)


def _number(cell: Any) -> float | None:
    with suppress(InputError):
        return to_number(cell)
    return None
