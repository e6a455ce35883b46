"""Which column holds the rates of false alarms, and the period that its name gives."""

import re
import shlex
from contextlib import suppress
from dataclasses import dataclass

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.rates import NEVER, read_rate, seconds_in
from patrol_models.importing.names import BLANK
from patrol_models.importing.tables.table import Row, Table

RATES = "false-alarms"
NO_COLUMN = f"--column {RATES}="

# Shapefiles cut names short, as in false_alar.
_SUBJECT = re.compile(
    r"(?:false|nuisance|unwanted|spurious) ?(?:alar(?:ms?)?|alerts?|pos(?:itives?)?|activations?|triggers?)"
    r"|nuisance(?: a\b)?|(?:fehl|falsch)alarme?|fausses? alarmes?|falsas? alarmas?|falsi allarmi"
    r"|\b(?P<letters>far|nar|fa|pfa)\b"
)
_FILLERS = re.compile(
    r"\b(?:rates?|freq|frequency|number|num|no|of|count|total|alarms|and|or|the|last|past|"
    r"avg|average|mean|expected|estimated|est|typical|observed)\b"
)
_SHARE = re.compile(r"%|\b(?:percent|percentage|pct|per cent|share|ratio|prob|probability|chance|pfa)\b")


@dataclass(frozen=True)
class RateHeader:
    """What a column's name says. It ``is_plain`` if that is false alarms, and at most a period or a share."""

    mentions: bool
    is_plain: bool
    is_share: bool
    seconds: float | None

    @classmethod
    def of(cls, column: str) -> "RateHeader":
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column[:200]).casefold().replace("/", " per ")
        text = " ".join(re.findall(r"[^\W\d_]+|\d+(?:[.,]\d+)*|%", spaced))
        subjects, is_share = list(_SUBJECT.finditer(text)), bool(_SHARE.search(text))
        rest = " ".join(_FILLERS.sub("", _SHARE.sub("", _SUBJECT.sub(" ", text))).split())
        period = _period(rest)
        is_plain = bool(subjects) and (not rest or period is not None)
        # "Far" may be a distance, and FAR with other words a ratio of floor area.
        is_named = any(not own["letters"] for own in subjects)
        is_sure = is_named or period is not None or bool(re.search("FA|NAR|(?i:rate|pfa)", column))
        # Of a column that the user names, only the period need be understood.
        period = period or _period("".join(re.findall(r"\bper .*", rest)[:1]))
        return cls(is_named or is_plain, is_plain and is_sure, is_share, period)


def _period(words: str) -> float | None:
    """The seconds in "per day", "monthly", "30 days" or "month"."""
    words = re.sub("^(?:1 )?per (?:per )?", "per ", words)
    # A lone "days" may be the time between alarms, and "min" a minimum.
    if not words or words == "min" or (words.isalpha() and words.endswith("s")):
        return None
    for text in (f"1 {words}", f"1 per {words}") if seconds_in(words) or " " in words else (f"1 {words}",):
        with suppress(InputError):
            return read_rate(text, "")[1]
    return None


def is_blank(row: Row, column: str) -> bool:
    return row.text(column).casefold() in BLANK.difference(NEVER) | {"?", "tbd", "\u2013", "\u2014"}


def mentioning(table: Table) -> list[str]:
    """The unread columns that seem to be about false alarms, and are not empty."""
    named = (column for column in table.ignored() if RateHeader.of(column).mentions)
    return [column for column in named if not all(is_blank(row, column) for row in table.rows)]


def rate_column(table: Table) -> str | None:
    """The column of rates. Others that look like one get a warning."""
    if RATES in table.options.columns:
        return table.column(RATES, numbers=True)
    columns = mentioning(table)
    plain = [column for column in columns if RateHeader.of(column).is_plain]
    # A column of shares is taken only to be refused.
    fitting = [column for column in plain if not RateHeader.of(column).is_share] or plain[:1]
    if len(fitting) > 1 or any(table.header.count(column) > 1 for column in fitting):
        raise InputError(
            f"the columns {some_of(c for c in table.header if c in fitting)} may each be the rate of false "
            f"alarms; choose with {NO_COLUMN}NAME, or add them up in one column if they all count"
        )
    for column in (column for column in columns if column not in fitting):
        warn(
            f"{column!r} is not read; if it is the rate of false alarms, add {NO_COLUMN}{shlex.quote(column)}"
        )
    return table.use(RATES, table.named(fitting[0], "", numbers=True)) if fitting else None


def warn_of_misplaced_rates(table: Table) -> None:
    """For the table of targets."""
    if table.options.columns.get(RATES) != "" and (columns := mentioning(table)):
        warn(
            f"{some_of(columns)} of the targets is not read, since false alarms belong to signals; "
            "put the rates in the table for --signals or --sensors, or give one with --false-alarms"
        )


def refuse_rates(table: Table) -> None:
    """For a table of candidate sensors. Rates of 0 change nothing."""
    chosen = table.options.columns.get(RATES)
    columns = mentioning(table) if chosen is None else [table.required(RATES)] if chosen else []
    for column in columns:
        cells = (row.text(column).casefold() for row in table.rows if not is_blank(row, column))
        if not all(cell in NEVER or re.fullmatch(r"0+([.,]0+)?( ?[/a-z].*)?", cell) for cell in cells):
            raise InputError(
                f"choosing sensors cannot honour the false alarms in the column {column!r}, so a noisy "
                f"sensor would seem as good as a quiet one; to choose without them, add {NO_COLUMN}"
            )
