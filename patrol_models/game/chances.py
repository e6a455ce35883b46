"""The chance that a stop is in time, when the pace of a response and the deadline are both normal.

A stop with the planned arrival a is in time with the chance Φ(z), where
z = (deadline - a) / sqrt((travel_spread * a)² + deadline_sd²). A chance under ``LEAST_CHANCE`` counts as 0.
"""

import math
from statistics import NormalDist

from patrol_models.basics.checks import as_share
from patrol_models.basics.errors import InputError
from patrol_models.game.parts import Target

LEAST_CHANCE = 0.01
LEAST_Z = NormalDist().inv_cdf(LEAST_CHANCE)
# From here on a miss has a chance under 1e-15, which one less a chance cannot show.
SURE_Z = 8.0


def as_spread(raw: object, what: str) -> float:
    """A standard deviation as a share of its mean. Over 1, a sixth of all times would be negative."""
    if (spread := as_share(raw, what)) > 1:
        mend = f"for {spread:g}%, write {spread / 100:g}" if spread <= 100 else "use a share such as 0.3"
        raise InputError(f"{what} is {spread:g}, or {100 * spread:g}%, but can be at most 1; {mend}")
    return spread


def arrival_at(target: Target, travel_spread: float, z: float) -> float:
    """The latest arrival whose chance is at least Φ(z). It is infinite if all have that, and 0 if none."""
    deadline, sd, room = target.deadline, target.deadline_sd, 1 - (z * travel_spread) ** 2
    if z < 0 and room <= 0:
        return math.inf
    if deadline <= z * sd:
        return 0.0
    root = z * math.sqrt(max(0.0, (travel_spread * deadline) ** 2 + room * sd**2))
    arrival = (deadline - root) / room if z <= 0 else (deadline**2 - (z * sd) ** 2) / (deadline + root)
    return arrival if sd or travel_spread else target.latest_arrival


def chance_missed(target: Target, travel_spread: float, arrival: float) -> float:
    """One less the chance, worked out directly so that a small one keeps its digits."""
    if not (scatter := math.hypot(travel_spread * arrival, target.deadline_sd)):
        return float(arrival > target.latest_arrival)
    z = (target.deadline - arrival) / scatter
    if z >= SURE_Z:
        return 0.0
    return 0.5 * math.erfc(z / math.sqrt(2)) if z >= LEAST_Z else 1.0
