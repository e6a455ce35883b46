"""What a count of stopped attacks says about a protection.

An attack on two targets may be stopped in part. That only lowers the variance, so these still hold.
"""

import math
from statistics import NormalDist

# The chance that an interval misses, and that a true plan is ever said to disagree with its exact figures.
INTERVAL_RISK, FALSE_DISAGREEMENT = 0.05, 1e-4
# A saved plan's probabilities need sum to 1 only this closely.
TOLERANCE = 1e-6


def wilson(stopped: float, trials: int, among: int = 1) -> tuple[float, float]:
    """Wilson's score interval. With Bonferroni's correction, it holds for ``among`` targets at once."""
    z = NormalDist().inv_cdf(1 - INTERVAL_RISK / among / 2)
    middle, half = stopped + z**2 / 2, z * math.sqrt(stopped * (1 - stopped / trials) + z**2 / 4)
    low, high = ((middle + sign * half) / (trials + z**2) for sign in (-1, 1))
    return low if stopped else 0.0, high if stopped < trials else 1.0


def is_plausible(stopped: float, trials: int, exact: float, among: int) -> bool:
    """Whether chance can explain the count, by Chernoff's bound, which holds for rare events too."""
    share = stopped / trials
    if abs(share - exact) <= TOLERANCE:
        return True
    nearest = exact + math.copysign(TOLERANCE, share - exact)
    pairs = (share, nearest), (1 - share, 1 - nearest)
    divergence = sum(seen * math.log(seen / expected) for seen, expected in pairs if seen)
    return trials * divergence <= math.log(2 * among / FALSE_DISAGREEMENT)
