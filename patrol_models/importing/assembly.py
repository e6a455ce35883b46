"""Put the targets on the network, and make the game's vertices and edges of it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from patrol_models.basics.errors import some_of, warn
from patrol_models.game.parts import Edge, Vertex
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.segments import bends_between
from patrol_models.importing.names import BLANK
from patrol_models.importing.networks.directions import SAME_TIME
from patrol_models.importing.networks.network import Link, Network
from patrol_models.importing.networks.snapping import Snap
from patrol_models.importing.placing import Spot
from patrol_models.importing.tables.cells import as_items


@dataclass(frozen=True)
class Graph:
    """``names`` gives the id that each vertex of the network has in the game."""

    vertices: list[Vertex]
    edges: list[Edge]
    directed: bool
    names: Mapping[str, str]


class _Way(NamedTuple):
    tail: str
    head: str
    time: float
    one_way: bool = False
    street: str = ""
    bends: Sequence[Point] = ()


def assemble(network: Network, ground: Ground, times: Sequence[float], spots: Mapping[str, Spot]) -> Graph:
    """Make each target or post a vertex. ``spots`` maps its id to its place on the network.

    One inside a link splits it. One on a vertex of another name is joined to it in no time,
    so that both names stay usable and several can share a place.
    """
    anchors = {name: spot if isinstance(spot, str) else spot.vertex for name, spot in spots.items()}
    names = _free_names(network, anchors)

    def vertex(name: str, at: str) -> Vertex:
        label = network.labels.get(at, "") if name == names[at] else ""
        x, y = network.vertices[at] or (None, None)
        return Vertex(name, x, y, label=label, level=network.floors.get(at, ""))

    vertices = {names[name]: vertex(names[name], name) for name in network.vertices}
    stops: dict[int, list[tuple[float, str]]] = defaultdict(list)
    first_at: dict[tuple[tuple[int, float], ...], str] = {}
    ways: list[_Way] = []
    for name, spot in spots.items():
        if (anchor := anchors[name]) is not None:
            vertices[name] = vertex(name, anchor)
            ways.append(_Way(names[anchor], name, 0.0))
        elif isinstance(spot, Snap):
            floors, (x, y) = network.floors_of(network.links[spot.cuts[0][0]]), spot.point or (None, None)
            vertices[name] = Vertex(name, x, y, level=floors.pop() if len(floors) == 1 else "")
            # Two targets at one point of a one-way street must each be reachable from the other.
            key = tuple((index, round(fraction, 9)) for index, fraction in spot.cuts)
            if (first := first_at.setdefault(key, name)) != name:
                ways.append(_Way(first, name, 0.0))
            else:
                for index, fraction in spot.cuts:
                    stops[index].append((min(max(fraction, 0.0), 1.0), name))
    street_column, streets = network.attributes.optional("street"), dict[int, str]()
    for index, (link, time) in enumerate(zip(network.links, times, strict=True)):
        if (street := streets.get(id(link.row))) is None:
            items = as_items(link.row.cells.get(street_column)) if link.row and street_column else []
            street = streets[id(link.row)] = " / ".join(
                item for item in items if item.casefold() not in BLANK
            )
        tail, head = names[link.tail], names[link.head]
        if index in stops:
            ways += _stretches(link, time, [(0.0, tail), *sorted(stops[index]), (1.0, head)], ground, street)
        else:
            ways.append(_Way(tail, head, time, link.one_way, street, tuple((link.shape or ())[1:-1])))
    edges, directed = _edges(ways)
    return Graph(list(vertices.values()), edges, directed, names)


def _stretches(
    link: Link, time: float, chain: Sequence[tuple[float, str]], ground: Ground, street: str
) -> Iterator[_Way]:
    """The parts of a link between its vertices, each of which is a share of its length and a name."""
    bends = bends_between(link.shape or (), ground, [share for share, _ in chain])
    for ((start, tail), (end, head)), own in zip(pairwise(chain), bends, strict=True):
        yield _Way(tail, head, time * (end - start), link.one_way, street, own)


def _free_names(network: Network, anchors: Mapping[str, str | None]) -> dict[str, str]:
    """Rename the vertices that have the id of a target or post which stands elsewhere."""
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


def _edges(ways: Sequence[_Way]) -> tuple[list[Edge], bool]:
    """Keep the quickest of parallel ways and no loops. The game is directed only if it has to be."""
    arcs: dict[tuple[str, str], _Way] = {}
    for way in ways:
        tail, head, time, one_way, _, _ = way
        for arc in () if tail == head else ((tail, head),) if one_way else ((tail, head), (head, tail)):
            if (known := arcs.get(arc)) is None or time < known.time:
                arcs[arc] = way
    directed = not all(
        (back := arcs.get((head, tail)))
        and (back is way or math.isclose(way.time, back.time, rel_tol=SAME_TIME))
        for (tail, head), way in arcs.items()
    )
    edges: dict[tuple[str, str], Edge] = {}
    for (tail, head), way in arcs.items():
        if directed or (head, tail) not in edges:
            bends = way.bends if tail == way.tail else way.bends[::-1]
            edges[tail, head] = Edge(tail, head, way.time, label=way.street, shape=bends)
    return list(edges.values()), directed
