"""OpenStreetMap files, on synthetic maps whose nodes are given in metres."""

import bz2
import gzip
import lzma
import math
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import osmium
import pandas as pd
import pytest
from click.testing import CliRunner

import patrol_models as pm
from patrol_models.cli.app import patrol

pytestmark = pytest.mark.usefixtures("in_empty_folder")

# On the equator, the metres in a degree of longitude and of latitude.
EAST, NORTH = 111_319.49, 110_574.27
FOOT = "highway=footway"
# From node 1 to node 4 it is 100 m straight through nodes 2 and 3, or 500 m round the block.
NODES = {1: (0, 0), 2: (40, 0), 3: (60, 0), 4: (100, 0), 5: (0, 200), 6: (100, 200)}
ROUND = ([1, 5, 6, 4], "highway=service")
APPROACHES = [ROUND, ([1, 2], FOOT), ([3, 4], FOOT)]
SQUARE = {7: (40, 10), 8: (60, 10), 9: (60, -10), 10: (40, -10)}
RIM = [2, 7, 8, 3, 9, 10, 2]
FOUNTAIN = {11: (45, 5), 12: (55, 5), 13: (55, -5), 14: (45, -5)}


def tags(text):
    return "".join('<tag k="{}" v="{}"/>'.format(*pair.split("=")) for pair in text.split())


def xml(ways, nodes=(), marked=(), relations=()):
    """A way is its nodes, its tags, and perhaps an attribute."""
    parts = [
        f'<node id="{name}" lon="{10 + x / EAST:.7f}" lat="{y / NORTH:.7f}">'
        f"{tags(dict(marked).get(name, ''))}</node>"
        for name, (x, y) in (NODES | dict(nodes)).items()
    ]
    for name, (refs, text, *more) in enumerate(ways, 101):
        listed = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        parts.append(f'<way id="{name}" {"".join(more)}>{listed}{tags(text)}</way>')
    for members, text in relations:
        listed = "".join(f'<member type="way" ref="{ref}" role="{role}"/>' for ref, role in members.items())
        parts.append(f'<relation id="1">{listed}{tags(f"type=multipolygon {text}")}</relation>')
    return f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(parts)}</osm>'


def imported(content, places=((0, 0), (100, 0)), name="map.osm", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    rows = [
        (f"p{n}", 10 + x / EAST, y / NORTH, *(floor or [None])) for n, (x, y, *floor) in enumerate(places)
    ]
    table, summaries = pd.DataFrame(rows, columns=["id", "lon", "lat", "floor"]), []
    options = {"mode": "walk", "speed": 1, "value": 1, "deadline": 9} | options
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        game = pm.import_site(name, table, on_summary=summaries.append, **options)
    return game, summaries[0], " ".join(str(own.message) for own in caught)


def times(content, *more, **options):
    """From the first place to the second, and back."""
    game, graph = imported(content, *more, **options)[0], nx.DiGraph()
    graph.add_nodes_from(game.vertex_index)
    graph.add_weighted_edges_from((*arc, time) for arc, time in game.arc_times.items())
    found = (
        nx.single_source_dijkstra_path_length(graph, a).get(b, math.inf)
        for a, b in (("p0", "p1"), ("p1", "p0"))
    )
    return pytest.approx(tuple(found), abs=0.05)


@pytest.mark.parametrize(
    ("text", "mode", "there", "back"),
    [
        ("highway=primary oneway=yes", "walk", 100, 100),
        ("highway=primary oneway=yes", "drive", 100, 500),
        ("highway=primary oneway=-1 foot=no", "drive", 500, 100),
        ("highway=primary foot=no", "walk", 500, 500),
        ("highway=service access=no foot=yes", "walk", 100, 100),
        ("highway=service access=private", "walk", 100, 100),
        ("highway=footway", "drive", 500, 500),
        ("highway=footway oneway=yes", "walk", 100, 500),
        ("highway=path bicycle=designated oneway=yes", "walk", 100, 100),
        ("highway=pedestrian oneway=yes", "walk", 100, 100),
        ("highway=cycleway oneway=yes oneway:foot=-1", "walk", 500, 100),
        ("highway=residential foot:backward=no", "walk", 100, 500),
        ("highway=steps conveying=backward", "walk", 500, 100),
        ("railway=platform", "walk", 100, 100),
        ("railway=platform", "drive", 500, 500),
        ("railway=rail", "walk", 500, 500),
        ("highway=construction", "walk", 500, 500),
    ],
)
def test_a_way_is_taken_as_its_tags_allow(text, mode, there, back):
    assert times(xml([ROUND, ([1, 2, 3, 4], text)]), mode=mode) == (there, back)


@pytest.mark.parametrize(
    ("text", "mode", "without_keys", "with_keys"),
    [
        ("barrier=gate", "walk", 100, 100),
        ("barrier=gate access=private", "walk", 100, 100),
        ("barrier=gate locked=yes", "walk", 500, 100),
        ("barrier=gate access=no foot=yes", "walk", 100, 100),
        ("entrance=emergency access=no", "walk", 500, 100),
        ("entrance=emergency", "walk", 500, 100),
        ("barrier=wall", "walk", 500, 500),
        ("barrier=fence foot=yes", "walk", 100, 100),
        ("barrier=bollard", "walk", 100, 100),
        ("barrier=bollard", "drive", 500, 500),
        ("barrier=bollard bollard=rising", "drive", 500, 100),
    ],
)
@pytest.mark.parametrize("ways", [[[1, 2, 3, 4]], [[1, 2], [2, 4]]], ids=["inside", "between"])
def test_a_barrier_blocks_unless_the_patroller_has_its_key(text, mode, without_keys, with_keys, ways):
    content = xml([ROUND, *((refs, "highway=service") for refs in ways)], marked={2: text})
    assert times(content, mode=mode) == (without_keys,) * 2
    assert times(content, mode=mode, keys=True) == (with_keys,) * 2
    _, summary, said = imported(content, mode=mode)
    assert summary.closed_barriers == ("1 closed barrier" in said) == (without_keys == 500)


@pytest.mark.parametrize(
    "text",
    [
        "highway=pedestrian area=yes",
        "railway=platform",
        "public_transport=platform",
        "indoor=corridor",
        "indoor=room",
    ],
)
def test_an_area_is_crossed(text):
    assert times(xml([*APPROACHES, (RIM, text)], SQUARE)) == (100, 100)


def test_a_closed_way_that_is_no_area_is_walked_round():
    assert times(xml([*APPROACHES, (RIM, "highway=pedestrian")], SQUARE)) == (120, 120)
    _, summary, _ = imported(xml([*APPROACHES, (RIM, "highway=pedestrian area=yes access=no")], SQUARE))
    assert (summary.areas, summary.left_out) == (0, {"access=no": 1})


def with_fountain(outline="", relation="highway=pedestrian", **more):
    halves = [(RIM, outline)] if outline else [(RIM[:4], ""), (RIM[:2:-1], "")]
    members = {104: "inner"} | {105 + number: "outer" for number in range(len(halves))}
    ways = [*APPROACHES, ([*FOUNTAIN, 11], "amenity=fountain"), *halves]
    return xml(ways, SQUARE | FOUNTAIN, relations=[(members, relation)], **more)


@pytest.mark.parametrize("how", [{}, {"outline": "highway=pedestrian area=yes", "relation": ""}])
def test_a_multipolygon_is_crossed_round_its_holes(how):
    assert times(with_fountain(**how)) == (90 + 2 * math.hypot(5, 5),) * 2


@pytest.mark.parametrize(
    ("place", "walk"),
    [
        ((42, 7), 40 + math.hypot(2, 7)),
        ((58, 0), 50 + math.hypot(5, 5) + math.hypot(3, 5)),
        ((50, 13), 40 + math.hypot(10, 10)),
        ((50, 4), 45 + math.hypot(5, 5)),
    ],
    ids=["inside", "behind the hole", "beside the rim", "in the hole"],
)
def test_a_place_in_or_beside_an_area_is_reached_across_it(place, walk):
    assert times(with_fountain(), [(0, 0), place]) == (walk, walk)


def test_two_places_in_one_area_and_a_post_there_see_each_other():
    assert times(with_fountain(), [(42, 8), (57, 7)]) == (math.hypot(15, 1),) * 2
    game, _, _ = imported(
        with_fountain(), [(42, 8)], posts=[f"{10 + 57 / EAST:.7f},{8 / NORTH:.7f}"], speed=3
    )
    assert pm.solve(game).responses["alarm"][0].routes[0].arrivals == pytest.approx([5], abs=0.02)


def test_a_locked_door_keeps_one_out_of_an_area():
    assert times(with_fountain(marked={3: "door=hinged locked=yes"})) == (500, 500)


def test_an_area_that_lacks_part_of_its_outline_keeps_its_rim_with_a_warning():
    content = xml([*APPROACHES, (RIM[:4], "")], SQUARE, relations=[({104: "outer", 999: "outer"}, FOOT)])
    assert times(content) == (120, 120)
    assert "only its rim is walked" in imported(content)[2]


@pytest.mark.parametrize(
    ("second", "door", "walk"),
    [
        ("indoor=corridor level=0", "", 100),
        ("indoor=corridor level=1", "", 500),
        ("indoor=room level=0", "", 500),
        ("indoor=room level=0", "door=yes", 100),
    ],
)
def test_indoor_areas_meet_on_their_own_floor_and_rooms_at_their_doors(second, door, walk):
    nodes = SQUARE | {11: (50, 10), 12: (50, 0), 13: (50, -10)}
    halves = [([2, 7, 11, 12, 13, 10, 2], "indoor=corridor level=0"), ([3, 8, 11, 12, 13, 9, 3], second)]
    assert times(xml([*APPROACHES, *halves], nodes, marked={12: door})) == (walk, walk)


FLOORS = [([1, 2], "highway=corridor level=0"), ([2, 4], "highway=corridor level=2")]
UPSTAIRS = [(0, 0, 0), (100, 0, 2)]


@pytest.mark.parametrize(
    ("content", "walk"),
    [
        (xml(FLOORS, marked={2: "highway=elevator level=0;1;2"}), 100),
        (xml([FLOORS[0], ([2, 3], "highway=elevator level=0;2"), ([3, 4], FLOORS[1][1])]), 100),
        (xml([FLOORS[0], (RIM, "highway=elevator"), ([3, 4], FLOORS[1][1])], SQUARE), 100),
    ],
    ids=["node", "line", "shaft"],
)
def test_a_lift_takes_the_time_of_its_ride(content, walk):
    assert times(content, UPSTAIRS) == (walk + 40,) * 2
    assert times(content, UPSTAIRS, lift_time=7, floor_time=2) == (walk + 11,) * 2
    assert imported(content, UPSTAIRS)[1].lifts == 1


def test_a_lift_between_ways_with_no_level_is_still_a_ride_and_one_that_is_passed_is_none():
    assert times(xml([([1, 2], FOOT), ([2, 4], FOOT)], marked={2: "highway=elevator"})) == (135, 135)
    ways = [([1, 2, 4], "highway=corridor level=0"), ([2, 5], "highway=corridor level=1")]
    assert times(xml(ways, marked={2: "highway=elevator"})) == (100, 100)


def test_ways_that_share_a_node_meet_whatever_their_levels_and_those_that_only_cross_do_not():
    assert times(
        xml([ROUND, ([1, 2], "highway=steps"), ([5, 2, 4], "highway=footway level=-1 tunnel=yes")])
    ) == (100, 100)
    content, places = xml([ROUND, ([1, 4], FOOT), ([5, 7], FOOT)], {7: (50, -200)}), [(100, 0), (50, -200)]
    slope = math.hypot(25, 200)
    assert times(content, places) == (300 + 2 * slope,) * 2
    assert times(content, places, join="crossings") == (75 + slope,) * 2


def test_a_gap_is_closed_on_request():
    content = xml([ROUND, ([1, 7], FOOT), ([6, 3, 9], FOOT), ([3, 4], FOOT)], {7: (59.5, -5), 9: (60, -10)})
    assert imported(content)[1].gaps_closed == 0
    assert times(content, tolerance=1) == (math.hypot(59.5, 5) + 45.5,) * 2


@pytest.mark.parametrize(
    ("text", "walk"), [("highway=steps", 120), ("highway=steps conveying=yes", 90), (FOOT, 100)]
)
def test_steps_and_escalators_have_speeds_of_their_own(text, walk):
    content = xml([*APPROACHES, ([2, 3], text)])
    assert times(content) == (100, 100)
    assert times(content, steps_speed=0.5, escalator_speed=2) == (walk, walk)


def test_an_editors_new_unsorted_and_deleted_objects_are_honoured():
    head, rest = xml([ROUND, ([1, -7, 4], FOOT)], {-7: (50, 0)}).split("<node", 1)
    nodes, ways = rest.removesuffix("</osm>").split("<way", 1)
    assert times(f"{head}<way{ways}<node{nodes}</osm>") == (100, 100)
    for attribute in ("action='delete' visible='true'", 'visible="false"'):
        content = xml([ROUND, ([1, 4], FOOT, attribute)])
        assert times(content) == (500, 500)
        assert imported(content)[1].left_out == {"deleted in the editor": 1}


def test_a_way_is_cut_where_the_extract_lacks_its_nodes():
    content = xml([ROUND, ([1, 2, 99, 3, 4], FOOT)])
    assert times(content) == (500, 500)
    assert "1 node that the file lacks" in imported(content)[2]


def zipped(content):
    with zipfile.ZipFile("packed", "w") as archive:
        archive.writestr("site/map.osm", content)
    return Path("packed").read_bytes()


def as_pbf(content):
    with osmium.SimpleWriter("packed.osm.pbf") as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(content, "osm")):
            writer.add(item)
    return Path("packed.osm.pbf").read_bytes()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped, as_pbf])
def test_the_format_is_told_from_the_content_and_a_cut_file_is_refused(pack):
    content = pack(xml([*APPROACHES, (RIM, "railway=platform")], SQUARE).encode())
    assert times(content, name="download") == (100, 100)
    with pytest.raises(pm.InputError, match=r"^download: "):
        imported(content[:-30], name="download")


def test_a_vertex_answers_to_its_nodes_id_and_where_to_a_ways():
    game, _, said = imported(xml([ROUND, ([1, 4], FOOT)]), posts=["4"], mode=None)
    assert game.candidate_posts == ("v2",) and "on foot" in said
    assert times(xml([ROUND, ([1, 4], FOOT)]), where=["osm_id!=102"]) == (500, 500)


@pytest.mark.parametrize("option", [{"keys": True}, {"lift_time": 0}, {"steps_speed": 1}])
def test_its_options_are_refused_for_other_maps(option):
    with pytest.raises(pm.InputError, match=f"--{next(iter(option)).replace('_', '-')}"):
        imported("from,to,lon1,lat1,lon2,lat2\na,b,10,0,10.001,0\n", name="paths.csv", **option)


def test_the_preview_and_the_summary_show_what_was_found_and_left_out():
    content = xml(
        [*APPROACHES, (RIM, "railway=platform"), ([5, 4], "railway=rail")], SQUARE, {5: "barrier=wall"}
    )
    Path("map.osm").write_text(content)
    Path("places.csv").write_text("id,lon,lat,value,deadline\ngate,10,0,1,60\n")
    words = "import map.osm --targets places.csv --speed 1 --mode walk --preview map.html"
    done = CliRunner().invoke(patrol, words.split())
    assert "1 area, 1 closed barrier" in done.stdout and "1 for railway=rail" in done.stdout
    page = Path("map.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("area crossed", "barrier=wall", "railway=rail"))
