"""Walks on synthetic floor plans, against a grid's shortest paths and a graph of all corners."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from checks import seeds
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage.graph import MCP_Geometric

import patrol_models as pm
from patrol_models.importing.geometry import sight_lines
from patrol_models.importing.geometry.free_space import FreeSpace
from patrol_models.importing.geometry.shortest_ways import shortest_ways
from patrol_models.importing.plans.outlines import Outlines

# A path over a grid's eight neighbours is longer than the straight one by up to this factor.
GRID_ERROR = 1.0824
SCALE = 0.1


def random_plan(rng):
    picture = Image.new("L", (150, 110), 255)
    pen = ImageDraw.Draw(picture)
    pen.rectangle((0, 0, 149, 109), outline=0)
    for _ in range(7):
        start = rng.uniform(0, (150, 110))
        pen.line([*start, *(start + rng.uniform(-60, 60, 2))], fill=0, width=int(rng.choice([1, 1, 4])))
        pen.ellipse([*(corner := rng.uniform(0, 140, 2)), *(corner + rng.uniform(2, 14, 2))], fill=0)
    light = np.array(picture) > 0
    return light & ~(ndimage.binary_dilation(~light) & (rng.random(light.shape) < rng.choice([0, 0.3])))


def by_grid(free, start):
    return MCP_Geometric(np.where(free, 1.0, np.inf)).find_costs([start])[0]


@seeds(3)
def test_walks_agree_with_a_grid_and_keep_clear_of_walls(seed, tmp_path):
    rng, clearance = np.random.default_rng(seed), (0, 0.04, 0.25)[seed % 3]
    light = random_plan(rng)
    Image.fromarray(light).save(tmp_path / "plan.png")
    # The walk is no longer than one that keeps wide of the walls, and no shorter than one that brushes them.
    wide = ndimage.distance_transform_edt(light) > 1.1 * clearance / SCALE + 3
    parts = ndimage.label(wide)[0]
    cells = rng.choice(np.argwhere(parts == np.bincount(parts[wide]).argmax()), 5, replace=False)
    targets = pd.DataFrame({"id": list("abcde"), "x": cells[:, 1] + 0.5, "y": cells[:, 0] + 0.5})
    options = {"scale": SCALE, "speed": SCALE, "clearance": clearance, "post_spacing": 4}
    site = pm.import_site(tmp_path / "plan.png", targets, value=1, deadline=1e4, **options)
    at = {vertex.id: (vertex.x, vertex.y) for vertex in site.vertices}
    graph = nx.Graph([(edge.tail, edge.head, {"weight": edge.time}) for edge in site.edges])
    for name, cell in zip("abc", cells, strict=False):
        walks = nx.single_source_dijkstra_path_length(graph, name)
        longest, shortest = by_grid(wide, cell), by_grid(light, cell)
        for other in site.candidate_posts:
            pixel = int(at[other][1]), int(at[other][0])
            assert shortest[pixel] / GRID_ERROR - 3 <= walks[other] <= longest[pixel] + 1
    rows, columns = np.nonzero(~light)
    dark = shapely.STRtree(shapely.box(columns, rows, columns + 1, rows + 1))
    ways = [shapely.LineString([at[edge.tail], *edge.shape, at[edge.head]]) for edge in site.edges]
    assert not dark.query(ways, "dwithin", max(0.97 * clearance / SCALE, 1e-3)).size
    assert shapely.length(ways) == pytest.approx([edge.time for edge in site.edges])


@seeds(4)
def test_outlines_hold_no_dark_pixel(seed):
    rng = np.random.default_rng(seed)
    light = ndimage.gaussian_filter(rng.normal(size=(30, 40)), seed % 4 / 1.5) > -0.05 - (seed % 4 == 0)
    polygons = Outlines(light, 1.5 + seed % 3).polygons(0)
    rows, columns = np.nonzero(~light)
    dark = shapely.box(columns + 0.01, rows + 0.01, columns + 0.99, rows + 0.99)
    assert shapely.is_valid(polygons).all()
    assert not shapely.STRtree(dark).query(polygons, "intersects").size
    assert shapely.area(polygons).sum() > light.sum() / 3


def random_space(rng, on_a_grid):
    corners = rng.integers(0, 12, (8, 2)) if on_a_grid else rng.uniform(0, 12, (8, 2))
    things = shapely.box(*corners.T, *(corners + rng.integers(1, 3, (8, 2))).T)
    things = things if on_a_grid else [shapely.affinity.rotate(own, rng.uniform(0, 90)) for own in things]
    space = shapely.box(0, 0, 13, 13) - shapely.union_all(things).buffer(0.2 * rng.integers(2), quad_segs=1)
    return max(shapely.get_parts(space), key=shapely.area)


@seeds(4)
def test_the_pruned_graph_keeps_the_shortest_ways(seed):
    rng = np.random.default_rng(seed)
    shape = random_space(rng, seed % 2)
    corners, inside = np.unique(shapely.get_coordinates(shape), axis=0), rng.uniform(0, 13, (12, 2))
    places = np.vstack([corners[::25], inside[shapely.contains_xy(shape, *inside.T)], corners[:1]])
    pairs = np.array(list(itertools.combinations([*corners, *places], 2)))
    shapely.prepare(wide := shape.buffer(1e-7))
    seen = pairs[shapely.covers(wide, shapely.linestrings(pairs))]
    every = nx.Graph([(tuple(a), tuple(b), {"weight": math.dist(a, b)}) for a, b in seen])
    points, chains = shortest_ways(FreeSpace(shape), places, 4)
    found = nx.MultiGraph([(c[0], c[-1], {"weight": shapely.LineString(points[c]).length}) for c in chains])
    for source in range(4):
        true = nx.single_source_dijkstra_path_length(every, tuple(places[source]))
        own = nx.single_source_dijkstra_path_length(found, source)
        assert [own[n] for n in range(len(places))] == pytest.approx(
            [true[tuple(p)] for p in places], abs=1e-3
        )


@seeds(4)
def test_the_kernel_sees_what_shapely_sees(seed, monkeypatch):
    rng, kernel = np.random.default_rng(seed), sight_lines.find_clear_lines
    space = FreeSpace(random_space(rng, seed % 2))
    points = np.vstack([space.corners, np.clip(rng.integers(0, 27, (30, 2)) / 2, 0, 13)])
    points = points[shapely.contains_xy(space.shape, *points.T)]
    starts, ends = rng.choice(points, (2, 600))
    expected = space.sees(starts, ends)
    monkeypatch.setattr(sight_lines, "LINES_BEFORE_KERNEL", 0)
    monkeypatch.setattr(kernel, "compiled", kernel.compiled or kernel.interpreted)
    assert 0 < expected.mean() < 1
    assert (space.sees(starts, ends) == expected).all()


def test_a_diagonal_wall_one_pixel_thick_holds(tmp_path):
    Image.fromarray(~np.eye(60, dtype=bool)).save(tmp_path / "plan.png")
    targets = pd.DataFrame({"id": ["a", "b"], "x": [40, 20], "y": [20, 40]})
    with pytest.warns(UserWarning, match="shut in"):
        site = pm.import_site(tmp_path / "plan.png", targets, value=1, deadline=99, scale=0.1, clearance=0)
    graph = nx.Graph([(edge.tail, edge.head) for edge in site.edges])
    assert not ({"a", "b"} <= set(graph) and nx.has_path(graph, "a", "b"))
