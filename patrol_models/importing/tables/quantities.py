"""A column of times, lengths or speeds, whose unit may be in its header or in its cells."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from patrol_models.basics.errors import InputError, warn
from patrol_models.importing.names import NO, YES
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.units import METRES_A_SECOND, SECONDS, name_and_unit, unit_named, words_of

_TERM = r"(\d(?:[\d.,' ]*\d)?(?:e[+-]\d+)?|[.,]\d+) ?([^\W\d_]+(?:[/-][^\W\d_]+)?)\.?,? ?"
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")

# A number as written, and its unit.
Term = tuple[str, str]


class Quantities:
    """Reads the column in ``unit``: the one ``given`` by ``flag``, or in the header, or in the cells.

    Where the header has none, ``usual`` is the unit that the file's format implies, and ``bare`` the user's
    for plain numbers. ``unit`` is "" if nothing tells.
    """

    def __init__(
        self,
        table: Table,
        column: str,
        units: Mapping[str, float],
        flag: str,
        given: str = "",
        usual: str = "",
        bare: str = "",
    ) -> None:
        self.table, self.column, self.units, self.flag = table, column, units, flag
        stated = self._symbol(name_and_unit(column)[1])
        if given and stated in units and given != stated:
            warn(f"{column!r} is read in {given}, as {flag} says, though its name says {stated}")
        self.unit = given or (stated if stated in units else usual)
        if not self.unit:
            self.unit = bare if bare in units else self._unit_of_cells() or stated
        if not self.unit and units is SECONDS and "min" in words_of(column):
            warn(f"'min' in {column!r} is taken for minimum; if it means minutes, add {flag} min")

    def of(self, row: Row, least: float = 0) -> float:
        if not (terms := self._terms(row)) or self.unit not in self.units:
            return self.table.number(row, self.column, least)
        total = sum(self.table.number(row, self.column, part=text) * self.units[unit] for text, unit in terms)
        return total / self.units[self.unit]

    def all(self, default: float | None) -> list[float]:
        """Every row's number. Empty cells take the ``default``, in the column's unit."""
        return [
            default if default is not None and self.column not in row.cells else self.of(row)
            for row in self.table.rows
        ]

    def units_in(self, rows: Iterable[Row]) -> set[str]:
        """The units that these rows' cells name. A time such as 1:30 names none."""
        return {unit for row in rows if ":" not in row.text(self.column) for _, unit in self._terms(row)}

    def _symbol(self, word: str) -> str:
        if self.units is SECONDS and word.casefold() == "m":
            return word if word == name_and_unit(self.column)[1] else "min"
        unit = unit_named(word)
        return "m/s" if self.units is METRES_A_SECOND and unit == "ms" else unit

    def _unit_of_cells(self) -> str:
        filled = [(row, self._terms(row)) for row in self.table.rows if self.column in row.cells]
        found = {unit for _, terms in filled for _, unit in terms}
        for row, terms in filled:
            if found and not terms and self.table.number(row, self.column, -math.inf) > 0:
                raise InputError(
                    f"{row.where}: {self.column!r} is {row.text(self.column)!r}, with no unit, though other "
                    f"rows have one; add it, or give the unit of such cells with {self.flag}"
                )
        if len(found) > 1:
            return next(iter(self.units))
        return found.pop() if found else ""

    def _terms(self, row: Row) -> list[Term]:
        cell: Any = row.cells.get(self.column)
        if not isinstance(cell, str) or len(cell) > 60 or not (":" in cell or cell[-1:].strip(".").isalpha()):
            return []
        if self.units is SECONDS and (clock := _CLOCK.fullmatch(cell)):
            return self._clock_terms(row, *clock.groups())
        # ISO 8601 writes PT2M30S.
        text = cell.removeprefix("PT").replace("\u202f", " ")
        if not re.fullmatch(f"(?:{_TERM}){{1,4}}", text):
            return []
        terms = [(number.strip(), self._symbol(word)) for number, word in re.findall(_TERM, text)]
        return terms if all(unit in self.units for _, unit in terms) else []

    def _clock_terms(
        self, row: Row, days: str | None, first: str, second: str, third: str | None, decimals: str | None
    ) -> list[Term]:
        if third is None and not decimals and self.unit not in ("s", "min", "h"):
            raise InputError(
                f"{row.where}: {self.column!r} is {row.text(self.column)!r}, "
                f"which may be minutes and seconds "
                f"or hours and minutes; write h:mm:ss, or add {self.flag} min or {self.flag} h"
            )
        if third is None:
            first, second, third = (
                (first, second, "0") if self.unit == "h" and not decimals else ("0", first, second)
            )
        seconds = ((int(days or 0) * 24 + int(first)) * 60 + int(second)) * 60 + int(third)
        # The exponent keeps three decimals from reading as thousands.
        return [(f"{seconds}{(decimals or '').replace(',', '.')}e0", "s")]


def chances(table: Table, column: str | None, default: float | None) -> list[float]:
    """A column of probabilities, written as 0.25, 25%, 25 under a header with %, or yes and no."""
    in_per_cent, found = name_and_unit(column or "")[1] == "%", []
    for row in table.rows:
        text = row.text(column).casefold()
        if column is None or (not text and default is not None):
            found.append(1.0 if default is None else default)
        elif text in YES | NO and not text.isdigit():
            found.append(float(text in YES))
        else:
            found.append(
                table.number(row, column, 0) / (100 if in_per_cent and not text.endswith("%") else 1)
            )
            if found[-1] > 1:
                raise InputError(f"{row.where}: {column!r} is {found[-1]:g}; write at most 1, or 100%")
    return found
