"""Targets, sensors and posts stand where their rows put them, and the summary says what was decided."""

import json
import math
import random
import shlex

import pytest
import shapely
from site_files import ANY, CORNER, PLAN, data, geojson, graphml, imported, lines, points, run, travel, write

import patrol_models as pm
from patrol_models import InputError, PatrolWarning

pytestmark = pytest.mark.usefixtures("in_empty_folder")

STREET = [[0, 0], [200, 0]]


def position(game, name):
    vertex = game.vertices[game.vertex_index[name]]
    return pytest.approx((vertex.x, vertex.y))


def building(field):
    spots = {"gate": (0, 0), "stair0": (100, 0), "stair1": (100, 1), "end1": (0, 1)}
    step = 4 if field == "z" else 1
    nodes = "".join(
        f'<node id="{name}">{data(x=x, y=0, **{field: step * floor})}</node>'
        for name, (x, floor) in spots.items()
    )
    ways = (("gate", "stair0", 100), ("stair0", "stair1", 20), ("stair1", "end1", 100))
    edges = "".join(f'<edge source="{a}" target="{b}">{data(time=time)}</edge>' for a, b, time in ways)
    return graphml(nodes + edges, ["x", "y", field, "time"], "undirected")


@pytest.mark.parametrize(("snap_to", "time"), [("edge", 210), ("vertex", 220)])
@pytest.mark.parametrize(("field", "cell"), [("floor", "1"), ("floor", "1st"), ("z", "4.5")])
def test_a_target_snaps_to_its_own_floor(field, cell, snap_to, time):
    game, _ = imported(building(field), f"id,x,y,{field}\nstore,10,1,{cell}\n", snap_to=snap_to, **ANY)
    assert travel(game, "gate", "store") == pytest.approx(time)


@pytest.mark.parametrize("field", ["floor", "wing"])
def test_a_tie_between_floors_is_reported(field):
    with pytest.warns(PatrolWarning, match="two ways, one above the other: 'store'"):
        imported(building(field), points(store=(10, 1)), **ANY)


def test_a_floor_that_the_network_lacks_is_refused():
    with pytest.raises(InputError, match=r"row 2: the network has no floor '7' \(it has '0', '1'\)"):
        imported(building("floor"), "id,x,y,floor\nstore,10,1,7\n", **ANY)


def test_a_target_upstairs_is_not_pulled_down_from_afar():
    network = lines(
        (STREET, {"level": 0}),
        ([[200, 0], [200, 10]], {"level": "0;1"}),
        ([[200, 10], [0, 10]], {"level": 1}),
    )
    with pytest.warns(PatrolWarning, match="a floor other than the ground: 'store'"):
        game, _ = imported(network, points(gate=(0, 0), store=(5, 11)), **PLAN)
    assert travel(game, "gate", "store") == 405


def test_a_sensor_sees_only_its_own_floor():
    targets, sensors = "id,x,y,floor\nlow,10,0,0\nhigh,10,0,1\n", "id,x,y,floor\nA,10,0,0\nB,10,0,1\n"
    game, _ = imported(building("floor"), targets, sensors=sensors, radius=5, **ANY)
    assert [list(signal.targets) for signal in game.signals] == [["low"], ["high"]]


@pytest.mark.parametrize(
    ("other", "nearer"),
    [
        (([[200, 0], [200, 10], [0, 10]], {"tunnel": "yes"}), "a tunnel"),
        ([[78, 10], [82, 10]], "a stray line"),
    ],
)
def test_a_target_snaps_to_the_connected_ground(other, nearer):
    files = lines(STREET, other), points(store=(80, 8))
    with pytest.warns(PatrolWarning, match=f"{nearer}.* is nearer: 'store'; --snap-anywhere"):
        game, summary = imported(*files, **PLAN)
    assert (position(game, "store"), summary.moved_snaps) == ((80, 0), ("store",))
    assert position(imported(*files, snap_anywhere=True, **PLAN)[0], "store") == (80, 10)


def test_a_target_beside_a_bridge_stays_there_rather_than_at_its_foot():
    network = lines(STREET, ([[200, 0], [260, 0]], {"bridge": "yes"}))
    assert position(imported(network, points(pier=(220, 3)), **PLAN)[0], "pier") == (220, 0)


def test_a_search_among_many_lines_finds_the_nearest():
    draw = random.Random(1)
    starts = [(draw.uniform(0, 5000), draw.uniform(0, 5000)) for _ in range(900)]
    shapes = [[(x, y), (x + draw.uniform(-40, 40), y + draw.uniform(-40, 40))] for x, y in starts]
    places = {f"t{i}": (draw.uniform(-500, 5500), draw.uniform(0, 5000)) for i in range(60)}
    _, summary = imported(lines(*shapes), points(**places), snap_anywhere=True, **PLAN)
    whole = shapely.MultiLineString(shapes)
    assert summary.snaps == pytest.approx(
        {name: whole.distance(shapely.Point(at)) for name, at in places.items()}
    )


def test_coordinates_are_never_dropped_in_silence():
    targets = "id,lon,lat\n1,11.011,48\n"
    network = "from,to,length_m,from_lon,from_lat,to_lon,to_lat\n"
    network += "1,2,74,11,48,11.001,48\n2,3,746,11.001,48,11.011,48\n"
    assert travel(imported(network, targets, speed=1, **ANY)[0], "2", "1") == 746
    with pytest.warns(PatrolWarning, match="coordinates are not used, since the network has none"):
        imported("from,to,time\n1,2,5\n", targets, **ANY)
    with pytest.warns(PatrolWarning, match="'GPS' may hold coordinates, but is not read"):
        imported(network, 'id,GPS\n1,"48, 11.011"\n', speed=1, **ANY)
    with pytest.warns(PatrolWarning, match="far from the vertex that their row names: 'safe'"):
        imported(network, "id,vertex,lon,lat\nsafe,1,11.011,48\n", speed=1, **ANY)


def test_points_of_openstreetmap_keep_their_own_ids_and_positions():
    targets = geojson(
        "Point", ([50, 0], {"osmid": 501, "@id": "node/1"}), ([60, 0], {"osmid": 502, "@id": "node/2"})
    )
    document = json.loads(targets)
    for feature in document["features"]:
        feature["id"] = feature["properties"]["@id"]
    for columns in ({}, {"vertex": ""}):
        game, _ = imported(lines(STREET), json.dumps(document), columns=columns, **PLAN)
        assert travel(game, "node/1", "node/2") == pytest.approx(10)


def test_a_polygon_stands_at_its_centre():
    ring = [[40, 5], [60, 5], [60, 25], [40, 25], [40, 5]]
    in_wkt = f'name,WKT\nhall,"{shapely.Polygon(ring)}"\n'
    for targets in (geojson("Polygon", ([ring], {"name": "hall"})), in_wkt):
        game, summary = imported(lines(STREET), targets, **PLAN)
        assert (position(game, "hall"), summary.snaps) == ((50, 0), {"hall": 15})


def test_empty_and_repeated_names():
    with pytest.warns(PatrolWarning, match="several targets are called 'ATM'"):
        game, _ = imported(lines(STREET), "name,x,y\nATM,10,0\n,20,0\nATM,30,0\nATM (1),40,0\n", **PLAN)
    assert list(game.target_index) == ["ATM (2)", "target 2", "ATM (3)", "ATM (1)"]


ENDS = "id,value,deadline,x,y\nA,100,110,0,0\nB,100,110,200,0\n"


@pytest.mark.parametrize(
    ("options", "post"),
    [
        ({"posts": ["100,0"]}, "100,0"),
        ({"posts": [(100, 3)]}, "100,3"),
        ({"posts": ["hut=100,0", "A"]}, "hut"),
        ({"post_table": "Name;X;Y\nhut;100;2\nA;;\n"}, "hut"),
        ({"post_spacing": 60}, "v1-v2 2/4"),
    ],
)
def test_a_post_in_mid_street(options, post):
    result = pm.solve(imported(lines(STREET), ENDS, speed=1, length_unit="m", **options)[0])
    assert (list(result.posts), result.loss) == ([post], pytest.approx(50))


def test_spaced_posts_serve_both_directions_and_need_no_coordinates():
    network = "from,to,length_m,oneway\na,b,90,yes\nb,a,90,yes\n"
    game, _ = imported(network, "id\na\n", speed=1, post_spacing=30, **ANY)
    assert [travel(game, "a-b 1/3", end) for end in "ab"] == pytest.approx([30, 60])
    assert len(game.vertices) == 4


def test_shapes_names_and_floors_are_kept_but_are_no_part_of_the_game():
    course = [[11, 48], [11, 48.002], [11.001, 48.002], [11.001, 48]]
    targets = "id,lon,lat\ngate,11,48\nstore,11.001,48.001\n"
    game, _ = imported(
        lines((course, {"name": "['High St', 'Low St']"})), targets, speed=1, value=1, deadline=999
    )
    assert [(e.label, e.shape) for e in game.edges if e.time > 200] == [
        ("High St / Low St", ((11, 48.002), (11.001, 48.002)))
    ]
    game.save("game.json")
    assert pm.load("game.json") == game
    bare = pm.Instance([pm.Edge(e.tail, e.head, e.time) for e in game.edges], game.targets)
    assert bare.fingerprint == game.fingerprint
    pm.write_report(game, pm.solve(game, "gate"), "plan.geojson")
    with open("plan.geojson") as file:
        route = json.load(file)["features"][-1]["geometry"]["coordinates"]
    assert route[-4:] == [*course[:3], [11.001, 48.001]]


def test_the_summary_counts_what_was_decided():
    network = lines(
        (STREET, {"oneway": "yes", "surface": "paved"}),
        [[50, -50], [50, 50]],
        [[100, 0.3], [100, 50]],
        ([[150, -50], [150, 50]], {"bridge": "yes"}),
        ([[0, 20], [200, 20]], {"waterway": "ditch"}),
    )
    flags = "--speed 1 --length-unit m --value 1 --deadline 9 --json --preview map.html"
    outcome = run(
        "import", write("n.json", network), "--targets", write("t.csv", points(a=(0, 1))), *flags.split()
    )
    summary = json.loads(outcome.stdout)
    counts = [
        summary[name] for name in ("crossings_joined", "crossings_apart", "gaps_closed", "one_way_edges")
    ]
    assert (counts, summary["levels"]) == ([1, 1, 1, 3], ["layer 0", "layer 1"])
    assert (summary["left_out"], summary["ignored_columns"]["network"]) == (
        {"waterway=ditch": 1},
        ["surface"],
    )


def test_each_unread_column_comes_with_a_flag_that_uses_it():
    files = (
        write("n.csv", CORNER),
        "--targets",
        write("t.csv", "Main building,x,y,Insured cost\nGym,1,0,70\n"),
    )
    flags = ["--speed=1", "--length-unit=m", "--value=1", "--deadline=9"]
    hints = json.loads(run("import", *files, *flags, "--json").stdout)["column_hints"]["targets"]
    run("import", *files, *flags, *shlex.split(" ".join(hints.values())), "-o", "game.json")
    assert pm.load("game.json").targets == (pm.Target("Gym", 70, 9),)


def test_a_column_flag_that_finds_nothing_is_reported():
    with pytest.warns(PatrolWarning, match="--column 'floor=Etg' is not used"):
        imported(columns={"floor": "Etg"})


def test_an_unreachable_target_has_its_cause():
    with pytest.warns(PatrolWarning, match="'far'; no line joins them"):
        game, _ = imported(
            lines(STREET, [[0, 90], [150, 90]]), points(a=(9, 0), b=(19, 0), far=(9, 90)), **PLAN
        )
    assert travel(game, "a", "far") == math.inf
