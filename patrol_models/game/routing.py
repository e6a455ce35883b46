"""The routing problem behind one signal: which targets can be reached in time, and in what order."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from patrol_models.game.arrays import Floats, Ints
from patrol_models.game.result import Route
from patrol_models.game.travel import Travel

# Positions in `Routing.targets`, in the order one patroller visits them.
Order = tuple[int, ...]
# One order for each post.
Plan = tuple[Order, ...]


@dataclass(frozen=True, eq=False)
class Routing:
    """Posts, the targets that some post can reach in time, and shortest times between them.

    ``from_post[k, j]`` and ``between[i, j]`` are times to target j, infinite when past its deadline.
    ``deadlines`` include the slack, so an arrival is in time exactly when it is ``<=`` its entry.
    """

    posts: tuple[str, ...]
    targets: tuple[str, ...]
    deadlines: Floats
    from_post: Floats
    between: Floats
    travel: Travel = field(repr=False)

    @classmethod
    def of(cls, travel: Travel, posts: Sequence[str], targets: Iterable[str]) -> "Routing":
        """Targets that no post reaches in time are left out."""
        instance = travel.instance
        rows = np.array([instance.target_index[name] for name in targets], dtype=np.int64)
        from_post = travel.to_target[np.ix_(rows, travel.vertices(posts))].T
        reachable = np.isfinite(from_post).any(axis=0)
        rows = rows[reachable]
        return cls(
            tuple(posts),
            tuple(instance.targets[row].id for row in rows),
            travel.latest[rows],
            np.ascontiguousarray(from_post[:, reachable]),
            np.ascontiguousarray(travel.to_target[np.ix_(rows, travel.target_vertex[rows])].T),
            travel,
        )

    def __len__(self) -> int:
        return len(self.targets)

    @cached_property
    def rows(self) -> Ints:
        """Each target's index in the instance."""
        return np.array([self.travel.instance.target_index[name] for name in self.targets], dtype=np.int64)

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.targets)}

    def subset(self, kept: Ints) -> "Routing":
        """The same posts with only the targets at these positions."""
        return replace(
            self,
            targets=tuple(self.targets[position] for position in kept),
            deadlines=self.deadlines[kept],
            from_post=np.ascontiguousarray(self.from_post[:, kept]),
            between=self.between[np.ix_(kept, kept)],
        )

    def alone(self, patroller: int) -> tuple["Routing", Ints]:
        """One patroller's own problem, and the positions here of the targets it keeps."""
        kept = np.flatnonzero(np.isfinite(self.from_post[patroller]))
        own = replace(self, posts=(self.posts[patroller],), from_post=self.from_post[[patroller]])
        return own.subset(kept), kept

    def arrivals(self, order: Sequence[int], patroller: int = 0) -> Floats:
        """When the patroller reaches each target of the order."""
        stops = np.asarray(order, dtype=np.int64)
        legs = np.concatenate([self.from_post[patroller, stops[:1]], self.between[stops[:-1], stops[1:]]])
        return np.cumsum(legs)

    def in_time(self, order: Sequence[int], patroller: int = 0) -> bool:
        """Whether the order meets every one of its deadlines."""
        return bool((self.arrivals(order, patroller) <= self.deadlines[list(order)]).all())

    def without_late(self, order: Iterable[int], patroller: int = 0) -> Order:
        """Follow the order, skipping each target that would be reached late."""
        kept, clock, times = [], 0.0, self.from_post[patroller]
        for target in order:
            if clock + times[target] <= self.deadlines[target]:
                kept.append(int(target))
                clock, times = clock + times[target], self.between[target]
        return tuple(kept)

    def filled(self, plan: Plan, wanted: Iterable[int] | None = None) -> Plan:
        """Insert each missing target (of ``wanted``, in that order) where it adds least time, if it fits."""
        orders = [list(order) for order in plan]
        present = {target for order in plan for target in order}
        missing = [int(t) for t in (range(len(self)) if wanted is None else wanted) if t not in present]
        while missing:
            detours = [self._detours(order, k, missing) for k, order in enumerate(orders)]
            least = np.array([detour.min(axis=0) for detour in detours])
            # Inserting only delays, so what does not fit now never will.
            fitting = np.flatnonzero(np.isfinite(least).any(axis=0))
            if not len(fitting):
                break
            chosen = fitting[0]
            patroller = int(least[:, chosen].argmin())
            orders[patroller].insert(int(detours[patroller][:, chosen].argmin()), missing[chosen])
            missing = [missing[index] for index in fitting[1:]]
        return tuple(map(tuple, orders))

    def _detours(self, order: list[int], patroller: int, missing: list[int]) -> Floats:
        """The delay from putting each missing target (column) in each gap (row); infinite if late."""
        arrivals = self.arrivals(order, patroller)
        legs = np.vstack([self.from_post[patroller, missing], self.between[np.ix_(order, missing)]])
        reached = np.concatenate([[0.0], arrivals])[:, None] + legs
        delays = np.vstack(
            [reached[:-1] + self.between[np.ix_(missing, order)].T - arrivals[:, None], legs[-1]]
        )
        room = np.minimum.accumulate(np.append(self.deadlines[order] - arrivals, np.inf)[::-1])[::-1]
        return np.where((reached <= self.deadlines[missing]) & (delays <= room[:, None]), delays, np.inf)

    def route(self, order: Sequence[int], patroller: int = 0) -> Route:
        """The walk behind an order; it also lists the targets passed in time on the way."""
        return self.travel.walk(self.posts[patroller], [self.targets[i] for i in order], self.position)

    @cached_property
    def time_step(self) -> float | None:
        """The largest time that divides every usable travel time, or None if there is none."""
        times = np.concatenate([self.from_post.ravel(), self.between.ravel()])
        return common_step(times[np.isfinite(times)])


MAX_STEPS = 1e6


def common_step(times: Floats) -> float | None:
    """The greatest common divisor of real times, to float precision and within ``MAX_STEPS`` steps."""
    times = np.unique(times[times > 0])
    if not len(times):
        return 1.0
    step = smallest = float(times[0])
    while times[-1] <= step * MAX_STEPS:
        counts = times / step
        misfits = np.flatnonzero(np.abs(counts - np.round(counts)) > 1e-13 * counts)
        if not len(misfits):
            return step
        larger, smaller = float(times[misfits[0]]), step
        while smaller > smallest / MAX_STEPS / 2:
            larger, smaller = smaller, abs(math.remainder(larger, smaller))
        refined = smallest / round(smallest / larger)
        if refined >= step:
            break
        step = refined
    return None
