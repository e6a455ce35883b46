"""What a point sees among segments, by an angular sweep.

The eye is at (0, 0), and directions are bearings in radians, clockwise from the y axis.
"""

import numpy as np

from patrol_models.basics.arrays import Floats, Ints

# A ray passes this far to each side of a corner.
_BESIDE = 1e-7
_PAIRS_AT_ONCE = 1_000_000
_CROSSING_PASSES = 8


def bearings_of(points: Floats) -> Floats:
    return np.asarray(np.arctan2(points[..., 0], points[..., 1]))


def directions(bearings: Floats) -> Floats:
    return np.stack([np.sin(bearings), np.cos(bearings)], axis=-1)


def clockwise(a: Floats, b: Floats) -> Floats:
    """The cross product, positive where ``b`` lies clockwise of ``a``."""
    return np.asarray(a[..., 1] * b[..., 0] - a[..., 0] * b[..., 1])


def nearest_shares(starts: Floats, ends: Floats) -> Floats:
    """How far along each segment its point nearest to the eye is, from 0 to 1."""
    along = ends - starts
    return np.asarray(np.clip(-(starts * along).sum(axis=1) / (along**2).sum(axis=1).clip(1e-300), 0, 1))


class Horizon:
    """The segments within ``radius`` of the eye. ``kept`` has their places among those given."""

    def __init__(self, starts: Floats, ends: Floats, radius: float) -> None:
        feet = starts + nearest_shares(starts, ends)[:, None] * (ends - starts)
        turns = clockwise(starts, ends)
        self.kept = np.flatnonzero((np.hypot(*feet.T) <= radius) & (turns != 0))
        forward = turns[self.kept, None] > 0
        self._starts = np.where(forward, starts[self.kept], ends[self.kept])
        self._ends = np.where(forward, ends[self.kept], starts[self.kept])
        self._radius = radius

    def cast(self, bearings: Floats) -> tuple[Floats, Ints]:
        """How far each ray goes and which segment stops it; infinity and -1 if none within the radius."""
        count, turned = len(bearings), (bearings + np.pi) % (2 * np.pi)
        order = np.argsort(turned)
        # Two segments that share a corner get the same bearing for it, so no ray slips between them.
        first, last = ((bearings_of(side) + np.pi) % (2 * np.pi) for side in (self._starts, self._ends))
        low = np.searchsorted(turned[order], first)
        high = np.searchsorted(turned[order], last, "right") + count * (first - last > 1)
        spans, rays = (high - low).clip(0), directions(bearings)
        reach, stops = np.full(count, np.inf), np.full(count, -1)
        for batch in np.array_split(np.arange(len(spans)), spans.sum() // _PAIRS_AT_ONCE + 1):
            segment = np.repeat(batch, spans[batch])
            shift = np.repeat(low[batch] - np.cumsum(spans[batch]) + spans[batch], spans[batch])
            ray = order[(np.arange(len(segment)) + shift) % max(count, 1)]
            start, end = self._starts[segment], self._ends[segment]
            far = clockwise(start, end) / clockwise(rays[ray], end - start).clip(1e-200)
            np.minimum.at(reach, ray, far)
            stops[ray[far == reach[ray]]] = segment[far == reach[ray]]
        within = reach <= self._radius
        return np.where(within, reach, np.inf), np.where(within, stops, -1)

    def zone(self, rim: Floats) -> tuple[Floats, Ints]:
        """The corners of what is seen between the first and last of the rising bearings ``rim``.

        Where nothing is in the way, there is a corner at each of those. Also returns the segments seen.
        """
        events = bearings_of(np.concatenate([self._starts, self._ends, self._rim_crossings()]))
        bearings = rim
        for _ in range(_CROSSING_PASSES):
            more = (np.concatenate([events - _BESIDE, events + _BESIDE]) - rim[0]) % (2 * np.pi) + rim[0]
            bearings = np.union1d(bearings, more[more < rim[-1]])
            reach, stops = self.cast(bearings)
            changes = stops[:-1] != stops[1:]
            # Away from every end, one segment can take over from another only where the two cross.
            crossed = changes & (np.diff(bearings) > 4 * _BESIDE) & (np.minimum(stops[:-1], stops[1:]) >= 0)
            if not len(events := bearings_of(self._crossings(stops[:-1][crossed], stops[1:][crossed]))):
                break
        is_corner = np.r_[True, changes] | np.r_[changes, True] | ((stops < 0) & np.isin(bearings, rim))
        corners = (reach.clip(max=self._radius)[:, None] * directions(bearings))[is_corner]
        is_new = np.r_[True, np.hypot(*np.diff(corners, axis=0).T) > 1e-5 * np.hypot(*corners[1:].T)]
        return corners[is_new], self.kept[np.unique(stops[stops >= 0])]

    def _rim_crossings(self) -> Floats:
        along = self._ends - self._starts
        along /= np.hypot(*along.T)[:, None]
        feet = self._starts - (self._starts * along).sum(axis=1, keepdims=True) * along
        half = np.sqrt((self._radius**2 - (feet**2).sum(axis=1, keepdims=True)).clip(0)) * along
        leaves = [np.hypot(*side.T) > self._radius for side in (self._starts, self._ends)]
        return np.concatenate([(feet - half)[leaves[0]], (feet + half)[leaves[1]]])

    def _crossings(self, these: Ints, those: Ints) -> Floats:
        start, along = self._starts[these], self._ends[these] - self._starts[these]
        other = self._ends[those] - self._starts[those]
        meet = np.abs(turn := clockwise(along, other)) > 1e-12
        share = clockwise(self._starts[those] - start, other)[meet] / turn[meet]
        return np.asarray(start[meet] + share[:, None] * along[meet])
