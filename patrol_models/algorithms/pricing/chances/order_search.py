"""The state of the branch and bound over orders of stops, which can be run from one post after another."""

import numpy as np

from patrol_models.algorithms.pricing.chances.relaxation import Completions
from patrol_models.algorithms.pricing.chances.stops import PrizedStops
from patrol_models.basics.arrays import Floats
from patrol_models.game.stopping import Stop
from patrol_models.kernels.chance_search import BITS, search_orders

MOST_SEEN_WORDS = 8_000_000


class OrderSearch:
    """``least`` is the cost to beat, and then that of the best plan found, whose nodes are ``best_path``."""

    def __init__(self, stops: PrizedStops, team: int, time_price: float, completions: Completions) -> None:
        n, self._stops, self._price, self._completions = len(stops), stops, time_price, completions
        self._times, levels = np.vstack([stops.between, np.zeros((team, n))]), n + team + 1
        self._best, self.best_path = np.empty(1), np.full(levels, -1)
        self._path, self._closed = np.zeros((levels, 3), dtype=np.int64), np.empty(n, dtype=np.int64)
        children, figures = np.empty((levels, n + 1), dtype=np.int64), np.empty((levels, n + 1, 2))
        self._totals = np.zeros((levels, 3))
        self._stack = self._path, self._totals, children, figures, self._closed, np.empty(n)
        self._make_room(0)

    @property
    def least(self) -> float:
        return float(self._best[0])

    def begin(
        self, from_post: Floats, home: Floats, first: Floats, reduced: Floats, prizes: Floats, least: float
    ) -> None:
        """``first`` has the costs of direct trips, and ``reduced`` bounds that of each patroller's route."""
        n, own = len(prizes), self._completions
        self._times[n:], self._best[0], self._path[0], self._closed[:] = (
            from_post,
            least,
            (n, 0, -1),
            len(self._path),
        )
        later, after = prizes[None], np.zeros(1)
        if len(from_post) > 1:
            later = np.minimum.accumulate(np.vstack([prizes, first[:0:-1]]))[::-1].copy()
            after = np.append(0, np.cumsum(reduced[:0:-1]))[::-1].copy()
        self._data = self._times, self._stops.laws, home, self._price, prizes, later
        self._bounds = own.multipliers, own.table, own.neighbours, after, own.per_time
        self._depth = self.taken = 0
        self._seen[1].fill(-1)
        self._totals[0] = 0

    def advance(self, steps: int, stop: Stop) -> bool:
        """Return whether the search has ended."""
        # The table of seen states starts small, and is made anew as the search proves long.
        most, n = MOST_SEEN_WORDS // len(self._seen[0]), max(1, len(self._stops))
        if len(self._seen[1]) < (needed := min(most, 1 + self.taken // n + steps // n)):
            self._make_room(min(most, 4 * needed))
        allowed = search_orders.affordable(steps, lambda: stop.remaining)
        state = self._best, self.best_path, self._depth, *self._stack, *self._seen
        self._depth, self.taken = (
            search_orders(*self._data, *self._bounds, *state, allowed),
            self.taken + allowed,
        )
        return self._depth < 0

    def _make_room(self, slots: int) -> None:
        words = 2 + len(self._stops) // BITS
        self._seen = np.empty(words, dtype=np.int64), np.full((slots, words), -1), np.empty((slots, 3))
