"""Race this checkout against another commit, as whole commands that take turns. Prints a Markdown table.

The work is the rows of a folder's expected.csv (see cases.py), sites, cells of the hard family, and
orienteering problems.
"""

import argparse
import csv
import json
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
from games import orienteering
from measuring import PATROL, run_python, warm_up

import patrol_models as pm

ROOT = Path(__file__).resolve().parents[1]
Task = list[object]


def workloads(given: argparse.Namespace, scratch: Path) -> Iterator[tuple[str, list[Task]]]:
    def saved(name: str, make: Callable[[int], pm.Instance]) -> list[Path]:
        paths = [scratch / f"{name}-{seed}.json" for seed in range(given.seeds)]
        for seed, path in enumerate(paths, given.first_seed):
            make(seed).save(path)
        return paths

    if given.cases:
        with (given.cases / "expected.csv").open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        paths = [given.cases.resolve() / f"{row['case']}.json" for row in rows]
        starts = [["--start", row["start"]] if row["start"] else [] for row in rows]
        yield "`expected.csv`", [["solve", path, *start] for path, start in zip(paths, starts, strict=True)]
    for path in given.sites:
        yield f"`{path.stem}`", [["solve", path.resolve()]]
    for targets, density in (cell.split(":") for cell in given.hard):
        paths = saved(f"hard-{targets}-{density}", partial(pm.generators.hard, int(targets), float(density)))
        yield f"hard, {targets} targets, density {density}", [["solve", path, "--start", 0] for path in paths]
    for points in given.orienteering:
        paths = saved(f"plane-{points}", partial(orienteering, points))
        yield f"`route`, {points} points", [["route", path, "--start", 0] for path in paths]


def outcome(tree: Path | str, task: Task, scratch: Path) -> tuple[float, bool, float]:
    """The seconds, whether it was proven, and the gap."""
    answer = scratch / "answer.json"
    answer.unlink(missing_ok=True)
    with chdir(tree):
        run = run_python([*PATROL, *task, "-o", answer])
    if run.error:
        raise SystemExit(f"{task}: {run.error}")
    found = json.loads(answer.read_text())
    gap = found["gap"] if "gap" in found else 1 - found["value"] / found["value_bound"]
    return run.seconds, found["status"] == "optimal", gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--cases", type=Path, help="a folder with an expected.csv")
    parser.add_argument("--hard", nargs="*", default=["50:0.05", "50:0.1", "100:0.02", "100:0.05"])
    parser.add_argument("--seeds", type=int, default=5, help="how many")
    parser.add_argument("--first-seed", type=int, default=101)
    parser.add_argument("--sites", type=Path, nargs="*", default=[], help="instances to choose the post of")
    parser.add_argument("--orienteering", type=int, nargs="*", default=[], help="numbers of points")
    parser.add_argument("--workers", type=int, default=1, help="for this checkout only")
    parser.add_argument("--time-limit", type=float, default=60)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as other:
        archive = subprocess.run(["git", "archive", given.commit], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", other], input=archive.stdout, check=True)
        for tree in (other, ROOT):
            with chdir(tree):
                warm_up(Path("patrol_models"))
        print("|Work|Runs|Proven|Worst gap|Longest s|Times faster|\n" + "|---" * 6 + "|")
        for name, tasks in workloads(given, Path(other)):
            limit = ["--time-limit", given.time_limit]
            sides = ((other, limit), (ROOT, [*limit, *["--workers", given.workers] * (given.workers > 1)]))
            runs = np.array(
                [[outcome(tree, task + flags, Path(other)) for tree, flags in sides] for task in tasks]
            )
            seconds, proven, gaps = runs.T
            cells = [(proven.sum(axis=1), ".0f"), (gaps.max(axis=1), ".4f"), (seconds.max(axis=1), ".1f")]
            changes = (f"{then:{form}} → {now:{form}}" for (then, now), form in cells)
            ratio = statistics.geometric_mean(seconds[0] / seconds[1])
            print("", name, len(tasks), *changes, f"{ratio:.2f}", "", sep="|", flush=True)


if __name__ == "__main__":
    main()
