"""A Lagrangian bound on the prize that routes miss under a spread.

Each target gets a multiplier, and each stop a reduced cost: the prize that it misses, less the multiplier.
Routes then miss at least the sum of the multipliers plus their least reduced cost. A DP over ticks of time
bounds that by ng-walks, which may stop at a target again once they have left its neighbourhood.

Where time away has a price, a route pays for the trip to its first stop and back, and each further stop pays
for its detour. So a walk can end anywhere at no further cost.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.proof.lateness import Lateness

MOST_CELLS, MOST_STEPS = 6_000_000, 300_000_000
# The share of the last direction that the next keeps, and the passes with no gain that halve the step.
MOMENTUM, PATIENCE = 0.7, 4


@dataclass(frozen=True, eq=False)
class WayBack:
    """Each route pays this ``price`` a unit of time, and gets home from the targets in these ``times``."""

    price: float
    times: Floats

    def paid(self, arrivals: Floats, homes: Floats) -> Floats:
        """The least price of going home after these arrivals, for routes that really have these ``homes``.

        The walks may have been priced for another post, so every way back is cut by the most that any is.
        """
        if not self.price:
            return np.zeros(arrivals.shape)
        return np.asarray(self.price * (arrivals + self.times + (homes - self.times).min(-1, keepdims=True)))


@dataclass(frozen=True, eq=False)
class WalkBound:
    """``onward[t, j, m]`` bounds the reduced cost after j at tick t, if the neighbours m are done.

    ``bits[k, j]`` is the bit of k among the neighbours of j, or 0.
    """

    multipliers: Floats
    onward: Floats
    bits: Floats
    tick: float
    back: WayBack

    @classmethod
    def none(cls, count: int) -> "WalkBound":
        return cls(
            np.zeros(count),
            np.zeros((1, count, 1)),
            np.zeros((count, count)),
            1.0,
            WayBack(0.0, np.zeros(count)),
        )

    def ticks(self, arrivals: Floats) -> Ints:
        return np.minimum(arrivals / self.tick, len(self.onward) - 1).astype(np.int64)

    def after(self, arrivals: Floats, done: Bools | None = None) -> Floats:
        """For each row of arrivals at the targets, and of those that are ``done``."""
        masks = 0 if done is None else (done @ self.bits).astype(np.int64)
        return np.asarray(self.onward[self.ticks(arrivals), np.arange(len(self.multipliers)), masks])

    def firsts(self, arrivals: Floats, costs: Floats, homes: Floats) -> Floats:
        """Bounds on the reduced cost of a route by its first stop, for each row of arrivals and costs."""
        return np.asarray(costs - self.multipliers + self.after(arrivals) + self.back.paid(arrivals, homes))

    def routes(self, arrivals: Floats, costs: Floats, homes: Floats) -> Floats:
        return np.asarray(self.firsts(arrivals, costs, homes).min(axis=1, initial=0))


class Walks:
    """The DP on about so many ``ticks``, for walks that remember so many neighbours of each target."""

    def __init__(
        self,
        lateness: Lateness,
        prizes: Floats,
        legs: Floats,
        back: WayBack,
        horizon: float,
        ticks: int,
        memory: int,
    ) -> None:
        count, self._back = len(prizes), back
        # By next target and target.
        detours = back.price * (legs + back.times - back.times[:, None]).clip(0).T if back.price else None
        self._detours = np.zeros((count, count)) if detours is None else np.ascontiguousarray(detours)
        np.fill_diagonal(self._detours, 0)
        memory = min(memory, count - 1, max(0, int(np.log2(MOST_CELLS / count**2))))
        ticks = max(2, min(ticks, MOST_CELLS // (count << memory), MOST_STEPS // (count**2 << memory)))
        self._tick = horizon / ticks if horizon > 1e-200 else 1.0
        steps = np.minimum(legs / self._tick * (1 - 1e-12), ticks + count).astype(np.int64)
        # Legs under a tick take one, so that the DP has an order. A route has at most so many of them, and
        # its stops are costed that much earlier.
        early = count - nx.number_connected_components(nx.from_numpy_array((steps == 0) | (steps == 0).T))
        times = (np.arange(ticks + early + 1) - early).clip(0) * self._tick * (1 - 1e-12)
        self._costs = prizes * lateness.at_least(np.repeat(times[:, None], count, axis=1))
        apart = np.minimum(legs + legs.T, 1e300)
        np.fill_diagonal(apart, np.inf)
        near = np.argsort(apart, axis=1, kind="stable")[:, :memory]
        self._bits = np.zeros((count, count))
        self._bits[near, np.arange(count)[:, None]] = 1 << np.arange(memory)
        held = (self._bits.T.astype(np.int64)[:, None] & np.arange(1 << memory)[:, None]) > 0
        held |= np.eye(count, dtype=bool)[:, None]
        # By target, mask and next target: how far ahead the next state is in the flat table.
        delays = np.where(held, len(times), steps.clip(1, len(times))[:, None])
        ahead = ((delays * count + np.arange(count)) << memory) + (held @ self._bits).astype(np.int64)
        self._ahead = np.ascontiguousarray(ahead.transpose(2, 0, 1))

    def bound(self, multipliers: Floats, stop: Stop) -> WalkBound:
        return self._filled(multipliers, stop)[0]

    def _filled(self, multipliers: Floats, stop: Stop) -> tuple[WalkBound, Floats]:
        """Also the flat table with each stop's own reduced cost, which is 0 past the last tick."""
        # With these no stop past the last tick can pay.
        multipliers = np.minimum(multipliers, self._costs[-1])
        reduced, shape = (self._costs - multipliers)[:, :, None], self._ahead.shape[1:]
        paying = int((reduced < 0).any(axis=(1, 2)).sum())
        onward, whole = np.zeros((paying + 1, *shape)), np.zeros((paying + len(reduced) + 1, *shape))
        flat, size = whole.reshape(-1), whole[0].size
        for tick in reversed(range(paying)):
            if tick % 64 == 0:
                stop.check()
            ahead = flat[tick * size :].take(self._ahead)
            if self._back.price:
                ahead += self._detours[:, :, None]
            ahead.min(axis=0, out=onward[tick])
            np.add(onward[tick], reduced[tick], out=whole[tick])
        return WalkBound(multipliers, onward, self._bits, self._tick, self._back), flat

    def tuned(
        self,
        start: Floats,
        arrivals: Floats,
        costs: Floats,
        homes: Floats,
        away: Bools,
        aim: float,
        passes: int,
        stop: Stop,
    ) -> Floats:
        """Multipliers for the posts of these first ``arrivals``, by subgradient steps towards the ``aim``."""
        multipliers = best = start * away
        highest, direction, pace, stalled = -np.inf, np.zeros(len(start)), 1.0, 0
        for _ in range(passes):
            bound, flat = self._filled(multipliers, stop)
            firsts = bound.firsts(arrivals, costs, homes)
            value = float(bound.multipliers.sum() + firsts.min(axis=1, initial=0).sum())
            if value > highest:
                best, highest, stalled = bound.multipliers, value, 0
            elif (stalled := stalled + 1) % PATIENCE == 0:
                pace /= 2
            direction = MOMENTUM * direction + away * (1 - self._stops(bound, flat, arrivals, firsts))
            direction[(direction > 0) & (multipliers >= self._costs[-1])] = 0
            if highest >= aim or not direction.any():
                break
            step = pace * (aim - value) / (direction @ direction)
            multipliers = (bound.multipliers + step * direction).clip(0)
        return best

    def _stops(self, bound: WalkBound, flat: Floats, arrivals: Floats, firsts: Floats) -> Floats:
        """How often the best walks stop at each target."""
        count, masks = self._ahead.shape[1:]
        stops = np.zeros(count)
        for ticks, first in zip(bound.ticks(arrivals), firsts, strict=True):
            target = int(first.argmin())
            place, value = (int(ticks[target]) * count + target) * masks, first[target]
            while value < 0:
                tick, target, mask = place // masks // count, place // masks % count, place % masks
                stops[target] += 1
                places = tick * count * masks + self._ahead[:, target, mask]
                values = flat[places] + self._detours[:, target]
                place, value = int(places[values.argmin()]), values.min()
        return stops
