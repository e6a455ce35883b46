"""A way across a floor plan in words. North is unknown, so they are those of the page."""

import math
from collections.abc import Iterable
from itertools import groupby

from patrol_models.game.result import Street
from patrol_models.report.wording import shown

HEADINGS = ("up", "up and right", "right", "down and right", "down", "down and left", "left", "up and left")
# A shorter move only rounds a corner, and counts towards the next.
LEAST_METRES = 1.0


def way_on_plan(steps: Iterable[tuple[tuple[str, str], Street]]) -> str:
    """Such as "6 m right, then 3 m up on the plan". Each step is a tail and a head, with its edge."""
    parts: list[str] = []
    moves: list[complex] = []
    for (tail, _), street in steps:
        way = 1 if street.tail == tail else -1
        moves += [way * complex(*move) for move in (street.moves or ())[::way]]
        if street.floors:
            parts += [*_stretches(moves), f"from {shown(tail)} to floor {shown(street.floors[::way][1])}"]
            moves = []
    parts += _stretches(moves)
    return f"{', then '.join(parts)} on the plan" if parts else "right here"


def _stretches(moves: list[complex]) -> list[str]:
    long, pending = list[complex](), 0j
    for move in moves:
        if abs(pending := pending + move) >= LEAST_METRES:
            long, pending = [*long, pending], 0j
    return [f"{abs(sum(own)):.0f} m {heading}" for heading, own in groupby(long, key=_heading)]


def _heading(move: complex) -> str:
    return HEADINGS[round(math.atan2(move.real, move.imag) / math.tau * len(HEADINGS)) % len(HEADINGS)]
