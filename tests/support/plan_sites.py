"""A synthetic building with backdrops, made without the importer."""

import numpy as np
import pytest

from patrol_models import Edge, Instance, Sensor, Target, Vertex
from patrol_models.importing.plans.backdrop import backdrop_of
from patrol_models.importing.plans.drawing import Drawing

PICTURE_SIZE = (100, 50)


def two_floors():
    """Each picture is black in its top left corner."""
    pytest.importorskip("PIL")
    picture = np.full(PICTURE_SIZE[::-1], 255, np.uint8)
    picture[:8, :8] = 0
    places = {"desk": (10, 40, "0"), "foot": (90, 40, "0"), "head": (90, 40, "1"), "safe": (20, 10, "1")}
    return Instance(
        [Edge("desk", "foot", 6), Edge("foot", "head", 9), Edge("head", "safe", 7, shape=[(90, 10)])],
        [Target("safe", 1, 30)],
        vertices=[Vertex(name, x, y, level=level) for name, (x, y, level) in places.items()],
        sensors=[Sensor("camera", ["safe"], position=(30, 5), outline=[(30, 5), (10, 5), (20, 20)])],
        backdrops=[
            backdrop_of(Drawing("picture", picture > 0, picture, metres=0.1), level) for level in "01"
        ],
    )
