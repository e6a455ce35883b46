"""Which way the sensors of a table look, and how wide."""

import math
import re

from patrol_models.basics.compass import bearing_named
from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.tables.cells import as_words
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.units import words_of

# The bearing of a lens and its field of view, in degrees.
View = tuple[float, float]
ALL_ROUND = (0.0, 360.0)
_END = r"(\d[\d.,]*°?|[nsew]{1,3})"
_RANGE = re.compile(rf"{_END} ?(?:-|\u2013|to) ?{_END}")


def views_in(table: Table) -> list[list[View]]:
    """For each row, the view of each of its lenses."""
    widths, bearings = table.column("view", numbers=True), table.column("bearing", numbers=True)
    default = table.options.view
    if not bearings:
        if default is not None:
            raise InputError(
                f"has no 'bearing' for --view ({table.listing()}); name it with --column bearing=NAME"
            )
        if widths:
            warn(f"{widths!r} is not read, and sensors see all round, since no column has a 'bearing'")
            table.set_aside("view", "--column bearing=NAME")
        return [[ALL_ROUND]] * len(table.rows)
    views = [_lenses(table, row, bearings, widths) for row in table.rows]
    vague = [row.where for row, own in zip(table.rows, views, strict=True) if not own]
    if default is None and not widths and vague:
        mend = "no column has a 'field of view'; --view DEGREES gives them one"
        if any(views):
            warn(f"the sensors in {some_of(vague)} see all round, since {mend}")
        else:
            warn(f"{bearings!r} is not read, and sensors see all round, since {mend}")
            table.set_aside("bearing", "--view DEGREES")
    elif default is not None and vague:
        warn(f"{bearings!r} is empty in {some_of(vague)}, so those sensors see all round")
    return [own or [ALL_ROUND] for own in views]


def _lenses(table: Table, row: Row, bearings: str, widths: str | None) -> list[View]:
    """Empty if the row lacks a bearing, or the table a field of view."""
    aims, default = _items(row, bearings), table.options.view
    spans = [_degrees(table, row, widths, item) for item in _items(row, widths)] if widths else []
    for span in (span for span in spans if not 0 < span <= 360):
        raise InputError(f"{row.where}: {widths!r} is {span:g}; give degrees above 0, up to 360")
    if spans and not aims and 360 not in spans:
        raise InputError(f"{row.where}: {bearings!r} is empty; fill it in")
    if len(spans) > 1 and len(spans) != len(aims):
        raise InputError(
            f"{row.where}: {widths!r} has {len(spans)} values; give one, or one for each bearing"
        )
    views = []
    for place, aim in enumerate(aims):
        width = spans[place % len(spans)] if spans else default
        # N-E is a point of the compass. NW-NE is a range, which runs clockwise as in OpenStreetMap.
        if bearing_named(aim) is None and (ends := _RANGE.fullmatch(aim)):
            first, last = (_degrees(table, row, bearings, end) for end in ends.groups())
            width = (last - first) % 360 or 360
            views.append((first + width / 2, width))
        elif width:
            views.append(ALL_ROUND if width == 360 else (_degrees(table, row, bearings, aim), width))
        elif widths:
            raise InputError(
                f"{row.where}: {widths!r} is empty; fill it in, or give such rows one with --view"
            )
        else:
            return []
    return [ALL_ROUND] if 360 in spans else views


def _items(row: Row, column: str) -> list[str]:
    return [word for item in re.split(r"[;|]|, ", row.text(column)) for word in as_words(item) if word]


def _degrees(table: Table, row: Row, column: str, text: str) -> float:
    if column == table.roles["bearing"] and (named := bearing_named(text)) is not None:
        return named
    number = re.sub(r"(?<=\d) ?(°|º|deg\.?|degrees)$", "", text)
    if column == table.roles["bearing"] and not re.search(r"\d", number):
        raise InputError(
            f"{row.where}: {column!r} is {row.text(column)!r}; write a bearing such as 90, NE or 45-135"
        )
    # A workbook's own number is never in doubt about its decimal mark.
    angle = table.number(row, column, part=number if isinstance(row.cells[column], str) else "")
    return math.degrees(angle) if {"rad", "radians"} & set(words_of(column)) else angle
