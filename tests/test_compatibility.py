"""What a release offered still works, and what it saved still opens."""

import ast
import json
import shutil
from pathlib import Path

import pytest
from study_helpers import journal_entries, table
from surface import surface

import patrol_models as pm

SAVED = Path(__file__).with_name("saved")


@pytest.mark.usefixtures("runs_in_this_process")
def test_every_released_name_parameter_flag_and_field_is_still_there():
    released = {line for path in SAVED.glob("surface-*.txt") for line in path.read_text().splitlines()}
    assert len(released) > 1000
    today = surface()
    needs = {
        name: set(ast.literal_eval(own))
        for name, _, own in (line.partition(" needs: ") for line in today)
        if own
    }
    for line in sorted(released - today):
        # To need less than a release did breaks no program.
        name, _, needed = line.partition(" needs: ")
        assert name in needs and needs[name] <= set(ast.literal_eval(needed)), line


@pytest.mark.parametrize("path", sorted(SAVED.glob("result-1*.json")), ids=lambda path: path.name)
def test_saved_results_open_whole_and_verify(path):
    game, result = pm.load(SAVED / "instance-1.json"), pm.Result.load(path)
    assert result.to_dict() == json.loads(path.read_text(encoding="utf-8"))
    assert result.run["instance_hash"] == game.fingerprint
    assert pm.verify(game, result).valid


@pytest.mark.parametrize(
    ("instance", "name"),
    [("instance-2", "result-checks-margin"), ("instance-1", "result-closed"), ("0.2.0/team", "result-team")],
)
def test_saved_certificates_open_whole_and_hold(instance, name):
    path = SAVED / "0.2.0" / f"{name}.json"
    game, result = pm.load(SAVED / f"{instance}.json"), pm.Result.load(path)
    assert result.to_dict() == json.loads(path.read_text(encoding="utf-8"))
    assert result.run["instance_hash"] == game.fingerprint
    assert pm.verify(game, result).valid
    assert pm.verify_proof(game, result).verdict == "holds"


def test_a_finished_study_of_the_second_release_has_nothing_left_to_run(tmp_path):
    saved, folder = SAVED / "0.2.0" / "study-folder", tmp_path / "study"
    shutil.copytree(saved, folder)
    done = pm.run_study(SAVED / "0.2.0" / "study.toml", folder)
    assert (done.resumed, len(done.rows), done.contradictions) == (4, 4, ())
    for before, after in zip(table(saved), table(folder), strict=True):
        assert before.items() <= after.items()


def test_a_saved_design_and_its_rounds_open_whole_and_verify():
    game, rounds = pm.load(SAVED / "instance-2.json"), pm.Rounds.load(SAVED / "rounds-1.json")
    assert game.to_dict() == json.loads((SAVED / "instance-2.json").read_text(encoding="utf-8"))
    assert rounds.to_dict() == json.loads((SAVED / "rounds-1.json").read_text(encoding="utf-8"))
    assert rounds.run["instance_hash"] == game.fingerprint
    assert pm.verify(game, rounds).valid


def test_a_saved_instance_opens_whole(tmp_path):
    pm.load(SAVED / "instance-1.json").save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(
        (SAVED / "instance-1.json").read_bytes()
    )


@pytest.mark.usefixtures("runs_in_this_process")
def test_a_half_finished_study_resumes_with_its_ended_runs_whole(tmp_path):
    saved, folder = SAVED / "study-folder-1", tmp_path / "study"
    shutil.copytree(saved, folder)
    done = pm.run_study(SAVED / "study-1.toml", folder)
    assert (done.resumed, len(done.rows), done.contradictions) == (3, 6, ())
    assert {row["status"] for row in done.rows} == {"optimal"}
    assert journal_entries(folder)[:3] == journal_entries(saved)
    # The columns that compare runs change as their rivals end.
    compared = {"best_loss", "best_bound", "ratio", "ratio_bound"}
    for before, after in zip(table(saved), table(folder)[:3], strict=True):
        assert {name for name in before if before[name] != after[name]} <= compared
    assert (folder / "plots" / "utility.png").exists()


@pytest.mark.parametrize("name", ["floor", "wider"])
def test_saved_plans_under_floors_and_in_wider_games_open_whole_and_hold(name):
    paths = SAVED / "0.3.0" / f"instance-{name}.json", SAVED / "0.3.0" / f"result-{name}.json"
    game, result = pm.load(paths[0]), pm.Result.load(paths[1])
    assert [game.to_dict(), result.to_dict()] == [json.loads(path.read_bytes()) for path in paths]
    assert pm.verify(game, result).valid
    assert pm.verify_proof(game, result).verdict == "holds"
