"""Turn networkx graphs and travel-time matrices into the parts of a game."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from patrol_models.basics.errors import InputError, some_of
from patrol_models.game.parts import Edge, Target, Vertex

if TYPE_CHECKING:
    import networkx as nx


def networkx_parts(
    graph: "nx.Graph", time: str | None, read_targets: bool
) -> tuple[list[Vertex], list[Edge], list[Target]]:
    vertices, targets = [], []
    for node, data in graph.nodes(data=True):
        vertices.append(Vertex(_node_id(node), data.get("x"), data.get("y")))
        if read_targets and ("value" in data or "deadline" in data):
            extras = {own.name: data[own.name] for own in fields(Target) if own.kw_only and own.name in data}
            targets.append(Target(_node_id(node), data.get("value"), data.get("deadline"), **extras))
    # A graph with no edge data at all is unweighted; with some, a missing time is more likely a slip.
    timed = time is not None and (time != "time" or any(data for _, _, data in graph.edges(data=True)))
    edges = []
    for tail, head, data in graph.edges(data=True):
        if timed and time not in data:
            raise InputError(
                f"edge {tail!r} to {head!r} has no attribute {time!r} "
                f"(it has {some_of(map(str, data)) or 'none'}); "
                "name the attribute with time=, or pass time=None to let every edge take 1"
            )
        edges.append(Edge(_node_id(tail), _node_id(head), data[time] if timed else 1))
    return vertices, edges, targets


def _node_id(node: Hashable) -> Any:
    return node if isinstance(node, float) else str(node)


def matrix_parts(times: Any, ids: Sequence[str] | None) -> tuple[list[Vertex], list[Edge], bool]:
    """Return the vertices, the edges, and whether the matrix is asymmetric."""
    try:
        rows = [list(row) for row in (times.to_numpy() if hasattr(times, "to_numpy") else times)]
    except TypeError:
        raise InputError("the travel times are not a matrix; give one row of times per vertex") from None
    size = len(rows)
    if any(len(row) != size for row in rows):
        raise InputError(f"the travel-time matrix is not square; give each of its {size} rows {size} times")
    vertices = [Vertex(name) for name in (map(str, range(size)) if ids is None else ids)]
    if len(vertices) != size:
        raise InputError(f"there are {len(vertices)} ids for {size} rows; give one id per row")
    arcs = {
        (i, j): Edge(vertices[i].id, vertices[j].id, time)
        for i, row in enumerate(rows)
        for j, time in enumerate(row)
        if i != j and time is not None and time != math.inf
    }
    directed = any((j, i) not in arcs or arcs[j, i].time != edge.time for (i, j), edge in arcs.items())
    return vertices, [edge for (i, j), edge in arcs.items() if directed or i < j], directed
