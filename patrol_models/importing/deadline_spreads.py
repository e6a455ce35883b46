"""The standard deviation of each deadline, from a column of its own or from cells such as "5 ± 1 min"."""

import re
import shlex

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.chances import as_spread
from patrol_models.importing.names import BLANK
from patrol_models.importing.spread_columns import (
    AS_SHARE,
    AS_TIME,
    PLUS_MINUS,
    Header,
    mean_and_spread,
    spread_column,
)
from patrol_models.importing.tables.quantities import Quantities
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.units import SECONDS, name_and_unit, unit_named

# Plain numbers that are all under this share of their deadlines may have been meant as shares.
SMALL_SHARE = 0.01
# The column, outside the header, for spreads that were written in the deadlines' cells.
INLINE = "the spread after ±"


def split_deadlines(table: Table, column: str, unit: str) -> None:
    """Leave the mean in each cell that has a spread too, and move that to the column ``INLINE``.

    ``unit`` is the one that the user gave for the column, if any.
    """
    stated, rows = unit or name_and_unit(column)[1], []
    for row in table.rows:
        if halves := mean_and_spread(row.cells.get(column)):
            mean, spread = halves
            if _unit_in(spread) and _is_plain(mean):
                if stated in SECONDS and stated != _unit_in(spread):
                    raise InputError(
                        f"{row.where}: {column!r} is {row.text(column)!r}, where {mean} may be in {stated} "
                        f"or in {_unit_in(spread)}; write a unit after both numbers"
                    )
                mean += f" {_unit_in(spread)}"
            elif _unit_in(mean) and _is_plain(spread):
                spread += f" {_unit_in(mean)}"
            row = Row(row.where, {**row.cells, column: mean, INLINE: spread})
        rows.append(row)
    table.rows = rows


def read_spreads(deadlines: Quantities, means: list[float], unit: str) -> list[float]:
    """Each row's standard deviation. The ``means`` of the deadlines are in ``unit``, and so are these."""
    table, share = deadlines.table, deadlines.table.options.deadline_spread
    role, column = spread_column(table, deadlines.column)
    found = _Column(deadlines, INLINE, AS_TIME, unit).read(means)
    if column:
        for number, own in _Column(deadlines, column, role, unit).read(means).items():
            if number in found:
                raise InputError(
                    f"{table.rows[number].where}: {deadlines.column!r} has a spread, and so has {column!r}; "
                    "keep one of them"
                )
            found[number] = own
    if share is not None and len(found) == len(means):
        warn("--deadline-spread is not used, since every target has its own")
    if wide := [table.rows[number].where for number, own in found.items() if own > means[number]]:
        warn(f"the spread is larger than the deadline in {some_of(wide)}; check its unit")
    return [found.get(number, float(share or 0) * mean) for number, mean in enumerate(means)]


class _Column:
    """A column of spreads. Its plain numbers are in its header's unit, or else in that of the deadlines."""

    def __init__(self, deadlines: Quantities, column: str, role: str, unit: str) -> None:
        self._table, self._deadlines, self._column, self._unit = deadlines.table, deadlines, column, unit
        is_own = column in self._table.header
        self._header = header = Header.of(column if is_own else "")
        self._are_shares = role == AS_SHARE or (header.says_share and not header.unit)
        self._is_unclear = not (role or header.says_time)
        self._times = Quantities(self._table, column, SECONDS, "--deadline-unit", header.unit or unit)
        self._plain: list[tuple[Row, float, float]] = []
        note = name_and_unit(column)[1]
        if is_own and not header.unit and note != unit and Header.of(note).subject not in ("", "deadline"):
            raise InputError(
                f"{column!r} cannot be converted to the unit of the deadlines; "
                "end its name with (s), (min), (h) or (%), or with no unit"
            )

    def read(self, means: list[float]) -> dict[int, float]:
        """By the number of each row that has one."""
        rows = [
            Row(row.where, {**row.cells, self._column: PLUS_MINUS.sub("", cell, 1).strip()})
            if isinstance(cell := row.cells.get(self._column), str) and PLUS_MINUS.match(cell)
            else row
            for row in self._table.rows
        ]
        filled = {k: row for k, row in enumerate(rows) if row.text(self._column).casefold() not in BLANK}
        found = {number: self._of(row, means[number]) for number, row in filled.items()}
        if self._plain:
            self._check_plain(list(filled.values()))
        return found

    def _of(self, row: Row, mean: float) -> float:
        column, header, text = self._column, self._header, row.text(self._column)
        if text.endswith("%") or (self._are_shares and _is_plain(text)):
            share = self._table.number(row, column, 0)
            if header.says_per_cent and not text.endswith("%"):
                share /= 100
                self._plain += [(row, share, 1.0)] * bool(share)
            return mean * as_spread(share, f"{row.where}: the share of the deadline in {column!r}")
        time = self._times.of(row)
        if time and not header.unit and _is_plain(text):
            self._plain.append((row, time, mean))
        elif time and self._unit not in SECONDS:
            raise InputError(
                f"{row.where}: {column!r} is in {self._times.unit}, but the deadlines have no such unit; "
                "give theirs with --deadline-unit or --time-unit"
            )
        return time * SECONDS[header.unit] / SECONDS[self._unit] if time and header.unit else time

    def _check_plain(self, filled: list[Row]) -> None:
        """Numbers with no unit of their own must leave no doubt."""
        row, column = self._plain[0][0], self._column
        text, name = row.text(column), shlex.quote(column)
        lead = f"{row.where}: {column!r} is {text}"
        are_small = all(spread < SMALL_SHARE * mean for _, spread, mean in self._plain)
        if self._are_shares:
            if are_small:
                warn(f"{lead}, which is read as {text}%; for a share of {text}, take the % out of the header")
            return
        if self._is_unclear:
            raise InputError(
                f"{lead}, which may be a time or a share of the deadline; write it as 30 s or 20%, "
                f"or add --column {AS_TIME}={name} for times or --column {AS_SHARE}={name} for shares"
            )
        written = self._times.units_in(filled) | self._deadlines.units_in([own for own, _, _ in self._plain])
        if written - {self._unit}:
            raise InputError(
                f"{lead}, which may be in {' or '.join(sorted({self._unit, *written}))}; add its unit"
            )
        if are_small and all(spread <= 1 for _, spread, _ in self._plain):
            warn(
                f"{lead}, which is read as a time; for a share of the deadline, write a % sign"
                + f" or add --column {AS_SHARE}={name}" * (column in self._table.header)
            )


def _is_plain(text: str) -> bool:
    return text[-1:].isdigit() and ":" not in text


def _unit_in(text: str) -> str:
    """The unit of a time that is one number and one word."""
    word = found[1] if (found := re.fullmatch(r"[\d.,' ]+([^\W\d_]+)\.?", text)) else ""
    unit = "min" if word.casefold() == "m" else unit_named(word)
    return unit if unit in SECONDS else ""
