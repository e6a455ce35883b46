"""Each network format, and the geometry, against answers worked out in another way."""

import json
import math
import random
import re
from itertools import combinations, pairwise

import networkx as nx
import pyproj
import pytest
import shapely
from site_files import ANY, CORNER, PLAN, data, geojson, graphml, imported, points, run, travel, write

from patrol_models import InputError, PatrolWarning
from patrol_models.importing.networks.network_file import read_network

GEODESIC = pyproj.Geod(ellps="WGS84")


pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("writer", [nx.generate_graphml, nx.generate_gml])
def test_graphs_that_networkx_writes(kind, writer):
    graph = kind()
    graph.add_weighted_edges_from([("2", "Café & bar", 1.125), ("Café & bar", "0", 4), ("0", "0", 1)])
    text = "\n".join(writer(graph))
    game, _ = imported(text, "id\n0\n", ".txt", time_field="weight", **ANY)
    assert game.directed == graph.is_directed()
    assert [(e.tail, e.head, e.time) for e in game.edges] == [
        ("2", "Café & bar", 1.125),
        ("Café & bar", "0", 4),
    ]
    assert nx.is_isomorphic(
        read_network("network.txt").to_networkx(), nx.DiGraph(graph) if game.directed else graph
    )


BEND = "LINESTRING (9 45, 9.001 44.999, 9.002 45)"
STREETS = graphml(
    f'<node id="1">{data(x=9, y=45)}</node><node id="2">{data(x=9.002, y=45)}</node>'
    f'<node id="3">{data(x=9.002, y=45.001)}</node>'
    f'<edge source="1" target="2">{data(length=160, osmid=5)}</edge>'
    f'<edge source="2" target="1">{data(length=160, osmid=5)}</edge>'
    f'<edge source="1" target="2">{data(length=400, geometry=BEND)}</edge>'
    f'<edge source="2" target="3">{data(length=110)}</edge>' + data(crs="{'init': 'epsg:4326'}"),
    keys=["x", "y", "length", "osmid", "geometry", "crs"],
)


@pytest.mark.filterwarnings("error", "ignore:.*400.0 m given, 272.5 m drawn")
def test_osmnx_streets_keep_their_direction_and_need_no_unit():
    game, _ = imported(STREETS, "id\n3\n", speed=2, **ANY)
    assert (game.crs, game.time_unit) == ("EPSG:4326", "s")
    assert dict(game.arc_times) == {("1", "2"): 80, ("2", "1"): 80, ("2", "3"): 55}
    both_ways, _ = imported(STREETS, "id\n3\n", speed=2, two_way=True, **ANY)
    assert (both_ways.directed, travel(both_ways, "3", "1")) == (False, 135)


def test_a_target_splits_both_directions_of_its_street_and_follows_a_bend():
    targets = "id,lat,lon\nshop,45.0001,9.0005\nbend,44.999,9.001\n"
    game, summary = imported(STREETS, targets, speed=1, **ANY)
    trips = [("1", "shop"), ("shop", "1"), ("2", "shop"), ("1", "bend"), ("bend", "1")]
    assert [travel(game, *trip) for trip in trips] == pytest.approx([40, 40, 120, 200, 360], rel=1e-4)
    assert summary.snaps["shop"] == pytest.approx(GEODESIC.inv(9.0005, 45, 9.0005, 45.0001)[2], rel=1e-5)


def test_yed_labels_positions_groups_and_arrowheads():
    def node(name, label):
        drawn = f'<y:Geometry x="10" y="20" width="30" height="10"/><y:NodeLabel>{label}</y:NodeLabel>'
        return f'<node id="{name}"><data key="d6"><y:ShapeNode>{drawn}</y:ShapeNode></data></node>'

    def edge(tail, head, at_tail, label):
        drawn = f'<y:Arrows source="{at_tail}" target="none"/><y:EdgeLabel>{label}</y:EdgeLabel>'
        return f'<edge source="{tail}" target="{head}"><data key="d9"><y:Line>{drawn}</y:Line></data></edge>'

    group = f'<node id="n1"><graph>{node("n1::n0", "Vault")}{node("n1::n1", "Stairs")}</graph></node>'
    edges = edge("n0", "n1::n0", "none", 4) + edge("n0", "n2", "standard", 7)
    network = graphml(node("n0", "Main\nhall") + group + node("n2", "Stairs") + edges)
    game, _ = imported(network, "id\nVault\n", time_field="label", **ANY)
    assert dict(game.arc_times) == {
        ("Main hall", "Vault"): 4,
        ("Vault", "Main hall"): 4,
        ("n2", "Main hall"): 7,
    }
    assert (game.vertices[0].x, game.vertices[0].y) == (25, 25)
    with pytest.raises(InputError, match="row 2: 'Stairs' is the label of the vertices 'n1::n1', 'n2'"):
        imported(network, "id\nStairs\n", unit_times=True, **ANY)


def test_gephi_labels_mixed_edges_and_defaults():
    body = (
        f'<node id="0">{data(label="gate")}</node><node id="1">{data(label="safe")}</node><node id="2"/>'
        f'<edge source="0" target="1" directed="true">{data(w=3)}</edge><edge source="0" target="2"/>'
    )
    key = '<key id="w" for="edge" attr.name="Weight"><default>1.5</default></key><graph '
    network = graphml(body, ["label"], "undirected").replace("<graph ", key)
    game, _ = imported(network, "id\nsafe\n", time_field="weight", **ANY)
    assert (travel(game, "2", "safe"), travel(game, "safe", "2")) == (4.5, math.inf)


def test_igraph_gml_with_names_and_parallel_edges():
    network = """Creator "igraph" graph [ directed 0 node [ id 0 name "a [1]" ] node [ id 1 name "b" ]
        edge [ source 0 target 1 value 5 ] edge [ source 1 target 0 value 2 ] ]"""
    game, _ = imported(network, "id\nb\n", ".gml", time_field="value", **ANY)
    assert dict(game.arc_times) == {("a [1]", "b"): 2, ("b", "a [1]"): 2}


FLOOR = "2 100 100 0.05 0 0\n0 10 10 1 1 E 200\n1 90 10 1 0 W 300\n"


def test_floor_plan_costs_are_pixels():
    game, _ = imported(FLOOR, "id\n1\n", ".graph", speed=2, **ANY)
    assert dict(game.arc_times) == pytest.approx({("0", "1"): 5, ("1", "0"): 7.5})
    assert imported(FLOOR, "id\n1\n", ".graph", time_field="cost", **ANY)[0].arc_times["0", "1"] == 200


def test_edge_list_directions():
    game, _ = imported("Source,Target,Time,One way\na,b,1,yes\nb,c,2,-1\nc,d,3,\n", "id\nb\n", **ANY)
    assert set(game.arc_times) == {("a", "b"), ("c", "b"), ("c", "d"), ("d", "c")}
    arcs = "from,to,time\na,b,1\nb,a,9\n"
    with pytest.warns(PatrolWarning, match="add --directed"):
        imported(arcs, "id\nb\n", **ANY)
    assert imported(arcs, "id\nb\n", directed=True, **ANY)[0].arc_times["b", "a"] == 9


def test_no_unit_is_assumed_silently():
    with pytest.warns(PatrolWarning, match="taken as metres"):
        imported("from,to,length\na,b,3\n", "id\nb\n", speed=1, **ANY)
    with pytest.warns(PatrolWarning, match="every edge takes 1"):
        imported("from,to\n1,2\n", "id\n2\n", **ANY)
    feet = geojson("LineString", [[700_000, 800_000], [703_937, 800_000]])
    game, _ = imported(feet, "id\nv1\n", speed=1, length_unit="us-ft", **ANY)
    assert game.edges[0].time == pytest.approx(1200, rel=1e-12)


ENTITY = '<!DOCTYPE graphml [<!ENTITY word "expanded">]><graphml><graph><node id="&word;"/></graph></graphml>'


@pytest.mark.parametrize(
    ("name", "content", "flags", "message"),
    [
        (
            "n.geojson",
            geojson("LineString", [[7e5, 8e5], [7e5, 9e5]]),
            "--speed 1",
            "what unit.*--length-unit",
        ),
        ("n.geojson", geojson("LineString", [[0, 0], [80, 0]]), "--speed 1", "what unit.*--crs"),
        ("n.geojson", geojson("LineString", [[0, 0], [800, 0]]), "--speed 1 --crs 4326", "is no longitude"),
        ("n.geojson", geojson("LineString", [[0, 0], [80, 0]]), "--speed 1 --crs EPSG:1", "cannot convert"),
        ("n.geojson", geojson("LineString", [[0, 0], [1]]), "", "feature 1 has a position"),
        ("n.geojson", geojson("Point", [0, 0]), "", "holds no lines"),
        ("n.graph", FLOOR, "", "costs are pixels"),
        ("n.graph", FLOOR[:-5], "", "ends before the cost of edge 1 to 0"),
        ("n.graph", "2000000" + FLOOR[1:], "", "more vertices than the limit"),
        ("n.csv", "from,to,weight\na,b,3\n", "", "--time-field NAME .it has 'weight'"),
        ("n.csv", "from,to,time\na,b,-3\n", "", "row 2: 'time' is -3"),
        ("n.csv", "from,to,time,oneway\na,b,3,maybe\n", "", "row 2: 'oneway' is 'maybe'"),
        ("n.graphml", STREETS, "--time-field lenght", "no field 'lenght' .did you mean 'length'"),
        ("n.graphml", STREETS.replace(">110<", ">nan<"), "--speed 1", "edge '2' to '3': 'length' is 'nan'"),
        ("n.graphml", STREETS[:-20], "", "broken XML.*line 1"),
        ("n.graphml", graphml('<node id="a"/><edge source="a" target="z"/>'), "", "ends at 'z'"),
        ("n.graphml", graphml('<node id="a"/><node id="a"/>'), "", "duplicate node id 'a'"),
        ("n.graphml", ENTITY, "", "XML entities, which are not expanded"),
        ("n.graphml", graphml("<a>" * 5000), "", "nested deeper than the limit of 100"),
        ("n.gml", "graph [ " * 5000, "", "nested deeper than the limit of 100"),
        ("n.gml", "graph [\nnode [ id ] ]", "", "broken GML at line 2"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_network_exits_2_with_one_message(name, content, flags, message):
    outcome = run("import", write(name, content), "--targets", write("t.csv", "id\na\n"), *flags.split())
    assert outcome.exit_code == 2
    assert re.fullmatch(f"error: {name}: .*{message}.*\n", outcome.stderr)


@pytest.mark.parametrize("crs", [None, "urn:ogc:def:crs:EPSG::3857", "EPSG:32633", "EPSG:2263"])
def test_lengths_are_on_the_ground_in_any_system(crs):
    course = [(15, 60), (15.004, 60.001), (15.004, 60.003)]
    convert = pyproj.Transformer.from_crs(4326, crs or 4326, always_xy=True).transform
    network = geojson("LineString", [convert(*point) for point in course], crs=crs)
    targets = geojson("Point", (course[0], {"name": "a"}), (course[-1], {"name": "b"}))
    game, _ = imported(network, targets, speed=1, **ANY)
    assert travel(game, "a", "b") == pytest.approx(GEODESIC.line_length(*zip(*course, strict=True)), rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_lines_are_split_as_shapely_nodes_them(seed):
    draw = random.Random(seed)
    # On a small grid, lines often overlap, touch, and cross themselves.
    grid = [(x, y) for x in range(0, 500, 100) for y in range(0, 500, 100)]
    lines = [draw.sample(grid, draw.randint(2, 5)) for _ in range(5)]
    noded = nx.Graph()
    for piece in shapely.union_all([shapely.LineString(line) for line in lines], grid_size=1e-7).geoms:
        noded.add_weighted_edges_from((a, b, math.dist(a, b)) for a, b in pairwise(piece.coords))
    starts = {f"t{i}": line[0] for i, line in enumerate(lines)}
    game, _ = imported(geojson("LineString", *lines), points(**starts), tolerance=0, **PLAN)
    for a, b in combinations(starts, 2):
        expected = nx.single_source_dijkstra_path_length(noded, starts[a]).get(starts[b], math.inf)
        assert travel(game, a, b) == pytest.approx(expected, abs=1e-4)


def test_a_gap_within_the_tolerance_is_closed_and_walked():
    network = geojson("LineString", [[0, 0], [100, 0]], [[40, 0.3], [40, 60]])
    targets = points(a=(0, 0), b=(40, 60))
    assert travel(imported(network, targets, **PLAN)[0], "a", "b") == pytest.approx(100)
    _, summary = imported(network, targets, tolerance=0.2, **PLAN)
    assert (summary.pieces, len(summary.unreachable)) == (2, 1)


def test_a_bridge_does_not_meet_the_road_below():
    network = geojson("LineString", [[0, 0], [100, 0]], ([[50, -50], [50, 50]], {"bridge": "yes"}))
    assert imported(network, points(a=(0, 0)), **PLAN)[1].pieces == 2


def test_pieces_share_their_line_s_time_and_direction():
    main = ([[[0, 0], [100, 0]], [[100, 0], [200, 0]]], {"minutes": 8, "oneway": "yes"})
    network = geojson("MultiLineString", main, ([[[50, -50], [50, 50]]], {"minutes": 2}))
    game, _ = imported(network, points(a=(0, 0), b=(50, 50), c=(150, 3), d=(150, -3)), **ANY)
    trips = [("a", "b"), ("b", "c"), ("b", "a"), ("c", "d"), ("d", "c")]
    assert [travel(game, *trip) for trip in trips] == pytest.approx([3, 5, math.inf, 0, 0])
    assert game.time_unit == "min"


def test_far_snaps_are_reported_and_another_system_is_refused():
    with pytest.warns(PatrolWarning, match="far from the network, by up to 70.0 m: 'shed'"):
        _, summary = imported(CORNER, points(hut=(10, 5), shed=(20, -70)), **PLAN)
    assert (summary.snaps, summary.far_snaps) == ({"hut": 5, "shed": 70}, ("shed",))
    with pytest.raises(InputError, match=r"nowhere near the network.*swapped"):
        imported(STREETS, "id,lon,lat\nshop,45,9\n", speed=1, **ANY)


def test_snapping_to_vertices_leaves_the_edges_whole():
    game, _ = imported(CORNER, points(hut=(70, 5)), snap_to="vertex", **PLAN)
    assert (travel(game, "a", "hut"), travel(game, "b", "hut")) == (100, 0)


def test_a_target_named_like_a_vertex_elsewhere_stays_where_it_is():
    with pytest.warns(PatrolWarning, match="renamed, as in 'a .vertex.'"):
        game, _ = imported(CORNER, "id,vertex\na,c\nsafe,a\n", **PLAN)
    assert (travel(game, "b", "a"), travel(game, "b", "safe")) == (50, 100)


def test_the_summary_lists_targets_that_no_post_reaches_in_time():
    flags = ["--speed=1", "--length-unit=m", "--value=1", "--deadline=120", "--post=a", "--json"]
    outcome = run("import", write("n.csv", CORNER), "--targets", write("t.csv", "id\nb\nc\n"), *flags)
    assert json.loads(outcome.stdout)["unreachable"] == ["c"]


@pytest.mark.parametrize(
    "options",
    [
        {"speed": 0},
        {"speed": math.nan},
        {"speed": 1, "unit_times": True},
        {"sped": 1},
        {"columns": {"valu": "v"}},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=r"speed|'value'"):
        imported(**options)


def test_a_vertex_listed_with_rounded_coordinates_stays_that_vertex():
    game, _ = imported(CORNER, points(b=(99.9, 0)), **PLAN)
    assert list(game.vertex_index) == ["a", "b", "c"]
