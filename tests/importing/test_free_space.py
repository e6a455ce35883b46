"""Ways inside polygons, against a graph of all their vertices."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
import shapely
from checks import seeds

from patrol_models.importing.geometry.free_space import FreeSpace


def random_space(rng, on_a_grid):
    """On a grid, many corners lie in line and many ways run along walls."""
    draw = (lambda *span: rng.integers(*span, 2)) if on_a_grid else (lambda *span: rng.uniform(*span, 2))
    boxes = [shapely.box(*(corner := draw(0, 12)), *(corner + draw(1, 4))) for _ in range(9)]
    boxes = boxes if on_a_grid else [shapely.affinity.rotate(box, rng.uniform(0, 90)) for box in boxes]
    space = shapely.box(1, 1, 13, 13) - shapely.union_all(boxes)
    return max(shapely.get_parts(space), key=lambda part: part.area)


@seeds(12)
def test_ways_are_the_shortest_and_stay_inside(seed):
    rng = np.random.default_rng(seed)
    shape = random_space(rng, seed % 2)
    corners, wide = list(map(tuple, np.unique(shapely.get_coordinates(shape), axis=0))), shape.buffer(1e-7)
    inside = [tuple(point) for point in rng.uniform(1, 13, (40, 2)) if shapely.contains_xy(shape, *point)]
    rim = shapely.get_coordinates(shape.exterior.interpolate(rng.random(2), normalized=True))
    places = [*inside[:4], *map(tuple, rim), *corners[::7], inside[0]]
    every, found, space = nx.Graph(), nx.Graph(), FreeSpace(shape)
    for one, other in itertools.combinations({*corners, *places}, 2):
        if wide.covers(shapely.LineString([one, other])):
            every.add_edge(one, other, weight=math.dist(one, other))
    for number, place in enumerate(places):
        for other, bends in space.add(np.array(place)).items():
            way = shapely.LineString([place, *bends, places[other]])
            assert shape.buffer(1e-3).covers(way) or not way.length
            found.add_edge(number, other, weight=way.length)
    for one, other in itertools.combinations(range(len(places)), 2):
        shortest = nx.dijkstra_path_length(every, places[one], places[other])
        assert nx.dijkstra_path_length(found, one, other) == pytest.approx(shortest, abs=1e-3)
