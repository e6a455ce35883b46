"""Posts and routes in words, from the saved result alone."""

from dataclasses import replace
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pytest
from site_files import imported, lines, numbers, run

import patrol_models as pm

pytestmark = pytest.mark.usefixtures("in_empty_folder")

HIGH, MILL = [[11, 48], [11.002, 48]], [[11.002, 48], [11.002, 48.001], [11.003, 48.001]]
TARGETS = "id,lon,lat,value,deadline (min),check time\nBank <&>,11.001,48,5,3,30\nMill,11.003,48.001,4,9,\n"


def town():
    return imported(lines((HIGH, {"name": "High St"}), (MILL, {"name": "Mill Lane"})), TARGETS, speed=1)[0]


def test_respond_gives_the_place_the_stops_and_the_streets():
    pm.solve(town(), "v1").save("plan.json")
    assert run("respond", "plan.json", "--signal", "alarm", "--gpx", "route.gpx").stdout.splitlines() == [
        "Route: post -> Bank <&> (at 1 min 14 s) -> Mill (at 6 min 5 s)",
        "  post: High St, 70 m west of Bank <&> (v1), 48.00000°N 11.00000°E",
        "  1. Bank <&> at 1 min 14 s, check for 30 s: east on High St (1 min 14 s)",
        "  2. Mill at 6 min 5 s: east on High St (1 min 14 s), then north-east on Mill Lane (3 min 5 s)",
    ]
    gpx = ElementTree.parse("route.gpx")
    assert [name.text for name in gpx.iterfind("{*}wpt/{*}name")] == [
        "Post: High St, 70 m west of Bank <&> (v1)",
        "1. Bank <&>",
        "2. Mill",
    ]
    track = [[float(point.get("lon")), float(point.get("lat"))] for point in gpx.iterfind(".//{*}trkpt")]
    assert track == [HIGH[0], [11.001, 48], *MILL]


def test_gpx_needs_a_place_on_earth():
    pm.solve(pm.load("hourglass"), "v0").save("plan.json")
    outcome = run(
        "respond", "plan.json", "--signal", pm.load("hourglass").signals[0].id, "--gpx", "route.gpx"
    )
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert "GPX needs longitude and latitude" in outcome.stderr


@pytest.mark.parametrize("position", ["11.0021,48.0001", "48.0001, 11.0021"])
def test_a_start_may_be_a_position_in_either_order(position):
    with pytest.warns(pm.PatrolWarning, match="the nearest vertex, 'v2', which is 13.4 m away"):
        result = pm.solve(town(), position)
    assert result.guide.posts[0].startswith("at High St and Mill Lane, 70 m east of Bank")
    with pytest.raises(pm.InputError, match="is off the site"):
        pm.solve(town(), "12,48")


def test_a_start_may_be_a_label():
    game = town()
    game = replace(game, vertices=[replace(v, label="Lodge") if v.id == "v1" else v for v in game.vertices])
    assert pm.solve(game, "Lodge").guide.posts == ("Lodge, on High St, 48.00000°N 11.00000°E",)


@pytest.mark.parametrize(
    "command",
    ["solve", "pure", "compare", "route --start v1", "cover --start v1", "team-size --max 1", "robustness"],
)
def test_every_command_names_the_post_by_its_street(command):
    replace(town(), candidate_posts=["v1"]).save("town.json")
    name, *flags = command.split()
    assert "High St, 70 m west of Bank <&> (v1)" in run(name, "town.json", *flags).stdout


def test_pages_figures_and_layers_name_the_post_by_its_street():
    result, name = pm.solve(town(), "v1"), "High St, 70 m west of Bank <&> (v1)"
    for ending in ("html", "svg", "geojson"):
        pm.write_report(town(), result, f"plan.{ending}")
        assert name in unescape(Path(f"plan.{ending}").read_text(encoding="utf-8"))
    result.save("plan.json")
    assert name in unescape(pm.Result.load("plan.json")._repr_html_())


def test_the_importer_reads_checks_and_detection():
    targets = "id,value,deadline,Check time (min),Detection %\nCafé,1,90,2,80\n007,2,90,,\nNA,3,90,0,0\n"
    files = {
        "network": "from,to,seconds\nCafé,007,1\n007,NA,1\n",
        "targets": targets,
        "signals": "signal,target\ns,Café\n",
    }
    game, _ = imported(**files, check_time=1, detection="90%", expose_unwatched=True)
    assert [(t.check_time, t.detection) for t in game.targets] == [(120, 0.8), (60, 0), (0, 0)]
    assert list(numbers(imported(**files)[0])) == ["Café", "NA"]
