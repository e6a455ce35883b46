"""Tell the paper of a picture, which is floor, from what is drawn on it."""

from itertools import pairwise
from typing import Any

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.importing.extras import optional_module

# Floor has this share of the paper's lightness. The grey of a robot's unexplored space has 0.81.
_LIGHT = 0.9
_INK = 0.6
_TILES = 32
_LEAST_TILE = 16
# Uneven light changes by less than this from one tile to the next; a grey area starts with a larger step.
_SHADING = 0.92
_SPECK_PIXELS = 4


def light_pixels(grey: np.ndarray, threshold: float | None = None) -> Bools:
    """Those with at least the grey ``threshold``, or else those nearly as light as the paper around them."""
    if threshold is not None:
        return grey >= threshold
    ndimage = optional_module("scipy.ndimage", "plans", "floor plans")
    pillow = optional_module("PIL.Image", "plans", "floor plans")
    tiles = _paper_by_tile(grey, ndimage)

    def share_of_paper(share: float) -> np.ndarray:
        small = pillow.fromarray(np.maximum(tiles * share, 1).astype(np.uint8))
        return np.asarray(small.resize(grey.shape[::-1], pillow.Resampling.BILINEAR))

    light = grey >= share_of_paper(_LIGHT)
    ink = grey < share_of_paper(_INK)
    if (~light & ~ink).any():
        light |= _faint_specks(~light, ink, ndimage)
    return light


def _paper_by_tile(grey: np.ndarray, ndimage: Any) -> Floats:
    """The paper's grey in each tile of a grid. It is followed outwards from the lightest tiles."""
    rows, columns = (
        np.linspace(0, size, min(_TILES, max(1, size // _LEAST_TILE)) + 1).astype(int) for size in grey.shape
    )
    levels = np.array(
        [[_lightest(grey[a:b, c:d]) for c, d in pairwise(columns)] for a, b in pairwise(rows)], float
    )
    paper = levels >= levels.max() * _SHADING
    while True:
        nearest = ndimage.distance_transform_edt(~paper, return_distances=False, return_indices=True)
        expected = levels[tuple(nearest)]
        if not (more := ~paper & (levels >= expected * _SHADING)).any():
            return np.asarray(expected)
        paper |= more


def _lightest(tile: np.ndarray) -> float:
    """The usual grey of the light part of a tile, which the noise of a scan does not raise."""
    stride = max(1, min(tile.shape) // 32)
    greys = np.sort(tile[::stride, ::stride], axis=None)
    light = greys[greys >= greys[len(greys) * 9 // 10] * _LIGHT]
    return float(light[len(light) // 2])


def _faint_specks(marks: Bools, ink: Bools, ndimage: Any) -> Bools:
    """The grain of a scan and the ripples of JPEG: a few grey pixels that touch nothing else."""
    labels, count = ndimage.label(marks, np.ones((3, 3)))
    specks = np.bincount(labels[marks], minlength=count + 1) <= _SPECK_PIXELS
    specks[labels[ink]] = specks[0] = False
    return np.asarray(specks[labels])


def looks_inverted(light: Bools) -> bool:
    """Whether the light pixels are thin lines on a dark ground, as on a blueprint or a CAD screen."""
    if not 0 < light.mean() < 0.3:
        return False
    ndimage = optional_module("scipy.ndimage", "plans", "floor plans")
    wide = ndimage.minimum_filter(light, max(5, max(light.shape) // 100), mode="constant")
    return bool(wide.sum() < 0.25 * light.sum())
