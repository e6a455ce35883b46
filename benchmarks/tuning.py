"""Switch off each device that only serves speed, and print what that costs. Prints a Markdown table.

Runs are in this process, with the kernels loaded. Each is scored by its seconds, times 1 + 100 gap if
it ends at its time limit, so that a better bound at a stop counts too.
"""

import argparse
import math
import statistics
import warnings
from collections import defaultdict
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

from measuring import scaled, warm_up

import patrol_models as pm
from patrol_models.kernels.__main__ import KERNELS

STRATEGY = "response.pricing_strategy"
# For each kind of work, its devices: the constants of `patrol_models.algorithms` that switch each off.
DEVICES: dict[str, dict[str, dict[str, object]]] = {
    "given post": {
        "dual smoothing": {f"{STRATEGY}.SMOOTHING": (0.0,)},
        "annealing": {"pricing.local_search.ANNEAL_FROM": math.inf},
        "levelled first attack": {f"{STRATEGY}.LEVEL_FROM_TARGETS": math.inf},
        "branch and cut": {"pricing.choice.MOST_SYMMETRIC_TARGETS": 0},
        "harder searches before a proof": {f"{STRATEGY}.HARDER_EFFORTS": ()},
        "interim bounds": {f"{STRATEGY}.SearchFirst._interim_bound_due": lambda _: False},
    },
    "best post": {
        "dropping faint weights": {f"{STRATEGY}.FAINT": 0},
        "trusting clear estimates": {f"{STRATEGY}.CLEARLY_ABOVE": math.inf},
        "early proofs against rivals": {f"{STRATEGY}.ROOM": math.inf},
        "rough gap everywhere first": {"siting.post_search.SLOW_SECONDS": math.inf},
        "forward labeling": {"pricing.forward_labeling.FORWARD_FROM_TARGETS": math.inf},
    },
    "team": {
        "centred start": {"siting.team.CENTRING_PASSES": 0},
    },
}
Task = tuple[pm.Instance, dict[str, Any]]


def workloads(sources: list[str]) -> dict[str, list[Task]]:
    """Each task is an instance and the keywords of its solve."""
    hard, grid = pm.generators.hard, pm.generators.grid
    cells = [
        (50, 0.05, 105),
        (100, 0.03, 102),
        (100, 0.03, 107),
        (100, 0.05, 103),
        (200, 0.015, 101),
        (200, 0.02, 101),
    ]
    sites = [(pm.load("fair-site"), 0.45, 4), (grid(200, 3000, 20, seed=101), 0.5, 3)]
    return {
        "given post": [(hard(*cell), {"start": "0", "time_limit": 10}) for cell in cells],
        "best post": [(hard(40, 0.06, 101), {"time_limit": 15})]
        + [(pm.load(source), {"time_limit": 40}) for source in sources],
        "team": [(scaled(site, 1, share), {"patrollers": k, "time_limit": 15}) for site, share, k in sites],
    }


def score(instance: pm.Instance, keywords: dict[str, Any]) -> float:
    result = pm.solve(instance, **keywords)
    return result.run["seconds"] * (1 if result.status == "optimal" else 1 + 100 * result.gap)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", help="more instances for the best post")
    parser.add_argument("--only", nargs="+", choices=DEVICES, default=list(DEVICES))
    given = parser.parse_args()
    warnings.simplefilter("ignore", pm.PatrolWarning)
    warm_up()
    for kernel in KERNELS:
        kernel.load()
    work = workloads(given.instances)
    print("|Work|Switched off|Ratio|On each instance|\n" + "|---" * 4 + "|")
    for name in given.only:
        ratios: dict[str, list[float]] = defaultdict(list)
        # All runs of one instance follow each other, so that a change in the machine's speed cancels out.
        for task in work[name]:
            usual = score(*task)
            for device, constants in DEVICES[name].items():
                with ExitStack() as changes:
                    for constant, value in constants.items():
                        changes.enter_context(patch(f"patrol_models.algorithms.{constant}", value))
                    ratios[device].append(score(*task) / usual)
        for device, each in ratios.items():
            figures = (f"{statistics.geometric_mean(each):.2f}", ", ".join(f"{ratio:.2f}" for ratio in each))
            print("", name, device, *figures, "", sep="|", flush=True)


if __name__ == "__main__":
    main()
