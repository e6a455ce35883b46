"""When a route is at each target. This follows its path edge by edge, and knows nothing of the algorithms."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from patrol_models.game.chances import chance_missed
from patrol_models.game.distances import times_from
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Target
from patrol_models.game.result import Route, Stops
from patrol_models.game.variations import as_planned


@dataclass(frozen=True, slots=True)
class Visit:
    """At ``step`` of the path, after this much time of ``travel`` and of earlier ``checks``."""

    target: Target
    step: int
    travel: float
    checks: float

    @property
    def arrival(self) -> float:
        return self.travel + self.checks

    def planned(self, margin: float = 0.0) -> float:
        """The arrival when every edge takes this share longer."""
        return self.travel * (1 + margin) + self.checks

    def in_time(self, margin: float = 0.0) -> bool:
        """Whether it meets the deadline, if times are certain."""
        return self.planned(margin) <= self.target.latest_arrival

    @property
    def slack(self) -> float:
        """The share by which travel may be slower."""
        return (self.target.deadline - self.checks) / self.travel - 1 if self.travel else math.inf


def visits(instance: Instance, route: Route) -> list[Visit]:
    """The first time, late or not, at which the route stops at each target, or passes one with no check time.

    It stops where it first can in the order of its ``targets``. It ends where its path leaves the edges.
    Under route rules, only those stops count.
    """
    found: dict[str, Visit] = {}
    travel = checks = 0.0
    stops, passing_counts = list(reversed(route.targets)), not isinstance(route, Stops)
    for step, name in enumerate(route.path):
        if step:
            if (time := instance.arc_times.get((route.path[step - 1], name))) is None:
                break
            travel += time
        if name in instance.target_index and name not in found:
            target = instance.targets[instance.target_index[name]]
            if stops[-1:] == [name] or (passing_counts and not (step and target.check_time)):
                found[name] = Visit(target, step, travel, checks)
                if target.check_time and (travel or name not in instance.guarded_from(route.path[:1])):
                    checks += target.check_time
            while stops and stops[-1] in found:
                stops.pop()
    return list(found.values())


def chance_late(instance: Instance, route: Route, visit: Visit, margin: float = 0.0) -> float:
    """The chance that this visit of the route is too late. On the post's own spot it never is."""
    if not visit.arrival and visit.target.id in instance.guarded_from(route.path[:1]):
        return 0.0
    return chance_missed(visit.target, instance.travel_spread, visit.planned(margin))


class Durations:
    """How long plays take, until the last patroller is back at the post by the quickest open way."""

    def __init__(
        self, instance: Instance, margin: float | None = None, closed: Sequence[Sequence[str]] | None = None
    ) -> None:
        self._instance, self._pace = instance, 1 + (margin or 0)
        self._open, self._ways_home = as_planned(instance, None, closed), dict[str, dict[str, float]]()

    def of(self, routes: Iterable[Route]) -> float:
        """It is infinite if a patroller has no way back."""
        return max((self._of_route(route) for route in routes if len(route.path) > 1), default=0.0)

    def _of_route(self, route: Route) -> float:
        instance, post = self._instance, route.path[0]
        if post not in self._ways_home:
            self._ways_home[post] = times_from(self._open, [post], backwards=True)
        travel = sum(instance.arc_times.get(step, math.inf) for step in pairwise(route.path))
        spared = instance.guarded_from([post])
        stops = (own for own in visits(instance, route) if own.travel or own.target.id not in spared)
        home = self._ways_home[post].get(route.path[-1], math.inf)
        return (travel + home) * self._pace + sum(own.target.check_time for own in stops)


def retimed(instance: Instance, route: Route, watched: Collection[str], margin: float = 0.0) -> Route:
    """The route with this instance's arrivals at the ``watched`` targets that it covers within the margin.

    Under a spread it gets their chances too.
    """
    if len(route.path) == 1 and not route.targets and route.path[0] not in watched:
        return replace(route, chances=()) if instance.has_spread else route
    seen = [(v, chance_late(instance, route, v, margin)) for v in visits(instance, route)]
    kept = [(v, missed) for v, missed in seen if v.target.id in watched and missed < 1]
    chances = tuple(1 - missed for _, missed in kept) if instance.has_spread else None
    targets, arrivals = tuple(v.target.id for v, _ in kept), tuple(v.arrival for v, _ in kept)
    return type(route)(targets, arrivals, route.path, chances=chances)
