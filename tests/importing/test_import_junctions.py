"""Lines meet where their file says that they do, and nowhere else."""

import math
import random
from itertools import combinations

import networkx as nx
import pytest
from site_files import ANY, PLAN, imported, lines, points, travel

from patrol_models import InputError, PatrolWarning

pytestmark = pytest.mark.usefixtures("in_empty_folder")

ROAD, BRIDGE, RAMP = [[0, 0], [200, 0]], [[100, -100], [100, 100]], [[200, 0], [200, 100], [100, 100]]
ENDS = points(a=(0, 0), b=(100, -100))
# From a to b, by the crossing and by the ramp.
ACROSS, AROUND = 200, 600


def way(road=(), bridge=(), ramp=(), **options):
    game, summary = imported(
        lines((ROAD, dict(road)), (BRIDGE, dict(bridge)), (RAMP, dict(ramp))), ENDS, **PLAN | options
    )
    return round(travel(game, "a", "b"), 6), summary


@pytest.mark.parametrize(
    "tags",
    [
        *({"bridge": word} for word in ("yes", "T", True, 1, 1.0, "Y", "viaduct", "['yes', nan]")),
        *({"TUNNEL": "true"}, {"is_bridge": 1}, {"brunnel": "tunnel"}, {"structure": "Overpass"}),
        *({"layer": level} for level in (1, "1.0", "+1", "-2", "1;2")),
        {"z_level": 1},
        {"other_tags": '"name"=>"A \\"B\\"","bridge"=>"yes"'},
        {"tags": {"layer": "1"}},
        {"tags": '{"tunnel": "yes"}'},
        {"tags": "highway=path;bridge=yes"},
    ],
    ids=str,
)
def test_a_bridge_however_it_is_spelt(tags):
    time, summary = way(bridge=tags)
    assert (time, summary.crossings_apart, summary.crossings_joined) == (AROUND, 1, 0)


@pytest.mark.parametrize(
    "word", ["no", "N", "F", False, 0, "0.0", "None", "NULL", "nan", "nein", "[False, False]"]
)
def test_no_bridge_however_it_is_spelt(word):
    time, summary = way(bridge={"bridge": word, "layer": "roads"})
    assert (time, summary.crossings_joined, summary.levels) == (ACROSS, 1, ())


def test_tags_that_a_shapefile_cut_short_are_refused():
    with pytest.raises(InputError, match="feature 2: 'other_tags' is cut short"):
        way(bridge={"other_tags": '"name"=>"Long","bri'})


@pytest.mark.parametrize(
    ("tail", "head"),
    [
        ("u", "v"),
        ("source", "target"),
        ("FNODE_", "TNODE_"),
        ("from_node_id", "to_node_id"),
        ("StartNode", "EndNode"),
    ],
)
def test_end_ids_decide(tail, head):
    time, summary = way({tail: 1, head: "2.0"}, {tail: 4, head: 3}, {tail: 2, head: 3})
    assert (time, summary.joins) == (AROUND, "ids")


def test_end_ids_name_vertices_and_need_not_follow_the_drawing():
    network = lines((ROAD, {"u": 2, "v": 1}), (BRIDGE, {"u": 3, "v": 4}), (RAMP, {"u": 2, "v": 3}))
    assert travel(imported(network, "id\n1\n4\n", **PLAN)[0], "1", "4") == AROUND
    assert list(imported(network, "id\n1\n", join="ids", **PLAN)[0].vertex_index) == ["2", "1", "3", "4"]


def test_lines_without_ids_join_the_others_by_their_course():
    assert way({"u": 1, "v": 2}, {"u": None, "v": None}, {"u": 2, "v": 3})[0] == ACROSS


def test_cross_streets_are_not_taken_for_ids():
    with pytest.warns(PatrolWarning, match="'from' and 'to' do not fit the drawing"):
        time, _ = way(
            {"from": "Elm", "to": "Oak"}, {"from": "Oak", "to": "Elm"}, {"from": "Ash", "to": "Elm"}
        )
    assert time == ACROSS


def test_the_flag_says_where_lines_meet():
    ids = {"u": 1, "v": 2}, {"u": 4, "v": 3}, {"u": 2, "v": 3}
    assert (way(join="points")[0], way(*ids, join="crossings")[0]) == (AROUND, ACROSS)
    shared = lines([[0, 0], [100, 0], [200, 0]], [[100, -100], [100, 0], [100, 100]])
    assert travel(imported(shared, ENDS, join="points", **PLAN)[0], "a", "b") == ACROSS
    with pytest.raises(InputError, match="has no ids of end nodes"):
        way(join="ids")


def test_ways_of_openstreetmap_meet_only_at_shared_nodes():
    assert way(*({"osm_id": n, "highway": "service"} for n in range(3)))[0] == AROUND


def test_a_lone_crossing_in_a_file_that_draws_its_junctions_is_doubted():
    network = lines(ROAD, BRIDGE, RAMP, [[0, 0], [0, 50]])
    with pytest.warns(PatrolWarning, match="cross without a shared point in 1 place.*--join points"):
        imported(network, ENDS, **PLAN)


@pytest.mark.parametrize("joint", [0, 0.3])
@pytest.mark.parametrize("road", [[ROAD], [[[0, 0], [100, 0]], [[100, 0], [200, 0]]]], ids=["whole", "split"])
@pytest.mark.parametrize(
    "tags",
    [({"bridge": "yes"},) * 2, ({"F_ZLEV": 0, "T_ZLEV": 1}, {"F_ZLEV": 1, "T_ZLEV": 0})],
    ids=["layer", "ends"],
)
def test_a_joint_in_a_bridge_does_not_come_down(joint, road, tags):
    level = dict.fromkeys(tags[0], 0)
    halves = ([[100, -100], [100, joint]], tags[0]), ([[100, joint], [100, 100]], tags[1])
    game, _ = imported(lines(*((part, level) for part in [*road, RAMP]), *halves), ENDS, **PLAN)
    assert travel(game, "a", "b") == pytest.approx(AROUND)


def test_a_bridge_comes_down_where_it_ends_but_a_dead_end_does_not_climb():
    landing = lines(ROAD, ([[100, -100], [100, 0]], {"bridge": "yes"}))
    assert travel(imported(landing, ENDS, **PLAN)[0], "a", "b") == ACROSS
    dead_end = lines([[0, 0], [100, 0]], (BRIDGE, {"bridge": "yes"}))
    assert travel(imported(dead_end, ENDS, **PLAN)[0], "a", "b") == math.inf


@pytest.mark.parametrize(("high", "time"), [(206, AROUND), (200.4, ACROSS)])
def test_heights_keep_lines_apart(high, time):
    network = lines(
        [[0, 0, 200], [200, 0, 200]],
        [[100, -100, high], [100, 100, high]],
        [[200, 0, 200], [200, 100, 200], [100, 100, high]],
    )
    assert travel(imported(network, ENDS, **PLAN)[0], "a", "b") == pytest.approx(time)


FLOORS = "id,x,y,floor\na,0,0,G\nb,0,0,Level 1\n"


@pytest.mark.parametrize(
    ("stair", "tags", "time"),
    [
        ([[100, 0], [100, 10], [90, 0]], {"level": "0;1"}, 100 + 10 + math.hypot(10, 10) + 90),
        (
            [[100, 0], [100, 10], [90, 0]],
            {"from_level": 1, "to_level": 0},
            90 + 10 + math.hypot(10, 10) + 100,
        ),
        ([[100, 0, 0], [100, 0, 4]], {"level": "0-1"}, 204),
        ([[100, 0], [100, 0]], {"level": "0;1"}, 200),
    ],
    ids=["stair", "ordered", "lift", "flat lift"],
)
def test_corridors_above_each_other_meet_only_by_a_stair(stair, tags, time):
    corridors = [
        ([[0, 0, 4 * n][: len(stair[0])], [100, 0, 4 * n][: len(stair[0])]], {"level": n}) for n in (0, 1)
    ]
    game, summary = imported(lines(*corridors, (stair, tags)), FLOORS, **PLAN)
    assert (travel(game, "a", "b"), summary.levels) == (pytest.approx(time), ("floor 0", "floor 1"))
    assert [vertex.level for vertex in game.vertices if vertex.id in "ab"] == ["0", "1"]


def test_a_level_that_may_be_a_class_of_road_is_doubted():
    classes = {"level": 1}, {"level": 2}, {"level": 3}
    with pytest.warns(PatrolWarning, match="no stair joins them.*--column floor="):
        way(*classes)
    assert way(*classes, columns={"floor": ""})[0] == ACROSS


@pytest.mark.parametrize(
    "tags",
    [
        {"waterway": "stream"},
        {"railway": "rail"},
        {"barrier": "fence"},
        {"highway": "proposed"},
        {"MTFCC": "H3010"},
        {"type": "Wall"},
    ],
    ids=str,
)
def test_lines_that_are_no_ways_are_left_out(tags):
    network = lines(ROAD, RAMP, ([[0, 0], [100, 100]], tags))
    with pytest.warns(PatrolWarning, match="lines that are no ways are left out"):
        game, summary = imported(network, points(a=(0, 0), b=(100, 100)), **PLAN)
    assert (travel(game, "a", "b"), sum(summary.left_out.values())) == (400, 1)


def test_a_filter_keeps_or_drops_lines():
    kinds = {"use": "Road"}, {"use": "private"}, {"use": "path"}
    assert way(*kinds, where=["use=road,private"])[0] == ACROSS
    assert way(*kinds, where="use!=private")[1].left_out == {"--where use!=private": 1}
    assert way(bridge={"railway": "rail"}, where="railway=rail,")[0] == ACROSS
    with pytest.raises(InputError, match="all its lines are left out"):
        way(*kinds, where="use=rail")


@pytest.mark.parametrize("told_by", ["ids", "heights", "floors"])
@pytest.mark.parametrize("seed", range(6))
def test_a_tangle_keeps_the_distances_of_the_graph_it_was_drawn_from(seed, told_by):
    draw = random.Random(seed)
    graph = nx.gnm_random_graph(12, 22, seed)
    at = {node: (draw.uniform(0, 900), draw.uniform(0, 900)) for node in graph}
    features = []
    for number, (a, b) in enumerate(graph.edges, 1):
        graph.edges[a, b]["weight"] = math.dist(at[a], at[b])
        # Each line leaves the ground within a metre, for a height or a floor of its own.
        bends = [
            [p + (q - p) * t / graph.edges[a, b]["weight"] for p, q in zip(at[u], at[v], strict=True)]
            for u, v, t in ((a, b, 1), (b, a, 1))
        ]
        if told_by == "ids":
            features.append(([at[a], at[b]][:: draw.choice((1, 1, 1, -1))], {"u": a + 1, "v": b + 1}))
        elif told_by == "heights":
            features.append([[*at[a], 1], *([*bend, 20 * number] for bend in bends), [*at[b], 1]])
        else:
            course, levels = [at[a], *bends, at[b]], [0, number, number, 0]
            features += [
                (course[i : i + 2], {"f_elev": levels[i], "t_elev": levels[i + 1]}) for i in range(3)
            ]
    linked = {f"t{node}": at[node] for node in graph if graph.degree[node]}
    game, _ = imported(lines(*features), points(**linked), tolerance=0, snap_anywhere=True, **PLAN | ANY)
    for a, b in combinations(linked, 2):
        expected = nx.single_source_dijkstra_path_length(graph, int(a[1:])).get(int(b[1:]), math.inf)
        assert travel(game, a, b) == pytest.approx(expected)
