"""A floor's picture, small enough to travel in an instance file and in a page."""

import base64
import io
from collections.abc import Sequence

import numpy as np

from patrol_models.game.scenery import Backdrop
from patrol_models.importing.extras import optional_module
from patrol_models.importing.plans.drawing import Drawing

LONGEST_SIDE = 2048
# Few greys compress well, and drop most of a scan's noise.
GREYS = 6


def backdrop_of(drawing: Drawing, level: str, longest_side: int = LONGEST_SIDE) -> Backdrop:
    rows, columns = drawing.picture.shape
    (left, top), (right, bottom) = drawing.positions(np.array([(0, 0), (columns, rows)])).tolist()
    shades = np.rint(np.arange(256) * (GREYS - 1) / 255).astype(np.uint8)
    greys = [(255 * shade // (GREYS - 1),) * 3 for shade in range(GREYS)]
    picture = shades[shrunk(drawing.picture, longest_side).astype(np.uint8)]
    return Backdrop(level, png_text(picture, greys), left, top, right, bottom, drawing.metres)


def shrunk(picture: np.ndarray, longest_side: int) -> np.ndarray:
    """Each pixel takes the least of those that it stands for, so that no thin wall fades away."""
    share = longest_side / max(picture.shape)
    for axis, size in enumerate(picture.shape if share < 1 else ()):
        count = max(1, round(size * share))
        picture = np.minimum.reduceat(picture, np.arange(count) * size // count, axis)
    return picture


def png_text(picture: np.ndarray, palette: Sequence[tuple[int, ...]]) -> str:
    """A PNG file in base64. Each pixel is an index into the ``palette``, of RGB or of RGBA colours."""
    image = optional_module("PIL.Image", "plans", "floor plans").fromarray(picture.astype(np.uint8))
    image.putpalette([part for colour in palette for part in colour], "RGBA"[: len(palette[0])])
    image.save(content := io.BytesIO(), "PNG")
    return base64.b64encode(content.getvalue()).decode()
