"""The rate of false alarms of each signal or sensor in a table."""

import re
from collections.abc import Mapping, Sequence

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.rates import per_unit, read_rate, rounded_rate, seconds_in, spoken_rate
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.rate_columns import NO_COLUMN, RateHeader, is_blank, rate_column
from patrol_models.importing.tables.groups import agreed
from patrol_models.importing.tables.table import Row, Table

# Under this name alone, as in an instance file, a bare number is per unit of time.
FIELD = "false_alarm_rate"
# A bare number that comes to this many an hour was probably meant for a longer period.
DOUBTFUL_HOURLY = 2
_MONTH = r"(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}(?:[ t].*)?|\d\d?[-./ ]+{_MONTH}[-./ \d]*|{_MONTH}[-./ ]+[\d, ]+"
)
# The days of the years 2000 to 2049, as a spreadsheet numbers them.
_DATE_NUMBERS = range(36_526, 54_789)


class RateReader:
    """Gives rates per ``time_unit``. ``span`` is the longest deadline, by which to judge them in any unit."""

    def __init__(self, options: ImportOptions, time_unit: str, span: float) -> None:
        self._unit, self._span, self.default = time_unit, span, 0.0
        if (given := options.false_alarms) is not None:
            count, seconds = read_rate(given, "--false-alarms")
            self.default = self._converted(count, seconds, f"--false-alarms is {given!r}")
            if seconds is None:
                self._doubt(count, "--false-alarms", "give its period, as in 2/day")

    def of(self, table: Table, rows: Mapping[str, Sequence[Row]], kind: str) -> dict[str, float]:
        """For each signal or sensor. One of its ``rows`` is enough, and with none it has the ``default``."""
        if (column := rate_column(table)) is None:
            return dict.fromkeys(rows, self.default)
        header, bare, rates = RateHeader.of(column), list[float](), {}

        def read(row: Row) -> float:
            count, seconds = _count_and_period(table, row, column, header)
            bare.extend([count] * (seconds is None))
            return self._converted(count, seconds, f"{row.where}: {column!r} is {row.text(column)!r}")

        for name, own in rows.items():
            filled = (row for row in own if not is_blank(row, column))
            rate = agreed(filled, column, read, f"{kind} {name!r}", f"give the whole {kind} one rate")
            rates[name] = self.default if rate is None else rate
        self._doubt(max(bare, default=0), repr(column), "name its period, as in 'false alarms per day'")
        blank = [name for name, own in rows.items() if all(is_blank(row, column) for row in own)]
        if blank and table.options.false_alarms is None:
            warn(
                f"{kind} {some_of(blank)} has no rate in {column!r}, and is taken never to ring falsely; "
                "--false-alarms RATE fills the blanks"
            )
        return rates

    def _converted(self, count: float, seconds: float | None, subject: str) -> float:
        if (rate := per_unit(count, seconds, self._unit)) is None:
            raise InputError(
                f"{subject}, but the travel times are in no known unit; name it with --time-unit s, min "
                f"or h, or give numbers per unit of time, in a column {FIELD!r} or to --false-alarms"
            )
        return rounded_rate(rate)

    def _doubt(self, rate: float, source: str, mend: str) -> None:
        unit = seconds_in(self._unit)
        if rate * 3600 / unit >= DOUBTFUL_HOURLY if unit else rate * self._span >= 1:
            often = spoken_rate(rate, self._unit) if unit else f"{rate * self._span:.3g} within a deadline"
            warn(
                f"{source} is read per {self._unit or 'unit of time'}, so {rate:g} means false alarms at "
                f"{often}; if that is too many, {mend}"
            )


def _count_and_period(table: Table, row: Row, column: str, header: RateHeader) -> tuple[float, float | None]:
    what, text = f"{row.where}: {column!r}", row.text(column)
    if _DATE.fullmatch(text.casefold()):
        raise _date_refusal(what, text)
    cell = row.cells[column]
    if isinstance(cell, str) and cell.endswith("%"):
        # A workbook's percentages come with all their digits.
        cell = re.sub(r"^\d\.\d+e[-+]\d+", lambda found: f"{float(found[0]):g}", cell)
    try:
        count, seconds = read_rate(cell, what, lambda part: table.number(row, column, part=part))
    except InputError as error:
        raise InputError(f"{error}; or leave the column out with {NO_COLUMN}") from None
    if seconds is not None or not count:
        return count, seconds
    if header.is_share:
        raise InputError(
            f"{what} is {text!r}, but a percentage or a chance does not say how often alarms come; "
            f"write a count in a period, such as 2/day, or leave the column out with {NO_COLUMN}"
        )
    if count.is_integer() and int(count) in _DATE_NUMBERS:
        raise _date_refusal(what, text)
    if header.seconds is None and column.casefold() != FIELD:
        raise InputError(
            f"{what} is {text!r}, with no period; write it as {text}/day or {text} per month, name the "
            f"column 'false alarms per day' or the like, or leave it out with {NO_COLUMN}"
        )
    return count, header.seconds


def _date_refusal(what: str, text: str) -> InputError:
    return InputError(
        f"{what} is {text.removesuffix(' 00:00:00')!r}, which looks like a date that a spreadsheet made of "
        "a rate such as 1/7; type it again with its period, as in 1 in 7 days"
    )
