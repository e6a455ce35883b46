"""Put the targets on the network, and make the game's vertices and edges of it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from patrol_models.basics.errors import some_of, warn
from patrol_models.game.parts import Edge, Vertex
from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.networks.network import Network
from patrol_models.importing.networks.snapping import Snap

# Times this close, relatively, differ only by the order in which they were summed.
SAME_TIME = 1e-10


@dataclass(frozen=True)
class Graph:
    """``names`` gives the id that each vertex of the network has in the game."""

    vertices: list[Vertex]
    edges: list[Edge]
    directed: bool
    names: Mapping[str, str]


def assemble(network: Network, times: Sequence[float], spots: Mapping[str, str | Snap]) -> Graph:
    """Make each target a vertex. ``spots`` maps its id to a vertex of the network, or to a snap.

    A target inside a link splits it. One on a vertex of another name is joined to it in no time,
    so that both names stay usable and several targets can share a place.
    """
    anchors = {name: spot if isinstance(spot, str) else spot.vertex for name, spot in spots.items()}
    names = _free_names(network, anchors)
    points: dict[str, Point | None] = {names[name]: point for name, point in network.vertices.items()}
    stops: dict[int, list[tuple[float, str]]] = defaultdict(list)
    first_at: dict[tuple[tuple[int, float], ...], str] = {}
    ways: list[tuple[str, str, float, bool]] = []
    for name, spot in spots.items():
        if (anchor := anchors[name]) is not None:
            points[name] = network.vertices[anchor]
            ways.append((names[anchor], name, 0.0, False))
        elif isinstance(spot, Snap):
            points[name] = spot.point
            # Two targets at one point of a one-way street must each be reachable from the other.
            key = tuple((link, round(fraction, 9)) for link, fraction in spot.cuts)
            if (first := first_at.setdefault(key, name)) != name:
                ways.append((first, name, 0.0, False))
            else:
                for link, fraction in spot.cuts:
                    stops[link].append((min(max(fraction, 0.0), 1.0), name))
    for index, (way, time) in enumerate(zip(network.links, times, strict=True)):
        chain = [(0.0, names[way.tail]), *sorted(stops.get(index, ())), (1.0, names[way.head])]
        ways += [(a, b, time * (end - start), way.one_way) for (start, a), (end, b) in pairwise(chain)]
    edges, directed = _edges(ways)
    return Graph([Vertex(name, *(point or ())) for name, point in points.items()], edges, directed, names)


def _free_names(network: Network, anchors: Mapping[str, str | None]) -> dict[str, str]:
    """Rename the vertices that have the id of a target which stands elsewhere."""
    names = {name: name for name in network.vertices}
    clashes = [name for name, anchor in anchors.items() if name in names and anchor != name]
    for name in clashes:
        while names[name] in anchors or names[name] in network.vertices:
            names[name] += " (vertex)"
    if clashes:
        warn(
            f"target {some_of(clashes)} has the id of a vertex that lies elsewhere; "
            f"such vertices are renamed, as in {names[clashes[0]]!r}"
        )
    return names


def _edges(ways: Sequence[tuple[str, str, float, bool]]) -> tuple[list[Edge], bool]:
    """Keep the quickest of parallel ways and no loops. The game is directed only if it has to be."""
    arcs: dict[tuple[str, str], float] = {}
    for tail, head, time, one_way in ways:
        for arc in [(tail, head)] if one_way else [(tail, head), (head, tail)]:
            if tail != head and (arc not in arcs or time < arcs[arc]):
                arcs[arc] = time
    directed = not all(
        math.isclose(time, arcs.get((head, tail), math.inf), rel_tol=SAME_TIME)
        for (tail, head), time in arcs.items()
    )
    edges: dict[tuple[str, str], Edge] = {}
    for (tail, head), time in arcs.items():
        if directed or (head, tail) not in edges:
            edges[tail, head] = Edge(tail, head, time)
    return list(edges.values()), directed
