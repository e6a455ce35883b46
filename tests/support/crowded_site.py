"""A synthetic site that is hard to show: long names, large figures, and targets all around the post."""

import itertools

from patrol_models import Edge, Instance, Target, Vertex

POST = "6572484794"


def crowded():
    spots = [spot for spot in itertools.product((-1, 0, 1), repeat=2) if spot != (0, 0)] + [
        (-14, -14),
        (14, 14),
    ]
    vertices = [
        Vertex(f"Telecommunications_and_Administration_Building_{n}", *spot) for n, spot in enumerate(spots)
    ]
    edges = [
        Edge(POST, v.id, 615 + 20 * n, label="Telecommunications Avenue") for n, v in enumerate(vertices)
    ]
    targets = [Target(v.id, 12_500_000, 755, check_time=75, detection=0.9) for v in vertices]
    return Instance(edges, targets, vertices=[Vertex(POST, 0, 0), *vertices], time_unit="s")
