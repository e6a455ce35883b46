"""Draw the lines and areas of a vector drawing as pixels."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.basics.errors import InputError, counted, warn
from patrol_models.importing.extras import optional_module
from patrol_models.importing.plans.limits import PIXELS_DRAWN

_FINEST_METRES = 0.02
_COARSE_METRES = 0.15
_LEAST_PIXELS_ACROSS, _MOST_PIXELS_ACROSS = 500, 20_000
_MARGIN_PIXELS = 4
# Room to walk round the building, where the outside may be walked.
_MARGIN_SHARE = 0.05
# Strays are at most this share of the shapes, and lie so many times the size of the rest away from it.
_STRAY_SHARE, _STRAY_DISTANCE = 0.2, 5


class Shape(NamedTuple):
    """Lines through (x, y). Those of a filled shape are rings, and a ring inside another is a hole."""

    lines: Sequence[Floats]
    is_filled: bool = False


def rasterised(
    shapes: Sequence[Shape], metres: float | None, label: str
) -> tuple[Bools, tuple[float, float], float]:
    """The pixels that no shape covers, their top left corner, and the size of one. y grows up the page."""
    shapes = [Shape(lines, own.is_filled) for own in shapes if (lines := [*filter(len, own.lines)])]
    boxes = np.array([_box(np.concatenate(own.lines)) for own in shapes]).reshape(-1, 4)
    if not (np.abs(boxes) < 1e30).all():
        raise InputError("has a coordinate that is no number, or is absurdly large; remove that entity")
    if not len(boxes) or not np.ptp(boxes.reshape(-1, 2), axis=0).all():
        raise InputError("has no walls that span an area; choose other layers with --wall-layer")
    if not (near := _near_the_rest(boxes)).all():
        x, y = boxes[~near][0, :2]
        warn(
            f"{label}: left out as far from the rest of the drawing: "
            f"{counted(int((~near).sum()), 'entity', 'entities')}, such as at ({x:.8g}, {y:.8g})"
        )
    low, high = boxes[near, :2].min(axis=0), boxes[near, 2:].max(axis=0)
    margin = _MARGIN_SHARE * max(high - low)
    pixel = _pixel_size(high - low + 2 * margin, metres)
    if metres and pixel * metres > _COARSE_METRES:
        warn(f"{label}: is so large that a pixel is {pixel * metres:.2g} m, and narrow doors may close")
    # The half puts walls at round coordinates in the middle of their pixels.
    margin = (max(_MARGIN_PIXELS, math.ceil(margin / pixel)) + 0.5) * pixel
    corner = float(low[0] - margin), float(high[1] + margin)
    width, height = map(round, (high - low + 2 * margin) / pixel)
    moved = [
        Shape([(line - corner) / (pixel, -pixel) for line in own.lines], own.is_filled)
        for own in compress(shapes, near)
    ]
    return ~_covered(moved, width, height), corner, pixel


def _box(points: Floats) -> list[float]:
    return [*points.min(axis=0), *points.max(axis=0)]


def _near_the_rest(boxes: Floats) -> Bools:
    """A building may be one polyline, so the shapes count by their size too."""
    centre = np.median((boxes[:, :2] + boxes[:, 2:]) / 2, axis=0)
    sizes = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
    gaps = np.maximum(boxes[:, :2] - centre, centre - boxes[:, 2:]).max(axis=1)
    near = gaps <= np.quantile(gaps, 1 - _STRAY_SHARE, method="lower")
    while True:
        extent = np.ptp(boxes[near].reshape(-1, 2), axis=0).max()
        more = ~near & (gaps <= _STRAY_DISTANCE * np.maximum(extent, np.minimum(sizes, 10 * extent)))
        if not more.any():
            return np.asarray(near | (extent == 0))
        near |= more


def _pixel_size(sides: Floats, metres: float | None) -> float:
    least = max(math.sqrt(sides.prod() / PIXELS_DRAWN), sides.max() / _MOST_PIXELS_ACROSS)
    wanted = _FINEST_METRES / metres if metres else sides.max() / 2000
    return float(max(least, min(wanted, sides.max() / _LEAST_PIXELS_ACROSS)))


def _covered(shapes: Sequence[Shape], width: int, height: int) -> Bools:
    pillow = optional_module("PIL.Image", "plans", "DXF drawings")
    from PIL import ImageDraw

    image = pillow.new("1", (width, height))
    pen = ImageDraw.Draw(image)
    for shape in shapes:
        lines = [line.astype(int) for line in shape.lines]
        if shape.is_filled:
            lines = [np.concatenate([line, line[:1]]) for line in lines]
            _fill(image, lines)
        for line in lines:
            pen.line(line.ravel().tolist(), 1)
    return np.array(image, bool)


def _fill(image: Any, rings: Sequence[np.ndarray]) -> None:
    from PIL import Image, ImageChops, ImageDraw

    left, top, right, bottom = map(int, _box(np.concatenate(rings)))
    area = Image.new("1", (right - left + 1, bottom - top + 1))
    for ring in rings:
        own = Image.new("1", area.size)
        ImageDraw.Draw(own).polygon((ring - (left, top)).ravel().tolist(), 1)
        area = ImageChops.logical_xor(area, own)
    image.paste(1, (left, top), area)
