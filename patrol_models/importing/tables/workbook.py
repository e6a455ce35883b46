"""The cells of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate, islice
from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import MAX_FILE_BYTES
from patrol_models.importing.extras import optional_module
from patrol_models.importing.tables.table import Line, UnsavedFormula, check_count
from patrol_models.importing.units import is_unit

MAX_CELLS = 20_000_000

# Enough of a sheet to hold its header.
OPENING_ROWS = 100
_FILLED_ROW = re.compile(rb"</(?:v|is)></c>(?:<[^<>]*/>)*</row>")

Sheet = list[Line]


def read_sheets(
    data: bytes, choose: Callable[[list[str]], list[str]], most_rows: int, spare: Callable[[Sheet], int]
) -> dict[str, Sheet]:
    """The numbered rows of those visible sheets that ``choose`` picks by name.

    ``spare`` says how many of the first rows of a sheet are no data.
    """
    openpyxl = optional_module("openpyxl", "xlsx", "a workbook")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(
                    f"unpacks to over the size limit of {MAX_FILE_BYTES // 10**6} MB; cut it down to the site"
                )
        with warnings.catch_warnings():
            # openpyxl warns of the styles and extensions that it would lose on saving.
            warnings.simplefilter("ignore", UserWarning)
            load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
            results = load(io.BytesIO(data), data_only=True)
            names = choose([sheet.title for sheet in results.worksheets if sheet.sheet_state == "visible"])
            check_count(min((_rows(results[name], most_rows, spare) for name in names), default=0), most_rows)
            formulas, sources = load(io.BytesIO(data)), {name: _source(results[name]) for name in names}
            sheets = {
                name: _unmerged(list(_lines(results[name], formulas[name], _is_stale(xml, data))), xml)
                for name, xml in sources.items()
            }
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in zipfile, XML or openpyxl, each in its own way.
        raise InputError(
            f"is not a readable xlsx workbook ({type(error).__name__}); save it again as .xlsx or as CSV"
        ) from None
    if not sheets:
        raise InputError("has no visible sheet; unhide the one that holds the table")
    return sheets


def _rows(sheet: Any, most_rows: int, spare: Callable[[Sheet], int]) -> int:
    """Count a sheet's rows of data, and check its cells, without keeping any."""
    if (sheet.max_row or 0) * ((sheet.max_column or 0) + 1) > MAX_CELLS:
        sheet.reset_dimensions()
        for cells in accumulate(len(row) + 1 for row in sheet.values):
            _check_cells(cells, sheet)
    count, rest = 0, b""
    with sheet._get_source() as source:
        while count <= most_rows + OPENING_ROWS and (chunk := source.read(1 << 22)):
            whole, end, rest = (rest + chunk).rpartition(b"row>")
            count += len(_FILLED_ROW.findall(whole + end))
    if count <= most_rows:
        return count
    return count - spare(list(islice(_lines(sheet, sheet, False), OPENING_ROWS)))


def _check_cells(count: int, sheet: Any) -> None:
    if count > MAX_CELLS:
        raise InputError(f"sheet {sheet.title!r} is over the limit of {MAX_CELLS:,} cells; cut it down")


def _source(sheet: Any) -> bytes:
    """openpyxl shows merged cells only if it loads a whole workbook, which is slow."""
    with sheet._get_source() as source:
        return bytes(source.read())


def _is_stale(xml: bytes, data: bytes) -> bool:
    """Programs that cannot calculate save 0 for every formula, and ask the next one to recalculate."""
    results = set(re.findall(rb"</(?:\w+:)?f><(?:\w+:)?v>([^<]*)<", xml))
    if results != {b"0"}:
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        asks = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    return bool(asks)


def _lines(results: Any, formulas: Any, stale: bool) -> Iterator[Line]:
    # Some programs record a wrong size for the sheet.
    results.reset_dimensions()
    formulas.reset_dimensions()
    count = 0
    for number, (cells, sources) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        _check_cells(count := count + len(cells) + 1, results)
        if cells:
            yield number, [_content(cell, source, stale) for cell, source in zip(cells, sources, strict=True)]


def _unmerged(lines: Sheet, xml: bytes) -> Sheet:
    """Copy a merged cell's value down its rows, and across them where it is no title."""
    from openpyxl.utils import range_boundaries

    rows = {number: list(cells) for number, cells in lines}
    last = max(rows, default=0)
    for span in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        left, top, right, bottom = range_boundaries(span.decode())
        if len(rows.get(top, ())) < left:
            continue
        value = rows[top][left - 1]
        for number in range(top, min(bottom, last) + 1):
            cells = rows.setdefault(number, [])
            end = left if isinstance(value, str) else right
            cells += [None] * (end - len(cells))
            cells[left - 1 : end] = [value] * (end - left + 1)
    return sorted(rows.items())


def _content(cell: Any, source: Any, stale: bool) -> Any:
    value, shown_as = cell.value, cell.number_format or ""
    if source.data_type == "f" and (stale or (value is None and cell.data_type == "n")):
        return UnsavedFormula()
    if isinstance(value, datetime.time | datetime.timedelta):
        return _duration(value, shown_as)
    if value is None or cell.data_type != "n":
        return value if isinstance(value, str | bool | None) else str(value)
    if isinstance(value, int) and re.fullmatch("00+", shown_as):
        # The sheet shows 007, so that is the id.
        return str(value).zfill(len(shown_as))
    if (suffix := re.fullmatch(r'[#0,.]+[\\ ]*" ?([^"]+)"', shown_as)) and is_unit(suffix[1]):
        return f"{value:.15e} {suffix[1]}"
    return f"{value * 100:.15e}%" if shown_as.endswith("%") else value


def _duration(value: datetime.time | datetime.timedelta, shown_as: str) -> str:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    minutes, seconds = divmod(value.total_seconds(), 60)
    # A spreadsheet takes a typed 2:30 for hours and minutes, which its author may not have meant.
    if "s" not in shown_as.casefold() and not seconds:
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
