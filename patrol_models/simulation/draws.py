"""The random parts of attacks: the signal, the pace of the response and the deadline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.parts import Target

NORMAL, LOGNORMAL = LAWS = ("normal", "lognormal")
SHARED, PER_LEG = PACES = ("shared", "per-leg")


@dataclass(frozen=True)
class Draws:
    """One stream of random numbers, with the ``law`` of times and whether each leg has its own ``pace``."""

    random: np.random.Generator
    travel_spread: float
    law: str
    pace: str

    def times(self, mean: float, sd: float, size: int | tuple[int, int]) -> Floats:
        """A normal time may be negative, as it may in the model."""
        if not sd:
            return np.full(size, mean)
        if self.law == NORMAL:
            return self.random.normal(mean, sd, size)
        variance = math.log1p((sd / mean) ** 2)
        return mean * self.random.lognormal(-variance / 2, math.sqrt(variance), size)

    def paces(self, size: int | tuple[int, int]) -> Floats:
        """Each is a time taken, as a multiple of the planned one."""
        return self.times(1.0, self.travel_spread, size)

    def forward_paces(self, size: int | tuple[int, int]) -> Floats:
        """A time line cannot run backwards, so a normal pace is cut at 0, and at 2 to keep its mean."""
        return self.paces(size).clip(0, 2 if self.law == NORMAL else None)

    def deadlines(self, target: Target, count: int) -> Floats:
        return self.times(target.latest_arrival, target.deadline_sd, count)

    def choices(self, probabilities: Sequence[float], count: int) -> Ints:
        ends = np.cumsum(probabilities)
        return np.searchsorted(ends / ends[-1], self.random.random(count), side="right")
