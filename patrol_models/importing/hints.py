"""The flag that would use a column which was not read."""

import re
import shlex

from patrol_models.importing.names import COLUMN_NAMES, NO, YES
from patrol_models.importing.rate_columns import NO_COLUMN, RateHeader
from patrol_models.importing.tables.table import Table
from patrol_models.importing.units import METRES, SECONDS, folded, name_and_unit, words_of

# For each table, what a column's name may hold, and the flag that would use it.
_POSITION = [
    (r"lon\w*|lng", "lon"),
    (r"lat\w*", "lat"),
    ("x|east\\w*", "x"),
    ("y|north\\w*", "y"),
    ("floor|level|storey", "floor"),
]
_ROLES = {
    "network": [
        (r"dir\w*|oneway|way|flow", "oneway"),
        ("floor|level|storey", "floor"),
        ("street|road", "street"),
    ],
    "nodes": [*_POSITION, (r"z|ele\w*|alt\w*|height", "z")],
    "targets": [
        (r"sd|std|stdev|sigma|deviation|spread|uncertainty", "deadline-sd"),
        (r"value|worth|cost|price|loss|risk|weight|priority|score", "value"),
        (r"check\w*|inspect\w*|dwell|search", "check-time"),
        (r"protect\w*", "min-protection"),
        (r"detect\w*|reliab\w*", "detection"),
        (r"deadline|time|delay|breach|minutes|seconds", "deadline"),
        *_POSITION,
        (r"node|vertex|junction", "vertex"),
    ],
    "signals": [],
    "sensors": [
        (r"radius|range|reach|distance", "radius"),
        *((words, f"sensor-{role}") for words, role in _POSITION),
    ],
    "posts": [(words, f"post-{role}") for words, role in _POSITION],
    "routes": [
        (r"order\w*|seq\w*|stop|step|visit|rank\w*|priority|turn", "order"),
        (r"post|start\w*|base|station|origin", "post"),
        (r"patrol\w*|guard|officer|agent|team|who|person|vehicle", "patroller"),
        (r"prob\w*|chance|share|weight|percent\w*|frequency", "probability"),
        (r"option|route|variant|alternative", "option"),
    ],
}
_PRICING = [(r"costs?|price|quote|capex", "cost"), (r"fixed|exist\w*|install\w*|mandatory|status", "fixed")]
# Candidate sensors: listed with each target that they see, or placed.
_ROLES["pairs"] = [*_PRICING, (r"dist\w*", "distance")]
_ROLES["candidates"] = [*_PRICING, *_ROLES["sensors"]]
# The roles of a column of numbers, and of any other, whose name says nothing.
_OTHERWISE = {
    "targets": ("value", "id"),
    "signals": ("probability", "signal"),
    "sensors": ("radius", "sensor"),
    "posts": ("post-vertex", "post"),
}


def column_hints(kind: str, table: Table) -> dict[str, str]:
    return {column: table.wanting.get(column) or _hint(kind, table, column) for column in table.ignored()}


def missed_role(kind: str, table: Table, column: str) -> str | None:
    """The role that an unread column of routes or candidates seems to have, by its name or by its cells."""
    if not (cells := _sample(table, column)) or RateHeader.of(column).mentions:
        return None
    if role := _role_by_name(kind, column):
        is_rival = name_and_unit(column)[0] in map(folded, COLUMN_NAMES[role])
        is_open = role not in table.roles or is_rival
    else:
        by_number = "order" if kind == "routes" else "cost"
        role = by_number if _are_numbers(cells) else None
        if kind != "routes" and {cell.casefold() for cell in cells} <= (YES | NO) - {"1", "0"}:
            role = "fixed"
        is_open = role not in table.roles
    # "--column ROLE=" says that there is none.
    return role if is_open and role not in table.options.columns else None


def _sample(table: Table, column: str) -> list[str]:
    return [row.text(column) for row in table.rows[:200] if column in row.cells]


def _are_numbers(cells: list[str]) -> bool:
    return bool(cells) and all(re.match(r"\W{0,2}\d", cell) for cell in cells)


def _role_by_name(kind: str, column: str) -> str | None:
    words = words_of(column)
    return next(
        (role for pattern, role in _ROLES[kind] if any(re.fullmatch(pattern, w) for w in words)), None
    )


def _hint(kind: str, table: Table, column: str) -> str:
    words, name = words_of(column), shlex.quote(column)
    is_numeric = _are_numbers(_sample(table, column))

    def says(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    if kind == "network" and is_numeric:
        unit = name_and_unit(column)[1]
        if says(r"\w*speed|kph|mph"):
            return f"--speed-field {name}"
        if unit in METRES or says(r"len\w*|dist\w*"):
            return f"--length-field {name}"
        if unit in SECONDS or says("time|cost|weight|duration|value"):
            return f"--time-field {name}"
    if kind in ("targets", "signals", "sensors") and RateHeader.of(column).mentions:
        return "--signals FILE" if kind == "targets" else f"{NO_COLUMN}{name}"
    role = _role_by_name(kind, column)
    if role is None and kind == "network":
        return f"--where {name}=VALUE"
    if (
        role is None
        and kind in _OTHERWISE
        and (guess := _OTHERWISE[kind][not is_numeric or says("id")]) not in table.roles
    ):
        role = guess
    return f"--column {role}={name}" if role else "--column ROLE=NAME"
