"""Which targets of an imported game no patroller reaches, and why."""

from collections import Counter
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass

import networkx as nx

from patrol_models.basics.errors import some_of, warn
from patrol_models.game.chances import LEAST_CHANCE
from patrol_models.game.distances import pieces_of, times_from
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
        arcs = instance.arc_times
        piece = pieces_of(instance.vertex_index, ((edge.tail, edge.head) for edge in instance.edges))
        if instance.candidate_posts:
            starts, times = list(instance.candidate_posts), times_from(instance, instance.candidate_posts)
        else:
            # Vertices that are joined both ways reach the same others, so each such part counts as one.
            part = (
                pieces_of(piece, (arc for arc in arcs if arc[::-1] in arcs)) if instance.directed else piece
            )
            main, reached = _main_part(part, arcs if instance.directed else ())
            starts = [next(name for name in part if part[name] == main)]
            times = {name: 0.0 for name in instance.target_index if part[name] in reached}
        joined = {piece[start] for start in starts}
        causes, too_far = {}, "the way takes longer than their deadline"
        if instance.has_spread:
            too_far += f", and leaves them a chance under {LEAST_CHANCE:.0%}"
        for target in instance.targets:
            if piece[target.id] not in joined:
                causes[target.id] = (
                    "no way over the floors joins them, so check --preview, --doors and --stairs"
                    if instance.backdrops
                    else "no line joins them to it, so check --preview and --tolerance"
                )
            elif target.id not in times:
                causes[target.id] = "one-way edges lead only away from them, which --two-way would lift"
            elif times[target.id] > instance.latest_arrivals[target.id]:
                causes[target.id] = too_far
        origin = "any of the posts in time" if instance.candidate_posts else "the main part of the network"
        return cls(max(piece.values()) + 1, origin, causes)

    def warn(self, explained: Container[str] = ()) -> None:
        """Of all but the targets whose cause is ``explained`` already."""
        causes = {name: cause for name, cause in self.unreachable.items() if name not in explained}
        for cause in dict.fromkeys(causes.values()):
            names = some_of(name for name, own in causes.items() if own == cause)
            warn(f"targets that cannot be reached from {self.origin}: {names}; {cause}")


def _main_part(part: Mapping[str, int], arcs: Iterable[tuple[str, str]]) -> tuple[int, set[int]]:
    """One part of the largest group in which all vertices reach each other, and all that it reaches."""
    sizes, graph = Counter(part.values()), nx.DiGraph()
    graph.add_nodes_from(sizes)
    graph.add_edges_from((part[tail], part[head]) for tail, head in arcs if part[tail] != part[head])
    groups = nx.condensation(graph)
    members = dict(groups.nodes(data="members"))
    # Among groups of one size, as along a one-way road, this takes the one furthest upstream.
    main = min(
        members[max(nx.topological_sort(groups), key=lambda own: sum(map(sizes.__getitem__, members[own])))]
    )
    return main, {main, *nx.descendants(graph, main)}
