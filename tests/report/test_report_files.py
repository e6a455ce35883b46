import csv
import json
import sys
from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from report_plans import HOSTILE_IDS, depot, finished, hostile, plays, single, star, team, uncoordinated

from patrol_models import (
    Edge,
    InputError,
    Instance,
    PatrolWarning,
    Signal,
    Target,
    Vertex,
    solve,
    write_report,
)
from patrol_models.cli.app import patrol
from patrol_models.report.drawing import drawing
from patrol_models.report.sheet import as_text

SUFFIXES = [".html", ".png", ".svg", ".geojson", ".csv"]


def sheet(tmp_path, game, result, **how):
    write_report(game, result, tmp_path / "plan.csv", **how)
    with open(tmp_path / "plan.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def features(tmp_path, game, result, kind):
    write_report(game, result, tmp_path / "plan.geojson")
    layer = json.loads((tmp_path / "plan.geojson").read_text(encoding="utf-8"))
    return [feature for feature in layer["features"] if feature["properties"]["kind"] == kind]


def svg_texts(tmp_path, game, result, **how):
    write_report(game, result, tmp_path / "plan.svg", **how)
    return [node.text for node in ElementTree.parse(tmp_path / "plan.svg").iterfind(".//{*}text")]


def moved(game, move, **details):
    return replace(game, vertices=[Vertex(v.id, *move(v)) for v in game.vertices], **details)


def on_graph(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    return Instance.from_networkx(graph, [Target("0", 1, 1)], time=None)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_command_writes_each_format_and_refuses_a_false_result(tmp_path, suffix):
    game, output = depot(crs="EPSG:4326"), tmp_path / f"plan{suffix.upper()}"
    game.save(tmp_path / "game.json")

    def run(result):
        result.save(tmp_path / "result.json")
        files = [tmp_path / "game.json", tmp_path / "result.json", "-o", output]
        return CliRunner().invoke(patrol, ["report", *map(str, files)])

    assert run(uncoordinated(game)).exit_code == 0
    written = output.read_bytes()
    starts = [
        b"<!DOCTYPE html>",
        b"\x89PNG",
        b"<?xml",
        b'{"type": "FeatureCollection"',
        b"\xef\xbb\xbfsignal",
    ]
    assert written.startswith(starts[SUFFIXES.index(suffix)])
    refused = run(replace(single(game), loss=70))
    assert refused.exit_code == 2
    assert "result.json: the result does not verify against this game" in refused.stderr
    assert "claims a loss of 70" in refused.stderr
    assert output.read_bytes() == written


def test_a_proof_does_not_carry_over_to_an_edited_game(tmp_path):
    game = depot()
    result = single(game, run={"instance_hash": game.fingerprint})
    shortcut = replace(game, edges=[*game.edges, Edge("vault", "shed", 1)])
    with pytest.raises(InputError, match="different version of this game"):
        write_report(shortcut, result, tmp_path / "plan.html")
    assert len(sheet(tmp_path, replace(game, name="renamed", crs="EPSG:4326", vertices=[]), result)) == 4


def test_bad_requests_write_nothing(tmp_path, monkeypatch):
    game, result = depot(), single(depot())
    with pytest.raises(InputError, match=r"end the name in one of \.html"):
        write_report(game, result, tmp_path / "plan.docx")
    with pytest.raises(InputError, match="did you mean 'inner'"):
        write_report(game, result, tmp_path / "plan.html", signal="iner")
    with pytest.raises(InputError, match="does not verify"):
        write_report(hostile()[0], result, tmp_path / "plan.html")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match="pip install matplotlib"):
        write_report(game, result, tmp_path / "plan.png")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("suffix", [".html", ".svg", ".csv"])
def test_a_game_of_one_vertex_with_a_silent_signal(tmp_path, suffix):
    game = Instance([], [Target("a", 1, 0)], [Signal("on", ["a"]), Signal("silent", [])])
    result = finished(game, ["a"], dict.fromkeys(["on", "silent"], plays(game, (1, ("a",)))))
    write_report(game, result, tmp_path / f"plan{suffix}", signal="silent")
    assert "silent" in (tmp_path / f"plan{suffix}").read_text(encoding="utf-8")


def test_the_sheet_has_a_row_for_each_stop(tmp_path):
    columns = ("signal", "option", "probability", "stop", "target", "arrival", "spare", "walk")
    assert [[row[column] for column in columns] for row in sheet(tmp_path, depot(), single(depot()))] == [
        ["inner", "1", "0.75", "1", "vault", "25", "5", "gate -> yard -> vault"],
        ["inner", "2", "0.25", "1", "shed", "20", "10", "gate -> shed"],
        ["inner", "2", "0.25", "2", "hut", "25", "15", "shed -> hut"],
        ["fence", "1", "1", "", "", "", "", "gate"],
    ]


@pytest.mark.parametrize(
    ("start", "coordination", "loss"),
    # Two patrollers at the gate can save all but the mast. One shares the vault and the shed 3 to 1.
    [("gate", "full", 75), (["gate", "gate"], "full", 20), (["gate", "gate"], "none", 20)],
)
def test_a_solved_game_reaches_the_map(tmp_path, start, coordination, loss):
    game = depot(crs="EPSG:4326")
    result = solve(game, start, coordination=coordination)
    targets = [target["properties"] for target in features(tmp_path, game, result, "target")]
    assert max(target["loss"] for target in targets) == pytest.approx(loss, abs=1e-3)
    assert {target["vertex"]: target["coverage"] for target in targets} == pytest.approx(result.coverage)


def test_the_sheet_says_who_draws(tmp_path):
    def who(plan):
        rows = sheet(tmp_path, depot(), plan(depot()), signal="fence")
        return [(row["drawn_by"], row["patroller"]) for row in rows]

    assert who(team) == [("all", "1"), ("all", "2")]
    assert who(uncoordinated) == [("patroller 1", "1"), ("patroller 2", "2")]


def test_ids_stay_text_in_a_spreadsheet(tmp_path):
    risky = ["=1+1", "+1", "-1", "@a", " =1", "007", "17-2", "1e5", "1.50", "MAR1", "true", "'a", "1" * 16]
    safe = ["gate", "0", "7750192827", "NA", "Market 1", 'a,"b"', "São Tomé"]
    rows = sheet(tmp_path, *star("=hub", risky + safe))
    assert [row["target"] for row in rows] == [f"'{name}" for name in risky] + safe
    assert all(row["post"] == "'=hub" and row["walk"].startswith("'=hub") for row in rows)
    assert (as_text("a;=1+1"), as_text("\t=1")) == ("a;'=1+1", "'\\t=1")


def test_geojson_is_longitude_then_latitude(tmp_path):
    game = depot(crs="EPSG:4326")
    first = features(tmp_path, game, team(game), "route")[0]
    assert first["geometry"] == {"type": "LineString", "coordinates": [[9, 60], [9, 60.001], [9.002, 60.001]]}
    assert (first["properties"]["probability"], first["properties"]["arrivals"]) == (0.6, [25])
    targets = [target["properties"] for target in features(tmp_path, game, single(game), "target")]
    assert {target["vertex"]: target["loss"] for target in targets} == pytest.approx(
        {"vault": 75, "shed": 75, "mast": 20, "hut": 7.5}
    )


def test_projected_coordinates_become_degrees(tmp_path):
    pytest.importorskip("pyproj", reason="pyproj is not installed")
    # In UTM zone 32, (500 km, 0) is on the equator at 9 degrees east.
    game = moved(depot(), lambda v: (500_000 + 1e5 * (v.x - 9), 1e5 * (v.y - 60)), crs="EPSG:32632")
    (post,) = features(tmp_path, game, single(game), "post")
    assert post["geometry"]["coordinates"] == pytest.approx([9, 0], abs=1e-6)
    with pytest.raises(InputError, match="no known system"):
        features(tmp_path, replace(game, crs="my grid"), single(game), "post")


@pytest.mark.parametrize(
    ("game", "reason"),
    [
        (depot(), "does not say where on Earth"),
        (depot(vertices=[], crs="EPSG:4326"), "has no coordinates"),
        (moved(depot(), lambda v: (v.x, 100 + v.y), crs="EPSG:4326"), "'gate' at .* is no place on Earth"),
    ],
)
def test_geojson_is_refused_when_it_would_be_wrong(tmp_path, game, reason):
    with pytest.raises(InputError, match=reason):
        features(tmp_path, game, single(game), "post")


def test_geojson_invents_no_position(tmp_path):
    game = moved(depot(), lambda v: () if v.id == "yard" else (v.x, v.y), crs="OGC:CRS84")
    with pytest.warns(PatrolWarning, match="'yard' has no coordinates"):
        routes = features(tmp_path, game, single(game), "route")
    assert [route["geometry"] is None for route in routes] == [True, False, False]


def test_a_site_on_the_antimeridian(tmp_path):
    game = moved(depot(), lambda v: ((v.x + 170.999 + 180) % 360 - 180, v.y), crs="EPSG:4326")
    west, east = features(tmp_path, game, single(game), "route")[0]["geometry"]["coordinates"]
    assert (west[-1], east[0]) == ([180, 60.001], [-180, 60.001])
    assert drawing(game).points == pytest.approx(drawing(depot(crs="EPSG:4326")).points, abs=1e-6)


def test_degrees_are_drawn_undistorted():
    site = drawing(depot(crs="EPSG:4326"))
    gate, yard, vault = site.points[:3] * site.metres
    # At 60 degrees north, two thousandths of longitude are as long as one of latitude.
    assert yard - gate == pytest.approx([0, 111.2], abs=0.5)
    assert vault - yard == pytest.approx([111.2, 0], abs=0.5)


def test_figures_keep_ids_as_text(tmp_path):
    assert set(HOSTILE_IDS) <= set(svg_texts(tmp_path, *hostile()))
    assert "a\\x00b" in svg_texts(tmp_path, *star("a\x00b", ["c"]))


def test_a_figure_of_a_signal_has_a_panel_for_each_option(tmp_path):
    texts = svg_texts(tmp_path, depot(), uncoordinated(depot()), signal="inner")
    assert {"Patroller 1, option 1: 75%", "Patroller 2, option 2: 40%"} <= set(texts)
    assert any("loss 45, not proven optimal" in text for text in texts)


def test_a_large_grid_is_laid_out_as_a_grid_without_scipy(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    grid = nx.grid_2d_graph(40, 40)
    drawn = drawing(on_graph(grid)).points @ [1, 1j]
    true = np.array(list(grid)) @ [1, 1j]
    distances = [np.abs(points[::7, None] - points[::7]).ravel() for points in (drawn, true)]
    assert np.corrcoef(distances)[0, 1] > 0.99


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(2),
        nx.path_graph(30),
        nx.star_graph(30),
        nx.complete_graph(12),
        nx.balanced_tree(3, 3),
        nx.empty_graph(9),
        nx.disjoint_union_all([nx.cycle_graph(5), nx.cycle_graph(5), nx.path_graph(2), nx.empty_graph(2)]),
    ],
)
def test_a_layout_keeps_vertices_apart_and_repeats(graph):
    points = drawing(on_graph(graph)).points
    apart = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(len(points))
    assert apart.min() > 0.01
    assert (drawing(on_graph(graph)).points == points).all()


def test_known_coordinates_are_kept_when_some_are_missing():
    vertices = [Vertex("a", 0, 0), Vertex("b"), Vertex("c", 200, 0), Vertex("d", 200, 100), Vertex("alone")]
    edges = [Edge("a", "b"), Edge("b", "c"), Edge("c", "d")]
    site = drawing(Instance(edges, [Target("a", 1, 1)], vertices=vertices))
    a, b, c, d, _ = site.points @ [1, 1j]
    assert (d - c) / (c - a) == pytest.approx(0.5j)
    assert abs(b - (a + c) / 2) < 0.1 * abs(c - a)
    assert np.isfinite(site.points).all()
    assert "2 of 5" in site.caveat
