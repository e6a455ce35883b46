"""Studies with real child processes, which the tests kill, freeze and orphan."""

import os
import re
import signal
import subprocess
import sys
import threading

import psutil
import pytest
from study_helpers import (
    ENDLESS_GAME,
    all_ended,
    journal_entries,
    run_processes,
    seeds,
    table,
    until,
    wait_until_busy,
    write_study,
)

import patrol_models
from patrol_models import SolverError, run_study
from patrol_models.experiments import process, runner

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

QUICK = '[[instances]]\nfile = "hourglass"\nstart = "{}"\n'


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(runner, "_draw", lambda *_: [])


def test_a_crash_and_a_hang_are_rows_and_the_study_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(process, "GRACE_SECONDS", 0.5)
    endless = f"[[instances]]\n{ENDLESS_GAME}seed = {{}}\n"
    text = (
        QUICK.format("t1") + endless.format(1) + QUICK.format("t2") + endless.format(2) + QUICK.format("v0")
    )
    study = write_study(tmp_path, text + '[options]\nmethod = "bnb"\ntime_limit = 2')

    def harm(number):
        (child,) = run_processes()
        wait_until_busy(child)
        child.send_signal(number)

    def after(ended, _):
        if number := {1: signal.SIGKILL, 3: signal.SIGSTOP}.get(ended):
            threading.Thread(target=harm, args=[number]).start()

    rows = run_study(study, tmp_path / "out", on_progress=after).rows
    assert [row["status"] for row in rows] == ["optimal", "crashed", "optimal", "timed_out", "optimal"]
    assert "signal 9" in rows[1]["message"]
    assert {row["patrol_models_version"] for row in rows} == {patrol_models.__version__}
    assert run_processes() == []


def test_a_run_above_the_memory_limit_is_killed(tmp_path):
    text = f'memory_limit_mb = 20\n[[instances]]\n{ENDLESS_GAME}[options]\nmethod = "bnb"'
    (row,) = run_study(write_study(tmp_path, text), tmp_path / "out").rows
    assert row["status"] == "out_of_memory"
    assert row["memory_mb"] > row["memory_limit_mb"] == 20


def test_the_solvers_threads_can_be_crossed(tmp_path):
    study = write_study(tmp_path, seeds(1) + "[options]\nsolver_options = [{threads = 1}, {threads = 2}]")
    assert [row["status"] for row in run_study(study, tmp_path / "out").rows] == ["optimal"] * 2


def test_a_missing_solver_stops_the_study_and_leaves_no_row(tmp_path):
    (tmp_path / "absent.toml").write_text('based_on = "cbc"\nexecutable = "bin/cbc"\n')
    study = write_study(tmp_path, seeds(2) + '[options]\nsolver = ["highs", "absent.toml"]')
    with pytest.raises(SolverError, match=re.escape(str(tmp_path / "bin" / "cbc"))):
        run_study(study, tmp_path / "out")
    assert [row["solver"] for row in table(tmp_path / "out")] == ["highs"]


@pytest.fixture
def launch(tmp_path):
    started = []
    (scratch := tmp_path / "scratch").mkdir()
    environment = {"TMPDIR": str(scratch)}

    def start(study, *flags):
        command = [sys.executable, "-m", "patrol_models", "experiment", study, "-o", tmp_path / "out", *flags]
        started.append(subprocess.Popen(command, env=os.environ | environment))
        return started[-1]

    yield start
    for study in started:
        study.kill()
        study.wait()


def test_after_kill_9_no_row_is_lost_or_repeated(tmp_path, launch):
    out, study = tmp_path / "out", write_study(tmp_path, seeds(100) + '[options]\nmethod = "dp"')
    first = launch(study, "--workers", "2")
    until(lambda: len(journal_entries(out)) >= 3)
    first.kill()
    first.wait()
    before = journal_entries(out)
    assert run_study(study, out).resumed == len(before) < 100
    after = journal_entries(out)
    assert after[: len(before)] == before
    assert len(after) == 100
    assert [row["family_seed"] for row in table(out)] == [str(seed) for seed in range(1, 101)]


@pytest.mark.parametrize(("number", "code"), [(9, -9), (signal.SIGINT, 130)])
def test_a_stopped_study_leaves_no_process_and_no_half_done_row(tmp_path, launch, number, code):
    text = QUICK.format("v0") + f'[[instances]]\n{ENDLESS_GAME}[options]\nmethod = "bnb"\ntime_limit = 600'
    study = launch(write_study(tmp_path, text))
    until(lambda: journal_entries(tmp_path / "out"))
    wait_until_busy(*run_processes(study.pid))
    family = psutil.Process(study.pid).children(recursive=True)
    study.send_signal(number)
    assert study.wait() == code
    until(lambda: all_ended(family), seconds=30)
    assert list((tmp_path / "scratch").iterdir()) == []
    assert len(journal_entries(tmp_path / "out")) == 1
