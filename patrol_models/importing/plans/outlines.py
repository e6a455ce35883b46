"""From pixels to polygons that hold no dark pixel."""

from typing import Any

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.basics.errors import InputError
from patrol_models.importing.extras import optional_module

MOST_STEPS = 600_000
TIDY_IT = (
    "erase text, hatching and noise from it, lower --threshold, choose fewer layers with --wall-layer, "
    "or crop it"
)


def outlines_of(light: Bools, notch: float) -> Any:
    """An array of polygons round the light pixels, in columns and rows.

    Notches up to ``notch`` pixels deep are filled in, so a wall only ever grows, and its ends stay in place.
    """
    shapely = optional_module("shapely", "plans", "floor plans")
    light = np.pad(light, 1)
    # A wall whose pixels touch only at their corners gets a pixel more there.
    upper, lower = light[:-1], light[1:]
    crossed = (
        (upper[:, :-1] == lower[:, 1:]) & (upper[:, 1:] == lower[:, :-1]) & (upper[:, 1:] != lower[:, 1:])
    )
    upper[:, :-1] &= ~crossed
    upper[:, 1:] &= ~crossed
    sides = np.vstack([_sides(light), _sides(light.T)[..., ::-1]])
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(sides)))
    columns, rows = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    if not len(faces := faces[light[rows + 1, columns + 1]]):
        return faces
    rings, owners = shapely.get_rings(faces, return_index=True)
    is_shell = np.diff(owners, prepend=-1) > 0
    rings = np.where(shapely.is_ccw(rings) == is_shell, rings, shapely.reverse(rings))
    points, ring_of = shapely.get_coordinates(rings, return_index=True)
    kept = _kept(points, ring_of, notch)
    # A sliver between two lines may have nothing left.
    kept |= (np.bincount(ring_of[kept]) < 4)[ring_of]
    plain = shapely.polygons(shapely.linearrings(points[kept], indices=ring_of[kept]), indices=owners)
    for index in np.flatnonzero(~shapely.is_valid(plain)):
        shell, *holes = shapely.make_valid(shapely.polygons(shapely.get_rings(plain[index])))
        plain[index] = (shell.buffer(0) - shapely.union_all(holes).buffer(0)) & faces[index]
    parts = shapely.get_parts(shapely.get_parts(plain))
    return parts[shapely.area(parts) > 0]


def _sides(light: Bools) -> Floats:
    """The longest straight sides between light and dark that run along the rows of a padded picture."""
    change = np.diff(light.view(np.int8), axis=0)
    turns = change[:, 1:] != change[:, :-1]
    if np.count_nonzero(turns) > MOST_STEPS:
        raise InputError(f"has walls with more than {MOST_STEPS:,} steps in their outlines; {TIDY_IT}")
    rows, columns = np.nonzero(turns)
    points = np.column_stack([columns, rows]).astype(float)
    return np.stack([points[:-1], points[1:]], axis=1)[change[rows, columns + 1][:-1] != 0]


def _kept(points: Floats, ring_of: np.ndarray, notch: float) -> Bools:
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
