"""Responses that need no optimisation: rules of thumb, and stops in an order that someone wrote down."""

from collections.abc import Callable, Sequence

import networkx as nx
import numpy as np

from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Signal, Target
from patrol_models.game.result import Play, Responses, Route
from patrol_models.game.routing import Routing
from patrol_models.game.travel import Travel

# What each rule goes to first. Ties go to the earliest arrival, and then to the first in the signal.
RULES: dict[str, Callable[[Target], float]] = {
    "nearest-first": lambda target: 0,
    "most-valuable-first": lambda target: -target.value,
    "earliest-deadline-first": lambda target: target.deadline,
}


def by_rule(travel: Travel, posts: Sequence[str], rule: str) -> Responses:
    """Go on to the rule's first choice among the targets that some patroller can still reach in time."""
    return {s.id: (Play(1.0, _routes_by_rule(travel, posts, s, rule)),) for s in travel.instance.signals}


def _routes_by_rule(travel: Travel, posts: Sequence[str], signal: Signal, rule: str) -> tuple[Route, ...]:
    routing = Routing.of(travel, posts, signal.targets)
    ranks = np.array([RULES[rule](travel.instance.targets[row]) for row in routing.rows], dtype=float)
    arrivals, left = routing.from_post.copy(), np.ones(len(routing), dtype=bool)
    orders: list[list[int]] = [[] for _ in posts]
    routes = [routing.route((), patroller) for patroller in range(len(posts))]
    while True:
        left[[routing.position[name] for route in routes for name in route.targets]] = False
        soonest = arrivals.min(axis=0)
        if not len(possible := np.flatnonzero(left & (soonest <= routing.deadlines))):
            return tuple(routes)
        target = int(possible[np.lexsort((soonest[possible], ranks[possible]))[0]])
        patroller = int(arrivals[:, target].argmin())
        orders[patroller].append(target)
        arrivals[patroller], left[target] = arrivals[patroller, target] + routing.between[target], False
        routes[patroller] = routing.route(orders[patroller], patroller)


class Walker:
    """Follows written stops by shortest paths, and checks each of them even if it is too late."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._graph = instance, nx.DiGraph()
        self._graph.add_nodes_from(instance.vertex_index)
        self._graph.add_weighted_edges_from((*arc, time) for arc, time in instance.arc_times.items())
        self._legs: dict[tuple[str, str], list[str]] = {}

    def route(self, post: str, stops: Sequence[str]) -> Route:
        instance, path, clock, covered = self._instance, [post], 0.0, {post: 0.0}
        for stop in stops:
            for name in self._leg(path[-1], stop)[1:]:
                clock += instance.arc_times[path[-1], name]
                path.append(name)
                if name in instance.target_index and name not in covered:
                    target = instance.targets[instance.target_index[name]]
                    if name == stop or not target.check_time:
                        covered |= {name: clock} if clock <= target.latest_arrival else {}
                        clock += target.check_time
        return Route(tuple(covered), tuple(covered.values()), tuple(path))

    def _leg(self, start: str, end: str) -> list[str]:
        if (start, end) not in self._legs:
            try:
                self._legs[start, end] = nx.bidirectional_dijkstra(self._graph, start, end)[1]
            except nx.NetworkXNoPath:
                raise InputError(
                    f"your routes go from {start!r} to {end!r}, but no way leads there"
                ) from None
        return self._legs[start, end]
