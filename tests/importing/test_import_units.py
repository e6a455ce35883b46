"""Numbers keep their meaning: units, durations, decimal marks, systems, and rows that hold no data."""

import datetime
import io
import zipfile

import openpyxl
import pyproj
import pytest
from site_files import ANY, PLAN, imported, lines, numbers, points, travel

from patrol_models import InputError, PatrolWarning

pytestmark = pytest.mark.usefixtures("in_empty_folder")

SECONDS = "from,to,time (s)\na,b,100\nb,c,1\n"


def deadlines(header, *cells, **options):
    rows = "".join(f"{name};1;{cell}\n" for name, cell in zip("abc", cells, strict=False))
    game, _ = imported(SECONDS, f"id;value;{header}\n{rows}", columns={"deadline": header}, **options)
    return [target.deadline for target in game.targets]


@pytest.mark.parametrize(
    "header",
    [
        "Minutes to breach",
        "Min to breach",
        "Deadline (min) est.",
        "deadline_min_est",
        "Frist in Minuten",
        "Delay [min.]",
        "Delay (whole minutes)",
        "Minutes (est.)",
        "DeadlineMins",
        "Deadline/min",
    ],
)
def test_a_unit_anywhere_in_a_header(header):
    assert deadlines(header, 5) == [300]


def test_min_that_may_be_a_minimum_is_pointed_out():
    with pytest.warns(PatrolWarning, match="taken for minimum.*--deadline-unit min"):
        assert deadlines("Min delay", 5) == [5]
    assert deadlines("Min delay", 5, deadline_unit="minutes") == [300]


@pytest.mark.parametrize(
    "cell",
    [
        "0:02:30",
        "00:02:30.000",
        "2:30.0",
        "2.5 min",
        "2,5min",
        "150 s",
        "150 Seconds",
        "2 min 30 s",
        "2m30s",
        "PT2M30S",
        "0 days 00:02:30",
    ],
)
def test_a_duration_in_a_cell(cell):
    assert deadlines("deadline", cell, "1 h") == [150, 3600]
    assert deadlines("deadline (h)", cell, 1) == pytest.approx([150, 3600])


def test_a_clock_with_two_parts_needs_a_unit():
    assert (
        deadlines("deadline (mm:ss)", "2:30") == deadlines("deadline", "2:30", deadline_unit="min") == [150]
    )
    assert deadlines("deadline (h:mm)", "2:30") == [9000]


def test_a_bare_number_among_cells_with_units_is_refused():
    with pytest.raises(InputError, match=r"row 3: 'deadline' is '5', with no unit.*--deadline-unit"):
        deadlines("deadline", "2 min", 5)


def test_a_default_is_in_the_unit_of_its_column():
    with pytest.warns(PatrolWarning, match="--deadline 5 is read in min"):
        assert deadlines("deadline (min)", "", 9, deadline=5) == [300, 540]
    assert numbers(imported(SECONDS, "id\na\n", value=1, deadline=2, deadline_unit="h")[0]) == {
        "a": (1, 7200)
    }


@pytest.mark.parametrize(
    ("columns", "cells", "options", "time"),
    [
        ("time", "1:01:00", {}, 3660),
        ("time_ms", "1500", {"time_unit": "s"}, 1.5),
        ("length", "0.2 km", {"speed": 2}, 100),
        ("Feet walked", "1000", {"speed": 1, "length_field": "Feet walked"}, 304.8),
        ("length_m,speed_kph", "100,36", {"speed_field": "speed_kph"}, 10),
        ("length_m,Speed (m/s)", "100,4", {"speed_field": "speed"}, 25),
        ("length_m,maxspeed", "447.04,10 mph", {"speed_field": "maxspeed"}, 100),
        ("length_m,maxspeed", "100,\"['72', '36']\"", {"speed_field": "maxspeed"}, 10),
        ("length_m,v", "100,36", {"speed_field": "v", "speed_unit": "kph", "columns": {"to": "to"}}, 10),
        ("length_m,maxspeed", "100,DE:urban", {"speed_field": "maxspeed", "speed": 5}, 20),
    ],
)
def test_units_of_edges(columns, cells, options, time):
    game, _ = imported(f"from,to,{columns}\na,b,{cells}\n", "id\nb\n", **ANY | options)
    assert game.edges[0].time == pytest.approx(time)


@pytest.mark.parametrize(("header", "cell", "message"), [("pace", 3, "--speed-unit"), ("kph", 0, "no speed")])
def test_a_speed_is_never_guessed(header, cell, message):
    with pytest.raises(InputError, match=message):
        imported(f"from,to,length_m,{header}\na,b,1,{cell}\n", "id\nb\n", speed_field=header, **ANY)


def test_the_travel_time_of_osmnx_is_in_seconds_in_a_table_too():
    game, _ = imported("u,v,key,osmid,travel_time\n1,2,0,7,30\n", "id,value,deadline (min)\n2,1,5\n")
    assert (game.time_unit, game.targets[0].deadline) == ("s", 300)


def test_each_column_has_its_own_decimal_mark():
    game, _ = imported(SECONDS, "id;value;deadline\na;25.000;1.250\nb;900,5;30.5\n")
    assert numbers(game) == {"a": (25_000, 1.25), "b": (900.5, 30.5)}
    assert imported(SECONDS, 'id,value,deadline\na,"$1,200",5\nb,$900,5\n')[0].largest_value == 1200
    with pytest.warns(PatrolWarning, match="'25.000' in 'value' is read as 25, as other columns suggest"):
        imported(SECONDS, "id;value;deadline\na;25.000;30.5\n")


@pytest.mark.parametrize("value", ["25.000 €", "25.000"])
def test_coordinates_do_not_decide_the_mark_of_money(value):
    network, targets = (
        lines([[11, 48.1], [11.002, 48.1]]),
        f"id;value;lat;lon\nsafe;{value};48.10001;11.001\n",
    )
    with pytest.raises(InputError, match="may mean 25 or 25000"):
        imported(network, targets, speed=1, deadline=9)
    assert imported(network, targets, speed=1, deadline=9, decimal="comma")[0].largest_value == 25_000


def test_degrees_in_the_ends_of_edges_are_not_taken_for_metres():
    network = "from,to,length,x1,y1,x2,y2\nw,gate,746,10.99,48,11,48\ngate,e,746,11,48,11.01,48\n"
    with pytest.warns(PatrolWarning, match="look like longitude and latitude"):
        game, _ = imported(
            network, "id\nw\ne\n", sensors="id,x,y,radius\nW,10.99,48,50\nE,11.01,48,50\n", **PLAN
        )
    assert [list(signal.targets) for signal in game.signals] == [["w"], ["e"]]
    assert imported(network, "id\nw\n", crs="none", **PLAN)[0].crs == ""


def test_degrees_are_not_taken_for_kilometres_or_for_a_length():
    course, ends = [[11, 48], [11.02, 48]], points(a=(11, 48), b=(11.02, 48))
    metres = pyproj.Geod(ellps="WGS84").inv(11, 48, 11.02, 48)[2]
    assert travel(
        imported(lines(course), ends, **PLAN | {"length_unit": "km"})[0], "a", "b"
    ) == pytest.approx(metres)
    with pytest.raises(InputError, match="'Shape_Leng' is in degrees"):
        imported(lines((course, {"Shape_Leng": 0.02})), ends, speed=1, length_field="Shape_Leng", **ANY)
    table = "from,to,length,from_lon,from_lat,to_lon,to_lat\na,b,0.02,11,48,11.02,48\n"
    with pytest.warns(PatrolWarning, match="'length' is in degrees, so lengths are measured"):
        assert imported(table, "id\nb\n", speed=1, **ANY)[0].edges[0].time == pytest.approx(metres)


@pytest.mark.parametrize("field", [None, "length"])
def test_a_given_length_that_disagrees_with_the_drawing_is_reported(field):
    network = lines(([[0, 0], [100, 0]], {"length": 100}), ([[100, 0], [100, 50]], {"length": 500}))
    with pytest.warns(PatrolWarning, match="1 edge, as in feature 2: 500.0 m given, 50.0 m drawn"):
        _, summary = imported(network, points(a=(0, 0)), length_field=field, **PLAN)
    assert summary.length_mismatches == 1


@pytest.mark.parametrize(
    "crs",
    [
        "urn:ogc:def:crs,crs:EPSG::32632,crs:EPSG::5773",
        "EPSG:32632+5773",
        "http://www.opengis.net/def/crs-compound?1=http://www.opengis.net/def/crs/EPSG/0/32632&2=EPSG/0/5773",
    ],
)
def test_a_compound_system_is_measured_by_its_map(crs):
    game, _ = imported(lines([[500_000, 5e6], [500_100, 5e6]], crs=crs), "id\nv1\n", speed=1, **ANY)
    assert game.edges[0].time == pytest.approx(100 / 0.9996)


def test_a_system_of_heights_is_refused():
    with pytest.raises(InputError, match="no system of places on a map"):
        imported(lines([[500_000, 5e6], [500_100, 5e6]], crs="EPSG:5773"), "id\nv1\n", speed=1, **ANY)


def test_a_shifted_datum_is_not_taken_for_wgs84():
    shifted = "+proj=longlat +ellps=intl +towgs84=-87,-98,-121,0,0,0,0 +no_defs"
    place = pyproj.Transformer.from_crs(4326, shifted, always_xy=True).transform(9.102, 45.502)
    _, summary = imported(
        lines([[9.1, 45.502], [9.11, 45.502]]), points(t=place), points_crs=shifted, speed=1, **ANY
    )
    assert summary.snaps["t"] < 0.01


def test_a_site_on_the_antimeridian():
    network = lines([[179.999, -16.8], [-179.999, -16.8]])
    game, summary = imported(network, points(a=(179.9995, -16.8), b=(-179.9995, -16.8)), speed=1, **ANY)
    assert travel(game, "a", "b") == pytest.approx(pyproj.Geod(ellps="WGS84").inv(0, -16.8, 0.001, -16.8)[2])
    assert max(summary.snaps.values()) < 0.01
    assert game.vertices[game.vertex_index["b"]].x == pytest.approx(-179.9995)


@pytest.mark.parametrize("last", ["Total,7,", "Grand total,7,150", "Summe:,7,", ",7,"])
def test_a_row_of_totals_is_left_out(last):
    with pytest.warns(PatrolWarning, match="row 4 holds totals"):
        game, _ = imported(SECONDS, f"id,value,deadline\na,3,60\nb,4,90\n{last}\n", deadline=5)
    assert list(game.target_index) == ["a", "b"]


def test_a_place_called_total_stays():
    game, _ = imported("from,to,time\na,b,1\nTotal,b,1\n", "id,value,deadline\na,3,60\nb,4,90\nTotal,5,30\n")
    assert numbers(game)["Total"] == (5, 30)


@pytest.mark.parametrize("row", [",€,min", "[-],[EUR],[min]", "name,,(in minutes)"])
def test_a_row_of_units_belongs_to_the_header(row):
    assert numbers(imported(SECONDS, f"id,value,deadline\n{row}\na,3,2\n")[0]) == {"a": (3, 120)}


def test_an_unknown_unit_in_a_row_of_units_is_refused():
    with pytest.raises(InputError, match=r"'deadline \(turns\)' cannot be converted"):
        imported(SECONDS, "id,value,deadline\n,points,turns\na,3,2\n")


def test_ids_saved_as_floats():
    network, signals = "from,to,time\n1,2.0,5\n2,3.0,5\n", "signal,target\ns,1.0\ns,3\n"
    game, _ = imported(network, "id\n1\n3\n", signals=signals, **ANY)
    assert (travel(game, "1", "3"), list(game.signals[0].targets)) == (10, ["1", "3"])
    rooms, _ = imported("from,to,time\n1,1.0,5\n1.0,1.1,5\n", "id\n1\n", **ANY)
    assert list(rooms.vertex_index) == ["1", "1.0", "1.1"]
    with pytest.raises(InputError, match="a long id that a spreadsheet has rounded"):
        imported("from,to,time\n1.23457E+11,2,5\n", "id\n2\n", **ANY)


def saved(rows, merged=(), formats=()):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for span in merged:
        book.active.merge_cells(span)
    for cell, shown_as in formats:
        book.active[cell].number_format = shown_as
    book.save(content)
    return content.getvalue()


def test_a_merged_cell_counts_in_each_of_its_rows():
    rows = [["Targets"], ["id", "value", "deadline"], ["a", 1, 60], ["b", 2], ["c", 3]]
    game, _ = imported(SECONDS, saved(rows, ["A1:C1", "C3:C4"]), deadline=600)
    assert numbers(game) == {"a": (1, 60), "b": (2, 60), "c": (3, 600)}


def test_times_in_a_workbook_read_as_they_are_shown():
    rows = [["id", "deadline"], ["a", datetime.time(0, 2, 30)], ["b", datetime.timedelta(hours=25)], ["c", 5]]
    game, _ = imported(SECONDS, saved(rows, formats=[("B4", '0" min"')]), value=1)
    assert [target.deadline for target in game.targets] == [150, 90_000, 300]
    with pytest.raises(InputError, match="'2:30', which may be minutes and seconds"):
        imported(SECONDS, saved([rows[0], ["a", datetime.time(2, 30)]], formats=[("B2", "h:mm")]), value=1)


def test_formulas_saved_as_zero_until_they_are_calculated_are_refused():
    content = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(saved([["from", "to", "time"], ["a", "b", "=70*2"]])))
    with zipfile.ZipFile(content, "w") as archive:
        for name in source.namelist():
            archive.writestr(
                name, source.read(name).replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>")
            )
    assert b"<v>0</v>" in content.getvalue()
    with pytest.raises(InputError, match="'time' is a formula with no saved result"):
        imported(content.getvalue(), "id\nb\n", **ANY)
