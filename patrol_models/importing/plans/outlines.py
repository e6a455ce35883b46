"""From pixels to polygons that hold no dark pixel."""

from typing import Any

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import InputError
from patrol_models.importing.extras import optional_module

MOST_STEPS = 600_000
TIDY_IT = (
    "erase text, hatching and noise from it, lower --threshold, choose fewer layers with --wall-layer, "
    "or crop it"
)


class Outlines:
    """The ``rings`` between light and dark, as shapely's, in columns and rows.

    Notches up to ``notch`` pixels deep are filled in, so a wall only ever grows, and its ends stay in place.
    """

    def __init__(self, light: Bools, notch: float) -> None:
        self._shapely = shapely = optional_module("shapely", "plans", "floor plans")
        self._light = _without_saddles(np.pad(light, 1))
        points, ring_of = _traced(self._light)
        self._starts = points[np.diff(ring_of, prepend=-1) > 0].astype(int)
        self.rings = np.empty(0, dtype=object)
        if len(points):
            self.rings = shapely.linearrings(points, indices=ring_of)
            kept = _kept(points, ring_of, notch)
            # Of a sliver nothing may be left, or a ring that crosses itself.
            kept |= (np.bincount(ring_of[kept]) < 4)[ring_of]
            plain = shapely.linearrings(points[kept], indices=ring_of[kept])
            is_sound = shapely.is_valid(plain) & (shapely.is_ccw(plain) == shapely.is_ccw(self.rings))
            self.rings = np.where(is_sound, plain, self.rings)

    def polygons(self, least_area: float) -> Any:
        """An array of the light patches, but for those whose outer ring holds fewer pixels."""
        shapely, ndimage = self._shapely, optional_module("scipy.ndimage", "plans", "floor plans")
        patches, (x, y) = ndimage.label(self._light)[0], self._starts.T
        owners = np.max([patches[y + down, x + right] for down in (0, 1) for right in (0, 1)], axis=0)
        is_outer, filled = shapely.is_ccw(self.rings), shapely.polygons(self.rings)
        polygons = []
        for outer in np.flatnonzero(is_outer & (shapely.area(filled) >= least_area)):
            holes = (owners == owners[outer]) & ~is_outer
            polygon = shapely.Polygon(self.rings[outer], list(self.rings[holes]))
            polygons.append(polygon if polygon.is_valid else filled[outer] - shapely.union_all(filled[holes]))
        return shapely.get_parts(np.array(polygons, dtype=object))


def _without_saddles(light: Bools) -> Bools:
    """Where dark pixels touch only at their corners, darken one more. ``light`` has a dark border."""
    upper, lower, flat, width = light[:-1], light[1:], light.ravel(), light.shape[1]
    rows, columns = np.nonzero(upper[:, :-1] ^ upper[:, 1:] ^ lower[:, :-1] ^ lower[:, 1:] | _crossed(light))
    if len(rows) > MOST_STEPS:
        raise InputError(f"has walls with more than {MOST_STEPS:,} steps in their outlines; {TIDY_IT}")
    blocks = rows * width + columns
    while len(blocks):
        corners = flat[blocks + np.array([[[0], [1]], [[width], [width + 1]]])]
        blocks = blocks[_crossed(corners)[0, 0]]
        flat[darkened := blocks + flat[blocks + 1]] = False
        blocks = np.unique(darkened - np.array([[0], [1], [width], [width + 1]]))
    return light


def _crossed(light: Bools) -> Bools:
    """For each block of two by two pixels, whether it is chequered."""
    upper, lower = light[:-1], light[1:]
    return np.asarray(
        (upper[:, :-1] == lower[:, 1:]) & (upper[:, 1:] == lower[:, :-1]) & (upper[:, 1:] != lower[:, 1:])
    )


def _traced(light: Bools) -> tuple[Floats, Ints]:
    """The corners of all rings in order, each ring closed and with the light on its left, and their rings."""
    upper, lower = light[:-1], light[1:]
    rows, columns = np.nonzero(upper[:, :-1] ^ upper[:, 1:] ^ lower[:, :-1] ^ lower[:, 1:])
    # Along each row, and along each column, the corners pair up into sides.
    by_column, numbers = np.argsort(columns, kind="stable"), np.arange(len(rows))
    below = np.empty_like(numbers)
    below[by_column] = by_column[numbers ^ 1]
    leaves_by_row = np.repeat(lower[rows[::2], columns[::2] + 1], 2) == (numbers % 2 == 0)
    following = np.where(leaves_by_row, numbers ^ 1, below).tolist()
    order, sizes = list[int](), list[int]()
    for start in range(len(following)):
        if following[start] >= 0:
            corner, before = start, len(order)
            while corner >= 0:
                order.append(corner)
                following[corner], corner = -1, following[corner]
            sizes.append(len(order) - before)
    return np.column_stack([columns, rows])[order].astype(float), np.repeat(np.arange(len(sizes)), sizes)


def _kept(points: Floats, ring_of: Ints, notch: float) -> Bools:
    """Douglas and Peucker's algorithm on all rings at once, which also keeps every point that juts out.

    The floor lies to the left of each ring.
    """
    kept = (np.diff(ring_of, prepend=-1) > 0) | (np.diff(ring_of, append=ring_of[-1] + 1) > 0)
    undecided = np.flatnonzero(~kept)
    while len(undecided):
        ends = np.flatnonzero(kept)
        after = np.searchsorted(ends, undecided)
        start = points[ends[after - 1]]
        chord, offset = points[ends[after]] - start, points[undecided] - start
        squared = np.maximum((chord**2).sum(axis=1), 1e-12)
        share = np.clip((chord * offset).sum(axis=1) / squared, 0, 1)
        away = np.linalg.norm(offset - share[:, None] * chord, axis=1)
        juts = chord[:, 0] * offset[:, 1] - chord[:, 1] * offset[:, 0] > 0
        need = np.where(away > notch, away, away * juts)
        is_first = np.diff(after, prepend=-1) > 0
        span = np.cumsum(is_first) - 1
        most = np.maximum.reduceat(need, np.flatnonzero(is_first))[span]
        worst = np.flatnonzero((need == most) & (most > 0))
        kept[undecided[worst[np.diff(span[worst], prepend=-1) > 0]]] = True
        undecided = undecided[(most > 0) & ~kept[undecided]]
    return np.asarray(kept)
