"""The outside of a building: the paper that a wide disc covers as it rolls in from the plan's border."""

import math

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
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


def outside_of(light: Bools, pixel: float) -> Bools:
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
    margin = math.ceil(door * GATES_METRES[-1] / DOOR_METRES / 2) + 2
    widths = 2 * ndimage.distance_transform_edt(np.pad(cells, margin, constant_values=True)) - 1
    centres = _less_halls(_from_border(widths > door)[0], widths, door)
    covered = (ndimage.distance_transform_edt(~centres) <= door / 2)[margin:-margin, margin:-margin] & cells
    if not _is_building(cells, covered, door):
        return nothing
    outside = covered.repeat(size, 0).repeat(size, 1)[: light.shape[0], : light.shape[1]]
    # Cells leave a strip along the outer walls, which must not be a way round.
    return np.asarray(ndimage.binary_dilation(outside, iterations=3 * size, mask=light))


def _from_border(wide: Bools) -> tuple[Bools, np.ndarray]:
    """The piece that holds the border, and the number of each piece."""
    pieces, _ = optional_module("scipy.ndimage", "plans", "floor plans").label(wide, np.ones((3, 3)))
    return pieces == pieces[0, 0], pieces


def _less_halls(centres: Bools, widths: Floats, door: float) -> Bools:
    """Take out what the disc reaches only through a gate."""
    seeds = np.zeros(centres.shape, dtype=np.int32)
    for gate in (door * metres / DOOR_METRES for metres in GATES_METRES):
        outer, pieces = _from_border(widths > gate)
        seeds[np.isin(pieces, np.unique(pieces[centres & ~outer & (widths > HALL_WIDTHS * gate)]))] = 2
    if not seeds.any():
        return centres
    seeds[outer] = 1
    watershed = optional_module("skimage.segmentation", "plans", "floor plans").watershed
    return np.asarray(watershed(-widths, seeds, connectivity=2, mask=centres) == 1)


def _is_building(cells: Bools, covered: Bools, door: float) -> bool:
    """Whether much of what lies between the walls is enclosed, or a good part of the whole plan."""
    ndimage = optional_module("scipy.ndimage", "plans", "floor plans")
    enclosed = cells & ~covered
    # Nooks in corners, and gaps between things, hold no room.
    pieces, _ = ndimage.label(enclosed)
    depths = ndimage.distance_transform_edt(np.pad(enclosed, 1))[1:-1, 1:-1]
    rooms = np.isin(pieces, np.unique(pieces[depths > door / 5]))
    between = np.ones_like(cells)
    for axis in (0, 1):
        between &= np.logical_or.accumulate(~cells, axis)
        between &= np.flip(np.logical_or.accumulate(np.flip(~cells, axis), axis), axis)
    return bool(rooms.any() and (rooms & between).sum() >= LEAST_ENCLOSED * (cells & between).sum() > 0)
