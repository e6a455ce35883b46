"""The paper's special topologies, with random edge times of 1 to 3 and values uniform on (0, 1]."""

import math
import random

from patrol_models.game.instance import Instance
from patrol_models.game.parts import Edge, Target, Vertex
from patrol_models.generators.draws import checked_count, positive_share, seeded

LONGEST_EDGE = 3


def line(targets: int = 20, seed: int = 0) -> Instance:
    """Targets "0", "1", ... in a row. The one deadline is three quarters of the line's length."""
    count = checked_count(targets, "targets", 2)
    vertices = [Vertex(str(place), place, 0) for place in range(count)]
    return _chain(vertices, count - 1, seeded(seed), f"line, seed {seed}")


def cycle(targets: int = 20, seed: int = 0) -> Instance:
    """Targets "0", "1", ... in a ring. The one deadline is three quarters of the way round."""
    count = checked_count(targets, "targets", 3)
    vertices = [_on_circle(str(place), place / count, count) for place in range(count)]
    return _chain(vertices, count, seeded(seed), f"cycle, seed {seed}")


def star(targets: int = 20, seed: int = 0) -> Instance:
    """A centre "0" with a spoke to each target "1", "2", ...

    A deadline is uniform between the target's spoke and the time of a round trip to every target.
    """
    count, rng = checked_count(targets, "targets", 1), seeded(seed)
    spokes = {leaf: rng.randint(1, LONGEST_EDGE) for leaf in range(1, count + 1)}
    tour = 2 * sum(spokes.values())
    leaves = [_on_circle(str(leaf), leaf / count, spoke) for leaf, spoke in spokes.items()]
    return Instance(
        [Edge("0", str(leaf), spoke) for leaf, spoke in spokes.items()],
        [Target(str(leaf), positive_share(rng), rng.randint(spoke, tour)) for leaf, spoke in spokes.items()],
        vertices=[Vertex("0", 0, 0), *leaves],
        name=f"star, seed {seed}",
    )


def _chain(vertices: list[Vertex], edge_count: int, rng: random.Random, name: str) -> Instance:
    edges = [
        Edge(vertices[place].id, vertices[(place + 1) % len(vertices)].id, rng.randint(1, LONGEST_EDGE))
        for place in range(edge_count)
    ]
    deadline = math.ceil(0.75 * sum(edge.time for edge in edges))
    targets = [Target(vertex.id, positive_share(rng), deadline) for vertex in vertices]
    return Instance(edges, targets, vertices=vertices, name=name)


def _on_circle(name: str, turn: float, radius: float) -> Vertex:
    angle = math.tau * turn
    return Vertex(name, round(radius * math.cos(angle), 4), round(radius * math.sin(angle), 4))
