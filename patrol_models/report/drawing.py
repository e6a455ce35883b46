"""What the page and the figures agree on: where each vertex is drawn, and the colours."""

import math
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError, warn
from patrol_models.game.instance import Instance
from patrol_models.report.coordinates import degrees, given_points
from patrol_models.report.wording import NOISE

METRES_PER_DEGREE = 111_195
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
    """``points`` has x (right) and y (up) from 0 to at most 1. ``metres`` is the length of 1, if known."""

    points: Floats
    metres: float | None
    caveat: str


def protection_class(coverage: float) -> int:
    """An index into ``PROTECTION``."""
    return sum(coverage > least for least in (NOISE, 0.33, 0.67, 1 - NOISE))


def drawing(instance: Instance) -> Drawing:
    given = given_points(instance)
    placed = ~np.isnan(given[:, 0])
    # Too few coordinates, or all on one spot, would anchor nothing.
    if 2 * placed.sum() < len(given) or (given[placed] == given[placed][0]).all():
        known, metres = np.full_like(given, np.nan), None
        caveat = "A diagram, not a map: positions are worked out from travel times."
    else:
        ground = _in_metres(instance)
        known, span = _normalised(given if ground is None else ground)
        metres = None if ground is None else span
        missing = len(given) - placed.sum()
        caveat = f"Positions are estimated for {missing:,} of {len(given):,} places." if missing else ""
    if np.isnan(known).any():
        from patrol_models.report.layout import lay_out

        filled = lay_out(instance, known[:, 0] + 1j * known[:, 1])
        known, span = _normalised(np.column_stack([filled.real, filled.imag]))
        metres = metres and metres * span
    return Drawing(known, metres, caveat)


def links(instance: Instance) -> list[tuple[int, int, bool]]:
    """Each pair of joined vertices once, and whether it is one-way."""
    arcs, index = instance.arc_times, instance.vertex_index
    return [
        (index[tail], index[head], (head, tail) not in arcs)
        for tail, head in arcs
        if (head, tail) not in arcs or tail < head
    ]


def _normalised(points: Floats) -> tuple[Floats, float]:
    # Halved, so that no difference of two finite numbers overflows.
    shifted = points / 2 - np.nanmin(points, axis=0) / 2
    span = float(np.nanmax(shifted)) or 1.0
    return shifted / span, 2 * span


def _in_metres(instance: Instance) -> Floats | None:
    """East and north on a plane that is true to shape at the site, if the site is on Earth."""
    if not instance.crs:
        return None
    try:
        longitude, latitude = degrees(instance).T
    except InputError as error:
        warn(f"the map draws x and y as they are, since {error}")
        return None
    east = (longitude - np.nanmax(longitude) + 180) % 360 - 180
    return METRES_PER_DEGREE * np.column_stack(
        [east * math.cos(math.radians(np.nanmean(latitude))), latitude]
    )
