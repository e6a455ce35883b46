"""What an instance keeps of a site beyond its game: pictures of its floors, and the walls that block sight."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Backdrop:
    """A picture of one floor, as a PNG file in base64, to draw the map over.

    Its outer edges lie at these coordinates. Where ``top`` is under ``bottom``, y grows down the page.
    """

    level: str
    png: str = field(repr=False)
    left: float
    top: float
    right: float
    bottom: float


@dataclass(frozen=True)
class Wall:
    """A line through these (x, y) that no sensor sees across: on one ``level``, or on all if that is empty."""

    points: Sequence[tuple[float, float]]
    level: str = ""
