"""What the duals from one set of posts prove about all others: their total, less what routes could save."""

import math
from contextlib import suppress
from functools import reduce
from typing import Protocol

import numpy as np

from patrol_models.algorithms.pricing.completion_bounds import CompletionBounds, Multipliers
from patrol_models.algorithms.pricing.forward_labeling import bounds_for_posts, suits_forward
from patrol_models.algorithms.pricing.network import Network
from patrol_models.algorithms.pricing.relaxation import SHORT_MEMORY, Labels, Relaxation
from patrol_models.algorithms.pricing.route_rules import RouteRules
from patrol_models.algorithms.siting.areas import Places
from patrol_models.algorithms.siting.chance_saving import ChanceSaving
from patrol_models.algorithms.siting.timed_saving import TimedSaving
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.threat import ringings
from patrol_models.game.travel import Travel
from patrol_models.models.payoff import Payoff, weighted_sum

# The share of a total that may be lost in rounding, and so is never claimed.
ROUNDING = 1e-13
# A bound is sought this share above its level, so that worse posts do not seem tied with the best.
LEVEL_ROOM = 1e-5
CHEAP_LABELS, MOST_TARGETS_TO_SHARPEN = 20_000, 200


class Saving(Protocol):
    """An upper bound on what patrollers collect of the ``prizes`` on the targets ``rows``."""

    rows: Ints
    prizes: Floats

    def alone(self, times: Floats) -> Floats:
        """By one patroller, from each column of times to the targets."""

    def together(self, places: Places, teams: Ints, in_use: Ints, stop: Stop) -> Floats:
        """By each row of places, of which ``in_use`` lists those that occur. May raise ``Stopped``."""


class Summed:
    """The prize within reach or, once sharpened, the sum of the members' best routes if that is less.

    No route collects over ``most``, apart from the prize at its own post.
    """

    def __init__(self, rows: Ints, prizes: Floats, most: float = np.inf) -> None:
        self.rows, self.prizes, self._most = rows, prizes, most
        self._best: Labels | CompletionBounds | None = None

    def sharpen(
        self, travel: Travel, vertices: Ints | slice, stop: Stop, kept: Multipliers | None = None
    ) -> None:
        """Relax the best route, as far as time allows. The bound then holds only for these vertices."""
        arrivals = travel.to_target[self.rows][:, vertices].T
        self._near = np.isfinite(arrivals).any(axis=0)
        rows, prizes, arrivals = self.rows[self._near], self.prizes[self._near], arrivals[:, self._near]
        if not 1 < len(rows) <= MOST_TARGETS_TO_SHARPEN:
            return
        # Each post spares only its own check, which the times from it allow for.
        names = tuple(travel.instance.targets[row].id for row in rows)
        routing = Routing((), names, travel.latest[rows], arrivals, travel.between(rows), travel)
        if kept and arrivals.min() >= 0 and suits_forward(routing, stop) and not stop.due:
            self._best = bounds_for_posts(routing, prizes, kept)
            return
        network = Network.from_anywhere(routing, arrivals.min(axis=0))
        relaxation, work = Relaxation(network, network.times, prizes, SHORT_MEMORY + 1), 0
        with suppress(Stopped):
            while found := relaxation.labels(0 * prizes, stop):
                self._best, work = found, work + len(found.node)
                if work > CHEAP_LABELS or not relaxation.forbid_cycles(found):
                    break

    def alone(self, times: Floats) -> Floats:
        in_reach = np.minimum(self.prizes @ np.isfinite(times), self._most + self.prizes @ (times <= 0))
        return np.minimum(in_reach, self._best.bounds_from(times[self._near].T)) if self._best else in_reach

    def together(self, places: Places, teams: Ints, in_use: Ints, stop: Stop) -> Floats:
        times, own = places.times[np.ix_(in_use, self.rows)], np.searchsorted(in_use, teams)
        saved = self.alone(times.T)[own].sum(axis=1)
        if teams.shape[1] == 1:
            return saved
        return np.minimum(np.isfinite(times)[own].any(axis=1) @ self.prizes, saved)


class DualBound:
    """``savings`` has one or more bounds for each signal with prizes, the first of them on all of those.

    Only a post saves what is ``unanswered``. ``shares`` are the parts of the total that lie on each target.
    With false alarms, time gets the price at which the duals can prove the ``level``, and no more. The
    signals whose time counts are ``timed``, and have no other savings. It ``searches`` their
    routes from each post once it is sharpened.
    """

    def __init__(self, travel: Travel, payoff: Payoff, duals: Floats, level: float = math.inf) -> None:
        constant, prizes, self.unanswered = payoff.prices(duals)
        self.duals, self.constant = duals, constant - ROUNDING * abs(constant)
        self.shares = (at_stake := payoff.at_stake(duals)) / (at_stake.sum() or 1.0)
        self.savings: dict[int, list[Saving]] = {}
        self.timed, self.ceiling, self.searches = list[TimedSaving](), math.inf, False
        self._names, per_time = (
            [own.id for own in ringings(travel.instance)],
            np.zeros(len(payoff.first_alarm)),
        )
        if absence := payoff.absence:
            whole = self.constant + weighted_sum(duals, absence.unanswered) * (1 - ROUNDING)
            self.ceiling = min(whole, level * (1 + LEVEL_ROOM))
            per_time = absence.prices(duals, whole - self.ceiling)
        for signal, own in payoff.by_signal(prizes > 0):
            prized = payoff.alarm_target[own], prizes[own]
            if absence and absence.timed[signal]:
                self.timed.append(TimedSaving(travel, *prized, per_time[signal]))
            else:
                self.savings[signal] = [
                    ChanceSaving(travel, *prized) if travel.instance.has_spread else Summed(*prized)
                ]
        self.timed.sort(key=lambda own: -own.prizes.sum())

    def sharpen(
        self,
        travel: Travel,
        posts: tuple[str, ...],
        vertices: Ints,
        stop: Stop,
        multipliers: dict[str, Multipliers],
    ) -> None:
        """For these vertices. The duals come from the ``posts``."""
        self.searches = True
        for signal, (saving, *_) in sorted(self.savings.items(), key=lambda item: len(item[1][0].rows)):
            if isinstance(saving, Summed) and not stop.due:
                saving.sharpen(travel, vertices, stop, multipliers[self._names[signal]])
            elif isinstance(saving, ChanceSaving) and not stop.due:
                saving.sharpen(posts, stop)

    def hold_to(self, rules: RouteRules, travel: Travel, stop: Stop) -> None:
        """Add what route rules say about the savings."""
        for signal, savings in self.savings.items():
            own, name = savings[0], self._names[signal]
            most = rules.most_prize(name, travel.names(travel.target_vertex[own.rows]), own.prizes, stop)
            savings.append(Summed(own.rows, own.prizes, most))

    def gains(self, places: Places, teams: Ints, stop: Stop) -> Floats:
        """A bound on the loss of each row of places. May raise ``Stopped`` if it has tables."""
        gains, in_use = np.full(len(teams), self.constant), np.flatnonzero(np.bincount(teams.ravel()))
        for savings in self.savings.values():
            missed = (
                s.prizes.sum() * (1 - ROUNDING) - s.together(places, teams, in_use, stop) for s in savings
            )
            gains += reduce(np.maximum, missed, np.zeros(len(teams)))
        for target in np.flatnonzero(self.unanswered).tolist():
            gains += self.unanswered[target] * ~places.holding(teams, target).any(axis=1)
        costs = [
            np.maximum(0, own.prizes.sum() * (1 - ROUNDING) - own.together(places, teams, in_use, stop))
            for own in self.timed
        ]
        gains += sum(costs)
        for own, cost in zip(self.timed, costs, strict=True):
            if self.searches and len(left := np.flatnonzero(gains < self.ceiling)):
                enough = (self.ceiling - gains + cost)[left] * (1 + LEVEL_ROOM)
                found = own.searched(places, teams[left], enough, stop) - ROUNDING * own.prizes.sum()
                gains[left] += np.maximum(0, found - cost[left])
        return np.minimum(gains, self.ceiling)
