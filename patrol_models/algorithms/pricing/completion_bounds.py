"""Completion bounds: on the prize that one patroller can still collect, from any target at any time."""

from dataclasses import dataclass, field

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.routing import Routing
from patrol_models.kernels.ticks import ALL_UNITS, count_visits, fill_table

MOST_TARGETS = 62
# Walks add up their legs in another order than routes do, so they are granted this share of time.
ROUNDING = 1e-11
# Walks remember the targets that are nearest after dividing the way by this power of their prizes.
PRIZE_POWER = 0.7
GRADIENT_WEIGHT = 0.3


@dataclass(eq=False)
class Multipliers:
    """Lagrange multipliers on revisits, as shares of the prizes, by target. They change little."""

    by_target: dict[str, float] = field(default_factory=dict)

    def of(self, routing: Routing) -> Floats:
        return np.array([self.by_target.get(target, 0.0) for target in routing.targets])

    def keep(self, routing: Routing, shares: Floats) -> None:
        self.by_target.update(zip(routing.targets, shares.tolist(), strict=True))


def tick_length(routing: Routing, most_ticks: int) -> float | None:
    """The tick that loses least in rounding the short legs down. None if the problem suits no table."""
    if len(routing) > MOST_TARGETS:
        return None
    legs = np.sort(routing.between + np.diag(np.full(len(routing), np.inf)), axis=1)[:, :3]
    legs, shortest = legs[np.isfinite(legs)], float(routing.capped_deadlines.max()) / most_ticks
    if not len(legs) or not 0 < shortest <= legs.min():
        return None
    ticks = np.linspace(shortest, min(1.5 * shortest, legs.min()), 40)
    if (step := routing.time_step) and shortest <= step <= legs.min() * (1 + 1e-10):
        return step
    return float(ticks[(legs % ticks[:, None]).sum(axis=1).argmin()])


class CompletionBounds:
    """Relaxed walks remember ``bits`` neighbours. Prizes are in units, of which one is worth ``unit``."""

    def __init__(self, routing: Routing, prizes: Floats, tick: float, bits: int) -> None:
        n, between = len(routing), routing.between
        self.tick, self.deadlines = tick, routing.capped_deadlines * (1 + ROUNDING)
        self.unit = float(prizes.sum()) / (ALL_UNITS - 2 * n)
        self.prizes, self._between = prizes / self.unit, between
        apart = between + np.diag(np.full(n, np.inf))
        is_direct = np.isfinite(apart) & (
            (apart[:, :, None] + apart).min(axis=1) > between * (1 + ROUNDING / 1000)
        )
        tail, self.head = map(np.ascontiguousarray, np.nonzero(is_direct))
        self.first_leg, self.times = np.searchsorted(tail, np.arange(n + 1)), between[is_direct]
        self.neighbours = np.argsort(np.minimum(apart, apart.T) / prizes**PRIZE_POWER, axis=1, kind="stable")[
            :, : min(bits, n - 1)
        ].copy()
        last_tick = (self.deadlines / tick + 1e-6).astype(np.int64)
        self._legs = (self.first_leg, self.head, self.ticks(self.times), *self._memories(tail), last_tick)
        self.table = np.empty((last_tick.max() + 1, n, 1 << self.neighbours.shape[1]), dtype=np.int16)
        self._gradient = np.zeros(n)

    def ticks(self, times: Floats) -> Ints:
        return (times / self.tick + 1e-9).astype(np.int64)

    def _memories(self, tail: Ints) -> tuple[np.ndarray, Ints]:
        places = 1 << np.arange(self.neighbours.shape[1])
        memory, before, after = np.arange(2 * places[-1]), self.neighbours[tail], self.neighbours[self.head]
        bit_before = (after[:, :, None] == before[:, None]) @ places
        is_kept = (bit_before[:, None] & memory[:, None] > 0) | (after == tail[:, None])[:, None]
        return (is_kept @ places).astype(np.int32), (before == self.head[:, None]) @ places

    def fill(self, shares: Floats) -> None:
        units = np.ceil(self.prizes).astype(np.int64)
        self.penalties = np.round(units * shares).astype(np.int64)
        self._units = units - self.penalties
        fill_table(*self._legs, self._units, self.table)

    def in_reach(self) -> Ints:
        """By tick and target, the bits of the targets that may still be reached in time."""
        n, last = len(self.prizes), np.floor((self.deadlines - self._between) / self.tick + 1e-6)
        here, there = np.nonzero(last >= 0)
        closing = np.zeros(self.table.shape[:2], dtype=np.int64)
        np.add.at(closing, (last[here, there].astype(np.int64), here), (1 << np.arange(n))[there])
        return closing[::-1].cumsum(axis=0)[::-1].copy()

    def by_first_stop(self, arrivals: Floats) -> Floats:
        """For rows of times to the targets, a bound on the routes that begin with each."""
        in_time = arrivals <= self.deadlines
        starts = self.ticks(np.where(in_time, np.maximum(arrivals, 0), 0))
        targets = np.arange(len(self.prizes))
        penalties = in_time.astype(float) @ self.penalties
        bounds = self.table[starts, targets, 0] + self._units + penalties[:, None]
        return np.where(in_time, bounds, 0.0)

    def bounds_from(self, arrivals: Floats) -> Floats:
        """The most prize of a route, for each row of times to the targets."""
        return self.by_first_stop(arrivals).max(axis=1) * self.unit

    def tuned(self, shares: Floats, arrivals: Floats, pace: float) -> Floats:
        """One subgradient step on the penalties that the table was filled with."""
        first, visits = int(self.by_first_stop(arrivals[None]).argmax()), np.zeros(len(shares))
        count_visits(
            *self._legs, self._units, self.table, first, int(self.ticks(arrivals[[first]])[0]), visits
        )
        weight = GRADIENT_WEIGHT if self._gradient.any() else 1.0
        self._gradient += weight * (np.minimum(visits - 1, 2) - self._gradient)
        step = pace * self._gradient * np.sqrt(self.prizes.mean() / self.prizes)
        return np.clip(shares + step, 0, 1)

    def tune(self, shares: Floats, arrivals: Floats, pace: float, passes: int) -> Floats:
        """The penalties of the lowest bound in so many steps, of which the last is an eighth of the first."""
        tried = []
        for slowing in np.geomspace(1, 1 / 8, passes):
            self.fill(shares)
            tried.append((self.by_first_stop(arrivals[None]).max(), shares))
            shares = self.tuned(shares, arrivals, pace * slowing)
        return min(tried, key=lambda entry: entry[0])[1]
