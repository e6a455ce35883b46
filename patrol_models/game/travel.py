"""Shortest travel times from every vertex to every target, and the walks behind them."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.result import Route
from patrol_models.game.stopping import Stop
from patrol_models.kernels.runtime import INTERPRETED_STEPS
from patrol_models.kernels.shortest_paths import times_to_targets

# The table takes 12 bytes for each pair of a target and a vertex.
MAX_TABLE_CELLS = 500_000_000
# Even a run with no time left gets this long, so that small games always return real routes.
GRACE_SECONDS = 0.25


class Travel:
    """Runs Dijkstra backwards from the targets only. Vertices and targets go by their index.

    ``to_target[t, v]`` is the time from vertex v to target t, or infinite if that is past ``latest[t]``:
    the deadline or, under a spread, the time after which a stop has no chance.
    From t's own ``spot`` it is minus the ``spared`` checks of all the targets there, so that a patroller
    who waits there can do them and still leave at time 0. That is exact if one has a check, and else lenient.
    Raises ``Stopped`` if ``stop`` falls due first.
    """

    def __init__(self, instance: Instance, stop: Stop | None = None) -> None:
        self.instance = instance
        index = instance.vertex_index
        shape = (len(instance.targets), len(index))
        if shape[0] * shape[1] > MAX_TABLE_CELLS:
            raise InputError(
                f"{shape[0]:,} targets times {shape[1]:,} vertices is over the limit of "
                f"{MAX_TABLE_CELLS:,} travel times; simplify the graph or split the site"
            )
        arcs = instance.arc_times
        self.tails = self.vertices([tail for tail, _ in arcs])
        self.heads = self.vertices([head for _, head in arcs])
        self.arc_time = np.array(list(arcs.values()), dtype=float)
        self.target_vertex = self.vertices([target.id for target in instance.targets])
        self.latest = np.array(list(instance.latest_arrivals.values()))
        self.checks = np.array([target.check_time for target in instance.targets])
        self.to_target = np.empty(shape)
        self._next_vertex = np.empty(shape, dtype=np.int32)
        self._fill(self.to_target, self._next_vertex, self.heads, self.tails, self.latest, stop or Stop())
        self._idle: dict[str, Route] = {}
        self.spot = np.arange(shape[1])
        for vertex in np.unique(self.tails[self.arc_time == 0]).tolist():
            if self.spot[vertex] == vertex:
                self.spot[self.vertices(list(instance.guarded_from(self.names([vertex]))))] = vertex
        self.target_spot = self.spot[self.target_vertex]
        self.spared = np.bincount(self.target_spot, self.checks)[self.target_spot]
        for row in np.flatnonzero(self.spared).tolist():
            self.to_target[row, self.spot == self.target_spot[row]] = -self.spared[row]

    @cached_property
    def laws(self) -> Floats:
        """A row for each target, as ``kernels.chances`` takes them."""
        targets, spread = self.instance.targets, self.instance.travel_spread
        return np.column_stack([[(t.deadline, t.deadline_sd**2, spread**2) for t in targets], self.latest])

    @cached_property
    def from_target(self) -> Floats:
        """``from_target[t, v]`` is the time from leaving target t to vertex v, however long that is."""
        times, unlimited = np.empty(self.to_target.shape), np.full(len(self.latest), np.inf)
        self._fill(times, np.empty_like(self._next_vertex), self.tails, self.heads, unlimited, Stop())
        return times

    def _fill(
        self, times: Floats, steps: np.ndarray, near: Ints, far: Ints, most: Floats, stop: Stop
    ) -> None:
        """Search from each target, along arcs from their ``near`` ends to their ``far`` ones."""
        target_count, vertex_count = times.shape
        by_head = np.argsort(near, kind="stable")
        first_arc = np.searchsorted(near[by_head], np.arange(vertex_count + 1))
        graph = (first_arc, far[by_head], self.arc_time[by_head])
        steps_per_row = vertex_count + len(by_head)
        batch = max(1, INTERPRETED_STEPS // steps_per_row)
        grace = Stop()
        for first in range(0, target_count, batch):
            if grace.elapsed > GRACE_SECONDS:
                stop.check()
            rows = slice(first, first + batch)
            times[rows], steps[rows] = np.inf, -1
            times_to_targets.affordable(0, lambda: stop.remaining)
            times_to_targets(*graph, self.target_vertex[rows], most[rows], times[rows], steps[rows])

    def vertices(self, names: Sequence[str]) -> Ints:
        return np.array([self.instance.vertex_index[name] for name in names], dtype=np.int64)

    def names(self, vertices: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.instance.vertices[vertex].id for vertex in vertices)

    def between(self, rows: Ints) -> Floats:
        """From arriving at each of these targets, by way of its check, to arriving at each other."""
        times = self.to_target[np.ix_(rows, self.target_vertex[rows])].T
        times = np.ascontiguousarray(np.maximum(times, 0) + self.checks[rows, None])
        np.fill_diagonal(times, 0)
        return times

    def guarded(self, posts: Ints) -> Bools:
        """For each target, whether it is on the spot of one of these vertices."""
        return np.isin(self.target_spot, self.spot[posts])

    def guarding(self, posts: Ints, target: int) -> Bools:
        """For each of these vertices, whether the target is on its spot."""
        return np.equal(self.spot[posts], self.target_spot[target])

    def reachable(self, posts: Sequence[str]) -> Bools:
        """For each target, whether some post is within its deadline."""
        return np.isfinite(self.to_target[:, self.vertices(posts)].min(axis=1))

    def next_vertex(self, here: str, target: str) -> str:
        """The next step on a shortest path to a target that is within its deadline of here."""
        instance = self.instance
        step = self._next_vertex[instance.target_index[target], instance.vertex_index[here]]
        if step < 0:
            raise ValueError(f"target {target!r} is not within its deadline of {here!r}")
        return instance.vertices[step].id

    def idle(self, post: str) -> Route:
        return self._idle.get(post) or self._idle.setdefault(post, Route((), (), (post,)))

    def walk(self, post: str, stops: Sequence[str], watched: Collection[str]) -> Route:
        """Walk through the targets ``stops`` by shortest paths.

        The route also lists the ``watched`` targets on the post's spot, and those with no check time that it
        passes in time.
        """
        instance, path, clock = self.instance, [post], 0.0
        covered = {post: 0.0} if post in watched else {}
        guarded = instance.guarded_from([post])
        beside = sorted(name for name in guarded if name in watched)
        for stop in (*beside, *(stop for stop in stops if stop not in beside)):
            while path[-1] != stop:
                path.append(name := self.next_vertex(path[-1], stop))
                clock += instance.arc_times[path[-2], name]
                if name in watched and name not in covered:
                    row = instance.target_index[name]
                    if clock <= self.latest[row] and (name == stop or not self.checks[row]):
                        covered[name] = clock
                        clock += 0 if name in guarded else float(self.checks[row])
        return Route(tuple(covered), tuple(covered.values()), tuple(path))
