"""What one panel of a figure shows of a floor: its picture, its sensors, and where routes leave it."""

import base64
import io
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.threat import Ringing
from patrol_models.report.drawing import Drawing
from patrol_models.report.lettering import Label
from patrol_models.report.zones import sensor_marks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ZONE_COLOUR = "#00897b"
SIGN_POINTS = 5


class FloorPanel:
    """``points`` are the drawing's, with NaN for those on other floors. A plain map is one floor."""

    def __init__(self, drawing: Drawing, index: int) -> None:
        self.drawing, self.index = drawing, index
        self.points = drawing.points.copy()
        self.points[np.flatnonzero(np.array(drawing.floor_of) != index)] = np.nan
        self.title = f"floor {drawing.floors[index].name}" if len(drawing.floors) > 1 else ""

    @cached_property
    def _picture(self) -> np.ndarray | None:
        from PIL import Image

        if (backdrop := self.drawing.floors[self.index].backdrop) is None:
            return None
        try:
            return np.asarray(Image.open(io.BytesIO(base64.b64decode(backdrop.png))).convert("RGBA"))
        except (OSError, SyntaxError, ValueError) as error:
            raise InputError(f"a backdrop cannot be read ({error}); import the plan again") from None

    def paint(self, axes: "Axes", instance: Instance, signal: Ringing | None) -> None:
        if not self.drawing.floors:
            return
        if self._picture is not None:
            across, up = self.drawing.floors[self.index].size
            axes.imshow(self._picture, extent=(0, across, 0, up), origin="upper", alpha=0.55, zorder=0)
        watched = {instance.vertex_index[name] for name in signal.targets} if signal else None
        for sensor in sensor_marks(instance, self.drawing):
            corners = self.points[sensor["points"]]
            if (
                len(corners)
                and not np.isnan(corners).any()
                and (not watched or watched & {*sensor["targets"]})
            ):
                axes.fill(*corners[1:].T, color=ZONE_COLOUR, alpha=0.13, linewidth=0.6, zorder=1)
                axes.plot(*corners[0], "^", color=ZONE_COLOUR, markersize=4, zorder=2.6)

    def changes(self, axes: "Axes", line: Sequence[int], colour: str) -> list[Label]:
        """Mark where a walk leaves this floor or comes to it, and return the words for those places."""
        floor_of, signs = self.drawing.floor_of, defaultdict[int, dict[str, None]](dict)
        for tail, head in pairwise(line) if floor_of else ():
            for word, here, there in (("to", tail, head), ("from", head, tail)):
                if floor_of[here] == self.index != floor_of[there]:
                    signs[here][f"{word} floor {self.drawing.floors[floor_of[there]].name}"] = None
        if signs:
            axes.plot(*self.points[list(signs)].T, "s", color=colour, markersize=SIGN_POINTS, zorder=2.6)
        return [Label(self.points[row], ", ".join(words), colour, True) for row, words in signs.items()]


def floor_panels(drawing: Drawing, rows: Sequence[int]) -> list[FloorPanel]:
    """Those of the floors that have any of these points, or of all floors if there are no points."""
    used = {drawing.floor_of[row] for row in rows if drawing.floors} or range(len(drawing.floors) or 1)
    return [FloorPanel(drawing, index) for index in sorted(used)]
