"""A lone patroller's trip from a post and back, when its time has a price."""

from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.pricing.chances.stops import PrizedStops
from patrol_models.basics.arrays import Floats, Ints

# A target this share of a typical deadline from the key ones counts with its whole prize.
FAR = 0.12
MOST_KEYS = 2 / 3


@dataclass(frozen=True, eq=False)
class Trips:
    """The best known trip spends about the ``share`` of its cost on time, and the rest on missed prizes."""

    stops: PrizedStops
    from_post: Floats
    home: Floats
    price: float
    share: float

    @property
    def detours(self) -> Floats:
        """The price of the time by which each leg puts off the return. The post's legs are the last row."""
        with np.errstate(invalid="ignore"):
            legs = np.vstack([self.stops.between - self.home[:, None], self.from_post]) + self.home
        return self.price * np.where(legs > 0, legs, 0.0)

    def first_multipliers(self, first_costs: Floats) -> Floats:
        """The least that each stop can cost. No walk then gains by a cycle."""
        legs = np.vstack([self.stops.between + np.diag(np.full(len(self.home), np.inf)), self.from_post])
        return np.minimum(self.stops.prizes, first_costs + self.price * legs.min(axis=0))

    def keys(self, memory: int) -> Ints:
        """Valuable targets that lie far apart, for every walk to remember.

        A walk that remembers only neighbours circles in one group of targets, and skips the way to others.
        """
        stops, chosen = self.stops, []
        apart, far = self.from_post + self.home, 2 * FAR * float(np.median(stops.laws[:, 0])) or 1.0
        prizes = np.where(np.isfinite(apart), stops.prizes, 0)
        for _ in range(round(memory * min(MOST_KEYS, self.share))):
            chosen.append(key := int((prizes * np.minimum(1, apart / far)).argmax()))
            apart, prizes[key] = np.minimum(apart, stops.between[key] + stops.between[:, key]), -1
        return np.unique(np.array(chosen, dtype=np.int64))
