"""The least that a team misses, by forward labelling over the orders of its stops.

The order matters under a spread, and where the time until the last patroller is back has a price.

The patrollers go one after another, and each prize is left to one of them. A label is dropped if its
Lagrangian bound reaches the goal, or if another with the same targets and last stop is as early and as cheap.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.parts import Target
from patrol_models.proof.good_routes import good_miss
from patrol_models.proof.lateness import Lateness
from patrol_models.proof.site import Site
from patrol_models.proof.walks import WalkBound, Walks, WayBack

# For each effort: the passes that tune the multipliers, the ticks and memory of the DP meanwhile, and those
# of the DP that then bounds the search.
EFFORTS = ((40, (192, 3), (1024, 4)), (80, (768, 4), (3072, 6)))
# The DP looks ahead for at most so many times the length of a tour of all the targets.
TOURS = 1.25
# Unless only lateness makes a stop dear, it looks ahead this many times the last deadline.
PAST_DEADLINES = 1.02
CELLS_AT_ONCE = 100_000
# The share of its positive terms that a bound may lose in rounding.
ROUNDING = 1e-13

Keeps = Callable[[Bools], Bools]


class Labels(NamedTuple):
    """``sets`` has a bit for each prize that is taken, and under rules one for each stop of this route.

    ``longest`` is the duration of an earlier patroller's route, while this route is the shorter.
    """

    sets: Ints
    last: Ints
    time: Floats
    cost: Floats
    bound: Floats
    longest: Floats

    @classmethod
    def joined(cls, parts: Sequence["Labels"]) -> "Labels":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, kept: Ints | Bools | slice) -> "Labels":
        return Labels(*(part[kept] for part in self))

    def undominated(self) -> "Labels":
        own = self.only(np.lexsort((self.time, self.longest, self.last, *self.sets.T)))
        count, is_new = len(own.last), np.ones(len(own.last), dtype=bool)
        is_new[1:] = (own.last[1:] != own.last[:-1]) | (own.sets[1:] != own.sets[:-1]).any(axis=1)
        is_new[1:] |= own.longest[1:] != own.longest[:-1]
        # Each state's ranks lie under those of all before it, so one running minimum serves them all.
        ranks = np.unique(own.cost, return_inverse=True)[1] - count * np.cumsum(is_new)
        is_new[1:] = ranks[1:] < np.minimum.accumulate(ranks)[:-1]
        return own.only(is_new)


class Orders:
    """The ``prizes`` on some targets of one signal. ``bound`` is the one that was last tuned.

    With a price ``per_time``, even of 0, every route needs a way back, and its price counts as missed.
    """

    def __init__(
        self, site: Site, targets: Sequence[Target], prizes: Floats, per_time: float | None = None
    ) -> None:
        self.site, self.targets, self.prizes, self.price = site, targets, prizes, per_time or 0.0
        self.lateness = Lateness(targets, site.instance.travel_spread)
        self._times = [site.times_to(target) for target in targets]
        self._times_back = None if per_time is None else [site.times_back(target) for target in targets]
        places = [site.instance.vertex_index[target.id] for target in targets]
        self.legs = _rows(self._times, places) + np.array([target.check_time for target in targets])[:, None]
        self.bound = WalkBound.none(len(targets))

    def trips(self, posts: Sequence[int] | slice) -> tuple[Floats, Floats]:
        """For each post, a row of direct trips and one of the ways back, which are 0 if they do not count."""
        arrivals = _rows(self._times, posts)
        if self._times_back is None:
            return arrivals, np.zeros(arrivals.shape)
        homes = _rows(self._times_back, posts)
        out_of_reach = np.isinf(arrivals + homes)
        return np.where(out_of_reach, np.inf, arrivals), np.where(out_of_reach, np.inf, homes)

    def away(self, team: Sequence[int]) -> Bools:
        guarded = self.site.guarded(team)
        return np.array([target.id not in guarded for target in self.targets])

    def costs(self, arrivals: Floats) -> Floats:
        """Lower bounds on the prizes that these arrivals miss."""
        return self.prizes * self.lateness.at_least(arrivals)

    def at_least(self, team: Sequence[int]) -> float:
        """What the team is sure to miss, with no search."""
        (arrivals, homes), away, bound = self.trips(team), self.away(team), self.bound
        direct, charged = self.prizes * self.lateness.missed(arrivals.min(axis=0)) * away, bound.multipliers
        relaxed = np.maximum(direct, charged * away).sum() * (1 - ROUNDING)
        least = direct.sum()
        if self.price:
            trips = (arrivals + homes).min(axis=0, keepdims=True)
            least += forgone((self.prizes * away - direct)[None], trips, self.price)[0]
        return float(max(least, relaxed + bound.routes(arrivals, self.costs(arrivals), homes).sum()))

    def at_most(self, team: Sequence[int]) -> float:
        """What the team misses on good routes."""
        own = self.prizes * self.away(team)
        return good_miss(self.lateness, own, self.legs, *self.trips(team), self.price, self.site.stop)

    def tune(self, team: Sequence[int], aim: float, effort: int) -> None:
        """Fit the bound to this team, which misses no more than the ``aim``. It serves teams of that size."""
        (arrivals, homes), stop, (passes, *sizes) = self.trips(team), self.site.stop, EFFORTS[effort]
        horizon = PAST_DEADLINES * self.lateness.horizon()
        if self.site.instance.has_spread and not self.price:
            horizon = min(self.lateness.horizon(), TOURS * self._tour(arrivals.min(axis=0)))
        back = self.bound.back
        if self.price and self._times_back:
            # The longest route takes at least the mean of them all.
            times = _rows(self._times_back, team).min(axis=0)
            back = WayBack(self.price / len(team), times.clip(0, times[times < np.inf].max(initial=0)))
        rough, fine = (Walks(self.lateness, self.prizes, self.legs, back, horizon, *size) for size in sizes)
        start = self.bound.multipliers
        start = start if start.any() else self.prizes * aim / self.prizes.sum()
        tuned = rough.tuned(start, arrivals, self.costs(arrivals), homes, self.away(team), aim, passes, stop)
        self.bound = fine.bound(tuned, stop)

    def _tour(self, times: Floats) -> float:
        """How long it takes to go on to the nearest target, from these first times, until none is left."""
        left, clock = np.ones(len(times), dtype=bool), 0.0
        while np.isfinite(times := np.where(left, times, np.inf)).any():
            nearest = times.argmin()
            clock, times, left[nearest] = clock + times[nearest], self.legs[nearest], False
        return math.inf if left.any() else clock

    def least(
        self, team: Sequence[int], goal: float, width: int, keeps: Keeps | None = None
    ) -> tuple[float, bool]:
        """The least miss found under the goal, or else the goal; and whether no routes miss less.

        Each layer keeps its ``width`` best labels. ``keeps`` says which sets of stops a route may have.
        """
        if not keeps:
            # In a large team most patrollers reach nothing.
            team = list(compress(team, np.isfinite(self.trips(team)[0]).sum(axis=1))) or team[:1]
        search = _Search(self, team, goal, width, keeps)
        return search.run(), search.is_complete


def _rows(times: Sequence[Floats], posts: Sequence[int] | slice) -> Floats:
    return np.array([own[posts] for own in times]).T


def forgone(gains: Floats, trips: Floats, price: float) -> Floats:
    """For each row, the least of the ``gains`` that are passed up plus the ``price`` of the time away.

    A play takes at least as long as the round trip to each of its stops.
    """
    order = np.argsort(-trips, axis=1)
    gains, trips = (np.take_along_axis(own, order, axis=1) for own in (gains, trips))
    beyond = np.pad(gains.cumsum(axis=1), ((0, 0), (1, 0)))
    return np.asarray((beyond + price * np.pad(trips, ((0, 0), (0, 1)))).min(axis=1))


class _Search:
    def __init__(
        self, orders: Orders, team: Sequence[int], goal: float, width: int, keeps: Keeps | None
    ) -> None:
        self._orders, self._team, self._goal, self._width, self._keeps = orders, team, goal, width, keeps
        self._count, self.is_complete = len(orders.prizes), True
        words = -(-self._count * (2 if keeps else 1) // 64)
        self._bits = np.packbits(np.eye(64 * words, dtype=bool), axis=1).view(np.int64)

    def run(self) -> float:
        orders, count, team = self._orders, self._count, self._team
        arrivals, homes = orders.trips(team)
        costs = orders.costs(arrivals)
        routes = orders.bound.routes(arrivals, costs, homes)
        guarded = np.bitwise_or.reduce(self._bits[:count][~orders.away(team)], axis=0, keepdims=True)
        labels = Labels(guarded, np.array([count]), *np.zeros((4, 1)))
        for place, post in enumerate(team):
            self._times = np.where(homes[place] < np.inf, np.vstack([orders.legs, arrivals[place]]), np.inf)
            self._home = np.append(homes[place], 0)
            # The part of the price that the bounds on the later routes leave for the longest so far.
            self._price = orders.price - orders.bound.back.price * (len(team) - place - 1)
            labels = labels._replace(time=labels.longest, longest=labels.time)
            self._later = np.vstack([orders.prizes, costs[place + 1 :]]).min(axis=0)
            self._later_routes, self._is_last = float(routes[place + 1 :].sum()), place == len(team) - 1
            labels, ended = self._with_own_spot(labels, post), [labels.only(slice(0))]
            while len(labels.last):
                grown, size = [labels.only(slice(0))], max(1, CELLS_AT_ONCE // count)
                for begin in range(0, len(labels.last), size):
                    orders.site.stop.check()
                    part = labels.only(slice(begin, begin + size))
                    ended.append(self._ended(part))
                    grown += self._grown(part)
                    grown, ended = self._thinned(grown), self._thinned(ended)
                labels = self._best(grown)
            labels = self._best(ended)
        return self._goal

    def _with_own_spot(self, labels: Labels, post: int) -> Labels:
        """Under rules, a target on the post's spot may count as a stop or not, and takes no time."""
        for target in np.flatnonzero(~self._orders.away([post])) if self._keeps else ():
            labels = self._best(
                [labels, labels._replace(sets=labels.sets | self._bits[self._count + target])]
            )
        return labels

    def _thinned(self, parts: list[Labels]) -> list[Labels]:
        return [self._best(parts)] if sum(len(own.last) for own in parts) > 2 * self._width else parts

    def _best(self, parts: list[Labels]) -> Labels:
        labels = Labels.joined(parts)
        labels = labels.only(labels.bound < self._goal)
        labels = labels.undominated() if len(labels.last) > 1 else labels
        if len(labels.last) <= self._width:
            return labels
        self.is_complete = False
        return labels.only(np.argpartition(labels.bound, self._width)[: self._width])

    def _unpacked(self, labels: Labels) -> tuple[Bools, Bools]:
        """The prizes that are taken, and the targets where the route may not stop again."""
        bits, count = np.unpackbits(labels.sets.view(np.uint8), axis=1).view(bool), self._count
        return bits[:, :count], bits[:, count : 2 * count] if self._keeps else bits[:, :count]

    def _ended(self, labels: Labels) -> Labels:
        """The labels with which the next patroller begins. After the last, they lower the goal.

        Their ``time`` is the longest duration so far, so that one dominates those that took longer.
        """
        taken, stops = self._unpacked(labels)
        left = self._later if self._is_last else np.maximum(self._later, self._orders.bound.multipliers)
        bound = (labels.cost + ~taken @ left) * (1 - ROUNDING * (not self._is_last)) + self._later_routes
        longest = np.zeros(len(bound))
        if self._orders.price:
            longest = np.maximum(labels.longest, labels.time + self._home[labels.last])
        kept = np.flatnonzero((bound := bound + self._price * longest) < self._goal)
        if self._keeps and len(kept):
            distinct, place = np.unique(stops[kept], axis=0, return_inverse=True)
            kept = kept[self._keeps(distinct)[place.ravel()]]
        if self._is_last:
            self._goal, kept = float(bound[kept].min(initial=self._goal)), kept[:0]
        sets = labels.sets[kept] & np.bitwise_or.reduce(self._bits[: self._count])
        return Labels(
            sets,
            np.full(len(kept), self._count),
            longest[kept],
            labels.cost[kept],
            bound[kept],
            np.zeros(len(kept)),
        )

    def _grown(self, labels: Labels) -> Iterator[Labels]:
        orders, (taken, stops) = self._orders, self._unpacked(labels)
        arrivals = labels.time[:, None] + self._times[labels.last]
        missed = orders.lateness.at_least(arrivals)
        costs = orders.prizes * missed
        # A target that no trip can serve for under its multiplier is in no walk that matters.
        floors = np.maximum(np.minimum(costs, self._later), orders.bound.multipliers) * ~taken
        whole = (labels.cost + floors.sum(axis=1))[:, None] * (1 - ROUNDING)
        passing = whole + orders.bound.after(arrivals, taken) + self._later_routes
        is_open = ~stops & (missed < 1)
        if orders.price:
            passing += self._time_paid(labels, arrivals)
        taking = passing - floors + costs
        if orders.price:
            direct = np.minimum(costs, self._later) * ~taken
            away = np.maximum(labels.longest[:, None], arrivals + self._home[:-1])
            sure = (labels.cost + direct.sum(axis=1))[:, None] * (1 - ROUNDING) + orders.price * away
            taking = np.maximum(taking, sure - direct + costs)
        choices = [(True, is_open & ~taken, taking)]
        if self._keeps:
            # A rule may call for a stop whose prize goes to another patroller.
            choices.append((False, is_open & (taken | (not self._is_last)), passing))
        for takes, allowed, bounds in choices:
            rows, targets = np.nonzero(allowed & (bounds < self._goal))
            times = arrivals[rows, targets]
            exact = orders.lateness.missed(times, targets)
            sets, cost = labels.sets[rows], labels.cost[rows] + takes * orders.prizes[targets] * exact
            sets |= self._bits[targets] * takes
            if self._keeps:
                sets |= self._bits[self._count + targets]
            longest = labels.longest[rows] * (labels.longest[rows] > times + self._home[targets])
            yield Labels(sets, targets, times, cost, bounds[rows, targets], longest).only(exact < 1)

    def _time_paid(self, labels: Labels, arrivals: Floats) -> Floats:
        """This route's share of the price if it ends at these stops, and that of the routes before it."""
        back, home = self._orders.bound.back, self._home[:-1]
        paid = back.paid(arrivals, home)
        if (rest := self._price - back.price) > 0:
            paid += rest * np.maximum(labels.longest[:, None], arrivals + home)
        return paid
