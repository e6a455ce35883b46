"""What an instance keeps beyond its game: pictures of its floors, and the walls that block sight."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from patrol_models.basics.checks import as_id, as_number
from patrol_models.basics.errors import InputError
from patrol_models.basics.frozen import settle
from patrol_models.basics.png import check_png
from patrol_models.game.parts import LARGEST_NUMBER, as_points, as_text


@dataclass(frozen=True)
class Backdrop:
    """A picture of one floor, as a PNG file in base64, to draw the map over.

    Its outer edges lie at these coordinates. Where ``top`` is under ``bottom``, y grows down the page.
    ``metres`` is the length of one unit of those coordinates, for a scale bar.
    """

    level: str
    png: str = field(repr=False)
    left: float
    top: float
    right: float
    bottom: float
    metres: float | None = None

    def __post_init__(self) -> None:
        level = "" if self.level in ("", None) else as_id(self.level, "the level of a backdrop")
        what = f"the backdrop of level {level!r}" if level else "the backdrop"
        sides = {
            side: as_number(getattr(self, side), f"{side!r} of {what}", -LARGEST_NUMBER, LARGEST_NUMBER)
            for side in ("left", "top", "right", "bottom")
        }
        settle(self, level=level, **sides)
        if self.left >= self.right or self.top == self.bottom:
            raise InputError(
                f"{what} covers no area; put 'left' under 'right', and 'top' apart from 'bottom'"
            )
        if self.metres is not None:
            settle(self, metres=as_number(self.metres, f"'metres' of {what}", 1e-100, LARGEST_NUMBER))
        check_png(self.png, f"'png' of {what}")


@dataclass(frozen=True)
class Wall:
    """A line through these (x, y) that no sensor sees across: on one ``level``, or on all if it has none.

    A line that ends where it began is a ring, and parts open floor from something solid. The open side is
    the one that most vertices are on. The rings of a ``building`` are its outline and its courtyards.
    """

    points: Sequence[tuple[float, float]]
    level: str = ""
    building: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        settle(
            self,
            points=as_points(self.points, "a wall"),
            level=as_text(self.level, "the level of a wall"),
            building=as_text(self.building, "the building of a wall"),
        )
        if len(self.points) < 2:
            raise InputError("a wall has fewer than two points; write it as [[x, y], [x, y], ...]")
        if (farthest := max(abs(part) for point in self.points for part in point)) > LARGEST_NUMBER:
            raise InputError(f"a wall has the coordinate {farthest:g}; use at most {LARGEST_NUMBER:g}")
        if self.building and not self.is_ring:
            raise InputError(f"a wall of building {self.building!r} is open; end it at its first point")

    @property
    def is_ring(self) -> bool:
        return len(self.points) > 3 and self.points[0] == self.points[-1]
