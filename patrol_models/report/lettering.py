"""Labels on a figure, put where they hide neither a symbol nor each other."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from patrol_models.basics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FONT_POINTS = 7
LONGEST_NAME = 60
# Below first, then above, beside, and at the corners.
SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
# A label that has to stand this many points further off gets a line to its place.
DISTANCES = (0, 9, 20, 34, 52, 75, 105)


@dataclass(frozen=True)
class Label:
    """One that is not ``needed`` is left out where there is no room."""

    point: Floats
    text: str
    colour: str
    needed: bool


def write_labels(axes: "Axes", labels: list[Label], symbols: Floats, radii: Floats) -> None:
    """The axes must be laid out already. ``radii`` are those of the ``symbols``, in points."""
    per_pixel = 72 / axes.figure.dpi
    centres = axes.transData.transform(symbols) * per_pixel
    boxes = np.column_stack([centres, radii, radii])
    low, high = axes.bbox.get_points() * per_pixel
    for label in sorted(labels, key=lambda label: not label.needed):
        text = label.text if len(label.text) <= LONGEST_NAME else f"{label.text[: LONGEST_NAME - 1]}…"
        style: dict[str, Any] = {
            "ha": "center",
            "va": "center",
            "fontsize": FONT_POINTS,
            "color": label.colour,
        }
        note = axes.annotate(text, tuple(label.point), (0, 0), textcoords="offset points", **style)
        half = np.array(note.get_window_extent().size) * per_pixel / 2 + 0.5
        note.remove()
        at = axes.transData.transform(label.point) * per_pixel
        clear = radii[np.hypot(*(centres - at).T) < 1].max(initial=0) + 0.5
        offsets = np.vstack([SIDES * (half + clear + distance) for distance in DISTANCES])
        overlaps = np.clip(boxes[:, 2:] + half - np.abs((at + offsets)[:, None] - boxes[:, :2]), 0, None)
        outside = ((at + offsets - half < low) | (at + offsets + half > high)).any(axis=1)
        hidden = overlaps.prod(axis=2).sum(axis=1) + 1e-3 * outside
        best = int(hidden.argmin())
        if (hidden[best] and not label.needed) or not ((low <= at) & (at <= high)).all():
            continue
        if best >= len(SIDES):
            style["arrowprops"] = {"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0, "shrinkB": clear}
        style["bbox"] = {
            "boxstyle": "square,pad=0.05",
            "facecolor": "white",
            "edgecolor": "none",
            "alpha": 0.75,
        }
        note = axes.annotate(
            text, tuple(label.point), tuple(offsets[best]), textcoords="offset points", zorder=2.5, **style
        )
        note.set_in_layout(False)
        boxes = np.vstack([boxes, [*(at + offsets[best]), *half]])
