"""Race the default against each formulation, the DP, CP-SAT and didppy on the paper's hard family.

Every run is a whole command on one thread, from vertex 0. Prints a Markdown table.
"""

import argparse
import statistics
import tempfile
from itertools import product
from pathlib import Path

from games import uneven
from measuring import PATROL, Run, run_solve, warm_up

import patrol_models as pm

CONTESTANTS = {
    "default": (*PATROL, "solve"),
    **{name: (*PATROL, "solve", "--pricing", name) for name in ("tour", "flow", "time-indexed", "labeling")},
    "dp": (*PATROL, "solve", "--method", "dp", "--max-states", 20_000_000),
    "cp-sat": (Path(__file__).with_name("cp_sat.py"),),
    "didppy": (Path(__file__).with_name("didp.py"),),
}
HEADER = "Targets|Density|Run|Proven|Worst gap|Median s|Longest s|Peak MB|Ratio|Solving ratio"


def summary(runs: list[Run], default: list[Run]) -> list[str]:
    """Ratios are geometric means; a run that met its limit or was refused counts with the time it took."""
    seconds = [run.seconds for run in runs]
    pairs = list(zip(runs, default, strict=True))
    solving = [a.result.run["seconds"] / b.result.run["seconds"] for a, b in pairs if a.result and b.result]
    return [
        f"{sum(bool(run.result and run.result.status == 'optimal') for run in runs)}/{len(runs)}",
        f"{max(run.result.gap if run.result else 1.0 for run in runs):.4f}",
        f"{statistics.median(seconds):.1f}",
        f"{max(seconds):.1f}",
        f"{max(run.megabytes for run in runs):.0f}",
        f"{statistics.geometric_mean(a.seconds / b.seconds for a, b in pairs):.1f}",
        f"{statistics.geometric_mean(solving):.1f}" if solving else "",
    ]


def check(game: pm.Instance, runs: list[Run]) -> None:
    results = [run.result for run in runs if run.result]
    if not all(pm.verify(game, result).valid for result in results):
        raise SystemExit(f"{game.name}: a result does not verify")
    if results and max(r.loss_bound for r in results) > min(r.loss for r in results) + 1e-6:
        raise SystemExit(f"{game.name}: the runs contradict each other: {results}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--targets", type=int, nargs="+", default=[50])
    parser.add_argument("--densities", type=float, nargs="+", default=[0.05, 0.1, 0.25])
    parser.add_argument("--seeds", type=int, default=10, help="how many, counted from 101")
    parser.add_argument("--against", nargs="*", choices=list(CONTESTANTS)[1:], default=list(CONTESTANTS)[1:])
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--gap", type=float, default=0)
    parser.add_argument("--uneven", action="store_true", help="cut each deadline by up to half")
    given = parser.parse_args()
    flags = ["--start", 0, "--time-limit", given.time_limit, "--gap", given.gap]
    warm_up()
    print(f"|{HEADER}|\n{'|---' * (HEADER.count('|') + 1)}|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "game.json"
        for targets, density in product(given.targets, given.densities):
            runs: dict[str, list[Run]] = {name: [] for name in ("default", *given.against)}
            for seed in range(101, 101 + given.seeds):
                game = (uneven if given.uneven else pm.generators.hard)(targets, density, seed)
                game.save(path)
                for name, own in runs.items():
                    own.append(run_solve(path, flags, CONTESTANTS[name]))
                check(game, [own[-1] for own in runs.values()])
            for name, own in runs.items():
                print(
                    "|" + "|".join([str(targets), str(density), name, *summary(own, runs["default"])]) + "|",
                    flush=True,
                )


if __name__ == "__main__":
    main()
