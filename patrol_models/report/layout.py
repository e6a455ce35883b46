"""Positions for vertices that have none, such that distance on the page follows travel time.

The layouts of networkx need scipy from 500 vertices up, or take quadratic time. This one scales the
distances to a few pivot vertices down to a plane, then refines it by stress majorisation on those
distances and on the edges. A point is a complex number.
"""

import math
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from patrol_models.game.instance import Instance

Points = NDArray[np.complex128]
# Two vertices, the distance that the first would like to keep from the second, and how much that counts.
Wish = tuple[int, int, float, float]

MOST_PIVOTS = 150
FEWEST_PIVOTS = 6
# Fewer pivots on a large graph keep the shortest-path searches to about this many steps.
SEARCH_STEPS = 400_000
ROUNDS = 120
# An edge is drawn at most this many times longer or shorter than the median edge.
STRETCH = 4.0


def lay_out(instance: Instance, known: Points) -> Points:
    """Keep the ``known`` points, and fill in those that are NaN."""
    graph, points = _graph(instance), known.copy()
    unit = _drawn_length(graph, known)
    loose = []
    for component in sorted(map(sorted, nx.connected_components(graph)), key=len, reverse=True):
        missing = np.isnan(known[component])
        if not missing.any():
            continue
        part = nx.Graph()
        local = {vertex: index for index, vertex in enumerate(component)}
        part.add_nodes_from(local.values())
        part.add_weighted_edges_from((local[a], local[b], w) for a, b, w in graph.edges(component, "weight"))
        if missing.all():
            loose.append((component, unit * _free_layout(part)))
        else:
            points[component] = unit * _between_anchors(part, known[component] / unit)
    _shelve(loose, points, unit)
    return points


def _graph(instance: Instance) -> nx.Graph:
    times, index = instance.arc_times, instance.vertex_index
    typical = float(np.median([time for time in times.values() if time > 0] or [1.0]))
    graph = nx.Graph()
    graph.add_nodes_from(range(len(index)))
    graph.add_weighted_edges_from(
        (index[tail], index[head], min(max(time / typical, 1 / STRETCH), STRETCH))
        for (tail, head), time in times.items()
    )
    return graph


def _drawn_length(graph: nx.Graph, known: Points) -> float:
    """How long a median edge is among the known points."""
    placed = known[~np.isnan(known)]
    if not len(placed):
        return 1.0
    lengths = [abs(known[a] - known[b]) / weight for a, b, weight in graph.edges(data="weight")]
    spacing = np.abs(placed - placed[0]).max() / math.sqrt(len(known))
    return float(np.median([length for length in lengths if length > 0] or [spacing or 1.0]))


def _free_layout(graph: nx.Graph) -> Points:
    size = len(graph)
    if size == 1:
        return np.zeros(1, complex)
    count = min(size, MOST_PIVOTS, max(FEWEST_PIVOTS, SEARCH_STEPS // (size + graph.number_of_edges())))
    pivots, distance = [], np.empty((size, count))
    nearest = np.full(size, np.inf)
    for column in range(count):
        pivots.append(int(nearest.argmax()))
        lengths = nx.single_source_dijkstra_path_length(graph, pivots[-1])
        distance[list(lengths), column] = list(lengths.values())
        nearest = np.minimum(nearest, distance[:, column])
    squares = distance**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    points = (axes[:, :2] * np.sqrt(strengths[:2])) @ np.array([1, 1j])
    points *= distance.sum() / np.abs(points[:, None] - points[pivots]).sum()
    # Each pivot stands in for the vertices around it.
    weight = np.divide(size / count, squares, out=np.zeros_like(squares), where=squares > 0)
    weight = np.minimum(weight, 1.0) if count < size else weight
    far = np.stack(np.broadcast_arrays(np.arange(size)[:, None], pivots, distance, weight), axis=-1)
    wishes = far.reshape(-1, 4) if count == size else np.vstack([far.reshape(-1, 4), _near_wishes(graph)])
    return _relax(points + _jitter(size), wishes)


def _between_anchors(graph: nx.Graph, known: Points) -> Points:
    points, free = known.copy(), np.isnan(known)
    jitter = _jitter(len(known))
    for layer in list(nx.bfs_layers(graph, np.flatnonzero(~free).tolist()))[1:]:
        for vertex in layer:
            points[vertex] = np.nanmean(points[list(graph[vertex])]) + jitter[vertex]
    edges = graph.edges(data="weight")
    wishes = [(a, b, w, 1 / w**2) for *ends, w in edges for a, b in (ends, ends[::-1]) if free[a]]
    return _relax(points, np.array(wishes))


def _near_wishes(graph: nx.Graph) -> list[Wish]:
    """Edges keep their length, and the neighbours of a vertex keep apart."""
    pairs = [(a, b, length, 1 / length**2) for a, b, length in graph.edges(data="weight")]
    for _, around in graph.adjacency():
        for a, b in combinations(around, 2) if len(around) <= 8 else pairwise(around):
            if not graph.has_edge(a, b):
                length = around[a]["weight"] + around[b]["weight"]
                pairs.append((a, b, length, 1 / length**2))
    return pairs + [(b, a, length, weight) for a, b, length, weight in pairs]


def _relax(points: Points, wishes: NDArray[np.float64]) -> Points:
    """Move each vertex towards the weighted mean of the places that would grant its wishes."""
    mover, other = wishes[:, 0].astype(int), wishes[:, 1].astype(int)
    length, weight = wishes[:, 2].copy(), wishes[:, 3].copy()
    total = np.maximum(np.bincount(mover, weight, len(points)), 1e-300)
    for _ in range(ROUNDS):
        apart = points[mover] - points[other]
        pull = apart * (weight * (length / np.maximum(np.abs(apart), 1e-9) - 1))
        step = np.bincount(mover, pull.real, len(points)) + 1j * np.bincount(mover, pull.imag, len(points))
        # All move at once, so a full step would overshoot.
        points = points + 0.8 * step / total
    return points


def _jitter(size: int) -> Points:
    """Parts vertices that would start on one spot; the same on every run."""
    return 0.1 * np.exp(2j * np.pi * np.random.default_rng(0).random(size))


def _shelve(parts: list[tuple[list[int], Points]], points: Points, unit: float) -> None:
    """Put the separate parts of the graph in rows, below whatever is placed already."""
    placed = points[~np.isnan(points)]
    left, top = (placed.real.min(), placed.imag.min() - unit) if len(placed) else (0.0, 0.0)
    boxes = [(np.ptp(part.real) + unit, np.ptp(part.imag) + unit) for _, part in parts]
    row_width = 1.5 * math.sqrt(sum(width * height for width, height in boxes))
    used = row_height = 0.0
    for (vertices, part), (width, height) in zip(parts, boxes, strict=True):
        if used and used + width > row_width:
            used, top, row_height = 0.0, top - row_height, 0.0
        points[vertices] = part + complex(left + used - part.real.min(), top - part.imag.max())
        used, row_height = used + width, max(row_height, height)
