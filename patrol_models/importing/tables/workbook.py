"""The cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import MAX_FILE_BYTES
from patrol_models.importing.extras import optional_module
from patrol_models.importing.tables.table import UnsavedFormula

MAX_CELLS = 20_000_000

Sheet = list[tuple[int, Sequence[Any]]]


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or password-protected workbook; save it as plain .xlsx or as CSV")
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes) -> dict[str, Sheet]:
    """The numbered rows of each visible sheet."""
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
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
                for only in (True, False)
            )
            visible = [sheet for sheet in results.worksheets if sheet.sheet_state == "visible"]
            sheets = {sheet.title: list(_lines(sheet, formulas[sheet.title])) for sheet in visible}
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in zipfile, XML or openpyxl, each in its own way.
        raise InputError(
            f"is not a readable xlsx workbook ({type(error).__name__}); save it again as .xlsx or as CSV"
        ) from None
    if not sheets:
        raise InputError("has no visible sheet; unhide the one that holds the table")
    return sheets


def _lines(results: Any, formulas: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    # Some programs record a wrong size for the sheet.
    results.reset_dimensions()
    formulas.reset_dimensions()
    count = 0
    for number, (cells, sources) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        if (count := count + len(cells) + 1) > MAX_CELLS:
            raise InputError(f"sheet {results.title!r} is over the limit of {MAX_CELLS:,} cells; cut it down")
        if cells:
            yield number, [_content(cell, source) for cell, source in zip(cells, sources, strict=True)]


def _content(cell: Any, source: Any) -> Any:
    value = cell.value
    if value is None:
        return UnsavedFormula() if source.data_type == "f" and cell.data_type == "n" else None
    if cell.data_type != "n":
        return value if isinstance(value, str | bool) else str(value)
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        # The sheet shows 007, so that is the id.
        return str(value).zfill(len(cell.number_format))
    return f"{value * 100:.15e}%" if (cell.number_format or "").endswith("%") else value
