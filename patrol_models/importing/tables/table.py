"""Rows under named columns: a spreadsheet, or the attributes of edges or features."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from patrol_models.basics.errors import InputError, some_of, suggestion
from patrol_models.importing.names import COLUMN_NAMES, folded, name_and_unit
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_text, decimal_mark, reads_either_way, to_number

_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True, slots=True)
class Row:
    """``where`` finds the row in its file, such as "row 4". Empty cells are left out."""

    where: str
    cells: Mapping[str, Any]

    @classmethod
    def of(cls, where: str, cells: Iterable[tuple[str, Any]]) -> "Row":
        trimmed = ((name, as_text(cell) if isinstance(cell, str) else cell) for name, cell in cells)
        return cls(where, {name: cell for name, cell in trimmed if cell is not None and cell != ""})

    def text(self, column: str | None) -> str:
        return "" if column is None else as_text(self.cells.get(column))

    def required_text(self, column: str) -> str:
        if not (text := self.text(column)):
            raise InputError(f"{self.where}: {column!r} is empty; fill it in, or remove the row")
        return text


@dataclass(frozen=True)
class UnsavedFormula:
    """A workbook's formula whose result was never computed. It must not pass for an empty cell."""

    def __str__(self) -> str:
        raise InputError("a formula has no saved result; open the workbook in a spreadsheet and save it")


class Table:
    """``separator`` is that of a CSV file, which hints at its decimal mark; "" for a workbook."""

    def __init__(
        self,
        rows: Sequence[Row],
        options: ImportOptions,
        header: Sequence[str] | None = None,
        separator: str | None = None,
    ) -> None:
        self.rows, self.options, self.separator = rows, options, separator
        self.header = header or list(dict.fromkeys(name for row in rows for name in row.cells))
        self.roles: dict[str, str] = {}
        self._number_columns: list[str] = []
        self._marks_shown: set[str | None] | None = None

    def column(self, role: str, numbers: bool = False) -> str | None:
        """The column that plays a role: the one the user named, or one with a usual name."""
        if (chosen := self.options.columns.get(role)) is not None:
            column: str | None = self.named(chosen, f"--column {role}=", numbers)
        else:
            taken = {folded(name) for name in self.options.columns.values()}
            column = self.find([name for name in COLUMN_NAMES[role] if folded(name) not in taken], numbers)
        if column is not None:
            self.roles[role] = column
        return column

    def required(self, role: str, numbers: bool = False, default_flag: str | None = None) -> str:
        if (column := self.column(role, numbers)) is None:
            default = f", or give all rows one with {default_flag}" if default_flag else ""
            raise InputError(
                f"has no column {role!r} ({self.listing()}); "
                f"add it, or name it with --column {role}=NAME{default}"
            )
        return column

    def column_or_default(self, role: str, default: float | None) -> str | None:
        """A column of numbers that may be missing if the flag of the same name gives a ``default``."""
        return self.required(role, True, f"--{role}") if default is None else self.column(role, True)

    def named(self, name: str, flag: str, numbers: bool = False) -> str:
        column = self._only([c for c in self.header if c == name], numbers) or self.find([name], numbers)
        if column is None:
            raise InputError(
                f"has no field {name!r}{suggestion(name, self.header)} ({self.listing()}); "
                f"correct {flag}{name}"
            )
        return column

    def find(self, names: Iterable[str], numbers: bool = False) -> str | None:
        for name in map(folded, names):
            matching = [c for c in self.header if name and name in (folded(c), name_and_unit(c)[0])]
            if matching:
                return self._only(matching, numbers)
        return None

    def _only(self, matching: Sequence[str], numbers: bool) -> str | None:
        if len(matching) > 1:
            raise InputError(
                f"the columns {some_of(matching)} have the same name; rename one, or choose with a flag"
            )
        if matching and numbers:
            self._number_columns.append(matching[0])
            self._marks_shown = None
        return matching[0] if matching else None

    def ignored(self) -> tuple[str, ...]:
        return tuple(name for name in self.header if name and name not in self.roles.values())

    def listing(self) -> str:
        return f"it has {some_of(filter(None, self.header), 20) or 'none'}"

    def number(self, row: Row, column: str, least: float = -math.inf) -> float:
        try:
            if (cell := row.cells.get(column)) is None:
                raise InputError("is empty; fill it in")
            if isinstance(cell, UnsavedFormula):
                raise InputError("is a formula with no saved result; open the workbook and save it")
            number = to_number(cell, self._marks_for(cell))
            if number < least:
                raise InputError(f"is {number:g}; use a number of at least {least:g}")
        except InputError as error:
            raise InputError(f"{row.where}: {column!r} {error}") from None
        return number

    def numbers(self, column: str | None, default: float | None, scale: float = 1.0) -> list[float]:
        """A column's numbers, none negative, times ``scale``. Empty cells take the ``default`` as it is."""
        return [
            default
            if default is not None and column not in row.cells
            else self.number(row, column or "", 0) * scale
            for row in self.rows
        ]

    def _marks_for(self, cell: Any) -> str:
        if not reads_either_way(cell):
            return ".,"
        if self.separator is None and "." in cell:
            return "."
        if self.options.decimal is not None:
            return _MARKS[self.options.decimal]
        if self._marks_shown is None:
            cells = (row.cells.get(column) for row in self.rows for column in self._number_columns)
            self._marks_shown = set(map(decimal_mark, cells))
        shown = "".join(filter(None, self._marks_shown))
        if len(shown) == 1:
            return shown
        if not shown and self.separator != ";" and "." in cell:
            return "."
        raise InputError(
            f"is {cell!r}, which may mean {to_number(cell, '.'):g} or {to_number(cell, ','):g}; "
            "say which mark is the decimal one with --decimal point or --decimal comma"
        )
