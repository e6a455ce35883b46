"""Candidate sensors as people write them, and sensors that fire together in an import."""

import json
import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from site_files import CORNER, PLAN, imported, run, write

import patrol_models as pm
from patrol_models.importing import candidates

PLACES = {"hub": (0, 0), "north": (0, 100), "east": (100, 0), "south": (0, -100), "007": (70, 70)}
SITE = pm.Instance(
    [pm.Edge("hub", name, 10) for name in PLACES],
    [pm.Target(name, 1, 12) for name in list(PLACES)[1:]],
    vertices=[pm.Vertex(name, *point) for name, point in PLACES.items()],
)
# The same site at 60° north, where a degree of longitude is half as long as one of latitude.
ON_EARTH = replace(
    SITE,
    crs="EPSG:4326",
    vertices=[pm.Vertex(n, 10 + x / 55_800, 60 + y / 111_412) for n, (x, y) in PLACES.items()],
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(content, site=SITE, **options):
    return pm.read_sensors(site, write("offer.csv", content), **{"length_unit": "m"} | options)


def test_a_list_gives_each_sensors_cost_on_any_of_its_rows():
    sensors = read(
        "Camera;Target;Price (€);Installed\nA;north;;\nA;007;1.200,50;yes\nB;east;80;no\nB;east;80;\n"
    )
    assert sensors == [pm.Sensor("A", ["north", "007"], 1200.5, True), pm.Sensor("B", ["east"], 80)]


def test_a_data_frame_is_read_like_a_file():
    frame = pd.DataFrame({"sensor": ["A", "B"], "target": ["north", "east"], "fixed": [True, False]})
    assert pm.read_sensors(SITE, frame) == [pm.Sensor("A", ["north"], 1, True), pm.Sensor("B", ["east"])]


@pytest.mark.parametrize("site", [SITE, ON_EARTH])
@pytest.mark.parametrize(
    ("bearing", "view", "seen"),
    [
        ("", "", "north east south 007"),
        ("0", "60", "north"),
        ("N", "92°", "north 007"),
        ("north-east", "10", "007"),
        ("-225", "100", "east south"),
        ("350 deg", "30", "north"),
    ],
)
def test_a_bearing_is_clockwise_from_north(site, bearing, view, seen):
    (sensor,) = read(f"id,vertex,radius,bearing,fov\nmast,hub,101,{bearing},{view}\n", site)
    assert sensor.targets == tuple(seen.split())


def test_an_outline_is_in_the_instances_coordinates():
    (sensor,) = read("id,lon,lat,radius (km),heading,field of view\nmast,10,60,0.2,45,90\n", ON_EARTH)
    north, east = (10, 60 + 200 / 111_412), (10 + 200 / 55_800, 60)
    assert [*sensor.outline[:2], sensor.outline[-1]] == [
        pytest.approx(p, abs=1e-6) for p in ((10, 60), north, east)
    ]


def test_a_sensor_may_stand_at_a_target():
    assert read("sensor,target,radius\nA,north,80\n")[0].targets == ("north", "007")


def test_a_radius_alone_proposes_each_distinct_view_once():
    sensors = pm.read_sensors(SITE, radius=150, length_unit="m")
    assert {s.id: len(s.targets) for s in sensors} == {"hub": 4, "north": 3, "south": 2}


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("sensor,target\nA,nort\n", r"row 2: 'nort' is not a target \(did you mean 'north'"),
        ("sensor,target,cost\nA,north,-5\n", "row 2: 'cost' is -5"),
        ("sensor,target,cost\nA,north,5\nB,east,\n", "row 3: 'cost' is empty"),
        ("sensor,target,cost\nA,north,5\nA,east,6\n", "row 3: 'cost' is '6', but row 2 has '5'"),
        ("sensor,target,fixed\nA,north,yes\nA,east,no\n", "row 3: 'fixed' is 'no', but row 2 has 'yes'"),
        ("sensor,target,dist,range\nA,east,1,5\nA,east,9,\n", "row 3: 'dist' is '9', but row 2 has '1'"),
        ("sensor,target,dist,range\nA,east,1,5\nA,007,1,6\n", "row 3: 'range' is '6', but row 2 has '5'"),
        ("sensor,target,dist,range\nA,east,,5\n", "row 2: 'dist' is empty"),
        ("Scenario,Sensor,Impact\nnorth,A,1\n", "no column 'target'.*--column target=NAME"),
        ("sensor,target,fixed\nA,north,maybe\n", "write yes or no"),
        ("sensor,x,y\nA,0,0\n", "no column 'radius'"),
        ("sensor,x,y,radius\nA,0,0,5\n", "no sensor has a target within its radius"),
        ("sensor,x,y,radius,bearing,fov\nA,0,0,500,10,400\n", "up to 360"),
        ("sensor,x,y,radius,bearing,fov\nA,0,0,500,,90\n", "'bearing' is empty"),
    ],
)
def test_a_bad_table_is_refused_by_row(content, complaint):
    with pytest.raises(pm.InputError, match=f"offer.csv: .*{complaint}"):
        read(content)


def test_what_is_not_read_is_named():
    with pytest.warns(pm.PatrolWarning, match="'Quote' is not read"):
        assert read("sensor,target,Quote\nA,north,5\n")[0].cost == 1
    assert read("sensor,target,Quote\nA,north,5\n", columns={"cost": "Quote"})[0].cost == 5
    with pytest.warns(pm.PatrolWarning, match="'bearing' is not read, and sensors see all round"):
        assert len(read("sensor,x,y,radius,bearing\nA,0,0,500,10\n")[0].targets) == 4


def test_the_summary_names_every_column_and_only_those_that_may_matter_get_a_warning():
    told = []
    with warnings.catch_warnings(action="error"):
        read("Camera,target,Maker\nA,north,Acme\n", on_summary=told.append)
    assert (told[0].columns, told[0].ignored_columns) == (
        {"sensor": "Camera", "target": "target"},
        ("Maker",),
    )
    with pytest.warns(pm.PatrolWarning, match="'distance' is not read.*--radius"):
        read("sensor,target,distance\nA,north,5\n")


@pytest.mark.parametrize(
    ("columns", "near", "far", "radius"),
    [
        ("distance", "20", "20.5", 20),
        ("Distance (ft)", "65", "66", 20),
        ("distance,range (km)", "100,0.1", "101,", None),
    ],
)
def test_with_distances_a_sensor_sees_the_targets_within_its_radius(columns, near, far, radius):
    table = f"sensor,target,{columns}\nA,north,{near}\nA,east,{far}\n"
    assert read(table, replace(SITE, vertices=()), radius=radius) == [pm.Sensor("A", ["north"])]


@pytest.mark.parametrize(("columns", "cells"), [("target", "north"), ("x,y,radius", "0,0,500")])
def test_too_many_sensors_are_refused_before_the_rest_is_read(columns, cells):
    rows = "".join(f"s{number},{cells}\n" for number in range(25_001))
    with pytest.raises(pm.InputError, match="more sensors than the limit of 20,000"):
        read(f'sensor,{columns}\n{rows}"a broken row')


def test_the_limit_counts_sensors_and_not_pairs(monkeypatch):
    monkeypatch.setattr(candidates, "MAX_TARGETS", 2)
    pairs = "sensor,target\nA,north\nA,east\nB,east\n"
    assert len(read(pairs)) == 2
    with pytest.raises(pm.InputError, match="limit of 2"):
        read(pairs + "C,east\n")


def test_a_radius_needs_coordinates():
    with pytest.raises(pm.InputError, match="no column 'radius'"):
        read("sensor,x,y\nA,0,0\n", replace(SITE, vertices=()))
    with pytest.raises(pm.InputError, match="a radius needs coordinates, but target 'north' has none"):
        pm.read_sensors(replace(SITE, vertices=()), radius=5)


@pytest.mark.parametrize(
    ("overlap", "signals"),
    [
        ("one", {"west": {"a": 1, "b": 0.5}, "top": {"b": 0.5, "c": 1}}),
        ("all", {"west": {"a": 1}, "west+top": {"b": 1}, "top": {"c": 1}}),
    ],
)
def test_an_import_lets_one_sensor_fire_or_all(overlap, signals):
    game, _ = imported(
        CORNER,
        "id\na\nb\nc\n",
        sensors="id,x,y,radius\nwest,50,0,55\ntop,100,40,45\n",
        overlap=overlap,
        **PLAN,
    )
    assert {signal.id: dict(signal.targets) for signal in game.signals} == signals
    assert len(game.sensors) == 2 * (overlap == "all")


def test_the_command_saves_an_instance_a_plan_and_a_curve():
    SITE.save("site.json")
    write("offer.csv", "sensor,target\n=A,north\n=A,east\nB,east\nB,south\nC,007\n")
    asked = [
        "sensors",
        "site.json",
        "--candidates",
        "offer.csv",
        "--budget",
        "3",
        "--replace",
        "--start",
        "hub",
    ]
    printed = json.loads(run(*asked, "--json", "-o", "wired.json", "--curve", "curve.csv").stdout)
    contract = {
        "status": "optimal",
        "loss": 0,
        "loss_bound": 0,
        "sensors": ["=A", "B", "C"],
        "cost": 3,
        "posts": ["hub"],
    }
    assert contract.items() <= printed.items()
    assert Path("curve.csv").read_text("utf-8-sig").splitlines()[-1] == "3.0,3.0,0.0,0.0,hub,'=A; B; C"
    assert run("verify", "wired.json", "wired-plan.json", "--proof").exit_code == 0
    assert "east" in run("respond", "wired-plan.json", "--signal", "B + =A").stdout
    assert "offer.csv: 5 rows; read: sensor, target\n" in run(*asked, "--curve", "curve.svg").stderr
    assert "most coverage" in Path("curve.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--radius 150 -o site.json", "is also an input"),
        ("--radius 150 -o new.json --curve curve.txt", "is no kind of curve"),
        ("--radius 150 -o new.json --plan new.json", "the same file"),
        ("--radius 150 --plan new.json", "save that too"),
        ("-o new.json", "there are no candidates"),
    ],
)
def test_the_command_refuses_before_it_writes(flags, complaint):
    SITE.save("site.json")
    done = run("sensors", "site.json", "--budget", "1", *flags.split())
    assert (done.exit_code, complaint in done.stderr, Path("new.json").exists()) == (2, True, False)
