"""Specks of dirt on a scan, and of noise in a robot's map."""

import numpy as np

from patrol_models.basics.arrays import Bools
from patrol_models.importing.extras import optional_module

# Nothing that stands in a walker's way is this small.
SPECK_METRES = 0.04
# On a coarse plan a pixel or two may be a pole. Only more of them than this are noise.
MOST_POLES, POLE_PIXELS = 200, 2
# Dots with something else dark this near may be a dotted line.
LONELY_METRES = 0.15


def without_specks(light: Bools, pixel: float) -> tuple[Bools, int]:
    """Also how many there were. ``pixel`` is in metres."""
    ndimage = optional_module("scipy.ndimage", "plans", "floor plans")
    blots, _ = ndimage.label(~light, np.ones((3, 3)))
    rows, columns = np.nonzero(blots)
    owners, side = blots[rows, columns], int(SPECK_METRES / pixel + 1e-9)
    areas = np.bincount(owners, minlength=1)
    small = areas[owners] <= max(side**2, POLE_PIXELS)
    rows, columns, owners = rows[small], columns[small], owners[small]
    found, first = np.unique(owners, return_index=True)
    if not len(found):
        return light, 0
    # A speck is all that is dark in a window round it, and lies well within that.
    near, far = max(side - 1, 1), max(side, 1) + max(round(LONELY_METRES / pixel), 2)
    lonely = np.ones(len(found), dtype=bool)
    sums = np.zeros(np.add(light.shape, 1), dtype=np.int32)
    np.cumsum(~light, axis=0, out=sums[1:, 1:])
    np.cumsum(sums, axis=1, out=sums)
    for reach in (near, far):
        top, bottom = np.clip([rows[first] - reach, rows[first] + reach + 1], 0, light.shape[0])
        left, right = np.clip([columns[first] - reach, columns[first] + reach + 1], 0, light.shape[1])
        lonely &= (
            sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left] == areas[found]
        )
    if lonely.sum() <= MOST_POLES:
        lonely &= areas[found] <= side**2
    gone, cleaned = np.isin(owners, found[lonely]), light.copy()
    cleaned[rows[gone], columns[gone]] = True
    return cleaned, int(lonely.sum())
