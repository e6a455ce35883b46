"""Rows under named columns: a spreadsheet, or the attributes of edges or features."""

import math
import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from patrol_models.basics.compass import degrees_in
from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.importing.names import COLUMN_NAMES, END_FORMS
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_text, decimal_mark, is_money, reads_either_way, to_number
from patrol_models.importing.units import currency_in, folded, name_and_unit

_MARKS = {"point": ".", "comma": ","}
# Sums in these currencies are written with a decimal point.
_WITH_POINT = ("$", "£", "¥", "usd", "gbp")
_AXES = ("x", "y", "z", "lon", "lat")
# Shapefiles cut the names of fields to this many letters.
SHORT_NAME = 10
UNSAVED = "is a formula with no saved result; open the workbook in a spreadsheet, recalculate, and save it"

# A line of a sheet: its number and its cells.
Line = tuple[int, Sequence[Any]]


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

    def id(self, column: str | None) -> str:
        text = self.text(column)
        if "+" in text and re.fullmatch(r"\d[.,]\d+[eE]\+\d\d", text):
            raise InputError(
                f"{self.where}: {column!r} is {text!r}, a long id that a spreadsheet has rounded; "
                "export it again with that column as text"
            )
        return text

    def required_id(self, column: str) -> str:
        if not (text := self.id(column)):
            raise InputError(f"{self.where}: {column!r} is empty; fill it in, or remove the row")
        return text


@dataclass(frozen=True)
class UnsavedFormula:
    """A workbook's formula whose result was never computed. It must not pass for an empty cell."""

    def __str__(self) -> str:
        raise InputError(f"a cell {UNSAVED}")


# Looks at the first rows of a long table, and may refuse it before the rest is read.
Screen = Callable[["Table"], object]


def check_count(rows: int, most_rows: int) -> None:
    if rows > most_rows:
        raise InputError(f"has more rows than the limit of {most_rows:,}; split the site")


class Table:
    """``separator`` is that of a CSV file, which hints at its decimal mark; "" for a workbook.

    ``reserved`` columns are never found by a role's usual names.
    """

    def __init__(
        self,
        rows: Sequence[Row],
        options: ImportOptions,
        header: Sequence[str] | None = None,
        separator: str | None = None,
    ) -> None:
        self.rows, self.options, self.separator = rows, options, separator
        self.header = list(header or ()) or list(dict.fromkeys(name for row in rows for name in row.cells))
        self.roles: dict[str, str] = {}
        self.wanting: dict[str, str] = {}
        self.reserved: set[str] = set()
        self._number_columns: set[str] = set()
        self._marks: dict[str, str] = {}

    def column(self, role: str, numbers: bool = False, usual: Sequence[str] = ()) -> str | None:
        """The column that plays a role: the one the user named, or one with a ``usual`` name."""
        if (chosen := self.options.columns.get(role)) is not None:
            column = self.named(chosen, f"--column {role}=", numbers) if chosen else None
        else:
            taken = {folded(name) for name in self.options.columns.values()}
            usual = [name for name in usual or COLUMN_NAMES[role] if folded(name) not in taken]
            column = self.find(usual, numbers, f"--column {role}=NAME", self.reserved)
        return self.use(role, column)

    def optional(self, role: str) -> str | None:
        """As ``column``, for a role that several tables share: a name may be meant for another of them."""
        chosen = self.options.columns.get(role)
        if chosen is None:
            return self.use(role, self.tag(*COLUMN_NAMES[role]))
        return self.use(role, self.tag(chosen, *COLUMN_NAMES[role]) if chosen else None)

    def use(self, role: str, column: str | None) -> str | None:
        if column is not None:
            self.roles[role] = column
        return column

    def tag(self, *names: str) -> str | None:
        return next(iter(self.tags(*names)), None)

    def tags(self, *names: str) -> list[str]:
        """The columns that have these names, with no unit."""
        columns = {folded(column): column for column in reversed(self.header)}
        return [columns[name] for name in dict.fromkeys(map(folded, names)) if name in columns]

    def untouched(self) -> "Table":
        """A copy in which to look for columns without marking them as read."""
        return Table(self.rows, self.options, self.header)

    def set_aside(self, role: str, flag: str) -> None:
        """The role's column is not read after all, for want of ``flag``."""
        self.wanting[self.roles.pop(role)] = flag

    def at_ends(self, *words: str) -> tuple[str, str] | None:
        """A pair of columns such as from_x and to_x."""
        for word in words:
            for forms in END_FORMS:
                tail, head = (self.find([form.format(word)]) for form in forms)
                if tail and head:
                    self.roles |= {f"from-{words[0]}": tail, f"to-{words[0]}": head}
                    return tail, head
        return None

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

    def find(
        self, names: Iterable[str], numbers: bool = False, flag: str = "a flag", but: Container[str] = ()
    ) -> str | None:
        wanted = [name for name in map(folded, names) if name]
        header = [column for column in self.header if column not in but]
        for name in wanted:
            exact = [c for c in header if folded(c) == name]
            with_unit = [c for c in header if name_and_unit(c)[0] == name and c not in exact]
            if matching := exact + with_unit if numbers else exact or with_unit:
                return self._only(matching, numbers, flag)
        cut = [c for c in header if len(c) == SHORT_NAME and len(folded(c)) > SHORT_NAME - 3]
        return self._only([c for c in cut if any(name.startswith(folded(c)) for name in wanted)][:1], numbers)

    def _only(self, matching: Sequence[str], numbers: bool, flag: str = "a flag") -> str | None:
        if len(matching) > 1 and not self._are_copies(matching):
            raise InputError(
                f"the columns {some_of(matching)} have the same name; rename one, or choose with {flag}"
            )
        if matching and numbers:
            self._number_columns.add(matching[0])
        return matching[0] if matching else None

    def _are_copies(self, columns: Sequence[str]) -> bool:
        units = {name_and_unit(column)[1] for column in columns}
        alike = all(len({row.text(column) for column in columns}) == 1 for row in self.rows)
        return alike and len(units) == 1 and len(set(columns)) == len(columns)

    def ignored(self) -> tuple[str, ...]:
        read = set(self.roles.values())
        return tuple(name for name in self.header if folded(name) and name not in read)

    def listing(self) -> str:
        return f"it has {some_of(filter(None, self.header), 20) or 'none'}"

    def number(self, row: Row, column: str, least: float = -math.inf, part: str = "") -> float:
        """The number in a cell, or in a ``part`` of its text."""
        try:
            if (cell := part or row.cells.get(column)) is None:
                raise InputError("is empty; fill it in")
            if isinstance(cell, UnsavedFormula):
                raise InputError(UNSAVED)
            if (number := self._degrees(cell, column)) is None:
                number = to_number(cell, self._marks_for(cell, column))
            if number < least:
                raise InputError(f"is {number:g}; use a number of at least {least:g}")
        except InputError as error:
            raise InputError(f"{row.where}: {column!r} {error}") from None
        return number

    def _degrees(self, cell: Any, column: str) -> float | None:
        """A coordinate that is written with a letter of the compass, a degree sign or minutes."""
        if not isinstance(cell, str) or not cell.strip("+-.,0123456789"):
            return None
        axis = self._axis(column)
        # On a plan, spaces alone part thousands.
        if axis in ("", "z") or (axis in ("x", "y") and not re.search(r"[^-+.,\d\s']", cell)):
            return None
        if (found := degrees_in(cell)) is None:
            return None
        if found.axis not in ("", {"x": "lon", "y": "lat"}.get(axis, axis)):
            kind = "latitude" if found.axis == "lat" else "longitude"
            raise InputError(f"is {cell!r}, which is a {kind}; check that the columns are not swapped")
        return found.degrees

    def _marks_for(self, cell: Any, column: str) -> str:
        if not reads_either_way(cell):
            return ".,"
        if self.separator is None and "." in cell and not is_money(cell):
            return "."
        if self._axis(column) in ("lon", "lat"):
            return "," if "," in cell else "."
        if self.options.decimal is not None:
            return _MARKS[self.options.decimal]
        if column not in self._marks:
            self._marks[column] = self._shown_by([column])
        if len(self._marks[column]) == 1:
            return self._marks[column]
        if not self._marks[column] and (mark := self._likely_mark(cell, column)):
            return mark
        raise InputError(
            f"is {cell!r}, which may mean {to_number(cell, '.'):g} or {to_number(cell, ','):g}; "
            "say which mark is the decimal one with --decimal point or --decimal comma"
        )

    def _likely_mark(self, cell: str, column: str) -> str:
        """The decimal mark of a column that shows none itself, or "" if it is in doubt."""
        currency = currency_in(cell) or currency_in(column)
        if currency in _WITH_POINT and "," in cell and self.separator != ";":
            return "."
        # Coordinates are often pasted from a web map, so they say nothing about the other numbers.
        peers = [c for c in self._number_columns if self._axis(column) or not self._axis(c)]
        shown, usual = self._shown_by(peers), "," if self.separator == ";" else "."
        # Three decimals are rare in a sum of money.
        if len(shown) > 1 or (is_money(cell) and (shown or usual) in cell):
            return ""
        if shown and shown != usual and not self._axis(column):
            warn(
                f"{cell!r} in {column!r} is read as {to_number(cell, shown):g}, as other columns suggest; "
                "--decimal point or --decimal comma settles it"
            )
        if not shown and usual == "." and "." in cell and currency not in ("", *_WITH_POINT):
            warn(
                f"{cell!r} in {column!r} is read as {to_number(cell, '.'):g}; "
                "--decimal point or --decimal comma settles it"
            )
        if shown or (usual == "." and "." in cell):
            self._marks[column] = shown or usual
        return self._marks[column]

    def _shown_by(self, columns: Sequence[str]) -> str:
        marks = {decimal_mark(row.cells.get(column)) for row in self.rows for column in columns}
        return "".join(filter(None, marks))

    def _axis(self, column: str) -> str:
        axes = (role.rpartition("-")[2] for role, name in self.roles.items() if name == column)
        return next((axis for axis in axes if axis in _AXES), "")
