"""The two CSV files of a study folder."""

import csv
import io
from collections import defaultdict
from pathlib import Path
from statistics import fmean, median
from typing import Any

from patrol_models.basics.text import write_together
from patrol_models.experiments.games import family_label
from patrol_models.experiments.journal import RESULTS, SUMMARY
from patrol_models.experiments.rows import FAILURES, PER_DAY, Row, as_text
from patrol_models.experiments.settings import QUESTION_OPTIONS
from patrol_models.report import sheet

STATISTICS = {
    "mean_seconds": (fmean, "seconds"),
    "median_seconds": (median, "seconds"),
    "max_seconds": (max, "seconds"),
    "mean_loss": (fmean, "loss"),
    "mean_defender_utility": (fmean, "defender_utility"),
    "ratios": (len, "ratio"),
    "mean_ratio": (fmean, "ratio"),
    "min_ratio": (min, "ratio"),
    "mean_ratio_bound": (fmean, "ratio_bound"),
    "mean_states": (fmean, "states"),
    "mean_dominated_share": (fmean, "dominated_share"),
    "mean_time_away": (fmean, "time_away"),
}


def write_tables(folder: Path, columns: list[str], rows: list[Row]) -> None:
    parameters = [name for name in columns if name.startswith("family_") and name != "family_seed"]
    keys = ["family", *parameters, "start", *QUESTION_OPTIONS, PER_DAY, "algorithm"]
    header = ["instance", *keys, "runs", "optimal", "failed", *STATISTICS]
    summary = _csv_bytes(header, _summary(rows, parameters, keys))
    write_together({folder / RESULTS: _csv_bytes(columns, rows), folder / SUMMARY: summary})


def _summary(rows: list[Row], parameters: list[str], keys: list[str]) -> list[Row]:
    """One row for the runs that differ only in their game's seed."""
    cells: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for row in rows:
        label = row["instance"]
        if row["family"]:
            given = {name.removeprefix("family_"): row[name] for name in parameters if row[name] is not None}
            label = family_label(row["family"], given)
        cells[label, *(as_text(row[key]) for key in keys)].append(row)
    summary = []
    for (label, *_), runs in cells.items():
        answered = [run for run in runs if run["status"] not in FAILURES]
        cell = {"instance": label, **{key: runs[0][key] for key in keys}, "runs": len(runs)}
        cell |= {
            "optimal": sum(run["status"] == "optimal" for run in runs),
            "failed": len(runs) - len(answered),
        }
        for name, (statistic, column) in STATISTICS.items():
            values = [run[column] for run in answered if run[column] is not None]
            cell[name] = statistic(values) if values or statistic is len else None  # type: ignore[operator]
        summary.append(cell)
    return summary


def _csv_bytes(columns: list[str], rows: list[Row]) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(columns)
    writer.writerows([_cell(column, row.get(column)) for column in columns] for row in rows)
    text = buffer.getvalue().encode(errors="backslashreplace").decode()
    # Excel reads UTF-8 only after a byte-order mark, which other readers are spared where possible.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        ours = column in ("instance_hash", "ended") or column.endswith("_version")
        return value if ours else sheet.as_text(value)
    # Where the list separator is a semicolon, a spreadsheet would start a cell in the middle of the JSON.
    return as_text(value).replace(";", "\\u003b")
