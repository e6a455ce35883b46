"""Refuse a file that is past a limit, by counting in a stream. Reading it takes far more time and memory.

Each count errs on the low side, and the readers check again.
"""

import csv
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import TextIO

import numpy as np

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import MAX_FILE_BYTES, FilePath, open_markup
from patrol_models.game.instance import MAX_VERTICES
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.spreadsheet import OPENING, csv_layout, opening_lines, spare_rows
from patrol_models.importing.tables.table import Table, check_count

CHUNK = 1 << 20
# The roles whose distinct values are limited too.
_NAMED = {"network": ("vertices", ("from", "to")), "signals": ("signals", ("signal",))}


def check_limits(
    path: FilePath, kind: str, roles: Sequence[str], options: ImportOptions, most_rows: int
) -> None:
    # A pipe can be read only once.
    if not (os.path.isfile(path) and min(most_rows, MAX_VERTICES) < os.path.getsize(path) <= MAX_FILE_BYTES):
        return
    # Other trouble is named when the file is read.
    with suppress(OSError, csv.Error), open_markup(path) as file:
        opening = file.read(OPENING).lstrip("\ufeff")
        if opening.startswith("\0\0\x27"):
            # A shapefile's index has 8 bytes for each feature.
            check_count((Path(path).with_suffix(".shx").stat().st_size - 100) // 8, most_rows)
        elif "<kml" in opening[:10_000]:
            # Of several folders, only some may be read.
            if kind not in options.layers and _count(file, r"<Folder\b", ">") < 2:
                mark = r"</LineString>\s*" if kind == "network" else r"</Point>\s*"
                _check("placemarks", _count(file, mark + "</Placemark>", "\n"), most_rows)
        elif (marks := _marks(opening[:10_000], kind, most_rows)) is not None:
            for things, mark, end, most in marks:
                _check(things, _count(file, mark, end), most)
        elif "\0" not in opening:
            _check_csv(file, opening, kind, roles, options, most_rows)


def _check(things: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(f"has more {things} than the limit of {most:,}; cut it down to the site")


def _marks(head: str, kind: str, most_rows: int) -> list[tuple[str, str, str, int]] | None:
    """What is limited, the pattern of each, a character that no match spans, and the limit. None for CSV."""
    start = head.lstrip()[:1]
    if start == "{":
        return [("features", r'"type"\s*:\s*"Feature"', "}", most_rows)]
    if "<graphml" in head:
        return [("vertices", r"<node\s", ">", MAX_VERTICES), ("edges", r"<edge\s", ">", most_rows)]
    if "<gpx" in head:
        return [("features", r"<(?:trk|rte)>" if kind == "network" else r"<wpt\s", ">", most_rows)]
    if re.search(r"(?m)^[ \t]*graph\s*\[", head):
        return [("vertices", r"node\s*\[", "]", MAX_VERTICES), ("edges", r"edge\s*\[", "]", most_rows)]
    return [] if start == "<" and "<END OF METADATA>" not in head else None


def _count(file: TextIO, mark: str, end: str) -> int:
    return sum(len(re.findall(mark, chunk)) for chunk in _chunks(file, end))


def _chunks(file: TextIO, end: str) -> Iterator[str]:
    """The whole text in pieces, each cut after the character ``end`` if it has one."""
    file.seek(0)
    rest = ""
    while chunk := file.read(CHUNK):
        cut = chunk.rfind(end) + 1 or len(chunk)
        yield (rest + chunk[:cut]).lstrip("\ufeff")
        rest = chunk[cut:]
    yield rest


def _check_csv(
    file: TextIO, opening: str, kind: str, roles: Sequence[str], options: ImportOptions, most_rows: int
) -> None:
    try:
        start, separator, header = csv_layout(opening, roles, options)
    except InputError:
        return
    if header is None:
        return
    titles = opening[start:].split("\n", header[0])[header[0] - 1]
    no_data = re.compile(rf'\n(?=[ \t"{re.escape(separator)}]*\n|"?# |{re.escape(titles)}\n)')
    # The header is both a spare row and a row that repeats it.
    rows = 1 - spare_rows(opening_lines(opening[start:], separator), header) - bool(start)
    quotes = 0
    for chunk in _chunks(file, "\n"):
        chunk = chunk if chunk.endswith("\n") else chunk.rstrip("\x1a") + "\n"
        codes = np.frombuffer(chunk.encode("latin-1", "replace"), np.uint8)
        marks = np.flatnonzero(codes == ord('"'))
        # A line that ends inside quotation marks ends no row.
        before = quotes + np.searchsorted(marks, np.flatnonzero(codes == ord("\n")))
        rows += int((before % 2 == 0).sum()) - len(no_data.findall("\n" + chunk))
        quotes += len(marks)
        check_count(rows, most_rows)
    things, named = _NAMED.get(kind, ("", ()))
    if rows * len(named) > MAX_VERTICES and not (options.where or options.mode):
        table = Table([], options, [title.strip() for title in header[1]])
        if None not in (columns := [table.optional(role) for role in named]):
            places, names = [table.header.index(column or "") for column in columns], set[str]()
            last = max(places)
            file.seek(0)
            lines = islice(csv.reader(file, delimiter=separator, skipinitialspace=True), header[0], None)
            # Short batches spare the garbage collector.
            while batch := list(islice(lines, 200)):
                whole = [cells for cells in batch if len(cells) > last and cells[0][:2] != "# "]
                for place in places:
                    names.update(map(str.strip, map(itemgetter(place), whole)))
                _check(things, len(names) - ("" in names), MAX_VERTICES)
