"""Race this checkout against another commit, as whole commands that take turns. Prints a Markdown table.

The work is the rows of a folder's expected.csv (see cases.py) and cells of the hard family.
"""

import argparse
import csv
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

from measuring import Run, run_solve, warm_up

import patrol_models as pm

ROOT = Path(__file__).resolve().parents[1]
Task = tuple[Path, list[object]]


def workloads(given: argparse.Namespace, scratch: Path) -> Iterator[tuple[str, list[Task]]]:
    if given.cases:
        with (given.cases / "expected.csv").open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        paths = [given.cases.resolve() / f"{row['case']}.json" for row in rows]
        starts = [["--start", row["start"]] if row["start"] else [] for row in rows]
        yield "`expected.csv`", list(zip(paths, starts, strict=True))
    for cell in given.hard:
        targets, density = cell.split(":")
        paths = [scratch / f"{cell}-{seed}.json" for seed in range(given.seeds)]
        for seed, path in enumerate(paths, 101):
            pm.generators.hard(int(targets), float(density), seed).save(path)
        yield f"hard, {targets} targets, density {density}", [(path, ["--start", 0]) for path in paths]


def proven(runs: tuple[Run, ...]) -> int:
    return sum(bool(run.result and run.result.status == "optimal") for run in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--cases", type=Path, help="a folder with an expected.csv")
    parser.add_argument("--hard", nargs="*", default=["50:0.05", "50:0.1", "100:0.02", "100:0.05"])
    parser.add_argument("--seeds", type=int, default=5, help="how many, counted from 101")
    parser.add_argument("--time-limit", type=float, default=60)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as other:
        archive = subprocess.run(["git", "archive", given.commit], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", other], input=archive.stdout, check=True)
        for tree in (other, ROOT):
            with chdir(tree):
                warm_up(Path("patrol_models"))
        print("|Work|Runs|Proven then|Proven now|Seconds then|Seconds now|Ratio|\n" + "|---" * 7 + "|")
        for name, tasks in workloads(given, Path(other)):
            pairs = []
            for path, flags in tasks:
                pairs.append([])
                for tree in (other, ROOT):
                    with chdir(tree):
                        pairs[-1].append(run_solve(path, [*flags, "--time-limit", given.time_limit]))
            then, now = zip(*pairs, strict=True)
            seconds = (f"{sum(run.seconds for run in runs):.1f}" for runs in (then, now))
            ratio = statistics.geometric_mean(new.seconds / old.seconds for old, new in pairs)
            print(
                "",
                name,
                len(tasks),
                proven(then),
                proven(now),
                *seconds,
                f"{ratio:.2f}",
                "",
                sep="|",
                flush=True,
            )


if __name__ == "__main__":
    main()
