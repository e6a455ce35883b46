"""Travel times to the attacked targets, by networkx."""

from collections.abc import Iterable

import networkx as nx
import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Target
from patrol_models.game.stopping import Stop


class Site:
    """Its methods may raise ``Stopped``."""

    def __init__(self, instance: Instance, miss_rate: float, stop: Stop) -> None:
        self.instance, self.miss_rate, self.stop = instance, miss_rate, stop
        index, self._graph = instance.vertex_index, nx.DiGraph()
        self._graph.add_nodes_from(index.values())
        self._graph.add_weighted_edges_from(
            (index[a], index[b], time) for (a, b), time in instance.arc_times.items()
        )
        self._backwards, self._times = self._graph.reverse(), dict[str, Floats]()

    def times_to(self, target: Target) -> Floats:
        """From each vertex; infinite if past the deadline."""
        if target.id not in self._times:
            self.stop.check()
            goal = self.instance.vertex_index[target.id]
            found = nx.single_source_dijkstra_path_length(self._backwards, goal, target.latest_arrival)
            self._times[target.id] = times = np.full(len(self._graph), np.inf)
            times[list(found)] = list(found.values())
        return self._times[target.id]

    def spot(self, name: str) -> list[int]:
        """The vertices from which a post guards this one."""
        return [self.instance.vertex_index[other] for other in self.instance.guarded_from([name])]

    def guarded(self, team: Iterable[int]) -> frozenset[str]:
        return self.instance.guarded_from(self.instance.vertices[vertex].id for vertex in team)

    def sure_losses(self, team: list[int]) -> list[tuple[float, float, Target]]:
        """For each target away from the posts: what it loses whatever the routes, and how late it is."""
        self.stop.check()
        times, index = (
            nx.multi_source_dijkstra_path_length(self._graph, set(team)),
            self.instance.vertex_index,
        )
        losses, guarded = [], self.guarded(team)
        for target in self.instance.targets:
            if target.id not in guarded:
                late = times.get(index[target.id], np.inf) - target.latest_arrival
                losses.append((target.value * target.exposure(float(late > 0), self.miss_rate), late, target))
        return losses
