"""Which targets of an imported game no patroller reaches, and why."""

from dataclasses import dataclass

import networkx as nx

from patrol_models.basics.errors import some_of, warn
from patrol_models.game.instance import Instance


@dataclass(frozen=True)
class Reach:
    """``pieces`` are the connected parts. ``unreachable`` maps a target to the cause.

    With candidate posts, those are the targets too far from all of them. Without, a post may be anywhere,
    so they are the ones that no way leads to from the largest part in which all vertices reach each other.
    """

    pieces: int
    origin: str
    unreachable: dict[str, str]

    @classmethod
    def of(cls, instance: Instance) -> "Reach":
        graph = nx.DiGraph()
        graph.add_nodes_from(instance.vertex_index)
        graph.add_weighted_edges_from((*arc, time) for arc, time in instance.arc_times.items())
        pieces = list(nx.weakly_connected_components(graph))
        starts = set(instance.candidate_posts or _main_part(graph, pieces, instance.directed))
        if instance.candidate_posts:
            times = nx.multi_source_dijkstra_path_length(graph, starts)
        else:
            times = dict.fromkeys(starts | nx.descendants(graph, next(iter(starts))), 0.0)
        joined = set().union(*(piece for piece in pieces if not piece.isdisjoint(starts)))
        causes = {}
        for target in instance.targets:
            if target.id not in joined:
                causes[target.id] = "no line joins them to it, so check --preview and --tolerance"
            elif target.id not in times:
                causes[target.id] = "one-way edges lead only away from them, which --two-way would lift"
            elif times[target.id] > target.latest_arrival:
                causes[target.id] = "the way takes longer than their deadline"
        origin = "any of the posts in time" if instance.candidate_posts else "the main part of the network"
        return cls(len(pieces), origin, causes)

    def warn(self) -> None:
        for cause in dict.fromkeys(self.unreachable.values()):
            names = some_of(name for name, own in self.unreachable.items() if own == cause)
            warn(f"targets that cannot be reached from {self.origin}: {names}; {cause}")


def _main_part(graph: nx.DiGraph, pieces: list[set[str]], directed: bool) -> set[str]:
    if not directed:
        return max(pieces, key=len)
    parts = nx.condensation(graph)
    members = dict(parts.nodes(data="members"))
    # Among parts of one size, as along a one-way road, this takes the one furthest upstream.
    return set(members[max(nx.topological_sort(parts), key=lambda part: len(members[part]))])
