"""Read a CSV file or a workbook, and find the table in it."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.names import COLUMN_NAMES, LENGTH_NAMES, TIME_NAMES
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_text
from patrol_models.importing.tables.margins import with_units, without_totals
from patrol_models.importing.tables.matrix import matrix_header, matrix_table
from patrol_models.importing.tables.table import Line, Row, Screen, Table, check_count
from patrol_models.importing.tables.workbook import read_sheets
from patrol_models.importing.units import folded, name_and_unit

SEPARATORS = ",;\t| "
# The header is among the first rows that are not empty.
HEADER_WITHIN = 50
# The characters in which to look for those rows.
OPENING = 1_000_000
# A table is screened at this many rows, and whenever they have doubled.
FIRST_LOOK = 25_000


def csv_table(
    text: str, roles: Sequence[str], options: ImportOptions, most_rows: int, screen: Screen | None = None
) -> Table:
    """``roles`` are those of the columns that may be there; they tell the header from a title."""
    # DOS programs end a file with Ctrl-Z.
    text = text.rstrip("\x1a")
    start, separator, header = csv_layout(text[:OPENING], roles, options)
    lines = _csv_lines(text[start:], separator)
    if header is None:
        return matrix_table(_filled(lines), options, most_rows, separator)
    return _table(lines, header, "row", options, most_rows, separator, screen)


def csv_layout(opening: str, roles: Sequence[str], options: ImportOptions) -> tuple[int, str, Line | None]:
    """Where the lines start, their separator, and their header, of which a matrix has none."""
    known = _known_names(roles, options)
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', opening, re.IGNORECASE)
    start, separators = (declared.end(), declared[1]) if declared else (0, SEPARATORS)
    opening = opening[start:]
    for mark in separators if "from" in roles else ():
        if _is_matrix(opening_lines(opening, mark), known):
            return start, mark, None
    headers = {mark: _best_header(opening_lines(opening, mark), known) for mark in separators}
    if not declared:
        # Words in a title, or in a name such as "target id", must not make spaces look like the separator.
        spaced_score, (spaced_row, _) = headers[" "]
        others = [(score, line[0]) for mark, (score, line) in headers.items() if mark != " " and score]
        if spaced_score < 2 or any(score > 1 or row == spaced_row for score, row in others):
            del headers[" "]
    separator = max(headers, key=lambda mark: (headers[mark][0], mark != " " and len(headers[mark][1][1])))
    score, header = headers[separator]
    if not score:
        raise _no_header(header, roles)
    return start, separator, header


def spare_rows(opening: Iterable[Line], header: Line) -> int:
    """How many of the first filled lines are no data: titles, the header and a row of units."""
    lines = list(islice(_filled(opening), HEADER_WITHIN + 2))
    first = list(islice(_data_lines(lines, header), 2))
    has_units = bool(first and with_units(_titles(header), first[0][1], first[-1][1]))
    return sum(number <= header[0] and not _is_comment(cells) for number, cells in lines) + has_units


def workbook_table(
    data: bytes, kind: str, roles: Sequence[str], options: ImportOptions, most_rows: int
) -> Table:
    """Take the sheet named by the user, or after its ``kind`` ("targets"), or with the best header."""
    known = _known_names(roles, options)
    sheets = read_sheets(
        data,
        lambda names: options.parts_for(kind, names, "sheet"),
        most_rows,
        lambda lines: spare_rows(lines, _best_header(_filled(lines), known)[1]),
    )
    names = list(sheets)
    for name in names if "from" in roles else ():
        if _is_matrix(_filled(sheets[name]), known):
            return matrix_table(_filled(sheets[name]), options, most_rows, "")
    headers = {name: _best_header(_filled(sheets[name]), known) for name in names}
    name = max(headers, key=lambda name: headers[name][0])
    score, header = headers[name]
    if not score:
        raise _no_header(header, roles)
    if rivals := [other for other in names if other != name and headers[other][0] == score]:
        warn(f"the {kind} are read from sheet {name!r}, not {some_of(rivals)}; name the right sheet {kind!r}")
    return _table(sheets[name], header, f"sheet {name!r}, row", options, most_rows, "")


def _is_matrix(lines: Iterable[Line], known: Collection[str]) -> bool:
    opening = list(islice(lines, HEADER_WITHIN))
    return _best_header(opening, known)[0] < 2 and matrix_header(opening) is not None


def _known_names(roles: Sequence[str], options: ImportOptions) -> set[str]:
    names = [name for role in roles for name in (*COLUMN_NAMES[role], options.columns.get(role, ""))]
    if "from" in roles:
        names += [*TIME_NAMES, *LENGTH_NAMES, options.time_field or "", options.length_field or ""]
    return set(map(folded, names)) - {""}


def _csv_lines(text: str, separator: str) -> Iterator[Line]:
    # Spaces after a closing quote are harmless, but a strict reader refuses them.
    if separator != " ":
        text = re.sub(rf'(?<=[^"{re.escape(separator)}\s]") +(?=[{re.escape(separator)}\r\n]|$)', "", text)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, cells
    except csv.Error as error:
        raise InputError(f"row {number + 1} is broken ({error}); check its quotation marks") from None


def opening_lines(text: str, separator: str) -> Iterator[Line]:
    """The lines up to the first broken one, which may only show that this is the wrong separator."""
    with suppress(InputError):
        yield from _filled(_csv_lines(text, separator))


def _filled(lines: Iterable[Line]) -> Iterator[Line]:
    return (line for line in lines if any(not isinstance(c, str | None) or as_text(c) for c in line[1]))


def _best_header(lines: Iterable[Line], known: Collection[str]) -> tuple[int, Line]:
    """The first line with the most known names, and how many those are."""

    def score(line: Line) -> int:
        titles = {cell for cell in line[1] if isinstance(cell, str) and len(cell) < 200}
        return sum(folded(title) in known or name_and_unit(title)[0] in known for title in titles)

    header = max(islice(lines, HEADER_WITHIN), key=score, default=(0, ()))
    return score(header), header


def _titles(header: Line) -> list[str]:
    return [as_text(cell) for cell in header[1]]


def _no_header(first: Line, roles: Sequence[str]) -> InputError:
    example = ", ".join(roles[:3])
    if not first[1]:
        return InputError(f"holds no table; it needs a header such as '{example}', and rows below it")
    return InputError(
        f"has no header with a known column (row {first[0]} is {', '.join(_titles(first))[:80]!r}); "
        f"add one such as '{example}', or name the columns with --column {roles[0]}=NAME"
    )


def _table(
    lines: Iterable[Line],
    header: Line,
    label: str,
    options: ImportOptions,
    most_rows: int,
    separator: str,
    screen: Screen | None = None,
) -> Table:
    titles, rows, next_look = _titles(header), [], FIRST_LOOK
    lines = _data_lines(lines, header)
    first = list(islice(lines, 2))
    if first and (longer := with_units(titles, first[0][1], first[-1][1])):
        titles, first = longer, first[1:]
    width = max(place for place, title in enumerate(titles, 1) if title)
    for number, cells in chain(first, lines):
        # In a workbook this is a note in the margin. In CSV the cells have probably slipped.
        if label == "row" and any(map(as_text, cells[width:])):
            raise InputError(
                f"row {number} has more cells than the {width} of the header; name every column, and put "
                "quotation marks round any cell that holds the separator, such as a decimal comma"
            )
        rows.append(Row.of(f"{label} {number}", zip(titles, cells, strict=False)))
        check_count(len(rows), most_rows)
        if screen and len(rows) == next_look:
            screen(Table(rows, options, titles, separator))
            next_look *= 2
    if not rows:
        raise InputError(f"has no rows below its header in {label} {header[0]}; add at least one")
    return Table(without_totals(rows), options, titles, separator)


def _data_lines(lines: Iterable[Line], header: Line) -> Iterator[Line]:
    titles = list(header[1])
    for number, cells in _filled(lines):
        if number > header[0] and list(cells) != titles and not _is_comment(cells):
            yield number, cells


def _is_comment(cells: Sequence[Any]) -> bool:
    # Without the space it may be an id, such as #12.
    return isinstance(cells[0], str) and cells[0].startswith("# ")
