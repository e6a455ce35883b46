"""The network of a route under a spread: each target at some points in time, with arrivals rounded down.

This is the partially time-expanded network of dynamic discretisation discovery, and its nodes have ng-memory.
Every true route is a path in it that is nowhere later, and so has no lower chances.
"""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from patrol_models.game.routing import Routing
from patrol_models.models.clock import Checkpoint, DoesNotFit, start_name, usable_legs

# Times this close, as a share of either, differ only by the rounding of sums.
SAME_TIME = 1e-12
# A smaller miss is taken as none, since solvers drop such coefficients.
LEAST_MISS = 2e-9
MOST_DEPARTURES = 100_000
# For a model that is solved as it stands, and for one that is refined between solves.
FINEST = (*((width, 20_000) for width in (SAME_TIME, *0.5 ** np.arange(8, 0, -1))), (np.inf, MOST_DEPARTURES))
COARSE = ((SAME_TIME, 300), (0.04, MOST_DEPARTURES // 2), (0.16, MOST_DEPARTURES), (np.inf, MOST_DEPARTURES))

# From, to, and the number of the node at which it leaves.
Departure = tuple[str, str, int]


@dataclass(frozen=True)
class Discretisation:
    """How fine the networks of one team are. It takes the first of ``widths`` that gives few enough arcs.

    Each of those is a pair: how far an arrival may be rounded down, as a share of the median deadline or of
    itself if it is later, and the most departures. By post and target, ``points`` has times that are never
    rounded, and ``memory`` the earlier stops that a path there remembers and does not return to.

    A miss at target t above ``ceilings[t]`` is ruled out, and a lower one is counted as a share of that.
    """

    widths: Sequence[tuple[float, int]] = FINEST
    points: dict[tuple[str, str], set[float]] = field(default_factory=lambda: defaultdict(set))
    memory: dict[tuple[str, str], set[str]] = field(default_factory=lambda: defaultdict(set))
    ceilings: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class TimeNetwork:
    """Departure d ends at the node ``heads[d]`` of its target. With certain times, that is a time step.

    Under a spread node k is at ``times[k]``. Departure d then has the time ``arrivals[d]`` before rounding,
    and the chance ``misses[d]`` of being too late at that time.
    """

    start: str
    heads: dict[Departure, int]
    times: Sequence[float] = ()
    arrivals: dict[Departure, float] = field(default_factory=dict)
    misses: dict[Departure, float] = field(default_factory=dict)

    def is_early(self, departure: Departure, arrival: float) -> bool:
        """Whether the departure's node comes before this time."""
        return self.times[self.heads[departure]] < arrival * (1 - 100 * SAME_TIME)

    @property
    def is_rounded(self) -> bool:
        return any(self.is_early(*own) for own in self.arrivals.items())


def chance_network(
    routing: Routing, grid: Discretisation, has_rules: bool, checkpoint: Checkpoint
) -> TimeNetwork:
    """One patroller's network. Only rules give a reason for a stop that has no chance."""
    for width, most in grid.widths:
        if network := _Expansion(routing, grid, has_rules, float(width)).network(most, checkpoint):
            return network
    raise DoesNotFit(
        f"under a spread, the time-indexed model would need over {grid.widths[-1][1]:,} variables for one "
        f"route among {len(routing)} targets"
    )


class _Node(NamedTuple):
    """``memory`` is a mask of positions, as ``target`` is one."""

    target: int
    time: float
    memory: int


class _Expansion:
    """Arrivals are taken earliest first, and each one that is not near a point in time becomes one."""

    def __init__(self, routing: Routing, grid: Discretisation, has_rules: bool, width: float) -> None:
        self._routing, self._has_rules, self._width = routing, has_rules, width
        keys = [(routing.posts[0], target) for target in routing.targets]
        self._points = [sorted(grid.points.get(key, ())) for key in keys]
        self._memory = [
            sum(1 << j for j in routing.positions(grid.memory.get(key, ())).tolist()) for key in keys
        ]
        self._ceilings = [grid.ceilings.get(target, 1.0) for target in routing.targets]
        self._guarded, self._latest = set(routing.guarded.tolist()), routing.deadlines.tolist()
        self._legs = [
            [(j, float(times[j])) for j in np.flatnonzero(usable).tolist()]
            for times, usable in zip(routing.times, usable_legs(routing), strict=True)
        ]
        targets = routing.travel.instance.targets
        self._typical = float(np.median([targets[row].deadline for row in routing.rows]))
        # For each node, the mask of targets that every path to it has stopped at. No departure returns there.
        self._behind: dict[_Node, int] = {}
        self._onward: dict[_Node, list[_Node]] = defaultdict(list)
        self._queue: list[tuple[float, int, _Node, float]] = []

    def network(self, most: int, checkpoint: Checkpoint) -> TimeNetwork | None:
        """None if it has more departures than that."""
        arcs = []
        self._reach(_Node(len(self._routing), 0.0, 0), 0)
        while self._queue:
            arrival, there, tail, miss = heappop(self._queue)
            memory = (tail.memory | 1 << tail.target) & self._memory[there]
            head = _Node(there, self._point(there, arrival), memory)
            arcs.append((tail, head, arrival, miss))
            self._onward[tail].append(head)
            self._reach(head, self._behind[tail] | 1 << there)
            if len(arcs) + len(self._queue) > most:
                return None
            if not len(arcs) % 1000:
                checkpoint()
        names = [*self._routing.targets, start_name(self._routing)]
        number = {node: k for k, node in enumerate(self._behind)}
        network = TimeNetwork(names[-1], {}, [node.time for node in number])
        for tail, head, arrival, miss in arcs:
            departure = names[tail.target], names[head.target], number[tail]
            network.heads[departure], network.arrivals[departure] = number[head], arrival
            network.misses[departure] = miss
        return network

    def _point(self, target: int, arrival: float) -> float:
        points = self._points[target]
        place, scale = bisect_right(points, arrival), max(arrival, self._typical)
        if place and arrival - points[place - 1] <= self._width * (scale or 1.0):
            return points[place - 1]
        insort(points, arrival)
        return arrival

    def _reach(self, node: _Node, behind: int) -> None:
        """Open the departures that a path with these stops allows, here and further on."""
        pending = [(node, behind)]
        while pending:
            node, behind = pending.pop()
            if not (freed := (before := self._behind.get(node, -1)) & ~behind):
                continue
            self._behind[node] = before & behind
            for there, leg in self._legs[node.target]:
                if freed >> there & 1 and (arrival := node.time + leg) <= self._latest[there]:
                    miss = self._miss(there, arrival)
                    if miss < 1 or self._has_rules:
                        heappush(self._queue, (arrival, there, node, miss))
            pending += [(head, before & behind | 1 << head.target) for head in self._onward[node]]

    def _miss(self, target: int, arrival: float) -> float:
        if target in self._guarded:
            return 0.0
        miss = self._routing.chance_missed(target, arrival) / self._ceilings[target]
        return min(1.0, miss) if miss >= LEAST_MISS else 0.0
