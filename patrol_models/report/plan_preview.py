"""The preview of a floor plan: a page on which the planner sets the scale, and makes the tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from patrol_models.game.instance import Instance
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans.backdrop import backdrop_of, png_text, shrunk
from patrol_models.importing.plans.drafts import Draft, DraftRow
from patrol_models.importing.plans.floor import Floor
from patrol_models.importing.summary import ImportSummary
from patrol_models.importing.units import METRES, name_and_unit
from patrol_models.report.document import filled_page
from patrol_models.report.floors import Floors
from patrol_models.report.preview import summary_rows
from patrol_models.report.wording import shown

SCRIPTS = ("editor-tables.js", "editor-map.js", "editor.js")
LONGEST_SIDE = 4096
TINT = (60, 190, 120, 70)
FIRST_VALUES = {"value": "1", "deadline": "60", "radius": "10"}
TROUBLES = (Decision.SHUT_IN, Decision.IN_WALL, Decision.OUTSIDE)


@dataclass(frozen=True)
class Command:
    """The command to run next, in parts that are quoted for a shell.

    The page puts its own ``scale`` and ``tables`` between the ``start`` and the ``end``, once they change.
    """

    start: str
    scale: str
    tables: Mapping[str, str]
    end: str


@dataclass(frozen=True)
class Outcome:
    """What an import gave, if one was tried. ``notes`` are its warnings and its error."""

    notes: Sequence[str]
    instance: Instance | None
    summary: ImportSummary | None


def plan_preview_bytes(
    name: str,
    floors: Sequence[Floor],
    drafts: Sequence[Draft],
    options: ImportOptions,
    command: Command,
    outcome: Outcome,
) -> bytes:
    placed = Floors([backdrop_of(floor.drawing, floor.level, LONGEST_SIDE) for floor in floors])
    levels, marks = [floor.level for floor in floors], outcome.summary.marks if outcome.summary else ()
    data = {
        **{key: [] for key in ("points", "floorOf", "targets", "posts")},
        "floors": [own.data() | _floor(floor) for own, floor in zip(placed.all, floors, strict=True)],
        "tint": f"rgb({TINT[0]} {TINT[1]} {TINT[2]} / {TINT[3] / 255:.2f})",
        "tables": [
            _table(draft, options)
            | {"given": command.tables.get(draft.kind)}
            | {"rows": [_row(row, draft, levels, marks, outcome.instance) for row in draft.rows]}
            for draft in drafts
        ],
        "barriers": [
            {"ends": [_end(point, [mark.level], levels) for point in mark.points], "note": shown(mark.note)}
            for mark in marks
            if mark.decision == Decision.NARROWEST and mark.points
        ],
        "command": {"start": command.start, "scale": command.scale, "end": command.end},
    }
    notes = "".join(f"<p>{escape(shown(note))}</p>" for note in dict.fromkeys(outcome.notes))
    summary = summary_rows(outcome.summary) if outcome.summary else ""
    return filled_page("editor.html", SCRIPTS, name, data, notes=notes, summary=summary)


def _floor(floor: Floor) -> dict[str, Any]:
    drawing, (rows, columns) = floor.drawing, floor.drawing.light.shape
    (left, top), (across, down) = drawing.origin, drawing.step
    return {
        "level": floor.level,
        "box": [left, top, left + columns * across, top + rows * down],
        "metres": drawing.metres,
        # Enough for a tenth of a pixel.
        "decimals": max(0, math.ceil(1 - math.log10(abs(across)))),
        "walkable": png_text(shrunk(floor.walkable, LONGEST_SIDE), [(0, 0, 0, 0), TINT]),
    }


def _table(draft: Draft, options: ImportOptions) -> dict[str, Any]:
    columns = draft.columns
    defaults = {role: getattr(options, role) for role in (*FIRST_VALUES, "view")}
    needed = [role for role in FIRST_VALUES if role in columns and defaults[role] is None]
    ends = ("", "2") if "x2" in columns else ("",)
    return {
        "kind": draft.kind,
        "noun": draft.kind if draft.kind == "stairs" else draft.kind[:-1],
        "file": f"{draft.kind}.csv",
        "header": draft.header,
        "separator": draft.separator,
        "roles": columns,
        "ends": [{own: columns.get(f"{own}{end}") for own in ("x", "y", "floor")} for end in ends],
        # A column that the page adds is saved only once it has a value, unless a flag names it.
        "spare": [column for column in draft.added if draft.header[column] not in options.columns.values()],
        "defaults": defaults,
        "needed": needed,
        "starts": {role: FIRST_VALUES[role] for role in needed},
        "radiusMetres": METRES.get(name_and_unit(draft.header[columns.get("radius", 0)])[1], 1.0),
    }


def _row(
    row: DraftRow, draft: Draft, levels: Sequence[str], marks: Sequence[Mark], instance: Instance | None
) -> dict[str, Any]:
    if not all(own for _, own in row.ends):
        return {"cells": row.cells, "ends": [], "warning": "its floor has no plan"}
    data: dict[str, Any] = {"cells": row.cells, "ends": [_end(*end, levels) for end in row.ends]}
    name = row.cells[draft.columns["name"]] if "name" in draft.columns else None
    for point, own in row.ends if draft.kind not in ("sensors", "doors") else ():
        for mark in marks:
            # A place that is shut in may have been moved out of a wall first, and then only its name tells.
            if (
                mark.decision in TROUBLES
                and mark.level in own
                and (point in mark.points[:1] or mark.note == name)
            ):
                data["warning"] = str(mark.decision)
    for sensor in instance.sensors if instance and draft.kind == "sensors" else ():
        if sensor.outline and sensor.id == name and row.ends:
            data["outline"] = sensor.outline
    return data


def _end(point: tuple[float, float], own: Sequence[str], levels: Sequence[str]) -> dict[str, Any]:
    return {"floors": [levels.index(level) for level in own], "x": point[0], "y": point[1]}
