"""Several rows about one thing, such as a sensor or a route."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from patrol_models.basics.errors import InputError
from patrol_models.importing.tables.table import Row

Value = TypeVar("Value")


def grouped(rows: Iterable[Row], key: Callable[[Row], str]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def agreed(
    rows: Iterable[Row],
    column: str | None,
    read: Callable[[Row], Value],
    subject: str,
    mend: str = "make them agree",
) -> Value | None:
    """The one value that the rows about this ``subject`` give, or None if all their cells are empty."""
    filled = (row for row in rows if row.text(column))
    if (first := next(filled, None)) is None:
        return None
    value = read(first)
    for row in filled:
        if read(row) != value:
            raise InputError(
                f"{row.where}: {column!r} is {row.text(column)!r}, but {first.where} has "
                f"{first.text(column)!r} for {subject}; {mend}"
            )
    return value
