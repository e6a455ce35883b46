"""Where the pictures of a site's floors are drawn, and which floor each point of a map is on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.scenery import Backdrop
from patrol_models.report.wording import shown


@dataclass(frozen=True)
class Floor:
    """Its picture reaches from (0, 0) to ``size`` on the map, where y is up. One may have no picture."""

    level: str
    backdrop: Backdrop | None
    size: tuple[float, float]

    @property
    def name(self) -> str:
        return shown(self.level) or "unnamed"

    def data(self) -> dict[str, Any]:
        return {"name": self.name, "png": self.backdrop and self.backdrop.png, "size": self.size}


class Floors:
    """The floors of a site at one scale, each upright. ``metres`` is the length of 1, if known.

    Each of the ``levels`` that has no backdrop is a blank floor, with the coordinates of the first.
    """

    def __init__(self, backdrops: Sequence[Backdrop], levels: Sequence[str] = ()) -> None:
        pictured = {backdrop.level: backdrop for backdrop in backdrops}
        self._index = {level: index for index, level in enumerate(dict.fromkeys([*pictured, *levels]))}
        frames = [pictured.get(level, backdrops[0]) for level in self._index]
        self._corners = np.array([(own.left, own.bottom) for own in frames])
        self._spans = np.array([(own.right, own.top) for own in frames]) - self._corners
        has_scale = all(own.metres for own in frames)
        lengths = np.abs(self._spans) * [[own.metres if has_scale else 1.0] for own in frames]
        self._sizes = lengths / lengths.max()
        self.metres = float(lengths.max()) if has_scale else None
        self.all = [
            Floor(level, pictured.get(level), (across, up))
            for level, (across, up) in zip(self._index, self._sizes.tolist(), strict=True)
        ]

    def indices(self, levels: Sequence[str]) -> list[int]:
        """A point with no level is on the first floor."""
        return [self._index.get(level, 0) for level in levels]

    def placed(self, points: Floats, floors: Sequence[int]) -> Floats:
        """From each floor's own coordinates to the map's."""
        rows = list(floors)
        return np.asarray((points - self._corners[rows]) / self._spans[rows] * self._sizes[rows])
