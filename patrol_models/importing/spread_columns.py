"""Which column holds the spread of the deadlines, and what its name says of its cells."""

import re
import shlex
from dataclasses import dataclass

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.names import COLUMN_NAMES
from patrol_models.importing.tables.table import Table
from patrol_models.importing.units import SECONDS, folded, unit_named, words_of

AS_TIME, AS_SHARE = SPREAD_ROLES = ("deadline-sd", "deadline-spread")

PLUS_MINUS = re.compile(r"±|\+ ?/? ?[-\u2212]")
_SPELLINGS = (
    ("deadline", " deadline "),
    (rf"{PLUS_MINUS.pattern}|\u03c3|\bs\.d\b|(?<![a-z])st(?:d|andard)?[\W_]*dev(?:iation)?(?![a-z])", " sd "),
    ("%", " percent "),
)
_OF_TIMES = {"sd", "std", "stdv", "sigma", "deviation"}
_OF_SHARES = {"cv", "rsd"}
_OF_EITHER = {"spread", "uncertainty", "scatter", "variability", "variation"}
_SPREAD_WORDS = _OF_TIMES | _OF_SHARES | _OF_EITHER
# These may be a spread too, but they are no standard deviation.
_OTHER_MEASURES = {"variance", "var", "dev", "range", "error", "tolerance", "jitter", "iqr", "ci"}
_PER_CENT, _RELATIVE = {"percent", "pct"}, {"share", "fraction", "relative", "rel", "coefficient"}
_FILLERS = {"of", "in", "the", "as", "a", "standard", "1"}
_MEANS = {"mean", "average", "avg"}
_DEADLINES = set(map(folded, COLUMN_NAMES["deadline"]))


@dataclass(frozen=True)
class Header:
    """What a column's name says. Its ``subject`` is what is left without the words for a spread or a unit."""

    words: frozenset[str]
    subject: str
    unit: str

    @classmethod
    def of(cls, column: str) -> "Header":
        for pattern, word in _SPELLINGS:
            column = re.sub(pattern, word, column, flags=re.IGNORECASE)
        words = words_of(column)
        units = [word for word in words if unit_named(word) in SECONDS]
        known = {*_SPREAD_WORDS, *_OTHER_MEASURES, *_PER_CENT, *_RELATIVE, *_FILLERS, *_MEANS, *units}
        subject = folded("".join(word for word in words if word not in known))
        return cls(frozenset(words), subject, unit_named(units[-1]) if units else "")

    @property
    def says_share(self) -> bool:
        return bool(self.words & (_OF_SHARES | _PER_CENT | _RELATIVE))

    @property
    def says_per_cent(self) -> bool:
        return bool(self.words & _PER_CENT)

    @property
    def says_time(self) -> bool:
        return bool(self.unit or self.words & _OF_TIMES)


def reserve_spreads(table: Table) -> None:
    """Keep a column such as "Deadline (SD)" from being found as the deadline, or "Value ±" as the value."""
    for column in table.header:
        header = Header.of(column)
        words = _SPREAD_WORDS | _OTHER_MEASURES if header.subject in _DEADLINES else _SPREAD_WORDS
        is_spread = header.words & words and not header.words & _MEANS
        if is_spread and not any(mean_and_spread(row.cells.get(column)) for row in table.rows):
            table.reserved.add(column)


def spread_column(table: Table, deadline: str) -> tuple[str, str | None]:
    """The column of spreads, with its role if the user named it. Others that look like one get a warning."""
    chosen = table.options.columns
    if len(roles := [role for role in SPREAD_ROLES if chosen.get(role)]) > 1:
        raise InputError(f"--column {AS_TIME} and --column {AS_SHARE} each give the spreads; keep one")
    if roles or chosen.keys() & SPREAD_ROLES:
        return (roles[0], table.column(roles[0], numbers=True)) if roles else ("", None)
    subjects = {*_DEADLINES, Header.of(deadline).subject} - {""}
    before = dict(zip(table.header[1:], table.header, strict=False))
    unread = [column for column in table.ignored() if any(column in row.cells for row in table.rows)]
    fitting, doubtful = [], []
    for column in unread:
        header = Header.of(column)
        # A lone "SD" is that of the column before it.
        is_timed = header.unit and "check-time" not in table.roles
        is_lone = not header.subject and (before.get(column) == deadline or is_timed)
        is_about = header.subject in subjects or (is_lone and _has_numbers(table, column))
        is_spread, is_other = header.words & _SPREAD_WORDS, header.words & _OTHER_MEASURES
        # A shapefile cuts deadline_sd down to deadline_s.
        is_cut = column.casefold() == "deadline_s"
        if is_about and is_spread and not is_other and column in table.reserved:
            fitting.append(column)
        elif is_spread or is_cut or (header.subject in subjects and (is_other or header.says_share)):
            doubtful.append(column)
    if len(fitting) > 1:
        raise InputError(
            f"the columns {some_of(fitting)} may each be the spread of the deadlines; "
            f"choose with --column {AS_TIME}=NAME, or --column {AS_SHARE}=NAME for shares of the deadline"
        )
    for column in doubtful:
        warn(
            f"{column!r} is not read; if it is the standard deviation of the deadlines, "
            f"add --column {AS_TIME}={shlex.quote(column)}"
            + ". That of travel times is one share for the site: --travel-spread"
            * bool(Header.of(column).words & {"travel", "speed", "pace", "walk", "response"})
        )
    return "", table.use(AS_TIME, table.named(fitting[0], "", numbers=True)) if fitting else None


def _has_numbers(table: Table, column: str) -> bool:
    return any(re.search(r"\d", row.text(column)) for row in table.rows)


def mean_and_spread(cell: object) -> tuple[str, str] | None:
    """The mean and the spread in "5 ± 1 min", "5 min (± 30 s)" or "(5 +/- 1) min"."""
    text = re.sub(r"[()]", "", cell) if isinstance(cell, str) else ""
    halves = [" ".join(half.split()) for half in PLUS_MINUS.split(text)]
    return (halves[0], halves[1]) if len(halves) == 2 and all(re.search(r"\d", h) for h in halves) else None
