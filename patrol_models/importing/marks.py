"""The places where an import decided something."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum


class Decision(StrEnum):
    JOINED = "crossing joined"
    APART = "crossing kept apart"
    GAP = "gap closed"
    LEFT_OUT = "line left out"
    LENGTH = "length disagrees"
    BARRIER = "closed barrier"
    AREA = "area crossed"
    LIFT = "lift"
    SNAP = "target snapped"
    MOVED = "snapped past a nearer line"
    SHUT_IN = "shut in"
    IN_WALL = "in or at a wall"
    OUTSIDE = "outside the building"
    NARROWEST = "narrowest barrier"


@dataclass(frozen=True, slots=True)
class Mark:
    """``points`` is one point, a line, or empty if the network has no coordinates.

    ``level`` is its floor, on a floor plan.
    """

    decision: Decision
    points: Sequence[tuple[float, float]]
    note: str = ""
    level: str = ""
