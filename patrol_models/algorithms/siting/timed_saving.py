"""What routes from any posts can save of some prizes, less the price of their time away."""

import numpy as np

from patrol_models.algorithms.pricing.chances.order_search import OrderSearch
from patrol_models.algorithms.pricing.chances.relaxation import Completions
from patrol_models.algorithms.pricing.chances.stops import PrizedStops
from patrol_models.algorithms.siting.areas import Places
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel

# The way back depends on the post, so posts cannot share a table of completions. Each gets a short search.
STEPS = (10_000, 100_000, 400_000)


class TimedSaving:
    """A play takes at least as long as the trip to any one of its stops and back."""

    def __init__(self, travel: Travel, rows: Ints, prizes: Floats, time_price: float) -> None:
        self.rows, self.prizes, self._travel, self._price = rows, prizes, travel, time_price
        self._stops = PrizedStops(prizes, travel.between(rows), travel.laws[rows])

    def together(self, places: Places, teams: Ints, in_use: Ints, stop: Stop) -> Floats:
        times, home, costs = self._direct(places, in_use, stop)
        own = np.searchsorted(in_use, teams)
        is_free = (times <= 0)[own].any(axis=1)
        gains = np.where(is_free, 0, self.prizes - costs[own].min(axis=1))
        trips = np.where(gains > 0, (times + home)[own].min(axis=1), 0)
        order = np.argsort(trips, axis=1)
        within, trips = (np.take_along_axis(each, order, axis=1) for each in (gains, trips))
        return np.asarray(
            is_free @ self.prizes + (within.cumsum(axis=1) - self._price * trips).max(axis=1, initial=0)
        )

    def searched(self, places: Places, teams: Ints, enough: Floats, stop: Stop) -> Floats:
        """The least cost from each row of places, up to what is ``enough``; 0 if the search is long."""
        in_use, own = np.unique(teams, return_inverse=True)
        (times, home, costs), least = self._direct(places, in_use, stop), np.zeros(len(teams))
        own, none = own.reshape(teams.shape), np.zeros(teams.shape[1])
        prizes, times = self.prizes * (times > 0)[own].all(axis=1), np.maximum(times, 0)
        search = OrderSearch(self._stops, teams.shape[1], self._price, Completions.none(len(self.rows)))
        for number, team in enumerate(own):
            if stop.due:
                break
            search.begin(times[team], home[team], costs[team], none, prizes[number], enough[number])
            if any(search.advance(steps, stop) for steps in STEPS):
                least[number] = search.least
        return least

    def _direct(self, places: Places, in_use: Ints, stop: Stop) -> tuple[Floats, Floats, Floats]:
        """From each place: the times to the targets, the times back, and what direct trips miss.

        A target that is no time away may be on the post's spot. It is taken as free, and as no stop.
        """
        times = places.times[np.ix_(in_use, self.rows)]
        home = np.ascontiguousarray(places.times_back(in_use, self.rows) + self._travel.checks[self.rows])
        times = np.where(np.isfinite(home), times, np.inf)
        return times, home, self._stops.costs(times, stop)
