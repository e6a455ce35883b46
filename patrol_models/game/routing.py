"""The routing problem behind one signal: which targets can be reached in time, and in what order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.basics.frozen import settle
from patrol_models.game.chances import SURE_Z, arrival_at, chance_missed
from patrol_models.game.parts import Target
from patrol_models.game.result import Route
from patrol_models.game.stopping import Stop
from patrol_models.game.time_step import common_step
from patrol_models.game.travel import Travel
from patrol_models.kernels.rebuild import fill_plans

# Positions in `Routing.targets`, in the order one patroller visits them.
Order = tuple[int, ...]
# One order for each post.
Column = tuple[Order, ...]


@dataclass(frozen=True, eq=False)
class Routing:
    """Posts, the targets that some post can reach in time, and shortest times between them.

    ``from_post[k, j]`` and ``between[i, j]`` are times to target j, infinite when past its deadline.
    ``between`` includes ``checks[i]``, the time spent at i, which is 0 for a target on a post's spot.
    ``deadlines`` include the slack, so an arrival is in time exactly when it is ``<=`` its entry.
    Under a spread they are the times after which a stop has no chance, and ``misses`` values a plan.
    Where the time away counts, ``home[k, j]`` leads from arriving at j, by way of its check, to post k.
    """

    posts: tuple[str, ...]
    targets: tuple[str, ...]
    deadlines: Floats
    from_post: Floats
    between: Floats
    travel: Travel = field(repr=False)
    checks: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    home: Floats | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not len(self.checks):
            settle(self, checks=np.zeros(len(self.targets)))

    @classmethod
    def of(
        cls, travel: Travel, posts: Sequence[str], targets: Iterable[str], timed: bool = False
    ) -> "Routing":
        """Targets that no post reaches in time are left out and, if ``timed``, those with no way back."""
        instance = travel.instance
        rows = np.array([instance.target_index[name] for name in targets], dtype=np.int64)
        from_post = travel.to_target[np.ix_(rows, travel.vertices(posts))].T
        if timed:
            back = travel.from_target[np.ix_(rows, travel.vertices(posts))].T
            from_post = np.where(np.isfinite(back), from_post, np.inf)
        reachable = np.isfinite(from_post).any(axis=0)
        rows, from_post = rows[reachable], from_post[:, reachable]
        between, checks = travel.between(rows), travel.checks[rows]
        if checks.any():
            at_post = np.flatnonzero((from_post < 0).any(axis=0))
            between[at_post] = np.maximum(
                travel.to_target[np.ix_(rows, travel.target_vertex[rows[at_post]])].T, 0
            )
            between[between > travel.latest[rows]], checks[at_post] = np.inf, 0
        return cls(
            tuple(posts),
            tuple(instance.targets[row].id for row in rows),
            travel.latest[rows],
            np.ascontiguousarray(np.maximum(from_post, 0)),
            between,
            travel,
            checks,
            np.ascontiguousarray(back[:, reachable] + checks) if timed else None,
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

    @cached_property
    def guarded(self) -> Ints:
        """The positions of the targets on the posts' spots."""
        spots = self.travel.spot[self.travel.vertices(self.posts)]
        return np.flatnonzero((self.travel.target_spot[self.rows, None] == spots).any(axis=1))

    def positions(self, names: Iterable[str]) -> Ints:
        """Of those of these targets that are in reach."""
        return np.array([self.position[name] for name in names if name in self.position], dtype=np.int64)

    def subset(self, kept: Ints) -> "Routing":
        """The same posts with only the targets at these positions."""
        return replace(
            self,
            targets=tuple(self.targets[position] for position in kept),
            deadlines=self.deadlines[kept],
            from_post=np.ascontiguousarray(self.from_post[:, kept]),
            between=self.between[np.ix_(kept, kept)],
            checks=self.checks[kept],
            home=None if self.home is None else np.ascontiguousarray(self.home[:, kept]),
        )

    @cached_property
    def spares_others(self) -> bool:
        """Whether it spares a whole team the check at a post, where only the one who waits is spared."""
        return len(self.posts) > 1 and bool((self.travel.checks[self.rows] > self.checks).any())

    def alone(self, patroller: int) -> "Routing":
        """One patroller's own problem."""
        if self.spares_others:
            return Routing.of(self.travel, [self.posts[patroller]], self.targets, self.is_timed)
        own = replace(self, posts=(self.posts[patroller],), from_post=self.from_post[[patroller]])
        own = own if self.home is None else replace(own, home=self.home[[patroller]])
        return own.subset(np.flatnonzero(np.isfinite(own.from_post[0])))

    def arrivals(self, order: Sequence[int], patroller: int = 0) -> Floats:
        """When the patroller reaches each target of the order."""
        stops = np.asarray(order, dtype=np.int64)
        legs = np.concatenate([self.from_post[patroller, stops[:1]], self.between[stops[:-1], stops[1:]]])
        return np.cumsum(legs)

    def in_time(self, order: Sequence[int], patroller: int = 0) -> bool:
        """Whether the order meets every one of its deadlines, and leaves a way back if it needs one."""
        if self.home is not None and np.isinf(self.home[patroller, list(order)]).any():
            return False
        return bool((self.arrivals(order, patroller) <= self.deadlines[list(order)]).all())

    @property
    def has_spread(self) -> bool:
        return self.travel.instance.has_spread

    @property
    def is_timed(self) -> bool:
        return self.home is not None

    @property
    def is_graded(self) -> bool:
        """Whether a plan's worth depends on the order of its stops, and not only on their set."""
        return self.has_spread or self.is_timed

    def duration(self, plan: Column) -> float:
        """The time until the last patroller is back at the post; 0 if the routing is not timed."""
        if self.home is None:
            return 0.0
        ends = (
            self.arrivals(own, k)[-1] + self.home[k, own[-1]] + self._owed[k, list(own)].sum()
            for k, own in enumerate(plan)
            if len(own)
        )
        return float(max(ends, default=0.0))

    @cached_property
    def _owed(self) -> Floats:
        """The checks that ``between`` leaves out, but that each patroller owes at a teammate's post."""
        travel = self.travel
        is_away = travel.spot[travel.vertices(self.posts), None] != travel.target_spot[self.rows]
        return np.asarray(is_away * (travel.checks[self.rows] - self.checks))

    @cached_property
    def _targets(self) -> list[Target]:
        return [self.travel.instance.targets[row] for row in self.rows.tolist()]

    def chance_missed(self, target: int, arrival: float) -> float:
        """The chance that a stop which is planned for this time is too late."""
        return chance_missed(self._targets[target], self.travel.instance.travel_spread, arrival)

    def misses(self, plan: Column) -> Floats:
        """For each target, the chance that the plan's best patroller is too late there, or never comes."""
        missed = np.ones(len(self))
        if self.is_graded:
            missed[self.guarded] = 0
        if not self.has_spread:
            missed[stops_of(plan)] = 0
            return missed
        for patroller, order in compress(enumerate(plan), map(len, plan)):
            arrivals = self.arrivals(order, patroller)
            if self.spares_others:
                arrivals[1:] += np.cumsum(self._owed[patroller, list(order[:-1])])
            for target, arrival in zip(order, arrivals.tolist(), strict=True):
                missed[target] = min(missed[target], self.chance_missed(target, arrival))
        return missed

    def without_late(self, order: Iterable[int], patroller: int = 0) -> Order:
        """Follow the order, skipping each target that would be reached late."""
        kept, clock, times = [], 0.0, self.from_post[patroller]
        for target in order:
            has_way_back = self.home is None or self.home[patroller, target] < np.inf
            if has_way_back and clock + times[target] <= self.deadlines[target]:
                kept.append(int(target))
                clock, times = clock + times[target], self.between[target]
        return tuple(kept)

    @cached_property
    def times(self) -> Floats:
        """``between`` with ``from_post`` below it: post k is node ``len(self) + k``."""
        return np.vstack([self.between, self.from_post])

    def packed(self, plans: Sequence[Column]) -> Ints:
        """Plans as the kernels take them."""
        array = np.full((len(plans), len(self.posts), len(self) + 1), -1, dtype=np.int64)
        array[:, :, 0] = len(self) + np.arange(len(self.posts))
        for index, plan in enumerate(plans):
            for patroller, order in enumerate(plan):
                if len(order):
                    array[index, patroller, 1 : len(order) + 1] = order
        return array

    @staticmethod
    def unpacked(array: Ints) -> list[Column]:
        counts = (array[:, :, 1:] >= 0).sum(axis=2).tolist()
        return [
            tuple(tuple(plan[k, 1 : count + 1].tolist()) if count else () for k, count in enumerate(own))
            for plan, own in zip(array, counts, strict=True)
        ]

    def filled(self, plans: Sequence[Column], wanted: Ints, stop: Stop) -> list[Column]:
        """Drop late targets, then insert each of ``wanted`` in turn where it adds least time, if it fits."""
        # The work is always done in full; `stop` only says whether there is time to wait for the compiler.
        fill_plans.affordable(len(plans) * len(self) ** 2 / 4, lambda: stop.remaining)
        if self.is_timed or (self.has_spread and len(wanted)):
            return [self._filled_without_delay(plan, wanted) for plan in plans]
        array = self.packed(plans)
        fill_plans(self.times, self.deadlines, wanted, array)
        return self.unpacked(array)

    @cached_property
    def _arrivals_by_chance(self) -> Floats:
        if not self.has_spread:
            return np.vstack([self.deadlines] * 2)
        spread = self.travel.instance.travel_spread
        times = [[arrival_at(target, spread, z) for target in self._targets] for z in (SURE_Z, 1, 0)]
        return np.minimum(np.vstack([times, self.deadlines]), self.deadlines)

    def _filled_without_delay(self, plan: Column, wanted: Ints) -> Column:
        """No stop loses any chance, and the time away stays. Stops that are likely to be in time go first."""
        sure, *stages = self._arrivals_by_chance
        if self.spares_others:
            # A stop at a teammate's post would gain nothing, and cost its check.
            wanted = wanted[self._owed[:, wanted].sum(axis=0) == 0]
            plan = tuple(tuple(t for t in order if not self._owed[k, t]) for k, order in enumerate(plan))
        plan = self.without_repeats(tuple(self.without_late(order, k) for k, order in enumerate(plan)))
        latest = np.full(self.from_post.shape, np.inf)
        if self.home is not None:
            latest = self.duration(plan) * (1 + 1e-14) - self.home
        for stage in stages if len(wanted) else ():
            deadlines = np.minimum(stage, latest.min(axis=0))
            for patroller, order in compress(enumerate(plan), plan):
                stops = list(order)
                spare = np.minimum(sure[stops], latest[patroller, stops])
                deadlines[stops] = np.maximum(self.arrivals(order, patroller) * (1 + 1e-14), spare)
            fill_plans(
                self.times, np.minimum(deadlines, self.deadlines), wanted, array := self.packed([plan])
            )
            (plan,) = self.unpacked(array)
        return plan

    def without_repeats(self, plan: Column) -> Column:
        """A target on several routes is left to the patroller who comes first, or who waits there."""
        if len(plan) == 1:
            return plan
        first: dict[int, tuple[bool, float, int]] = {}
        for patroller, order in compress(enumerate(plan), plan):
            guarded = self.travel.instance.guarded_from([self.posts[patroller]])
            for target, arrival in zip(order, self.arrivals(order, patroller).tolist(), strict=True):
                claim = self.targets[target] not in guarded, arrival, patroller
                first[target] = min(claim, first.get(target, claim))
        return tuple(
            tuple(target for target in order if first[target][2] == k) if order else ()
            for k, order in enumerate(plan)
        )

    def route(self, order: Sequence[int], patroller: int = 0) -> Route:
        """The walk behind an order; it also lists the targets passed in time on the way."""
        # Only the patroller who waits at a target is spared its check.
        spared = self.travel.checks[self.rows] > self.checks
        stops = [self.targets[i] for i in order if not spared[i]]
        return self.travel.walk(self.posts[patroller], stops, self.position)

    def routes(self, plan: Column) -> tuple[Route, ...]:
        """The walk of each patroller. In a large team most have nothing to do."""
        is_near = (self.from_post == 0).any(axis=1).tolist()
        return tuple(
            self.route(order, k) if order or is_near[k] else self.travel.idle(self.posts[k])
            for k, order in enumerate(plan)
        )

    @cached_property
    def time_step(self) -> float | None:
        """The largest time that divides every usable travel time, or None if there is none."""
        return common_step(self.times[np.isfinite(self.times)])

    @property
    def capped_deadlines(self) -> Floats:
        """Deadlines that admit the same orders from these posts, and are never needlessly long."""
        longest_route = len(self) * float(self.times[np.isfinite(self.times)].max(initial=0))
        return np.minimum(self.deadlines, longest_route * (1 + 1e-9))

    @cached_property
    def tight_deadlines(self) -> Floats:
        """The capped deadlines, moved down onto the grid of ``time_step``."""
        step = self.time_step
        return self.capped_deadlines if step is None else np.floor(self.capped_deadlines / step) * step

    @property
    def has_common_deadline(self) -> bool:
        return len(np.unique(self.tight_deadlines)) <= 1


def stops_of(plan: Column) -> list[int]:
    return sorted({target for order in plan for target in order})


def renumbered(plan: Column, numbers: Ints) -> Column:
    """The plan with each target i called ``numbers[i]``."""
    return tuple(tuple(numbers[list(order)].tolist()) if len(order) else () for order in plan)


def restricted(plan: Column, kept: Ints) -> Column:
    """The plan without the targets that are not ``kept``, and the others numbered by their place there."""
    place = {target: index for index, target in enumerate(kept.tolist())}
    return tuple(
        tuple(place[target] for target in order if target in place) if order else () for order in plan
    )
