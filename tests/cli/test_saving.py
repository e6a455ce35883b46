"""No command overwrites what it reads, saves half of what belongs together, or loses its answer."""

import errno
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from click.testing import CliRunner

import patrol_models as pm
from patrol_models.cli.app import patrol

SENSORS = "sensors game.json --start v0 --candidates offer.csv --budget 1"


@pytest.fixture(autouse=True)
def site(in_empty_folder, monkeypatch):
    pm.load("hourglass").save("game.json")
    Path("offer.csv").write_text("sensor,target\neast,t1\neast,t2\n")
    Path("mine.toml").write_text("# a solver's profile")
    Path("spare").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", os.path.abspath("spare"))


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("solve game.json -o plan.json --iterations ./plan.json", "name the same file"),
        ("solve game.json --iterations game.json", "is also an input"),
        ("solve game.json -o link.json", "is also an input"),
        ("solve game.json --solver mine.toml -o mine.toml", "is also an input"),
        ("solve hourglass --warm-start game.json --iterations game.json", "is also an input"),
        ("solve game.json -o offer.csv", "is named like a table"),
        ("rounds game.json -o offer.csv", "is named like a table"),
        ("export game.json --start v0 --model pure -o game.json", "is also an input"),
        ("respond game.json --signal alarm --gpx game.json", "is also an input"),
        ("import offer.csv --targets offer.csv -o same.html --preview same.html", "name the same file"),
        (f"{SENSORS} -o wired.json --plan today.csv", "is named like a table"),
        (f"{SENSORS} -o wired.json --curve offer.csv", "is also an input"),
        ("sensors game-plan.json --radius 5 --budget 1 -o game.json", "is also an input"),
    ],
)
def test_no_output_replaces_an_input_or_another_output(words, complaint):
    os.link("game.json", "link.json")
    Path("game-plan.json").write_text("{}")
    before, done = contents(), CliRunner().invoke(patrol, words.split())
    assert done.exit_code == 2 and complaint in done.stderr
    assert contents() == before


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("existed", [False, True])
def test_a_failed_save_changes_no_file_and_keeps_the_answer(step, existed, monkeypatch):
    for name in ("wired.json", "wired-plan.json") if existed else ():
        Path(name).write_text("from before")
    before, calls, real = contents(), [], getattr(os, step)

    def fail_the_second_time(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    pm.choose_sensors(pm.load("hourglass"), [pm.Sensor("east", ["t1", "t2"])], 1, "v0")
    monkeypatch.setattr(os, step, fail_the_second_time)
    done = CliRunner().invoke(patrol, f"{SENSORS} -o wired.json".split())
    assert done.exit_code == 2 and "wired-plan.json: cannot be written (No space" in done.stderr
    assert "proven optimal" in done.stdout and contents() == before
    game, plan = re.search(r"kept in (.*), (.*)", done.stderr).groups()
    assert pm.verify(pm.load(game), pm.Result.load(plan)).valid


@pytest.mark.parametrize("words", [f"{SENSORS} -o out.json", "solve game.json --json --gap 5 -o out.json"])
def test_a_closed_pipe_loses_no_file(words):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "patrol_models", *words.split()]
    subprocess.run(command, stdout=writer, stderr=writer, check=False)
    os.close(writer)
    assert Path("out.json").read_text().endswith("}\n")
