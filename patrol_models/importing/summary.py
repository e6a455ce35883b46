"""What an import read, and what a planner should look at before solving."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import median

from patrol_models.basics.errors import some_of
from patrol_models.game.instance import Instance


@dataclass(frozen=True)
class ImportSummary:
    """``str()`` gives it for people. docs/reference/import.md describes the fields."""

    network_format: str
    vertices: int
    edges: int
    directed: bool
    pieces: int
    crs: str
    times: str
    time_unit: str
    median_edge_time: float
    targets: int
    deadlines: tuple[float, float]
    signals: int
    columns: Mapping[str, Mapping[str, str]]
    ignored_columns: Mapping[str, tuple[str, ...]]
    distance_unit: str
    snaps: Mapping[str, float]
    far_snaps: tuple[str, ...]
    unreachable: tuple[str, ...]
    unwatched: tuple[str, ...]

    def __str__(self) -> str:
        unit = f" {self.time_unit}".rstrip()
        network = [
            self.network_format,
            _count(self.vertices, "vertex", "vertices"),
            _count(self.edges, "directed edge" if self.directed else "two-way edge"),
            _count(self.pieces, "connected piece"),
            self.crs,
        ]
        deadlines = " to ".join(dict.fromkeys(f"{time:g}" for time in self.deadlines))
        lines = [
            ("network", ", ".join(filter(None, network))),
            ("times", f"{self.times}; the median edge takes {self.median_edge_time:.3g}{unit}"),
            ("targets", f"{self.targets:,}, with deadlines of {deadlines}{unit}{self._columns('targets')}"),
            ("signals", f"{self.signals:,}{self._columns('signals')}{self._columns('sensors')}"),
        ]
        if self.snaps:
            farthest = max(self.snaps, key=self.snaps.__getitem__)
            distance = f"{self.snaps[farthest]:,.1f} {self.distance_unit}"
            lines.append(("snapped", f"{len(self.snaps):,}; the farthest is {farthest!r}, by {distance}"))
            lines.append(("far snaps", _listed(self.far_snaps)))
        lines += [("unreachable", _listed(self.unreachable)), ("unwatched", _listed(self.unwatched))]
        return "\n".join(f"{label:<13}{text}" for label, text in lines)

    def _columns(self, kind: str) -> str:
        """Only what the reader could not know: roles under other names, and columns left unread."""
        used = self.columns.get(kind, {})
        notes = [
            f"; {role} from {name!r}"
            for role, name in used.items()
            if name.casefold() not in (role.split("-")[-1], "id")
        ]
        if ignored := self.ignored_columns.get(kind):
            notes.append(f"; not read: {some_of(ignored)}")
        return "".join(notes)


def _count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _listed(names: Iterable[str]) -> str:
    return some_of(names, 10) or "none"


def median_edge_time(instance: Instance) -> float:
    return median([edge.time for edge in instance.edges if edge.time > 0] or [0.0])


def reach(instance: Instance) -> tuple[int, list[str]]:
    """The number of connected pieces, and the targets that no patroller reaches.

    With candidate posts those are the targets too far from all of them. Without, a post may be anywhere,
    so they are the ones that no way leads to from the largest part in which all vertices reach each other.
    """
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(instance.vertex_index)
    graph.add_weighted_edges_from((*arc, time) for arc, time in instance.arc_times.items())
    if instance.candidate_posts:
        times = nx.multi_source_dijkstra_path_length(graph, set(instance.candidate_posts))
        reached = {t.id for t in instance.targets if times.get(t.id, float("inf")) <= t.latest_arrival}
    else:
        parts = nx.condensation(graph)
        members = dict(parts.nodes(data="members"))
        # Among parts of one size, as along a one-way road, this takes the one furthest upstream.
        main = max(nx.topological_sort(parts), key=lambda part: len(members[part]))
        reached = {name for part in (main, *nx.descendants(parts, main)) for name in members[part]}
    return nx.number_weakly_connected_components(graph), [
        t.id for t in instance.targets if t.id not in reached
    ]
