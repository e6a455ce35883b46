"""Prizes as an oracle can take them, however far apart the values are, and its bound read back."""

import math
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Routing

# A prize above all that a known plan misses is collected by every better plan, so lowering it changes none.
# Under a spread that is not so, since a plan may miss a small share of a large prize.
CAP_OVER_MISSED = 16
SMALLEST_TOTAL = 2.0**-7
# A bound this close to the total prize may be short of it by rounding alone.
ROUNDING, FINE_ROUNDING = 1e-9, 1e-14
# With chances, what is missed may be so small a share of the total that its last digits are rounding.
LAST_DIGITS = 2e-15
MOST_STEPS = 120


@dataclass(frozen=True, eq=False)
class Prizes:
    """``scaled`` times ``unit`` is at most the true prizes, so what is proven to be missed stays so."""

    scaled: Floats
    unit: float
    rounding: float = ROUNDING

    @classmethod
    def near(cls, routing: Routing, prizes: Floats, missed: float) -> "Prizes":
        """For finding a plan that misses less than ``missed``, to a small share of that."""
        # Powers of two round nothing, and let nearby problems share their prizes and the work on them.
        capped = prizes if routing.is_graded else np.minimum(prizes, _power_of_two(CAP_OVER_MISSED * missed))
        total = float(capped.sum())
        unit = 1.0 if SMALLEST_TOTAL <= total <= len(prizes) else _power_of_two(total)
        return cls(capped / unit, unit, FINE_ROUNDING if routing.is_graded else ROUNDING)

    def least_missed(self, most_collected: float) -> float:
        """The true prize that every plan misses, from a bound on the scaled prize that one collects."""
        total = float(self.scaled.sum())
        missed = total * (1 - LAST_DIGITS * (self.rounding == FINE_ROUNDING)) - most_collected
        return missed * self.unit if most_collected < total * (1 - self.rounding) else 0.0


def reachable_below(prizes: Floats, level: float) -> float:
    """A number between the level and every sum of prizes that is under it.

    It is lower than the level where the prizes are multiples of one step, as an optimal attack's often are.
    """
    steps = np.median(prizes[prizes >= prizes.max() / MOST_STEPS]) / np.arange(1, MOST_STEPS + 1)
    errors = np.abs(prizes - np.round(prizes / steps[:, None]) * steps[:, None]).sum(axis=1)
    return float((np.floor((level + errors) / steps + 1e-9) * steps + errors).min(initial=level))


def _power_of_two(number: float) -> float:
    return math.ldexp(1.0, math.frexp(number)[1])
