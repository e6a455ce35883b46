"""The route behind stops that someone wrote down."""

from collections.abc import Sequence

import networkx as nx

from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.result import Route


class Walker:
    """Follows written stops by shortest paths, and checks each of them even if it is too late.

    With ``lists_late``, a route lists the late stops too, for whoever times it again from its path.
    """

    def __init__(self, instance: Instance, lists_late: bool = False) -> None:
        self._lists_late = lists_late
        self._instance, self._graph = instance, nx.DiGraph()
        self._graph.add_nodes_from(instance.vertex_index)
        self._graph.add_weighted_edges_from((*arc, time) for arc, time in instance.arc_times.items())
        self._legs: dict[tuple[str, str], list[str]] = {}

    def route(self, post: str, stops: Sequence[str]) -> Route:
        instance, path, clock = self._instance, [post], 0.0
        covered, guarded = {post: 0.0} if post in instance.target_index else {}, instance.guarded_from([post])
        for stop in stops:
            for name in self._leg(path[-1], stop)[1:]:
                clock += instance.arc_times[path[-1], name]
                path.append(name)
                if name in instance.target_index and name not in covered:
                    target = instance.targets[instance.target_index[name]]
                    if name == stop or not target.check_time:
                        if clock <= instance.latest_arrivals[name] or (self._lists_late and name == stop):
                            covered[name] = clock
                        clock += 0 if name in guarded else target.check_time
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
