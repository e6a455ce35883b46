import json
import random
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner
from report_plans import TO_SHED, TO_VAULT, depot, plays, single, team, uncoordinated

from patrol_models import InputError, respond
from patrol_models.cli.app import patrol

DRAWS = 3000


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        (single, {("vault",): 0.75, ("hut",): 0.25}),
        (team, {("vault", "hut"): 0.6, ("hut", "vault"): 0.4}),
        (
            uncoordinated,
            {("vault", "vault"): 0.3, ("vault", "hut"): 0.45, ("hut", "vault"): 0.1, ("hut", "hut"): 0.15},
        ),
    ],
)
def test_draws_follow_the_strategy(plan, expected):
    result, counts = plan(depot()), Counter()
    for seed in range(DRAWS):
        play = respond(result, "inner", seed)
        ends = tuple(route.path[-1] for route in play.routes)
        assert play.probability == pytest.approx(expected[ends])
        counts[ends] += 1 / DRAWS
    assert counts == pytest.approx(expected, abs=0.03)


def test_a_seed_repeats_the_draw_and_the_global_seed_does_not():
    result = team(depot())

    def unseeded():
        random.seed(0)
        return respond(result, "inner")

    assert len({respond(result, "inner", 0) for _ in range(100)}) == 1
    assert len({unseeded() for _ in range(100)}) == 2


def test_an_unseeded_draw_asks_the_operating_system(monkeypatch):
    for value, path in ((0.0, TO_SHED), (0.99, TO_VAULT)):
        monkeypatch.setattr(random.SystemRandom, "random", lambda _, value=value: value)
        assert {respond(single(depot()), "inner").routes[0].path for _ in range(30)} == {path}


@pytest.mark.parametrize(
    "options",
    [[], [(0.5, TO_SHED)], [(1.5, TO_SHED), (-0.5, TO_VAULT)], [(1, TO_SHED, TO_VAULT)], [(1, ("yard",))]],
)
def test_a_damaged_result_is_refused(options):
    with pytest.raises(InputError, match="signal 'inner'"):
        respond(replace(single(depot()), responses={"inner": plays(depot(), *options)}), "inner")


def test_the_command(tmp_path):
    path = tmp_path / "result.json"
    uncoordinated(depot()).save(path)

    def run(*flags):
        return CliRunner().invoke(patrol, ["respond", str(path), "--signal", *flags])

    drawn = respond(uncoordinated(depot()), "inner", 5)
    answer = json.loads(run("inner", "--seed", "5", "--json").stdout)
    assert (answer["signal"], answer["posts"]) == ("inner", ["gate", "gate"])
    assert [tuple(route["path"]) for route in answer["routes"]] == [route.path for route in drawn.routes]
    assert f"walk: {' -> '.join(drawn.routes[1].path)}" in run("inner", "--seed", "5").stdout
    assert run("fence").stdout == "Patroller 1: stay at gate\nPatroller 2: stay at gate\n"
    mistyped = run("iner")
    assert mistyped.exit_code == 2
    assert f"{path}: signal 'iner' is not in the result (did you mean 'inner'?)" in mistyped.stderr


def test_the_command_loads_no_solver(tmp_path):
    single(depot()).save(tmp_path / "result.json")
    command = ["-m", "patrol_models", "respond", tmp_path / "result.json", "--signal", "fence"]
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *command],
        capture_output=True,
        text=True,
        check=True,
        cwd=Path(__file__).parents[2],
    )
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert run.stdout == "Route: stay at gate\n"
    assert "click" in loaded
    assert not loaded & {"pyomo", "highspy", "numba", "numpy", "networkx", "matplotlib"}
