"""The outside of a building: the paper that a wide disc covers as it rolls in from the plan's border."""

import math

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.basics.errors import warn
from patrol_models.importing.extras import optional_module

# A gap in the outer wall is a door up to the first width. Up to the others it is a gate, if a hall is behind.
DOOR_METRES, GATES_METRES = 2.5, (4.0, 6.0, 9.0)
# A hall is so many times as wide as its gate.
HALL_WIDTHS = 1.5
# On a small plan a door is at most this share of its shorter side.
DOOR_SHARE = 0.25
# Walls that enclose less of the light pixels between them are no building, but things on an open floor.
LEAST_ENCLOSED = 0.3
MOST_CELLS = 800
# A sheet's frame spans this share of the plan each way, and the building in it has that share of its area.
FRAME_SPAN, FRAMED_SHARE = 0.8, 0.15


def outside_of(light: Bools, pixel: float, label: str) -> Bools:
    """The light pixels that are outside. ``pixel`` is in metres."""
    ndimage = optional_module("scipy.ndimage", "plans", "floor plans")
    nothing = np.zeros_like(light)
    if light.all() or not (light[[0, -1]].any() or light[:, [0, -1]].any()):
        return nothing
    size = math.ceil(max(light.shape) / MOST_CELLS)
    cells = light
    for axis in (0, 1):
        cells = np.logical_and.reduceat(cells, np.arange(0, light.shape[axis], size), axis)
    door = max(min(DOOR_METRES / pixel / size, DOOR_SHARE * min(cells.shape)), 3)
    covered = _covered(cells, door)
    if (frame := _frame(cells)) is not None and not (cells | frame).all():
        paper = _covered(cells | frame, door)
        if (building := _rooms(cells & ~paper, door / 2)).mean() >= FRAMED_SHARE:
            if _is_thinnest(light[np.flatnonzero(building.any(axis=1)) * size]):
                cells, covered = cells | frame, paper
            else:
                warn(
                    f"{label}: the rectangle round the plan is taken for the outer wall; if it is the "
                    "sheet's frame, crop it off or close the outer doors with --doors"
                )
    if not _is_building(cells, covered, door):
        return nothing
    outside = covered.repeat(size, 0).repeat(size, 1)[: light.shape[0], : light.shape[1]] & light
    # Cells leave a strip along the outer walls, which must not be a way round.
    return np.asarray(ndimage.binary_dilation(outside, iterations=3 * size, mask=light))


def _covered(cells: Bools, door: float) -> Bools:
    distances = optional_module("scipy.ndimage", "plans", "floor plans").distance_transform_edt
    margin = math.ceil(door * GATES_METRES[-1] / DOOR_METRES / 2) + 2
    widths = 2 * distances(np.pad(cells, margin, constant_values=True)) - 1
    centres = _from_border(widths > door)[0]
    if (halls := _halls(centres, widths, door)).any():
        centres &= distances(~halls) > door / 2
    return np.asarray((distances(~centres) <= door / 2)[margin:-margin, margin:-margin] & cells)


def _frame(cells: Bools) -> Bools | None:
    """A closed rectangle of lines just inside the border, with what hangs on it, such as a title block."""
    ndimage = optional_module("scipy.ndimage", "plans", "floor plans")
    blots, _ = ndimage.label(~cells, np.ones((3, 3)))
    for number, box in enumerate(ndimage.find_objects(blots), 1):
        spans = zip(box, cells.shape, strict=True)
        if all(s.start > 0 and s.stop < size and s.stop - s.start >= FRAME_SPAN * size for s, size in spans):
            own = blots[box] == number
            edges = (own[:2], own[-2:], own.T[:2], own.T[-2:])
            if all(edge.any(axis=0).all() for edge in edges):
                return np.asarray(blots == number)
    return None


def _is_thinnest(rows: Bools) -> bool:
    """Whether the first dark line along these rows of pixels is mostly thinner than the second."""
    turns = (np.flatnonzero(np.diff(row)) for row in rows)
    return bool(np.mean([len(at) > 3 and 1.5 * (at[1] - at[0]) <= at[3] - at[2] for at in turns]) > 0.5)


def _from_border(wide: Bools) -> tuple[Bools, np.ndarray]:
    """The piece that holds the border, and the number of each piece."""
    pieces, _ = optional_module("scipy.ndimage", "plans", "floor plans").label(wide, np.ones((3, 3)))
    return pieces == pieces[0, 0], pieces


def _halls(centres: Bools, widths: Floats, door: float) -> Bools:
    """The centres that the disc reaches only through a gate."""
    seeds = np.zeros(centres.shape, dtype=np.int32)
    for gate in (door * metres / DOOR_METRES for metres in GATES_METRES):
        outer, pieces = _from_border(widths > gate)
        seeds[np.isin(pieces, np.unique(pieces[centres & ~outer & (widths > HALL_WIDTHS * gate)]))] = 2
    if not seeds.any():
        return np.zeros_like(centres)
    seeds[outer] = 1
    watershed = optional_module("skimage.segmentation", "plans", "floor plans").watershed
    return np.asarray(watershed(-widths, seeds, connectivity=2, mask=centres) == 2)


def _rooms(enclosed: Bools, depth: float) -> Bools:
    """The pieces that are so deep somewhere, as nooks and gaps between things are not."""
    ndimage = optional_module("scipy.ndimage", "plans", "floor plans")
    pieces, _ = ndimage.label(enclosed)
    depths = ndimage.distance_transform_edt(np.pad(enclosed, 1))[1:-1, 1:-1]
    return np.isin(pieces, np.unique(pieces[depths > depth]))


def _is_building(cells: Bools, covered: Bools, door: float) -> bool:
    """Whether much of what lies between the walls is enclosed."""
    rooms = _rooms(cells & ~covered, door / 5)
    between = np.ones_like(cells)
    for axis in (0, 1):
        between &= np.logical_or.accumulate(~cells, axis)
        between &= np.flip(np.logical_or.accumulate(np.flip(~cells, axis), axis), axis)
    return bool(rooms.any() and (rooms & between).sum() >= LEAST_ENCLOSED * (cells & between).sum() > 0)
