"""The layers, and the public names as Python, editors and type checkers see them."""

import ast
import inspect
import os
import re
import subprocess
import sys
from dataclasses import fields
from functools import cache
from pathlib import Path

import networkx as nx
import pytest

import patrol_models as pm
from patrol_models.importing.options import ImportKeywords, ImportOptions
from patrol_models.questions.options import OptionKeywords

ROOT = Path(__file__).parents[1]
SAVED = ROOT / "tests" / "saved"
LAYERS = """basics kernels game models,backends algorithms/enumeration proof,simulation
algorithms/pricing algorithms/response
algorithms/siting algorithms/rounds
questions files,generators importing/tables importing/geometry
importing/networks,importing/osm,importing/plans report
experiments cli""".split()  # noqa: SIM905


@cache
def imports():
    """A graph of which file imports which, inside functions and for type checkers too."""
    package = ROOT / "patrol_models"
    paths = {path.relative_to(package).with_suffix("").as_posix(): path for path in package.rglob("*.py")}
    graph = nx.DiGraph()
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("patrol_models"):
                module = node.module.split(".")[1:]
                for alias in node.names:
                    readings = ([*module, alias.name], module, [*module, "__init__"])
                    graph.add_edge(name, next(filter(paths.__contains__, map("/".join, readings))))
    return graph


def test_imports_run_one_way():
    def heights(name):
        """A file that lies beside its package's folders may be above or below any of them."""
        folder = name.rpartition("/")[0]
        return [
            level
            for level, layers in enumerate(LAYERS)
            for layer in layers.split(",")
            if f"{folder}/".startswith(f"{layer}/") or layer.startswith(f"{folder}/")
        ] or [len(LAYERS) - 2]

    graph = imports()
    assert [(a, b) for a, b in graph.edges if a != "__main__" and min(heights(b)) > max(heights(a))] == []
    assert list(nx.simple_cycles(graph)) == []


def test_a_proof_shares_no_code_with_the_search():
    graph = imports()
    used = {name for start in graph if start.startswith("proof/") for name in nx.descendants(graph, start)}
    assert {name.split("/")[0] for name in used} == {"basics", "game", "proof"}
    assert not used & {"game/travel", "game/routing"}


def test_a_type_checker_sees_through_the_lazy_names(tmp_path):
    mypy = pytest.importorskip("mypy.api")
    (tmp_path / "script.py").write_text(
        """import patrol_models as pm
game = pm.load("hourglass")
result = pm.solve(game, "v0", time_limit=5, pricing="flow")
loss: float = result.loss + pm.best_route(pm.generators.hard(5), "0").value
pm.sovle(game)
result.los
pm.solve(game, time_limt=5)
pm.team_size(game, gap="small")
pm.import_site("a.csv", "b.csv", sped=1.4)
"""
    )
    settings = tmp_path / "mypy.ini"
    settings.write_text(f"[mypy]\nmypy_path = {ROOT}\nfollow_imports = silent\nno_site_packages = true\n")
    report, *_ = mypy.run(
        [f"--config-file={settings}", f"--cache-dir={tmp_path}", str(tmp_path / "script.py")]
    )
    assert re.findall(r"script.py:(\d+): error.*\[(.*)\]$", report, re.MULTILINE) == [
        ("5", "attr-defined"),
        ("6", "attr-defined"),
        ("7", "call-arg"),
        ("8", "arg-type"),
        ("9", "call-arg"),
    ]


@pytest.mark.parametrize(
    ("kind", "keywords", "function"),
    [(pm.Options, OptionKeywords, pm.solve), (ImportOptions, ImportKeywords, pm.import_site)],
)
def test_every_option_is_typed_as_a_keyword_and_explained(kind, keywords, function):
    def spelled(annotation):
        return getattr(annotation, "__forward_arg__", annotation)

    assert {name: spelled(each) for name, each in keywords.__annotations__.items()} == kind.__annotations__
    for explained in (kind, function):
        entries = re.findall(r"^    ([\w, ]+): ", inspect.getdoc(explained), re.MULTILINE)
        assert sorted(", ".join(entries).split(", ")) == sorted(field.name for field in fields(kind))


def test_every_public_name_loads():
    assert [getattr(pm, name).__name__ for name in pm.__all__] == pm.__all__


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], ["numpy", "pyomo", "rich"]),
        (
            ["verify", str(SAVED / "instance-1.json"), str(SAVED / "result-1.json")],
            ["pyomo", "patrol_models.questions.solve"],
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
