"""One floor as its file gives it: a grid of pixels that are floor or not."""

from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Drawing:
    """``light`` says which pixels can be walked on, by row from the top and by column; all others are walls.

    ``picture`` has the grey of each pixel, from 0 to 255, for people. Positions are in the file's own
    coordinates. The picture's top left corner is at ``origin``, and each column and row on adds ``step`` to x
    and to y. ``metres`` is the length of one unit of those coordinates, if that is known.
    """

    format: str
    light: Bools
    picture: np.ndarray
    origin: tuple[float, float] = (0.0, 0.0)
    step: tuple[float, float] = (1.0, 1.0)
    metres: float | None = None

    def positions(self, pixels: Floats) -> Floats:
        """From (column, row), measured from the top left corner, to (x, y)."""
        return np.asarray(self.origin + pixels * self.step)

    def pixels(self, positions: Floats) -> Floats:
        return np.asarray((positions - self.origin) / self.step)
