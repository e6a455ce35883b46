"""The solving commands: their JSON, their files and their exit codes."""

import csv
import json
import re
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner

import patrol_models as pm
from patrol_models.algorithms.enumeration.listing import Listing
from patrol_models.algorithms.pricing import listed
from patrol_models.cli.app import patrol
from patrol_models.questions import answer as answering
from patrol_models.questions import solve as solving


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, code=0):
    done = CliRunner().invoke(patrol, command.split(), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def answer(command, code=0):
    return json.loads(run(f"{command} --json", code).stdout)


def test_solve_prints_and_saves_one_result_that_verifies():
    printed = answer("solve hourglass --start v0 --time-limit 100 -o plan.json --iterations rounds.csv")
    assert printed == json.loads(Path("plan.json").read_text())
    assert (printed["status"], printed["posts"], printed["loss"]) == ("optimal", ["v0"], pytest.approx(0.125))
    assert printed["run"]["options"]["time_limit"] == 100
    assert printed["run"]["milp_solves"] > 0
    assert answer("verify hourglass plan.json") == {
        "valid": True,
        "loss": pytest.approx(0.125),
        "problems": [],
        "loss_at_any_moment": None,
    }
    assert answer("verify kite-corrected plan.json", code=1)["valid"] is False
    last = list(csv.DictReader(Path("rounds.csv").read_text().splitlines()))[-1]
    assert float(last["loss_bound"]) == pytest.approx(0.125)
    assert answer("solve hourglass --start v0 --warm-start plan.json")["run"]["iterations"] == 1


def test_a_cross_check_that_disagrees_exits_1_and_one_that_is_refused_2(monkeypatch):
    assert answer("solve hourglass --start v0 --cross-check")["cross_check"]["agrees"] is True
    assert answer("solve hourglass --start v0 --cross-check --max-states 1", code=2)["status"] == "optimal"
    monkeypatch.setattr(listed, "list_routes", lambda *_: Listing([(0,)], True, 1))
    check = answer("solve hourglass --start v0 --cross-check", code=1)["cross_check"]
    assert (check["agrees"], check["loss_bound"]) == (False, 0.5)


def test_ctrl_c_saves_a_valid_result_and_exits_130(monkeypatch):
    checked = solving.checked_starts
    monkeypatch.setattr(
        solving, "checked_starts", lambda *given: signal.raise_signal(signal.SIGINT) or checked(*given)
    )
    assert answer("solve hourglass --start v0 -o plan.json", code=130)["status"] == "interrupted"
    assert answer("verify hourglass plan.json")["valid"]


@pytest.mark.parametrize("targets", ["t1 t2 t3", "t1,t2,t3", "t1 --targets t2,t3"])
def test_cover_reads_a_list_of_targets_however_it_is_parted(targets):
    found = answer(f"cover hourglass --targets {targets} --start v0")
    assert (found["covered"], sorted(found["route"]["targets"])) == (True, ["t1", "t2", "t3"])


def test_the_other_questions():
    assert answer("cover hourglass --start v0") == {
        "covered": False,
        "route": None,
        "maximal": None,
        "routes": [],
    }
    assert answer("cover hourglass --start v0 --time-limit 0")["covered"] is None
    assert answer("route hourglass-five-signals --start v0 --signal s2")["value"] == 1.5
    assert answer("pure hourglass --start v0")["loss"] == 0.5
    assert answer("solve hourglass --start v0 --at-least 0.9")["at_least"]["reached"] is False
    assert answer("solve hourglass --all-posts")["post_values"]["v0"]["loss"] == pytest.approx(0.125)
    assert answer("solve hourglass --start v0 --start v0")["loss"] == 0
    assert answer("robustness kite-corrected")["threshold"] == pytest.approx(0.25)
    assert answer("team-size hourglass --max 2")["table"][0]["loss"] == 0
    assert [row["name"] for row in answer("examples")["examples"]] == pm.examples()


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("solve hourglass --start v9", "hourglass: start 'v9' is not a vertex"),
        ("solve hourglas", "did you mean 'hourglass'"),
        ("solve hourglass -o nowhere/plan.json", "does not exist"),
        ("solve hourglass --gap nan", "finite"),
        ("solve kite-corrected --start t4 --pricing tour", "one common deadline"),
        ("route hourglass --start v0 --signal alarms", "unknown signal 'alarms'"),
        ("cover hourglass --start v0 --targets v0", "unknown target 'v0'"),
        ("pure hourglass --pricing labeling", "comes from a MILP"),
    ],
)
def test_bad_input_exits_2_with_one_message(command, complaint):
    done = run(command, code=2)
    assert done.stdout == ""
    (message,) = done.stderr.splitlines()
    assert complaint in message


def test_a_result_never_replaces_its_own_instance():
    pm.load("hourglass").save("game.json")
    assert "also an input" in run("solve game.json -o ./game.json", code=2).stderr
    assert pm.load("game.json") == pm.load("hourglass")


def test_help_groups_every_command_by_job_and_the_options_of_solve_by_purpose():
    modules = {path.stem.strip("_") for path in (Path(pm.__file__).parent / "cli/commands").glob("[a-z]*.py")}
    listed = re.findall(r"^  (\w[\w-]+)  +[A-Z]", run("--help").stdout, re.MULTILINE)
    assert listed[:4] == ["import", "solve", "report", "respond"]
    assert {name.replace("-", "_") for name in listed} == modules
    text = run("solve --help").stdout
    assert re.findall(r"^  (-[\w-]+)", text.partition("\nOutput:")[2], re.MULTILINE) == [
        *("--iterations", "--all-routes", "--json", "-o", "-h")
    ]
    for example in re.findall(r"^ +patrol (solve .*)", text, re.MULTILINE):
        assert answer(example)["status"] in ("optimal", "gap")


def test_a_gap_may_be_a_percentage_and_one_of_500_percent_gets_a_warning():
    assert answer("solve hourglass --gap 5% --miss-rate 20%")["run"]["options"]["gap"] == 0.05
    assert "for 5%, write 5% or 0.05" in run("solve hourglass --gap 5").stderr
    assert "the gap is 'x%'" in run("solve hourglass --gap x%", code=2).stderr


@pytest.mark.parametrize(
    ("failure", "complaint"),
    [(MemoryError(), "out of memory"), (OSError(28, "No space left"), "No space left")],
)
def test_running_out_of_a_resource_is_one_line_and_exit_2(failure, complaint, monkeypatch):
    def refuse(*_):
        raise failure

    monkeypatch.setattr(answering, "Travel", refuse)
    (message,) = run("solve hourglass", code=2).stderr.splitlines()
    assert complaint in message
