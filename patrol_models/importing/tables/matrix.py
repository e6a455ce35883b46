"""A square table of times or lengths, from each row to each column, as a list of edges."""

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import Any

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.names import BLANK
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_text
from patrol_models.importing.tables.table import Line, Row, Table, check_count
from patrol_models.importing.units import is_unit, name_and_unit

_NO_WAY = BLANK | {"inf", "infinity", "∞", "x", "\u2013", "\u2014"}
TITLE_ROWS = 5


class Matrix(Table):
    """Its rows have ``from``, ``to``, ``oneway``, and a time or length."""


def matrix_header(opening: Sequence[Line]) -> tuple[int, str | None, list[str]] | None:
    """The place of the line that names the columns, its corner if the rows have names, and the names."""
    for place, ((_, top), (_, first)) in enumerate(pairwise(opening[: TITLE_ROWS + 2])):
        # R leaves the corner out.
        titles = [_name(cell) for cell in (["", *top] if len(first) == len(top) + 1 else top)]
        names = titles[1 : max((i for i, name in enumerate(titles, 1) if name), default=0)]
        below = [[_name(cell).casefold() for cell in cells] for _, cells in opening[place + 1 : place + 4]]
        starts = [cells[0] for cells in below][: len(names)]
        shared = len(set(starts) & set(map(str.casefold, names)))
        if all(names) and (shared == len(starts) > 1 or (shared and not titles[0])):
            return place, titles[0], names
        if names and all(names) and titles[0] and _are_bare_rows(below, len(names) + 1):
            return place, None, [titles[0], *names]
    return None


def _are_bare_rows(rows: Sequence[Sequence[str]], width: int) -> bool:
    """Whether these are numbers alone, with a cell in each row for the way from a place to itself."""
    words = [cell for row in rows for cell in row if cell not in _NO_WAY and not _digits(cell[:2])]
    fit = all(not any(row[width:]) and any(map(_is_nothing, [*row, ""][:width])) for row in rows)
    # One word is a slip, which is refused later with its row, unless it is the corner under a title.
    return fit and len(rows) > 1 and len(words) < 2 and rows[0][0] not in words


def _digits(text: str) -> set[int]:
    return {int(sign) for sign in text if sign.isdecimal()}


def _is_nothing(cell: Any) -> bool:
    return (text := as_text(cell).casefold()) in _NO_WAY or _digits(text) == {0}


def _name(cell: Any) -> str:
    return as_text(cell) if isinstance(cell, str | int | float) else ""


def matrix_table(
    lines: Iterable[Line], options: ImportOptions, most_rows: int, separator: str | None
) -> Matrix:
    rest = iter(lines)
    opening = list(islice(rest, TITLE_ROWS + 4))
    header = matrix_header(opening)
    assert header is not None
    place, corner, names = header
    check_count(len(names) * (len(names) - 1), most_rows)
    lines = [*opening[place + 1 :], *rest]
    if corner is None:
        if len(lines) != len(names):
            raise InputError(
                f"is a matrix of {len(names):,} columns and {len(lines):,} rows with no names; "
                "give each place one of each, or add a first column of names"
            )
        for index, (number, cells) in enumerate(lines):
            if not all(map(_is_nothing, cells[index : index + 1])):
                raise InputError(
                    f"is a matrix with no row names, and row {number} has no 0 under {names[index]!r}; "
                    "put the rows in the order of the columns, or add a first column of names"
                )
        lines = [(number, [name, *cells]) for name, (number, cells) in zip(names, lines, strict=True)]
    elif corner == "0":
        warn("the matrix's first row and column are read as names; if they are times, add a row of names")
    starts = [as_text(cells[0]) for _, cells in lines]
    if sorted(starts) != sorted(set(names)):
        odd = some_of(sorted(set(starts) ^ set(names))) or "a repeated name"
        raise InputError(f"is a matrix whose rows and columns differ, in {odd}; give each place one of each")
    unit = name_and_unit(corner or "")[1]
    column = "length" if options.by_length and options.time_field is None else "time"
    column += f" ({unit})" * is_unit(unit)
    found = {
        (tail, head): (f"row {number}, column {head!r}", cell)
        for tail, (number, cells) in zip(starts, lines, strict=True)
        for head, cell in zip(names, cells[1:], strict=False)
        if head != tail and as_text(cell).casefold() not in _NO_WAY
    }
    if zeros := [pair for pair, (_, cell) in found.items() if _is_nothing(cell)]:
        warn(
            f"the matrix has 0 off its diagonal, as from {zeros[0][0]!r} to {zeros[0][1]!r}, which is read "
            "as no way; for a way that takes no time, write a tiny number"
        )
        for pair in zeros:
            del found[pair]
    order = {name: place for place, name in enumerate(names)}
    is_triangle = len({order[tail] < order[head] for tail, head in found}) == 1 and not options.directed
    if is_triangle:
        warn("half of the matrix is empty, so the other half counts both ways; --directed says otherwise")
    rows = [
        Row.of(where, {"from": tail, "to": head, "oneway": not is_triangle, column: cell}.items())
        for (tail, head), (where, cell) in found.items()
    ]
    return Matrix(rows, options, ["from", "to", "oneway", column], separator)
