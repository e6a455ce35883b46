"""Solve every row of a folder's expected.csv, and print loss, gap, seconds and peak memory.

The file has the columns case, start (empty for best placement), loss_min and loss_max; each case is
an instance file beside it. Flags that this script does not know go to `patrol solve`.
"""

import argparse
import csv
import fnmatch
from pathlib import Path

from measuring import run_solve, warm_up

import patrol_models as pm


def verdict(game: pm.Instance, result: pm.Result, least: float, most: float) -> str:
    if not pm.verify(game, result).valid:
        return "INVALID"
    margin = 1e-6 * max(1, game.largest_value)
    proven = result.loss if result.status == "optimal" else result.loss_bound
    return "ok" if least - margin <= result.loss and proven <= most + margin else "WRONG"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="*", help="a pattern for the names of the cases")
    arguments, flags = parser.parse_known_args()
    with (arguments.folder / "expected.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if fnmatch.fnmatch(row["case"], arguments.only)]
    warm_up()
    print(f"{'case':24}{'start':12}{'status':12}{'loss':>9}{'gap':>9}{'seconds':>9}{'MB':>6}  check")
    faults = 0
    for row in rows:
        path = arguments.folder / f"{row['case']}.json"
        run = run_solve(path, [*(["--start", row["start"]] if row["start"] else []), *flags])
        check, figures = run.error, ""
        if result := run.result:
            check = verdict(pm.load(path), result, float(row["loss_min"]), float(row["loss_max"]))
            figures = f"{result.status:12}{result.loss:9.6f}{result.gap:9.1e}"
        faults += check != "ok"
        label = f"{row['case']:24}{row['start'] or '(best)':12}"
        print(f"{label}{figures:30}{run.seconds:9.2f}{run.megabytes:6.0f}  {check}", flush=True)
    raise SystemExit(1 if faults else 0)


if __name__ == "__main__":
    main()
