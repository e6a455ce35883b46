"""The tables that sites really have: GTFS, GMNS, phones' positions, lists of cameras and bare matrices."""

import pytest
from site_files import ANY, CORNER, PLAN, imported, lines, run, there_and_back, travel, write

import patrol_models as pm
from patrol_models import InputError, PatrolWarning
from patrol_models.basics.compass import degrees_in, position_in

pytestmark = pytest.mark.usefixtures("in_empty_folder")

AB = "id\na\nb\n"
PATHWAYS = "pathway_id,from_stop_id,to_stop_id,pathway_mode,is_bidirectional,length,traversal_time\n"
MIXED = PATHWAYS + "1,a,lift,1,1,21,\n2,lift,b,5,1,,30\n"
ON_EARTH = "from,to,time,from_lon,from_lat,to_lon,to_lat\na,b,80,-70,-30,-70.01,-30\n"
LINK = "link_id,from_node_id,to_node_id,directed,length,geometry_id\n1,a,b,false,,7\n"
AROUND = "id,x,y\nnorth,50,20\neast,70,0\nwest,30,0\n"


@pytest.mark.parametrize("columns", [{}, {"oneway": "is_bidirectional"}])
def test_an_escalator_of_gtfs_runs_one_way(columns):
    game, _ = imported(PATHWAYS + "1,a,b,4,0,,20\n2,a,b,2,1,,65\n", AB, columns=columns, **ANY)
    assert (there_and_back(game), game.time_unit) == ((20, 65), "s")


@pytest.mark.parametrize(("unit", "time"), [(None, 44), ("min", 44 / 60)])
def test_a_speed_fills_the_gaps_of_a_field_of_times(unit, time):
    game, summary = imported(MIXED, AB, time_field="traversal_time", speed=1.5, time_unit=unit, **ANY)
    assert travel(game, "b", "a") == pytest.approx(time)
    assert "and for 1 edge the field 'length'" in summary.times


@pytest.mark.parametrize("options", [{}, {"speed": 1}])
def test_a_gap_names_the_flags_that_fill_it(options):
    with pytest.raises(InputError, match=r"is empty; .*--time-field traversal_time"):
        imported(MIXED, AB, **options, **ANY)


@pytest.mark.parametrize(
    ("rows", "warning"), [("a,b,9,5\n", "--speed is not used"), ("a,b,9,5\nb,c,,5\n", "taken as seconds")]
)
def test_a_field_of_times_beside_a_speed_leaves_no_doubt_unsaid(rows, warning):
    with pytest.warns(PatrolWarning, match=warning):
        game, _ = imported("from,to,time,length_m\n" + rows, AB, time_field="time", speed=1, **ANY)
    assert travel(game, "a", "b") == 9


def test_a_row_of_units_may_stand_above_a_gap():
    with_units = MIXED.replace("\n", "\n,,,-,-,-,-\n", 1)
    game, _ = imported(with_units, AB, time_field="traversal_time", speed=1.5, **ANY)
    assert travel(game, "a", "b") == 44


def test_the_stops_beside_pathways_give_positions_and_names():
    write(
        "stops.txt",
        "stop_id,stop_name,stop_lat,stop_lon\na,Hall,50,8\nlift,,,\nb,Track 1,50,8.0002\nz,Far,51,8\n",
    )
    targets = "id,vertex,lat,lon\ntill,Hall,,\nbench,,50,8.0002\n"
    game, _ = imported(MIXED, targets, time_field="traversal_time", speed=1.5, snap_to="vertex", **ANY)
    assert (travel(game, "till", "bench"), game.crs) == (44, "EPSG:4326")


def gmns_time(geometry):
    write("node.csv", "node_id,x_coord,y_coord\na,0,0\nb,30,0\n")
    if geometry:
        write("geometry.csv", "geometry_id,geometry\n" + geometry)
    return travel(pm.import_site(write("link.csv", LINK), write("targets.csv", AB), **PLAN), "a", "b")


@pytest.mark.parametrize("course", ["0 0, 0 40, 30 0", "30 0, 0 40, 0 0"])
def test_a_link_of_gmns_follows_the_geometry_that_it_names(course):
    assert gmns_time(f'6,"LINESTRING (0 0, 5 5)"\n7,"LINESTRING ({course})"\n') == pytest.approx(90)


@pytest.mark.parametrize("geometry", ["", '6,"LINESTRING (0 0, 5 5)"\n'])
def test_a_missing_geometry_gets_a_warning(geometry):
    with pytest.warns(PatrolWarning, match="geometry_id '7', so those links are drawn straight"):
        assert gmns_time(geometry) == pytest.approx(30)


def test_an_empty_length_is_measured():
    with pytest.warns(PatrolWarning, match="'length' is empty in 'row 3', so the drawn length counts"):
        game, _ = imported("from,to,x1,y1,x2,y2,length\na,c,0,0,9,0,10\nc,b,9,0,9,5,\n", AB, **PLAN)
    assert travel(game, "a", "b") == pytest.approx(15)


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        *((text, 12.51) for text in ("12.51 N", "e12,51", "12.51°", "12°30'36\"N", "12 30 36", "12:30:36 E")),
        *(
            (text, 12.51)
            for text in ("N 12° 30.6'", "12º30\u203236\u2033", "12d30m36s", "12°30\u201936\u201d North")
        ),
        *((text, -12.51) for text in ("12.51S", "W 12 30.6", "-12°30'36''", "12-30-36W", "\u221212.51° W")),
        ("-0°30'", -0.5),
        *((text, None) for text in ("12°60'", "91 N", "-12 N", "N 12 E", "12.5°30'", "1230.6N", "12 O")),
    ],
)
def test_degrees_as_people_write_them(text, degrees):
    found = degrees_in(text)
    assert (found and found.degrees) == pytest.approx(degrees)


@pytest.mark.parametrize(
    "text", ["1°30'S 2°15'E", "E 2 15, S 1 30", "1,5 S; 2,25 E", "2.25°, -1.5°", "1.5S2.25E"]
)
def test_the_letters_say_which_half_is_the_latitude(text):
    assert position_in(text) == (2.25, -1.5)


def test_letters_and_minutes_are_read_wherever_a_position_is():
    game, _ = imported(
        "from,to,time\na,b,80\n",
        "id,lat,lon\nsafe,30.000 S,W 70°00.3'\n",
        nodes="id,lon,lat\na,70 W,30°S\nb,70°00'36\"W,S30\n",
        posts=["hut=30°S 70°0'9\"W"],
        **ANY,
    )
    assert (travel(game, "a", "safe"), travel(game, "a", "hut")) == pytest.approx((40, 20), abs=0.01)


def test_a_latitude_among_the_longitudes_is_refused():
    with pytest.raises(InputError, match="'lon' is '30 S', which is a latitude"):
        imported(ON_EARTH, "id,lon,lat\nsafe,30 S,70 W\n", **ANY)


def seen_by(cameras, **options):
    game, summary = imported(
        CORNER, AROUND, sensors=cameras, radius=25, keep_unwatched=True, **PLAN, **options
    )
    return set(game.signals[0].targets), summary


@pytest.mark.parametrize(
    ("bearing", "view", "seen"),
    [
        ("90", "", "east"),
        ("90;270", "", "east west"),
        ("W; N", "", "west north"),
        ("45;270", "100;10", "north east west"),
        ("260-10", "10", "west north"),
        ("NW-SE", "", "north east"),
        ("0-360", "", "north east west"),
        ("-90", "", "west"),
    ],
)
def test_a_camera_sees_through_each_lens(bearing, view, seen):
    cameras = f"id,x,y,camera:direction,fov\npole,50,0,{bearing},{view}\n"
    assert seen_by(cameras, view=60)[0] == set(seen.split())


def test_a_bearing_with_no_field_of_view_is_listed_as_unread():
    with pytest.warns(PatrolWarning, match="'direction' is not read.*--view"):
        seen, summary = seen_by("id,x,y,direction\npole,50,0,90\n")
    assert len(seen) == 3
    assert "bearing" not in summary.columns["sensors"]
    assert summary.ignored_columns["sensors"] == ("direction",)


def test_a_range_needs_no_field_of_view_and_a_dome_no_bearing():
    assert seen_by("id,x,y,direction\npole,50,0,45-135\n")[0] == {"east"}
    with pytest.warns(PatrolWarning, match="'direction' is empty in 'row 2'"):
        assert len(seen_by("id,x,y,direction\ndome,50,0,\npole,50,0,E\n", view=60)[0]) == 3


@pytest.mark.parametrize(
    ("cameras", "message"),
    [
        ("id,x,y\npole,50,0\n", "no 'bearing' for --view"),
        ("id,x,y,direction\npole,50,0,forward\n", "write a bearing such as"),
        ("id,x,y,direction,fov\npole,50,0,0;90;180,10;20\n", "one for each bearing"),
    ],
)
def test_unclear_directions_are_refused(cameras, message):
    with pytest.raises(InputError, match=message):
        seen_by(cameras, view=60)


def test_candidates_take_a_default_view_too():
    game, _ = imported(CORNER, "id,x,y\neast,70,0\nwest,30,0\n", **PLAN)
    offer = write("offer.csv", "id,x,y,direction\npole,50,0,E\n")
    assert pm.read_sensors(game, offer, radius=25, view=60, length_unit="m")[0].targets == ("east",)
    game.save("site.json")
    refused = run("sensors", "site.json", "--radius", "25", "--view", "60", "--budget", "1")
    assert "--view needs --candidates" in refused.output


@pytest.mark.parametrize("title", ["", "Walking times\n"])
def test_a_matrix_with_no_row_names_has_its_rows_in_the_order_of_its_columns(title):
    game, _ = imported(title + "a,b,c\n0,7,30\n9,0,5\n30,5,0\n", AB, **ANY)
    assert (there_and_back(game), travel(game, "a", "c")) == ((7, 9), 12)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,7,30\n9,0,5\n", "3 columns and 2 rows with no names"),
        ("9,0,5\n0,7,30\n30,5,0\n", "row 2 has no 0 under 'a'"),
        ("0e0,7,30\n7,0e0,#REF!\n30,5,0e0\n", "row 3, column 'c'"),
    ],
)
def test_a_faulty_matrix_with_no_row_names_is_refused_as_a_matrix(rows, message):
    with pytest.raises(InputError, match=message):
        imported("a,b,c\n" + rows, AB, **ANY)


def test_a_title_above_numbered_places_does_not_name_them():
    game, _ = imported("Times,2024\n,1,2\n1,0,5\n2,6,0\n", "id\n1\n", **ANY)
    assert there_and_back(game, "1", "2") == (5, 6)


@pytest.mark.parametrize("header", ["Value ($)", "value (in £)", "value_usd", "value\n,USD"])
def test_money_named_in_a_header_has_thousands(header):
    game, _ = imported(targets=f'id,{header}\ngate,"2,500"\n', deadline=60)
    assert game.targets[0].value == 2500


def test_euros_may_be_written_either_way():
    with pytest.raises(InputError, match="may mean"):
        imported(targets='id,value (€)\ngate,"2,500"\n', deadline=60)
    with pytest.warns(PatrolWarning, match="is read as 2.5"):
        imported(targets="id,value (€)\ngate,2.500\n", deadline=60)


# The third line passes over the first.
OVERPASS = [([0, 0], [40, 0], "a", "p"), ([40, 0], [20, 15], "p", "q"), ([20, 15], [20, -10], "q", "b")]


@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize("rivals", [("fid",), ("from", "to")])
def test_the_ends_are_the_pair_of_fields_that_fits_the_drawing(rivals, as_table):
    rows = [
        {name: f"{place}{number}" for place, name in enumerate(rivals, 1)} | {"init_node": a, "term_node": b}
        for number, (_, _, a, b) in enumerate(OVERPASS)
    ]
    network = lines(*(([p, q], row) for (p, q, _, _), row in zip(OVERPASS, rows, strict=True)))
    if as_table:
        network = ",".join([*rows[0], "wkt\n"]) + "".join(
            ",".join([*row.values(), '"LINESTRING ({} {}, {} {})"\n'.format(*p, *q)])
            for (p, q, _, _), row in zip(OVERPASS, rows, strict=True)
        )
    game, summary = imported(network, AB, **PLAN)
    assert travel(game, "a", "b") == pytest.approx(90)
    assert summary.columns["network"]["from"] == "init_node"


def test_a_row_number_is_no_partner_for_a_lone_field_of_ends():
    ends = [([0, 0], [40, 0], "p"), ([40, 0], [40, 30], "q"), ([0, 30], [40, 30], "q")]
    network = lines(*(([a, b], {"fid": number, "to": to}) for number, (a, b, to) in enumerate(ends, 1)))
    with pytest.warns(PatrolWarning, match="'fid' and 'to' do not fit the drawing"):
        game, _ = imported(network, "id,x,y\na,0,0\nb,0,30\n", **PLAN)
    assert travel(game, "a", "b") == pytest.approx(110)


def test_the_ids_of_nodes_are_the_column_that_the_edges_use():
    game, _ = imported("from,to\na,b\n", AB, nodes="id,name,x,y\n1,a,0,0\n2,b,3,4\n", **PLAN)
    assert travel(game, "a", "b") == pytest.approx(5)
