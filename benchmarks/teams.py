"""Place teams, as whole commands. Prints a Markdown table.

A task is INSTANCE:SHARE:PATROLLERS, with the deadlines cut to that share. INSTANCE is a file, a bundled
example, or `grid` for 20,000 vertices and 1,000 targets. A table with the columns case, deadlines_times,
patrollers, loss_min and loss_max gives tasks too, and checks them; each case is an instance file beside it.
"""

import argparse
import csv
import random
import tempfile
from pathlib import Path

from measuring import run_solve, scaled, warm_up

import patrol_models as pm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*")
    parser.add_argument("--table", type=Path)
    parser.add_argument("--random-posts", action="store_true", help="give seeded random posts instead")
    parser.add_argument("--time-limit", type=float, default=60)
    given = parser.parse_args()
    tasks = [(*task.rsplit(":", 2), 0, "inf") for task in given.tasks]
    if given.table:
        with given.table.open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                figures = (row[name] for name in ("deadlines_times", "patrollers", "loss_min", "loss_max"))
                tasks.append((given.table.with_name(f"{row['case']}.json"), *figures))
    warm_up()
    print("|Instance|Deadlines|Patrollers|Status|Loss|Bound|Seconds|Peak MB|Check|\n" + "|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "instance.json"
        for source, share, team, least, most in tasks:
            whole = pm.generators.grid(1000, 20_000, 100, seed=101) if source == "grid" else pm.load(source)
            instance = scaled(whole, 1, float(share))
            instance.save(path)
            posts = random.Random(101).sample(list(instance.vertex_index), int(team) * given.random_posts)
            starts = [word for post in posts for word in ("--start", post)]
            run = run_solve(path, [*starts, "--patrollers", team, "--time-limit", given.time_limit])
            if not ((result := run.result) and pm.verify(instance, result).valid):
                raise SystemExit(f"{source}: no valid result: {run.error}")
            within = result.loss <= float(most) + 1e-6 and result.loss_bound >= float(least) - 1e-6
            figures = f"{result.loss:.6g}|{result.loss_bound:.6g}|{run.seconds:.1f}|{run.megabytes:.0f}"
            cells = (Path(source).stem, share, team, result.status, figures, "ok" if within else "MISSED")
            print("", *cells, "", sep="|", flush=True)


if __name__ == "__main__":
    main()
