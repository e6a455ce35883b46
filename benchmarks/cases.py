"""Solve every row of a table of cases, and print loss, gap, seconds and peak memory.

The table is a CSV file, or the expected.csv of a folder. Each `case` is an instance file beside it, and an empty
or missing `start` asks for the best post. The optimum is `loss`, to 1e-5, or lies from `loss_min` to `loss_max`.
Columns such as `travel_spread` set the game. Flags that this script does not know go to `patrol solve`.
"""

import argparse
import csv
import fnmatch
from pathlib import Path

from measuring import run_solve, warm_up

import patrol_models as pm

FLAGS = {"start": "--start", "travel_spread": "--travel-spread", "deadline_spread": "--deadline-spread"}


def expected(row: dict[str, str]) -> tuple[float, float]:
    if "loss" in row:
        return float(row["loss"]) - 1e-5, float(row["loss"]) + 1e-5
    return float(row["loss_min"]), float(row["loss_max"])


def verdict(game: pm.Instance, result: pm.Result, least: float, most: float) -> str:
    if not pm.verify(game, result).valid:
        return "INVALID"
    margin = 1e-6 * max(1, game.largest_value)
    proven = result.loss if result.status == "optimal" else result.loss_bound
    return "ok" if least - margin <= result.loss and proven <= most + margin else "WRONG"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("table", type=Path)
    parser.add_argument("--only", default="*", help="a pattern for the names of the cases")
    arguments, flags = parser.parse_known_args()
    table = arguments.table / "expected.csv" if arguments.table.is_dir() else arguments.table
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if fnmatch.fnmatch(row["case"], arguments.only)]
    warm_up()
    print(f"{'case':24}{'given':20}{'status':12}{'loss':>9}{'gap':>9}{'seconds':>9}{'MB':>6}  check")
    faults = 0
    for row in rows:
        path = table.with_name(f"{row['case']}.json")
        given = {flag: row[column] for column, flag in FLAGS.items() if row.get(column)}
        run = run_solve(path, [*(f"{flag}={value}" for flag, value in given.items()), *flags])
        check, figures = run.error, ""
        if result := run.result:
            check = verdict(pm.load(path), result, *expected(row))
            figures = f"{result.status:12}{result.loss:9.6f}{result.gap:9.1e}"
        faults += check != "ok"
        label = f"{row['case']:24}{' '.join(given.values()):20}"
        print(f"{label}{figures:30}{run.seconds:9.2f}{run.megabytes:6.0f}  {check}", flush=True)
    raise SystemExit(1 if faults else 0)


if __name__ == "__main__":
    main()
