"""A pricing problem under a spread or a price on time, as the kernels take it."""

from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.kernels.chances import fill_misses


@dataclass(frozen=True, eq=False)
class PrizedStops:
    """Targets with their ``prizes``, the times ``between`` them and the ``laws`` of their chances.

    A stop *costs* its prize times the chance that it is too late, and a target with no stop its whole prize.
    """

    prizes: Floats
    between: Floats
    laws: Floats

    @classmethod
    def of(cls, routing: Routing, prizes: Floats) -> "PrizedStops":
        """A target on a post's spot costs nothing."""
        prizes = prizes.copy()
        prizes[routing.guarded] = 0
        return cls(prizes, routing.between, routing.travel.laws[routing.rows])

    def __len__(self) -> int:
        return len(self.prizes)

    def costs(self, arrivals: Floats, stop: Stop) -> Floats:
        """For each row of arrivals at the targets."""
        missed = np.array(arrivals, dtype=float, order="C")
        fill_misses.affordable(4 * missed.size, lambda: stop.remaining)
        fill_misses(self.laws, missed)
        return missed * self.prizes


def ways_home(routing: Routing) -> Floats:
    return np.zeros(routing.from_post.shape) if routing.home is None else routing.home
