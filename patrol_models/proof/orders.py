"""The least prize that a team misses under a spread, by forward labelling over the orders of its stops.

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
from patrol_models.proof.walks import WalkBound, Walks

# For each effort: the passes that tune the multipliers, the ticks and memory of the DP meanwhile, and those
# of the DP that then bounds the search.
EFFORTS = ((40, (192, 3), (1024, 4)), (80, (768, 4), (3072, 6)))
# The DP looks ahead for at most so many times the length of a tour of all the targets.
TOURS = 1.25
CELLS_AT_ONCE = 100_000
# The share of its positive terms that a bound may lose in rounding.
ROUNDING = 1e-13

Keeps = Callable[[Bools], Bools]


class Labels(NamedTuple):
    """``sets`` has a bit for each prize that is taken, and under rules one for each stop of this route."""

    sets: Ints
    last: Ints
    time: Floats
    cost: Floats
    bound: Floats

    @classmethod
    def joined(cls, parts: Sequence["Labels"]) -> "Labels":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, kept: Ints | Bools | slice) -> "Labels":
        return Labels(self.sets[kept], self.last[kept], self.time[kept], self.cost[kept], self.bound[kept])

    def undominated(self) -> "Labels":
        own = self.only(np.lexsort((self.time, self.last, *self.sets.T)))
        count, is_new = len(own.last), np.ones(len(own.last), dtype=bool)
        is_new[1:] = (own.last[1:] != own.last[:-1]) | (own.sets[1:] != own.sets[:-1]).any(axis=1)
        # Each state's ranks lie under those of all before it, so one running minimum serves them all.
        ranks = np.unique(own.cost, return_inverse=True)[1] - count * np.cumsum(is_new)
        is_new[1:] = ranks[1:] < np.minimum.accumulate(ranks)[:-1]
        return own.only(is_new)


class Orders:
    """The ``prizes`` on some targets of one signal. ``bound`` is the one that was last tuned."""

    def __init__(self, site: Site, targets: Sequence[Target], prizes: Floats) -> None:
        self.site, self.targets, self.prizes = site, targets, prizes
        self.lateness = Lateness(targets, site.instance.travel_spread)
        self._times = [site.times_to(target) for target in targets]
        self._places = [site.instance.vertex_index[target.id] for target in targets]
        self.legs = self.arrivals(self._places) + np.array([target.check_time for target in targets])[:, None]
        self.bound = WalkBound.none(len(targets))

    def arrivals(self, posts: Sequence[int] | slice) -> Floats:
        """A row of direct trips for each post."""
        return np.array([times[posts] for times in self._times]).T

    def away(self, team: Sequence[int]) -> Bools:
        guarded = self.site.guarded(team)
        return np.array([target.id not in guarded for target in self.targets])

    def costs(self, arrivals: Floats) -> Floats:
        """Lower bounds on the prizes that these arrivals miss."""
        return self.prizes * self.lateness.at_least(arrivals)

    def at_least(self, team: Sequence[int]) -> float:
        """What the team is sure to miss, with no search."""
        arrivals, away, bound = self.arrivals(team), self.away(team), self.bound
        direct, charged = self.prizes * self.lateness.missed(arrivals.min(axis=0)) * away, bound.multipliers
        relaxed = np.maximum(direct, charged * away).sum() * (1 - ROUNDING)
        return float(max(direct.sum(), relaxed + bound.routes(arrivals, self.costs(arrivals)).sum()))

    def at_most(self, team: Sequence[int]) -> float:
        """What the team misses on good routes."""
        own = self.prizes * self.away(team)
        return good_miss(self.lateness, own, self.legs, self.arrivals(team), self.site.stop)

    def tune(self, team: Sequence[int], aim: float, effort: int) -> None:
        """Fit the bound to this team, which misses no more than the ``aim``."""
        arrivals, stop, (passes, *sizes) = self.arrivals(team), self.site.stop, EFFORTS[effort]
        horizon = min(self.lateness.horizon(), TOURS * self._tour(arrivals.min(axis=0)))
        rough, fine = (Walks(self.lateness, self.prizes, self.legs, horizon, *size) for size in sizes)
        start = self.bound.multipliers
        start = start if start.any() else self.prizes * aim / self.prizes.sum()
        tuned = rough.tuned(start, arrivals, self.costs(arrivals), self.away(team), aim, passes, stop)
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
            team = list(compress(team, np.isfinite(self.arrivals(team)).sum(axis=1))) or team[:1]
        search = _Search(self, team, goal, width, keeps)
        return search.run(), search.is_complete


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
        arrivals = orders.arrivals(team)
        costs = orders.costs(arrivals)
        routes = orders.bound.routes(arrivals, costs)
        guarded = np.bitwise_or.reduce(self._bits[:count][~orders.away(team)], axis=0, keepdims=True)
        labels = Labels(guarded, np.array([count]), *np.zeros((3, 1)))
        for place, post in enumerate(team):
            self._times = np.vstack([orders.legs, arrivals[place]])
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
        """The labels with which the next patroller begins. After the last, they lower the goal."""
        taken, stops = self._unpacked(labels)
        left = self._later if self._is_last else np.maximum(self._later, self._orders.bound.multipliers)
        bound = (labels.cost + ~taken @ left) * (1 - ROUNDING * (not self._is_last)) + self._later_routes
        kept = np.flatnonzero(bound < self._goal)
        if self._keeps and len(kept):
            distinct, place = np.unique(stops[kept], axis=0, return_inverse=True)
            kept = kept[self._keeps(distinct)[place.ravel()]]
        if self._is_last:
            self._goal, kept = float(bound[kept].min(initial=self._goal)), kept[:0]
        sets = labels.sets[kept] & np.bitwise_or.reduce(self._bits[: self._count])
        return Labels(
            sets, np.full(len(kept), self._count), np.zeros(len(kept)), labels.cost[kept], bound[kept]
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
        choices = [(True, is_open & ~taken, passing - floors + costs)]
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
            yield Labels(sets, targets, times, cost, bounds[rows, targets]).only(exact < 1)
