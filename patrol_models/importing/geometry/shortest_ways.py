"""The part of a visibility graph that the shortest ways between many places use."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.basics.errors import InputError
from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.free_space import PAIRS_AT_ONCE, FreeSpace

MOST_SIGHT_LINES = 3_000_000
MOST_EDGES = 500_000


def shortest_ways(space: FreeSpace, places: Floats, sources: int) -> tuple[Floats, list[list[int]]]:
    """Keep the shortest way from each of the first ``sources`` places to every place.

    It returns the points, which are the places and then the corners, and chains of their indices.
    A chain runs from a place or a fork to the next one.
    """
    sparse = optional_module("scipy.sparse", "plans", "floor plans")
    dijkstra = optional_module("scipy.sparse.csgraph", "plans", "floor plans").dijkstra
    points, batches, count = np.vstack([places, space.corners]), [], 0
    for batch in _sight_lines(space, places, sources):
        batches.append(np.array(batch, dtype=np.int32))
        if (count := count + len(batch[0])) > MOST_SIGHT_LINES:
            raise InputError(
                f"has more than {MOST_SIGHT_LINES:,} lines of sight between its corners and places; "
                "erase furniture, text and noise from the plan, use fewer targets, or widen --post-spacing"
            )
    tails, heads = np.hstack(batches)
    # A length of 0 would be no edge.
    lengths = np.linalg.norm(points[tails] - points[heads], axis=1) + 1e-9
    graph = sparse.csr_array((lengths, (tails, heads)), shape=(len(points), len(points)))
    graph, used = graph + graph.T, set[int]()
    for source in range(sources):
        before = dijkstra(graph, indices=source, return_predecessors=True)[1]
        used.update(_tree(before, np.arange(source + 1, len(places))).tolist())
        if len(used) > MOST_EDGES:
            raise InputError(
                f"needs more than {MOST_EDGES:,} edges between its targets and posts; "
                "use fewer targets, or widen --post-spacing"
            )
    return points, _chains([divmod(edge, len(points)) for edge in sorted(used)], len(places))


def _sight_lines(space: FreeSpace, places: Floats, sources: int) -> Iterator[tuple[Ints, Ints]]:
    count = len(places)
    for first in range(0, sources, batch := max(1, PAIRS_AT_ONCE // count)):
        ones, others = np.nonzero(np.arange(first, min(first + batch, sources))[:, None] < np.arange(count))
        seen = space.sees(places[ones + first], places[others])
        yield ones[seen] + first, others[seen]
    yield from ((ones, corners + count) for ones, corners in space.tangents(places))
    yield from ((ones + count, others + count) for ones, others in space.bitangents())


def _tree(before: Ints, leaves: Ints) -> Ints:
    """The edges on the ways from the leaves to the root, each as one number."""
    on_a_way = np.zeros(len(before), dtype=bool)
    while len(leaves := leaves[(before[leaves] >= 0) & ~on_a_way[leaves]]):
        on_a_way[leaves] = True
        leaves = before[leaves]
    heads = np.flatnonzero(on_a_way)
    return np.asarray(np.minimum(heads, before[heads]) * len(before) + np.maximum(heads, before[heads]))


def _chains(edges: list[tuple[int, int]], places: int) -> list[list[int]]:
    beside = defaultdict(list)
    for one, other in edges:
        beside[one].append(other)
        beside[other].append(one)
    ends = {point for point, others in beside.items() if point < places or len(others) != 2}
    chains = []
    for chain in ([start, second] for start in sorted(ends) for second in beside[start]):
        while chain[-1] not in ends:
            chain.append(sum(beside[chain[-1]]) - chain[-2])
        if chain[0] < chain[-1]:
            chains.append(chain)
    return chains
