"""Travel times to and from the attacked targets, by networkx, and the signals that they raise."""

from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Target
from patrol_models.game.stopping import Stop
from patrol_models.game.threat import Ringing, ringings
from patrol_models.proof.lateness import Lateness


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
        self._times_back, self.ringings = dict[str, Floats](), ringings(instance)
        self._names = {frozenset(own.signals): own.id for own in self.ringings}
        self._raised: dict[str, dict[str, float]] = {target.id: {} for target in instance.targets}
        for signal in instance.signals:
            for name, chance in signal.targets.items():
                self._raised[name][signal.id] = chance

    def raised_by(self, target: str) -> dict[str, float]:
        """The target's signals, with their chances."""
        return self._raised[target]

    def name_of(self, signals: frozenset[str]) -> str:
        """The id by which rules and duals know these signals when they ring together."""
        return self._names[signals]

    def times_to(self, target: Target) -> Floats:
        """From each vertex; infinite if past the deadline or, under a spread, the last chance."""
        if target.id not in self._times:
            last = target.latest_arrival
            if self.instance.has_spread:
                last = float(Lateness([target], self.instance.travel_spread).last_chances()[0])
            self._times[target.id] = self._quickest(self._backwards, target, last)
        return self._times[target.id]

    def times_back(self, target: Target) -> Floats:
        """To each vertex, from the arrival at the target and by way of its check."""
        if target.id not in self._times_back:
            self._times_back[target.id] = target.check_time + self._quickest(self._graph, target, None)
        return self._times_back[target.id]

    def _quickest(self, graph: "nx.DiGraph[int]", target: Target, last: float | None) -> Floats:
        self.stop.check()
        found = nx.single_source_dijkstra_path_length(graph, self.instance.vertex_index[target.id], last)
        times = np.full(len(graph), np.inf)
        times[list(found)] = list(found.values())
        return times

    def sure_losses_of(self, target: Target) -> Floats:
        """What it loses to a lone patroller at each vertex, whatever the routes."""
        losses = self._losses([target], self.times_to(target)[:, None])[:, 0]
        losses[self.spot(target.id)] = 0
        return losses

    def _losses(self, targets: Sequence[Target], arrivals: Floats) -> Floats:
        if self.instance.has_spread:
            missed = Lateness(targets, self.instance.travel_spread).missed(arrivals)
        else:
            missed = (arrivals > [target.latest_arrival for target in targets]).astype(float)
        least, most = (np.array([t.value * t.exposure(x, self.miss_rate) for t in targets]) for x in (0, 1))
        return np.where(missed == 1, most, least + (most - least) * missed)

    def targets(self, names: Iterable[str]) -> list[Target]:
        return [self.instance.targets[self.instance.target_index[name]] for name in names]

    def near(self, signal: Ringing, team: Sequence[int]) -> list[str]:
        """The signal's targets that the team can reach."""
        return [t.id for t in self.targets(signal.targets) if np.isfinite(self.times_to(t)[list(team)]).any()]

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
        targets, guarded = self.instance.targets, self.guarded(team)
        arrivals = np.array([times.get(index[target.id], np.inf) for target in targets], dtype=float)
        return [
            (loss, arrival - target.latest_arrival, target)
            for loss, arrival, target in zip(self._losses(targets, arrivals), arrivals, targets, strict=True)
            if target.id not in guarded
        ]
