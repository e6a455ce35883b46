"""The steps that keep a covering set proper: those that pass no target worth stopping at."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from patrol_models.algorithms.enumeration.dominance import mask_where
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Routing

# Paths this close in time are tied: above the rounding of sums, far below the slack of deadlines.
TIED_WITHIN = 1e-12
# The tables of steps are dropped, and made again as needed, when they hold this many entries.
MAX_CACHED_STEPS = 1_000_000


@dataclass
class _Departure:
    """The targets ahead of one place, nearest first, and those that lie behind each of them."""

    reachable: int
    steps: list[tuple[int, float, float]]
    behind: dict[int, int] = field(default_factory=dict)


class ProperSteps:
    """A place is a target's position, or ``post``."""

    def __init__(self, routing: Routing) -> None:
        self.post = len(routing)
        self._routing = routing
        self._bits = [1 << target for target in range(len(routing))]
        self._departures: dict[int, _Departure] = {}
        # Of two targets equally far, one may lie behind the other along zero-time edges.
        # The one in front has more targets at no distance, and must come first.
        self._tie_rank = -(routing.between == 0).sum(axis=1)

    def after(self, place: int, clock: float, covered: int) -> Iterator[tuple[int, float]]:
        """Each next target and its arrival time.

        A target is left out if a shortest path to it passes an uncovered target in time:
        stopping there costs nothing. A target passed too late is no obstacle.
        """
        departure = self._departures.get(place) or self._depart(place)
        open_targets, bits = departure.reachable & ~covered, self._bits
        for target, time, deadline in departure.steps:
            if not open_targets:
                return
            if open_targets & bits[target] and clock + time <= deadline:
                yield target, clock + time
                if target not in departure.behind:
                    departure.behind[target] = self._behind(place, target)
                open_targets &= ~departure.behind[target]

    def _times(self, place: int) -> Floats:
        return self._routing.from_post[0] if place == self.post else self._routing.between[place]

    def _depart(self, place: int) -> _Departure:
        if len(self._departures) * self.post > MAX_CACHED_STEPS:
            self._departures.clear()
        times, deadlines = self._times(place), self._routing.deadlines
        earliest = 0.0 if place == self.post else self._routing.from_post[0, place]
        reachable = earliest + times <= deadlines
        nearest = np.lexsort((self._tie_rank, times))
        nearest = nearest[reachable[nearest]]
        steps = list(zip(nearest.tolist(), times[nearest].tolist(), deadlines[nearest].tolist(), strict=True))
        self._departures[place] = _Departure(mask_where(reachable), steps)
        return self._departures[place]

    def _behind(self, place: int, target: int) -> int:
        times = self._times(place)
        return mask_where(times[target] + self._routing.between[target] <= times * (1 + TIED_WITHIN))
