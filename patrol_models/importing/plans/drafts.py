"""A plan's tables as the preview edits them: every cell as text, and the places of each row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from patrol_models.basics.text import naming
from patrol_models.game.instance import MAX_TARGETS
from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.geometry.shapes import Geometry, point_of
from patrol_models.importing.geometry.sources import Source, label_of, read_layer
from patrol_models.importing.names import TIME_NAMES
from patrol_models.importing.networks.levels import floors_in
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans.rows import PlanTable
from patrol_models.importing.plans.stairs import STAIR_NAMES
from patrol_models.importing.posts import ROLES as POST_ROLES
from patrol_models.importing.sight import SENSOR_ROLES
from patrol_models.importing.tables.cells import reads_either_way
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.targets import ROLES as TARGET_ROLES

# For each kind of table, what its columns hold, and the role by which ``--column`` knows each.
COLUMNS: dict[str, dict[str, str]] = {
    "targets": {"name": "id", "x": "x", "y": "y", "floor": "floor", "value": "value", "deadline": "deadline"},
    "sensors": {"name": "sensor", "x": "sensor-x", "y": "sensor-y", "floor": "sensor-floor"}
    | {own: own for own in ("radius", "bearing", "view")},
    "posts": {"name": "post", "x": "post-x", "y": "post-y", "floor": "post-floor"},
    "doors": {"x": "x", "y": "y", "x2": "", "y2": "", "floor": "floor", "state": ""},
    "stairs": {"name": "", "x": "x", "y": "y", "floor": "floor", "time": ""},
}
_ROLES = {"targets": TARGET_ROLES, "sensors": SENSOR_ROLES, "posts": POST_ROLES}
_TITLES = {"deadline": "deadline (s)", "radius": "radius (m)", "time": "time (s)"}


@dataclass(frozen=True)
class DraftRow:
    """Each of its ``ends`` is a point, and those of its floors that have a plan."""

    cells: list[str]
    ends: list[tuple[Point, list[str]]]


@dataclass
class Draft:
    """``columns`` has the index of each of ``COLUMNS``. Those that the file lacked are ``added``."""

    kind: str
    header: list[str] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    added: list[int] = field(default_factory=list)
    rows: list[DraftRow] = field(default_factory=list)
    separator: str = ","


def read_draft(kind: str, source: Source | None, levels: Sequence[str], options: ImportOptions) -> Draft:
    """With no ``source``, the table is empty. Values are not checked, so that the page can mend them."""
    if source is None:
        return _with_columns(Draft(kind), {}, levels, options)
    with naming(label_of(source, kind)):
        shapes: Sequence[Geometry | None] | None = None
        if kind in _ROLES:
            layer = read_layer(source, kind, _ROLES[kind], options, MAX_TARGETS)
            table, shapes = layer.table, layer.geometries
            found = {
                own: table.optional(role) if own == "floor" else table.column(role, own != "name")
                for own, role in COLUMNS[kind].items()
            }
        else:
            table, found = _plan_columns(PlanTable(source, kind, levels, options))
        draft = Draft(kind, [title for title in dict.fromkeys(table.header) if title])
        # The separator hints at the decimal mark of the cells that are kept.
        draft.separator = ";" if table.separator == ";" else ","
        for row, shape in zip(table.rows, shapes or [None] * len(table.rows), strict=True):
            drawn = point_of(shape, row.where) if shape else None
            points = [(drawn[0], drawn[1])] if drawn else _points(table, row, found)
            floors = [found["floor"], found.get("floor2") or found["floor"]]
            if found.get("floor2") and len(points) == 1:
                points *= 2
            ends = [
                (point, _levels(row, column, levels)) for point, column in zip(points, floors, strict=False)
            ]
            draft.rows.append(DraftRow([_text(row, title) for title in draft.header], ends))
    return _with_columns(draft, found, levels, options)


def _plan_columns(rows: PlanTable) -> tuple[Table, dict[str, str | None]]:
    first, second = rows.position_columns()
    floor, other = rows.table.at_ends("floor", "level") or (
        rows.floor_column() or rows.column("from"),
        rows.column("to floor", "to level", "floor2", "level2", "to"),
    )
    return rows.table, {
        **dict(zip(("x", "y", "x2", "y2"), (*first, *(second or ())), strict=False)),
        "floor": floor,
        "floor2": other,
        "state": rows.column("state", "status"),
        "name": rows.column(*STAIR_NAMES),
        "time": rows.column(*TIME_NAMES),
    }


def _points(table: Table, row: Row, found: Mapping[str, str | None]) -> list[Point]:
    pairs = ((found.get(f"x{end}"), found.get(f"y{end}")) for end in ("", "2"))
    return [(table.number(row, x), table.number(row, y)) for x, y in pairs if x and y and row.text(x)]


def _levels(row: Row, column: str | None, levels: Sequence[str]) -> list[str]:
    named = floors_in(row.text(column))
    return [level for level in levels if level in named or len(levels) == 1 or named == ("all",)]


def _text(row: Row, column: str) -> str:
    """A workbook's 1.234 gets a fourth decimal, so that it cannot pass for a thousand in CSV."""
    text = row.text(column)
    return text + "0" * (isinstance(row.cells.get(column), float) and reads_either_way(text))


def _with_columns(
    draft: Draft, found: Mapping[str, str | None], levels: Sequence[str], options: ImportOptions
) -> Draft:
    # Stairs have a row for each landing, unless their table gives both ends in one.
    second = dict.fromkeys(("x2", "y2", "floor2") if found.get("floor2") else (), "")
    for own, role in (COLUMNS[draft.kind] | second).items():
        if (title := found.get(own)) is None:
            if (own == "floor" and len(levels) == 1) or options.columns.get(role) == "":
                continue
            # A flag that names the unit must not meet another in the header.
            usual = own if own == "deadline" and options.deadline_unit else _TITLES.get(own, own)
            draft.added.append(len(draft.header))
            draft.header.append(title := options.columns.get(role, usual))
            for row in draft.rows:
                row.cells.append("")
        draft.columns[own] = draft.header.index(title)
    return draft
