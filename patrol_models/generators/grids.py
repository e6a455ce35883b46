"""Street grids of any size, watched by cameras."""

import math

from patrol_models.game.instance import MAX_VERTICES, Instance
from patrol_models.game.parts import Edge, Target, Vertex
from patrol_models.generators.cameras import MAX_CAMERAS, camera_signals
from patrol_models.generators.draws import checked_count, seeded

BLOCK = 50
BLOCK_TIMES = (2, 3, 3, 3, 4)
# As shares of the time from the centre to its farthest target.
DEADLINE_RANGE = (0.9, 1.3)


def grid(
    targets: int = 100, vertices: int | None = None, signals: int | None = None, seed: int = 0
) -> Instance:
    """A grid about twice as wide as high, with vertices "<column>-<row>" and random targets.

    By default every vertex is a target, and there is a camera signal for every ten targets.
    The central vertex reaches every target in time, the outer ones with little to spare.
    """
    import networkx as nx

    count, rng = checked_count(targets, "targets", 1), seeded(seed)
    size = count if vertices is None else checked_count(vertices, "vertices", count, MAX_VERTICES)
    most = min(count, MAX_CAMERAS)
    cameras = (
        min(math.ceil(count / 10), most) if signals is None else checked_count(signals, "signals", 1, most)
    )
    height = max(1, math.isqrt(size // 2))
    cells = [divmod(index, height) for index in range(size)]
    places = {(x, y): Vertex(f"{x}-{y}", BLOCK * x, BLOCK * y) for x, y in cells}
    edges = [
        Edge(places[x, y].id, places[neighbour].id, rng.choice(BLOCK_TIMES))
        for x, y in cells
        for neighbour in ((x, y + 1), (x + 1, y))
        if neighbour in places
    ]
    chosen = [places[cell] for cell in sorted(rng.sample(cells, count))]
    centre = places[size // height // 2, height // 2].id
    graph = nx.Graph()
    graph.add_node(centre)
    graph.add_weighted_edges_from((edge.tail, edge.head, edge.time) for edge in edges)
    away = nx.single_source_dijkstra_path_length(graph, centre)
    radius = max(away[place.id] for place in chosen)

    def target(name: str) -> Target:
        deadline = max(away[name], round(radius * rng.uniform(*DEADLINE_RANGE)))
        return Target(name, rng.randint(200, 1000) / 1000, deadline)

    return Instance(
        edges,
        [target(place.id) for place in chosen],
        camera_signals(chosen, cameras, rng),
        vertices=list(places.values()),
        name=f"synthetic grid, seed {seed}",
    )
