"""What people read of a plan for false alarms, two attacks or a decoy."""

import csv
import json
import warnings
from dataclasses import replace
from itertools import permutations

import pytest
from click.testing import CliRunner
from report_plans import depot, single
from test_report_page import browser, text, visit  # noqa: F401
from wider_games import wider_game

import patrol_models as pm
from patrol_models.cli.app import patrol
from patrol_models.game.exposure import Exposure
from patrol_models.game.nuisance import _losses_by_load, nuisances
from patrol_models.game.valuation import exposure_of_plan
from patrol_models.report.exposure import exposures
from patrol_models.report.notebook import result_html

SIGNALS = [
    pm.Signal("inner", ["vault"], false_alarm_rate=2 / 86400),
    pm.Signal("pir+beam", ["shed", "hut"], false_alarm_rate=6 / 3600),
    pm.Signal("</script>", ["mast"], false_alarm_rate=1 / 3600),
]
SENSORS = [pm.Sensor("pir", ["shed", "hut"]), pm.Sensor("beam", ["shed", "hut"])]
GAME = replace(depot(crs="EPSG:4326"), signals=SIGNALS, sensors=SENSORS)
NAMED = "the signals' own false alarms, two attacks at once and a decoy"


@pytest.fixture(scope="module")
def plan():
    return pm.solve(GAME, "gate", attacks=2, decoys=1)


@pytest.fixture
def run(plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    GAME.save("site.json")
    plan.save("plan.json")
    return lambda *arguments: CliRunner().invoke(patrol, arguments, catch_exceptions=False)


@pytest.mark.parametrize("kind", ["alarms", "decoy alarms", "attacks decoy alarms spread"])
@pytest.mark.parametrize("seed", range(1, 3))
def test_a_signals_cost_is_what_the_same_plan_saves_without_its_false_alarms(kind, seed):
    game, threat = wider_game(kind, "given", seed)
    result = pm.solve(game, "v0", margin=0.1 * (seed == 1), **threat)
    rows = result.run["false_alarm_costs"]
    assert {row["signal"] for row in rows} == {s.id for s in game.signals if s.false_alarm_rate}
    assert sum(row["time_away"] for row in rows) == pytest.approx(result.time_away)
    for row, above in zip(rows, [rows[0], *rows], strict=False):
        quiet = [replace(s, false_alarm_rate=0) if s.id == row["signal"] else s for s in game.signals]
        loss = exposure_of_plan(replace(game, signals=quiet), result).loss
        assert row["saving"] == pytest.approx(result.loss - loss, abs=1e-6)
        assert row["saving"] <= above["saving"] + 1e-9


def test_losses_between_loads_follow_each_change_of_the_best_attack():
    def exposure_at(load):
        away = load / (1 + load)
        loss, name = max((100 * away, "vault"), (30 + 20 * away, "shed"), (33, "hut"))
        return Exposure({}, loss, pm.game.result.Attack((name,)), away)

    loads = [n / 20 for n in range(21)]
    assert _losses_by_load(exposure_at, loads) == pytest.approx({n: exposure_at(n).loss for n in loads})


def test_the_summary_names_the_game_the_best_pair_and_the_sensors_to_mend(run, plan):
    said = " ".join(
        run("solve", "site.json", "--start", "gate", "--attacks", "2", "--decoys", "1").stdout.split()
    )
    assert f"Game the plan is for {NAMED}" in said
    assert f"Best attack {' and '.join(plan.best_attack.targets)}," in said
    assert "pir+beam (sensors pir, beam) 6 an hour" in said
    assert "stay at gate, ready for the next alarm" in said
    assert "Slack" not in said
    assert {row.target.id for row in exposures(GAME, plan) if row.worst} == {*plan.best_attack.targets}
    assert NAMED.replace("'", "&#x27;") in result_html(None, pm.Result.load("plan.json"))
    assert "With no patrol it is 400." in result_html(GAME, plan)


def test_a_posts_own_target_is_open_while_the_post_is_empty(run):
    said = run("solve", "site.json", "--start", "shed").stdout
    (line,) = (line for line in said.splitlines() if line.startswith("shed "))
    assert line.endswith("open while the post is empty")


def test_a_signal_that_is_never_answered_says_so(plan):
    (mast,) = (row for row in nuisances(GAME, plan) if row.signal == "</script>")
    assert (mast.answered, mast.time_away, mast.saving) == (0, 0, 0)


@pytest.mark.parametrize(
    ("unit", "rate", "warns"),
    [("s", 2, True), ("s", "2", True), ("s", "2/day", False), ("s", "90/hour", False), ("h", 2, False),
     ("", 2, True), ("", 0.001, False)],
)  # fmt: skip
def test_a_rate_that_looks_like_a_slip_of_the_unit_gets_a_warning(unit, rate, warns):
    with warnings.catch_warnings(record=True, action="always") as caught:
        pm.solve(depot(time_unit=unit), "gate", false_alarms=rate)
    assert any("rate of false alarms" in str(each.message) for each in caught) == warns


def test_a_set_of_signals_is_answered_in_any_order(run, plan):
    assert {len(own.signals) for own in plan.joint_responses} == {2, 3}
    for own in plan.joint_responses:
        drawn = {pm.respond(plan, [*order, order[0]], 3) for order in permutations(own.signals)}
        assert len(drawn) == 1
        assert drawn <= set(own.plays)
    assert pm.respond(plan, ["beam + pir", "pir+beam"], 1) in plan.responses["pir+beam"]
    flags = ["plan.json", "--signal", "pir+beam", "--signal", "inner", "--seed", "3"]
    answer = json.loads(run("respond", *flags, "--json").stdout)
    assert (answer["signals"], answer["attacks"], answer["decoys"]) == (["pir+beam", "inner"], 2, 1)
    assert tuple(answer["routes"][0]["path"]) == pm.respond(plan, ["inner", "pir+beam"], 3).routes[0].path


def test_the_patroller_is_sent_back_or_told_why_to_stay(run, tmp_path):
    said = run("respond", "plan.json", "--signal", "inner", "--seed", "1", "--gpx", "go.gpx").stdout
    assert "return to the post by the quickest way. The whole trip takes 50 s." in said
    assert NAMED in said
    assert "return to the post" in (tmp_path / "go.gpx").read_text()
    assert "Staying is part of the plan" in run("respond", "plan.json", "--signal", "</script>").stdout


def test_signals_that_the_plan_cannot_answer_together_are_refused():
    shared = replace(
        depot(),
        signals=[
            pm.Signal("inner", ["vault", "shed", "hut"]),
            *(pm.Signal(name, ["mast"]) for name in ("fence", "radar")),
        ],
    )
    pairs = pm.solve(shared, "gate", attacks=2)
    for plan, signals, cause in [
        (single(depot()), ["inner", "fence"], "answers one signal at a time"),
        (pm.solve(replace(GAME, signals=[*SIGNALS, pm.Signal("pir", []), pm.Signal("beam", [])]), "gate"),
         ["beam", "pir"], r"the signal is 'pir\+beam'"),
        (pairs, ["fence", "radar"], "cannot ring together"),
        (pairs, ["inner", "fence", "radar"], "at most 2 signals"),
        (pairs, ["inner", "fense"], "did you mean 'fence'"),
        (pairs, [], "no signal is given"),
        (replace(pairs, joint_responses=None), ["inner", "fence"], "has no joint responses"),
    ]:  # fmt: skip
        with pytest.raises(pm.InputError, match=cause):
            pm.respond(plan, signals)


def test_exports_hold_the_joint_responses(run, plan, tmp_path):
    sets = {" ++ ".join(own.signals): len(own.plays) for own in plan.joint_responses}
    sets |= {name: len(plays) for name, plays in plan.responses.items()}
    for name in ("all.csv", "all.geojson"):
        run("report", "site.json", "plan.json", "-o", name)
    sheet = list(csv.DictReader((tmp_path / "all.csv").read_text(encoding="utf-8-sig").splitlines()))
    layer = [own["properties"] for own in json.loads((tmp_path / "all.geojson").read_text())["features"]]
    expected = {(name, number + 1) for name, count in sets.items() for number in range(count)}
    assert {(row["signal"].lstrip("'"), int(row["option"])) for row in sheet} == expected
    assert {(own["signal"], own["option"]) for own in layer if own["kind"] == "route"} == expected
    assert {(row["signal"], row["play"]) for row in plan.route_rows()} == expected
    assert {row["duration"] for row in sheet if row["signal"] == "inner" and row["target"]} == {"50"}
    run("report", "site.json", "plan.json", "-o", "pair.svg", "--signal", "pir+beam", "--signal", "inner")
    assert "Signals inner ++ pir+beam" in (tmp_path / "pair.svg").read_text()


def test_the_page_answers_up_to_three_alarms(visit, plan):  # noqa: F811
    page = visit(GAME, plan)
    assert "pir+beam (sensors pir, beam) 6 an hour" in text(page, "#nuisance")
    assert "no patrol: 400" in page.locator("#spread").text_content()
    assert "slowness" not in text(page, "#spread")
    page.select_option("#signal", label="pir+beam")
    page.select_option("#signal2", label="and inner")
    assert text(page, "#panel h2").startswith("Signals: inner ++ pir+beam Option")
    assert page.locator("#signal3 option:disabled").all_inner_texts() == ["and inner", "and pir+beam"]
    page.select_option("#signal3", label="and </script>")
    page.click("#draw")
    assert page.locator(".option").count() == len(plan.joint_responses[-1].plays)
    assert text(page, "#drawn").endswith("Then return to the post by the quickest way.")
    page.select_option("#signal", label="inner")
    assert text(page, "#panel h2").startswith("Signals: inner ++ </script> Option")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".sheet").count() == 3 + len(plan.joint_responses)
    page = visit(GAME, plan, signal=["pir+beam", "inner"])
    page.wait_for_selector("#panel h2:has-text('Signals: inner ++ pir+beam')")
    assert page.input_value("#signal2") == "1"
