"""Which columns of a table of routes or candidates were read, and which were not."""

import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from patrol_models.basics.errors import counted, some_of, warn
from patrol_models.importing.hints import missed_role
from patrol_models.importing.tables.table import Table

MOST_UNREAD = 20


@dataclass(frozen=True)
class TableSummary:
    """``columns`` has the column of each role. ``str()`` gives it as one line for people."""

    source: str
    rows: int
    columns: Mapping[str, str]
    ignored_columns: tuple[str, ...]

    def __str__(self) -> str:
        read = ", ".join(
            role if name.casefold() == role else f"{role} from {name!r}"
            for role, name in self.columns.items()
        )
        unread = f"; not read: {some_of(self.ignored_columns, MOST_UNREAD)}" * bool(self.ignored_columns)
        return f"{self.source}: {counted(self.rows, 'row')}; read: {read or 'the shapes'}{unread}"


def account_for(
    table: Table, kind: str, label: str, on_summary: Callable[[TableSummary], object] | None
) -> None:
    """Give the summary, and warn of each unread column that may have been meant to change the answer."""
    if on_summary is not None:
        on_summary(TableSummary(label, len(table.rows), dict(table.roles), table.ignored()))
    for column in table.ignored():
        if column not in table.wanting and (role := missed_role(kind, table, column)):
            mend = f"if it gives the {role}, add --column {role}={shlex.quote(column)}"
            if role == "distance":
                mend += " and a --radius"
            warn(f"{label}: the column {column!r} is not read; {mend}")
    warn_of_idle_roles(table.options.columns, [table])


def warn_of_idle_roles(chosen: Mapping[str, str], tables: Iterable[Table]) -> None:
    used = {role for table in tables for role in table.roles}
    if idle := [f"{role}={name}" for role, name in chosen.items() if name and role not in used]:
        warn(f"--column {some_of(idle)} is not used: no table needs that role, or has that column")
