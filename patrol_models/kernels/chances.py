"""The chance of being too late, as ``game.chances`` defines it.

``laws`` has a row for each target: its deadline, the variance of that, the square of the spread of travel,
and the latest arrival that has any chance.
"""

import math
from typing import Any

from patrol_models.kernels.runtime import kernel


def too_late(laws: Any, target: int, arrival: float) -> float:
    if arrival > laws[target, 3]:
        return 1.0
    variance, spare = laws[target, 1] + laws[target, 2] * arrival * arrival, laws[target, 0] - arrival
    if variance == 0 or (spare > 0 and spare * spare >= 64 * variance):
        return 0.0
    return 0.5 * math.erfc(spare / math.sqrt(2 * variance))


@kernel("void(f8[:, ::1], f8[:, ::1])")
def fill_misses(laws: Any, arrivals: Any) -> None:
    """Replace each arrival, in a column for each target, by the chance that it is too late."""
    for row in range(arrivals.shape[0]):
        for target in range(arrivals.shape[1]):
            arrivals[row, target] = too_late(laws, target, arrivals[row, target])
