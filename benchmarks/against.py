"""Race this checkout against another commit, as whole commands that take turns. Prints a Markdown table.

The work is the rows of a folder's expected.csv (see cases.py), teams.csv and sensors.csv; sites; cells of the
hard family; and orienteering problems.
"""

import argparse
import csv
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
from games import orienteering
from measuring import PATROL, scaled, warm_up

import patrol_models as pm

ROOT = Path(__file__).resolve().parents[1]
Task = list[object]


def tables(folder: Path, names: list[str], scratch: Path) -> Iterator[tuple[str, list[Task]]]:
    def task(name: str, number: int, row: dict[str, str]) -> Task:
        path = folder / f"{row['case']}.json"
        if name == "sensors":
            candidates = folder / "sensors" / f"{row['case']}.csv"
            return ["sensors", path, "--candidates", candidates, "--budget", row["budget"], "--replace"]
        if name == "teams":
            scaled(pm.load(path), 1, float(row["deadlines_times"])).save(
                path := scratch / f"team-{number}.json"
            )
            return ["solve", path, "--patrollers", row["patrollers"]]
        return ["solve", path, *["--start", row["start"]] * bool(row["start"])]

    for name in (name for name in names if (folder / f"{name}.csv").exists()):
        with (folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        yield f"`{name}.csv`", [task(name, *own) for own in enumerate(rows)]


def workloads(given: argparse.Namespace, scratch: Path) -> Iterator[tuple[str, list[Task]]]:
    def saved(name: str, make: Callable[[int], pm.Instance]) -> list[Path]:
        paths = [scratch / f"{name}-{seed}.json" for seed in range(given.seeds)]
        for seed, path in enumerate(paths, given.first_seed):
            make(seed).save(path)
        return paths

    if given.cases:
        yield from tables(given.cases.resolve(), given.tables, scratch)
    for path in given.sites:
        yield f"`{path.stem}`", [["solve", path.resolve()]]
    for targets, density in (cell.split(":") for cell in given.hard):
        paths = saved(f"hard-{targets}-{density}", partial(pm.generators.hard, int(targets), float(density)))
        yield f"hard, {targets} targets, density {density}", [["solve", path, "--start", 0] for path in paths]
    for points in given.orienteering:
        paths = saved(f"plane-{points}", partial(orienteering, points))
        yield f"`route`, {points} points", [["route", path, "--start", 0] for path in paths]


def outcome(tree: Path | str, task: Task) -> tuple[float, bool, float]:
    """The seconds, whether it was proven, and the gap."""
    began = time.perf_counter()
    command = [sys.executable, *PATROL, *map(str, task), "--json"]
    done = subprocess.run(command, cwd=tree, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - began
    if done.returncode:
        raise SystemExit(f"{task}: {done.stderr}")
    found = json.loads(done.stdout)
    if "value" in found:
        gap = 1 - found["value"] / found["value_bound"]
    else:
        gap = found.get("gap", found["loss"] - found["loss_bound"])
    return seconds, found["status"] == "optimal", gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--cases", type=Path, help="a folder with tables of cases")
    parser.add_argument(
        "--tables", nargs="*", default=["expected", "teams", "sensors"], help="of that folder"
    )
    parser.add_argument("--each", action="store_true", help="also print the seconds of every run")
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
        print("|Work|Runs|Proven|Worst gap|Longest s|Total s|Times faster|\n" + "|---" * 7 + "|")
        for name, tasks in workloads(given, Path(other)):
            limit = ["--time-limit", given.time_limit]
            sides = ((other, limit), (ROOT, [*limit, *["--workers", given.workers] * (given.workers > 1)]))
            runs = np.array([[outcome(tree, task + flags) for tree, flags in sides] for task in tasks])
            seconds, proven, gaps = runs.T
            cells = [(proven.sum(axis=1), ".0f"), (gaps.max(axis=1), ".4f"), (seconds.max(axis=1), ".1f")]
            cells.append((seconds.sum(axis=1), ".1f"))
            changes = (f"{then:{form}} → {now:{form}}" for (then, now), form in cells)
            ratio = statistics.geometric_mean(seconds[0] / seconds[1])
            print("", name, len(tasks), *changes, f"{ratio:.2f}", "", sep="|", flush=True)
            if given.each:
                print(", ".join(f"{then:.1f} → {now:.1f}" for then, now in seconds.T), file=sys.stderr)


if __name__ == "__main__":
    main()
