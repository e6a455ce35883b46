"""The table of doors, which clears passages through a drawing's lines and draws walls across its gaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError, warn
from patrol_models.basics.text import naming
from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.sources import Source, label_of
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans.drawing import Drawing
from patrol_models.importing.plans.rows import PlanTable

PASSAGE_METRES = 0.9
_STATES = {
    **dict.fromkeys(("open", "opened", "unlocked"), True),
    **dict.fromkeys(("closed", "close", "shut", "locked"), False),
}


@dataclass(frozen=True)
class Door:
    where: str
    level: str
    ends: Floats
    is_open: bool


def read_doors(source: Source, levels: Sequence[str], options: ImportOptions) -> list[Door]:
    with naming(label := label_of(source, "doors")):
        rows = PlanTable(source, "doors", levels, options)
        starts, ends = rows.position_columns()
        state, floor = rows.column("state", "status"), rows.floor_column()
        if not (ends and state):
            raise InputError(f"needs the columns x, y, x2, y2 and state ({rows.table.listing()})")
        rows.column("id", "name", "door", "label")
        doors = []
        for row in rows.table.rows:
            if (is_open := _STATES.get(row.text(state).casefold())) is None:
                raise InputError(f"{row.where}: {state!r} is {row.text(state)!r}; write open or closed")
            line = np.array([rows.point(row, starts), rows.point(row, ends)])
            if (line[0] == line[1]).all():
                raise InputError(f"{row.where}: both ends are one point; give the door a length")
            doors += [Door(f"{label}: {row.where}", own, line, is_open) for own in rows.levels(row, floor)]
        rows.warn_of_unread(label)
        return doors


def with_doors(drawing: Drawing, doors: Sequence[Door], pixel: float, clearance: float) -> Drawing:
    """Closed doors are drawn last, so that they stay shut. ``pixel`` is in metres."""
    if not doors:
        return drawing
    draw, light = optional_module("skimage.draw", "plans", "floor plans"), drawing.light.copy()
    for door in sorted(doors, key=lambda door: not door.is_open):
        ends = drawing.pixels(door.ends)[:, ::-1]
        if (ends < -2).any() or (ends > np.add(light.shape, 2)).any():
            raise InputError(f"{door.where}: the door does not lie on the plan; check its x and y")
        along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
        half = max(PASSAGE_METRES / pixel, 2 * clearance / pixel + 4) / 2 if door.is_open else 1.01
        across, (start, end) = half * along[::-1] * (1, -1), ends - 0.5 + [-along, along]
        corners = np.array([start - across, start + across, end + across, end - across])
        pixels = draw.polygon(*corners.T, light.shape)
        if (drawing.light[pixels] == door.is_open).all():
            already = "open" if door.is_open else "wall"
            warn(
                f"{door.where}: the door changes nothing, since the plan is {already} there; check its place"
            )
        light[pixels] = door.is_open
    return replace(drawing, light=light)
