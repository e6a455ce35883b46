"""Studies on a real Dask cluster of separate processes, each in an empty folder of its own."""

import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from click.testing import CliRunner
from study_helpers import all_ended, journal_entries, run_processes, seeds, until, write_study

from patrol_models import InputError, SolverError, load, run_study, solve
from patrol_models.basics.package_data import data_folder
from patrol_models.cli.app import patrol
from patrol_models.experiments import executors, runner
from patrol_models.generators import generate

pytest.importorskip("distributed", reason="needs the dask extra")


@pytest.fixture
def node(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(runner, "_draw", lambda *_: [])
    started = []

    def start(*scheduler):
        home = tmp_path_factory.mktemp("node")
        environment = {"TMPDIR": str(home)}
        command = [sys.executable, Path(__file__).parents[1] / "support" / "loopback_cluster.py", *scheduler]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, cwd=home, env=os.environ | environment, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def test_a_cluster_without_our_files_survives_a_killed_worker_and_a_lost_scheduler(
    tmp_path, node, monkeypatch
):
    scheduler = node()
    address = scheduler.stdout.readline().strip()
    victim, survivor = node(address), node(address)
    for process in (victim, survivor):
        assert process.stdout.readline().startswith("tcp://127.0.0.1")
    load("hourglass").save(tmp_path / "site.json")
    (tmp_path / "mine.toml").write_text((data_folder("solvers") / "highs.toml").read_text(encoding="utf-8"))
    text = seeds(15) + '[[instances]]\nfile = "site.json"\nstart = "v0"\n[options]\nsolver = "mine.toml"'
    out, orphans = tmp_path / "out", []

    def midway(ended, _):
        if ended == 0:
            for name in ("site.json", "mine.toml", "study.toml"):
                (tmp_path / name).unlink()
        if ended == 3:
            orphans.extend(until(lambda: run_processes(victim.pid)))
            victim.kill()

    rows = run_study(write_study(tmp_path, text), out, scheduler=address, on_progress=midway).rows
    games = [*(generate("hard", targets=6, seed=seed) for seed in range(1, 16)), load("hourglass")]
    losses = [solve(game, game.vertices[0].id, method="dp").loss for game in games]
    assert [row["loss"] for row in rows] == pytest.approx(losses, abs=1e-6)
    assert len(journal_entries(out)) == 16
    assert run_processes(survivor.pid) == []
    until(lambda: all_ended(orphans), seconds=30)

    # The runs that a lost scheduler takes with it are no rows, so that a resumed study does them.
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 1)
    with pytest.raises(SolverError, match="run again to resume"):
        study = write_study(tmp_path, seeds(3))
        run_study(study, tmp_path / "second", scheduler=address, on_progress=lambda *_: scheduler.kill())
    assert journal_entries(tmp_path / "second") == []


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        flags = ["-o", str(tmp_path / "out"), "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}"]
        ran = CliRunner().invoke(patrol, ["experiment", str(write_study(tmp_path, seeds(1))), *flags])
    assert ran.exit_code == 2
    assert "cannot reach a Dask scheduler" in ran.stderr


@pytest.mark.parametrize(("address", "message"), [("", "give its address"), ("127.0.0.1:1", r"\[dask\]")])
def test_no_address_or_no_dask_is_a_clear_error(tmp_path, monkeypatch, address, message):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=message):
        run_study(write_study(tmp_path, seeds(1)), tmp_path / "out", scheduler=address)


def test_only_a_run_that_began_is_lost_with_its_workers_and_a_resume_does_it_again(
    tmp_path, node, monkeypatch
):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    address = node().stdout.readline().strip()
    victim, out = node(address), tmp_path / "out"
    victim.stdout.readline()
    study = write_study(tmp_path, seeds(2))

    def kill_once_a_run_has_begun():
        until(lambda: run_processes(victim.pid))
        victim.kill()
        node(address)

    threading.Thread(target=kill_once_a_run_has_begun).start()
    assert sorted(row["status"] for row in run_study(study, out, scheduler=address).rows) == [
        "crashed",
        "optimal",
    ]
    again = run_study(study, out, scheduler=address)
    assert (again.resumed, [row["status"] for row in again.rows]) == (1, ["optimal", "optimal"])
