"""The layers, the public names, the kernels' two forms, and files saved by releases."""

import ast
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import patrol_models as pm
from patrol_models.kernels.__main__ import KERNELS, compile_all
from patrol_models.kernels.runtime import Kernel

ROOT = Path(__file__).parents[1]
SAVED = ROOT / "tests" / "saved"
LAYERS = ["kernels", "game", "models backends", "algorithms", "report files generators", "experiments", "cli"]


def test_imports_run_one_way():
    height = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
    upward = set()
    for path in (ROOT / "patrol_models").glob("*/**/*.py"):
        layer = path.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            imported = (
                isinstance(node, ast.ImportFrom) and node.module.removeprefix("patrol_models.").split(".")[0]
            )
            if height.get(imported, -1) > height[layer]:
                upward.add((layer, path.name, imported))
    assert upward == {("game", "instance.py", "files"), ("game", "result.py", "files")}


def test_every_public_name_loads():
    assert [getattr(pm, name).__name__ for name in pm.__all__] == pm.__all__


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], ["numpy", "pyomo", "rich"]),
        (
            ["verify", str(SAVED / "instance-1.json"), str(SAVED / "result-1.json")],
            ["pyomo", "patrol_models.algorithms.solving"],
        ),
        (["solve", "hourglass", "--start", "v0"], ["numba"]),
    ],
)
def test_light_commands_load_nothing_heavy(words, unwanted, tmp_path):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "patrol_models", *words],
        capture_output=True,
        text=True,
        cwd=ROOT,
        env=os.environ | {"PATROL_CACHE": str(tmp_path)},
        check=True,
    )
    assert {line.split("|")[-1].strip() for line in done.stderr.splitlines()} & set(unwanted) == set()


@pytest.mark.parametrize("pricing", ["tour", "labeling"])
def test_kernels_give_the_same_answer_interpreted_and_compiled(pricing, monkeypatch):
    game = pm.generators.hard(20 if pricing == "tour" else 13, 0.12, 4)
    compile_all()
    for kernel in KERNELS:
        kernel.load()
    compiled = pm.best_route(game, "0", pricing=pricing)
    monkeypatch.setattr(Kernel, "__call__", Kernel.interpreted)
    assert pm.best_route(game, "0", pricing=pricing) == compiled


def test_a_seed_gives_the_same_strategy_again():
    game = pm.generators.hard(18, 0.12, 4)
    assert replace(pm.solve(game, "0", seed=3), run={}) == replace(pm.solve(game, "0", seed=3), run={})
