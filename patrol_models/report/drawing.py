"""What the page and the figures agree on: where each vertex is drawn, and the colours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError, warn
from patrol_models.game.coordinates import degrees, offsets_in_metres
from patrol_models.game.courses import Courses
from patrol_models.game.instance import Instance
from patrol_models.report.floors import Floor, Floors
from patrol_models.report.wording import NOISE

# Red to blue, which readers who confuse red and green can tell apart.
PROTECTION = (
    ("never", "#b2182b"),
    ("under 33%", "#ef8a62"),
    ("33 to 67%", "#fbe3a1"),
    ("over 67%", "#8ec4de"),
    ("always", "#2166ac"),
)
PATROLLER_COLOURS = ("#6a2c91", "#007a5a", "#b35c00", "#c2187a", "#37474f", "#6b6b00")


@dataclass(frozen=True)
class Drawing:
    """``points`` has x (right) and y (up) from 0 to at most 1. ``metres`` is the length of 1, if known.

    ``courses`` says which of the points a walk passes. A site with backdrops has ``floors``, and
    ``floor_of`` has the index of each point's.
    """

    points: Floats
    metres: float | None
    caveat: str
    courses: Courses
    floors: Sequence[Floor] = ()
    floor_of: Sequence[int] = ()

    def links(self) -> list[tuple[list[int], bool]]:
        """The ways to draw. A floor's picture shows them better than its walking graph does."""
        return [] if self.floors else self.courses.links()


def protection_class(coverage: float) -> int:
    """An index into ``PROTECTION``."""
    return sum(coverage > least for least in (NOISE, 0.33, 0.67, 1 - NOISE))


def drawing(
    instance: Instance, extra: Sequence[tuple[float, float]] = (), levels: Sequence[str] = ()
) -> Drawing:
    """The points end with the ``extra`` ones, on their ``levels``, unless the drawing is only a diagram."""
    size, courses = len(instance.vertices), Courses(instance)
    placed = ~np.isnan(courses.points[:size, 0])
    if instance.backdrops and placed.all():
        return _over_backdrops(instance, courses, extra, levels or [""] * len(extra))
    if instance.backdrops:
        warn("the map leaves the backdrops out, since some vertices have no x and y")
    # Too few coordinates, or all on one spot, would anchor nothing.
    if 2 * placed.sum() < size or (courses.points[:size][placed] == courses.points[:size][placed][0]).all():
        known, metres, courses = np.full((size, 2), np.nan), None, Courses(instance, with_bends=False)
        caveat = "A diagram, not a map: positions are worked out from travel times."
    else:
        given = np.vstack([courses.points, np.reshape(extra, (-1, 2))])
        ground = _in_metres(instance, given)
        known, span = _normalised(given if ground is None else ground)
        metres = None if ground is None else span
        caveat = f"Positions are estimated for {size - placed.sum():,} of {size:,} places." * (
            not placed.all()
        )
    if np.isnan(known).any():
        from patrol_models.report.layout import lay_out

        filled = lay_out(instance, known[:size, 0] + 1j * known[:size, 1])
        known, span = _normalised(np.vstack([np.column_stack([filled.real, filled.imag]), known[size:]]))
        metres = metres and metres * span
    return Drawing(known, metres, caveat, courses)


def _over_backdrops(
    instance: Instance, courses: Courses, extra: Sequence[tuple[float, float]], levels: Sequence[str]
) -> Drawing:
    floors = Floors(instance.backdrops, [vertex.level for vertex in instance.vertices if vertex.level])
    floor_of = floors.indices([*courses.levels(), *levels])
    points = floors.placed(np.vstack([courses.points, np.reshape(extra, (-1, 2))]), floor_of)
    return Drawing(points, floors.metres, "", courses, floors.all, floor_of)


def _normalised(points: Floats) -> tuple[Floats, float]:
    # Halved, so that no difference of two finite numbers overflows.
    shifted = points / 2 - np.nanmin(points, axis=0) / 2
    span = float(np.nanmax(shifted)) or 1.0
    return shifted / span, 2 * span


def _in_metres(instance: Instance, given: Floats) -> Floats | None:
    """East and north on a plane that is true to shape at the site, if the site is on Earth."""
    if not instance.crs:
        return None
    try:
        places = degrees(instance, given)
    except InputError as error:
        warn(f"the map draws x and y as they are, since {error}")
        return None
    return offsets_in_metres(places, np.array([np.nanmax(places[:, 0]), np.nanmean(places[:, 1])]))
