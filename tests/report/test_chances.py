"""What people read of a plan for random times."""

import csv
import json
import math
from dataclasses import replace
from statistics import NormalDist

import pytest
from click.testing import CliRunner
from report_plans import depot
from small_games import spokes
from test_report_page import browser, text, visit  # noqa: F401

import patrol_models as pm
from patrol_models.cli.app import patrol
from patrol_models.report.exposure import exposures
from patrol_models.report.notebook import result_html
from patrol_models.report.spread_chart import loss_curve
from patrol_models.report.wording import chance_text, route_text

GAME = depot(crs="EPSG:4326")
SPREADS = {"travel_spread": 0.3, "deadline_spread": 0.2}
FLAGS = ["--travel-spread", "0.3", "--deadline-spread", "0.2"]
NAMED = "a spread of 30% in travel times and a spread of 20% in deadlines"


def chance(arrival, deadline, travel=0.3, share=0.2):
    return NormalDist().cdf((deadline - arrival) / math.hypot(travel * arrival, share * deadline))


@pytest.fixture(scope="module")
def plan():
    return pm.solve(GAME, "gate", **SPREADS)


@pytest.fixture
def run(plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    GAME.save("site.json")
    plan.save("plan.json")

    def output(*arguments):
        done = CliRunner().invoke(patrol, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout

    return output


def test_only_a_sure_stop_is_100_percent():
    assert [chance_text(p) for p in (1, 1 - 1e-15, 0.994, 0.99, 0.01)] == [
        "100%",
        ">99%",
        ">99%",
        "99%",
        "1%",
    ]


def test_only_a_brief_line_folds_the_tail_of_slim_chances():
    route = pm.Route(tuple("abcde"), (1, 2, 3, 4, 5), tuple("pabcde"), chances=(0.9, 0.02, 0.5, 0.04, 0.01))
    start = "p -> a (at 1, 90%) -> b (at 2, 2%) -> c (at 3, 50%)"
    assert route_text(route, brief=True) == f"{start} -> 2 more under 5%"
    assert route_text(route) == f"{start} -> d (at 4, 4%) -> e (at 5, 1%)"


def test_the_summary_and_a_route_give_chances_and_no_slack(run):
    # The mast is 90 s away, and its deadline is 60 s.
    stop = f"mast (at 1 min 30 s, {chance(90, 60):.0%})"
    summary = run("solve", "site.json", "--start", "gate", *FLAGS)
    assert stop in summary and NAMED in summary and "15% even by a direct run" in summary
    assert "Slack" not in summary and "reach" not in summary
    route = run("route", "site.json", "--start", "gate", "--signal", "fence", *FLAGS)
    assert stop in route and NAMED in route


def test_respond_needs_only_the_result(run):
    said = run("respond", "plan.json", "--signal", "fence", "--gpx", "go.gpx")
    with open("go.gpx", encoding="utf-8") as track:
        assert all("at 1 min 30 s (15% in time)" in own and NAMED in own for own in (said, track.read()))
    drawn = json.loads(run("respond", "plan.json", "--signal", "fence", "--json"))
    assert drawn["routes"][0]["chances"] == pytest.approx([chance(90, 60)])
    assert SPREADS.items() <= drawn.items()


def test_a_targets_own_spread_is_named_without_the_instance():
    game = replace(GAME, targets=[replace(t, deadline_sd=3) for t in GAME.targets], travel_spread=0.1)
    assert "10% in travel times and the targets&#x27; own spreads" in result_html(
        None, pm.solve(game, "gate")
    )


@pytest.mark.parametrize("chances", [(), (1.5,)])
def test_damaged_chances_are_refused(plan, chances):
    route = replace(plan.responses["fence"][0].routes[0], chances=chances)
    with pytest.raises(pm.InputError, match="one chance for each target"):
        pm.respond(replace(plan, responses={"fence": (pm.Play(1, (route,)),)}), "fence")


def test_the_exports_have_the_flags_spreads_and_the_sheet_reads_back(run, plan):
    for name in ("routes.csv", "plan.geojson", "plan.svg"):
        run("report", "site.json", "plan.json", "-o", name, *["--signal", "fence"] * name.endswith("svg"))
    with open("routes.csv", encoding="utf-8-sig") as sheet:
        rows = list(csv.DictReader(sheet))
    for row in rows:
        assert float(row["in_time"]) == pytest.approx(chance(float(row["arrival"]), float(row["deadline"])))
    last = [rows[-1][column] for column in ("target", "spare", "travel_spread", "deadline_sd")]
    assert last == ["mast", "-30", "0.3", "12"]
    with open("plan.geojson", encoding="utf-8") as layer, open("plan.svg", encoding="utf-8") as figure:
        things, drawing = [feature["properties"] for feature in json.load(layer)["features"]], figure.read()
    mast = next(thing for thing in things if thing.get("vertex") == "mast")
    assert (mast["reachable"], mast["deadline_sd"]) == (True, 12) and NAMED in things[0]["scope"]
    assert [mast["coverage"], *things[-1]["chances"]] == pytest.approx([chance(90, 60)] * 2)
    assert ">1: 15%<" in drawing
    yours = pm.compare(GAME, "gate", plan=pm.read_routes("routes.csv"), **SPREADS).rows[-1]
    assert (yours.name, yours.loss) == ("yours", pytest.approx(plan.loss))


def test_a_team_with_a_margin_is_reported_as_it_was_solved():
    result = pm.solve(GAME, ["gate", "hut"], margin=0.2, **SPREADS)
    rows = {row.target.id: row for row in exposures(GAME, result)}
    assert {name: row.coverage for name, row in rows.items()} == pytest.approx(dict(result.coverage))
    assert [rows[name].best_chance for name in ("hut", "mast")] == pytest.approx([1, chance(108, 60)])


def test_the_page_gives_chances_and_marks_the_spread(visit, plan):  # noqa: F811
    page = visit(GAME, plan, signal="fence")
    assert "Stop Planned Deadline In time 1 mast 1 min 30 s 1 min 15%" in text(page, ".timetable")
    assert NAMED in text(page, "#notes") and "The least is 15%, at mast" in text(page, ".cards")
    assert f"planned for 30%: {plan.loss:.4g}" in text(page, "#spread")
    assert "The plan for certain times" in text(page, "#comparison")
    assert "None, but 1 with a chance under half" in text(page, ".card.warning")
    page.click("#draw")
    assert "(15% in time)" in text(page, "#drawn").replace("\xa0", " ")
    assert not any(word in text(page, "body") for word in ("spare", "slowness", "Out of reach"))


@pytest.mark.parametrize(
    ("travel", "deadline", "at_half"),
    [
        (0, 0, (0.5, 0.5)),
        (0.2, 0.2, (0.5, 0.5)),
        (0.2, 0.1, (0.5, 0.1)),
        (0.2, 0, (0.5, 0)),
        (0, 0.37, (0, 0.5)),
    ],
)
def test_the_curve_passes_through_the_plans_own_loss(travel, deadline, at_half):
    game = spokes({"a": 1}, deadline=120, time=100)
    result = pm.solve(game, "hub", travel_spread=travel, deadline_spread=deadline)
    curve = loss_curve(game, result)
    assert curve.losses[curve.planned] == pytest.approx(result.loss)
    assert curve.losses[0.5] == pytest.approx(1 - chance(100, 120, *at_half))
