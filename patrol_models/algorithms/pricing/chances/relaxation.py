"""A Lagrangian bound on the prize that routes miss: a target may have many stops, at a multiplier each.

For multipliers that are at most the prizes, a plan misses at least their sum, plus the cost less the
multiplier of each of its stops. A DP over ticks of time minimises that second part over walks with ng-memory.
"""

from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.pricing.chances.stops import PrizedStops
from patrol_models.algorithms.pricing.chances.trips import Trips
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.kernels.chance_bounds import count_stops, fill_completions

MOST_CELLS, MOST_STEPS = 4_000_000, 200_000_000
# Later than so many spreads of the deadline past this many deadlines, chances hardly fall any more.
HORIZON_DEADLINES, HORIZON_SPREADS = 3.5, 2.5
DEFLECTION, PATIENCE = 0.6, 3


@dataclass(frozen=True, eq=False)
class Completions:
    """``table[k, i, m]`` bounds the reduced cost after i at tick k, shunning the mask m of neighbours."""

    multipliers: Floats
    table: Floats
    neighbours: Ints
    per_time: float

    @classmethod
    def none(cls, count: int) -> "Completions":
        return cls(np.zeros(count), np.zeros((1, count, 1)), np.empty((count, 0), dtype=np.int64), 0.0)

    def ticks(self, times: Floats) -> Ints:
        return _in_ticks(times, self.per_time, len(self.table))

    def routes_from(self, times: Floats, costs: Floats, trips: Floats | float = 0.0) -> Floats:
        """A bound on the reduced cost of a route from each row of times, given its first stops' costs.

        ``trips`` is the price of the time to each first stop and back.
        """
        first = costs - self.multipliers
        whole = first + trips + self.table[self.ticks(times), np.arange(len(self.multipliers)), 0]
        return np.where(first < 0, whole, 0).min(axis=1, initial=0)


def _in_ticks(times: Floats, per_time: float, ticks: int) -> Ints:
    return np.minimum(np.clip(times, 0, 1e150) * per_time, ticks - 1).astype(np.int64, order="C")


class ChanceRelaxation:
    """With about so many ``ticks``, and walks that remember so many neighbours of each stop.

    With ``trips``, walks pay for their time, and some of that memory is of the same key targets everywhere.
    """

    def __init__(
        self,
        stops: PrizedStops,
        longest_start: float,
        ticks: int,
        memory: int,
        stop: Stop,
        trips: Trips | None = None,
    ) -> None:
        n, self._stops, self._stop = len(stops), stops, stop
        self.detours = trips.detours if trips else np.zeros((n + 1, n))
        memory = min(memory, n - 1, max(0, int(np.log2(MOST_CELLS / n / n))))
        ticks = max(2, min(ticks, MOST_CELLS // (n << memory), MOST_STEPS // n // n))
        deadlines, variances, _, latest = stops.laws.T
        longest = longest_start + np.where(np.isfinite(stops.between), stops.between, 0).max(axis=0).sum()
        flat = HORIZON_DEADLINES * deadlines + HORIZON_SPREADS * np.sqrt(variances)
        horizon = float(min(longest, np.minimum(latest, flat).max()))
        self._per_time = (ticks - 1.5) / horizon if horizon > 1e-150 else 0.0
        # A hair early, so that no rounding can put a tick after a true arrival.
        times = np.arange(ticks) * (1 - 1e-12) / (self._per_time or np.inf)
        self._costs = stops.costs(np.repeat(times[:, None], n, axis=1), stop)
        self._legs = _in_ticks(stops.between, self._per_time, ticks)
        apart = np.minimum(stops.between + stops.between.T, 1e300) + np.diag(np.full(n, np.inf))
        if trips:
            apart[:, trips.keys(memory)] = -1
            np.fill_diagonal(apart, np.inf)
        self._neighbours = np.ascontiguousarray(np.argsort(apart, axis=1, kind="stable")[:, :memory])
        self._masks, self._company = _following_masks(self._neighbours), _company(self._legs == 0)

    def completions(self, multipliers: Floats) -> Completions:
        """May raise ``Stopped``."""
        self._stop.check()
        table = np.empty((*self._costs.shape, self._masks.shape[2]))
        steps = self._costs.size * len(multipliers) + 8 * table.size
        if fill_completions.affordable(steps, lambda: self._stop.remaining) < steps:
            return Completions.none(len(multipliers))
        fill_completions(
            self._costs - multipliers, self._legs, self.detours, self._masks, self._company, table
        )
        return Completions(multipliers, table, self._neighbours, self._per_time)

    def tuned(self, from_post: Floats, multipliers: Floats, goal: float, passes: int) -> Floats:
        """Subgradient ascent of the bound for these posts, towards a ``goal`` that it cannot much exceed."""
        stops, best, most = self._stops, multipliers, -np.inf
        first, direction, pace, failures = stops.costs(from_post, self._stop), 0 * multipliers, 1.0, 0
        for _ in range(passes):
            found = self.completions(multipliers)
            bound = float(
                found.multipliers.sum() + found.routes_from(from_post, first, self.detours[-1]).sum()
            )
            best, most, failures = (multipliers, bound, 0) if bound > most else (best, most, failures + 1)
            if most >= goal or not found.per_time:
                break
            if failures == PATIENCE:
                pace, failures = pace / 2, 0
            counts, costs = np.zeros(len(stops)), self._costs - multipliers
            count_stops.affordable(len(stops) ** 2, lambda: self._stop.remaining)
            count_stops(
                costs, self._legs, self.detours, self._masks, found.table, found.ticks(from_post), counts
            )
            direction = 1 - counts + DEFLECTION * direction
            direction[(multipliers >= stops.prizes) & (direction > 0)] = 0
            if not direction.any():
                break
            step = pace * (goal - bound) / (direction @ direction)
            multipliers = np.clip(multipliers + step * direction, first.min(axis=0), stops.prizes)
        return best


def _following_masks(neighbours: Ints) -> Ints:
    """What a walk still remembers of j's neighbours after the step from i, or -1 if it remembers j."""
    n, memory = neighbours.shape
    remembered = np.zeros((n, 1 << memory, n), dtype=bool)
    for bit in range(memory):
        remembered[np.arange(n), :, neighbours[:, bit]] = np.arange(1 << memory) >> bit & 1
    remembered[np.arange(n), :, np.arange(n)] = True
    masks = np.zeros(remembered.shape, dtype=np.int64)
    for bit in range(memory):
        masks += remembered[:, :, neighbours[:, bit]].astype(np.int64) << bit
    return np.ascontiguousarray(np.where(remembered, -1, masks).transpose(0, 2, 1))


def _company(is_instant: np.ndarray) -> Ints:
    """For each target, how many others are linked to it by legs shorter than a tick."""
    group = np.arange(len(is_instant))
    for i, j in np.argwhere(np.triu(is_instant | is_instant.T, 1)).tolist():
        if group[i] != group[j]:
            group[group == group[j]] = group[i]
    return np.bincount(group)[group] - 1
