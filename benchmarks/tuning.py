"""Switch off each device that only serves speed, and print what that costs. Prints a Markdown table.

Runs are in this process, with the kernels loaded. Each is scored by its seconds or, if it ends at the
time limit, by the limit times 1 + 100 gap, so that a better bound at a stop counts too.
"""

import argparse
import math
import statistics
import warnings
from collections import defaultdict
from contextlib import ExitStack
from unittest.mock import patch

from measuring import warm_up

import patrol_models as pm

SCHEDULE, SEARCH = "response.schedule", "siting.post_search"
# For each device, the constants of `patrol_models.algorithms` and the values that switch it off.
DEVICES = {
    "nothing (noise)": {},
    "stabilised attack": {f"{SCHEDULE}.SEARCHES": ((0.0, 1),)},
    "long searches after a slow find": {f"{SCHEDULE}.PATIENCE": 0},
    "interim bounds": {f"{SCHEDULE}.SearchFirst._interim_bound_due": lambda _: False},
    "opening proof": {f"{SCHEDULE}.ROOM": math.inf},
    "rough gap in trials": {f"{SCHEDULE}.ROUGH_AFTER_ROUNDS": math.inf},
    "rough gap everywhere first": {f"{SEARCH}.SLOW_SECONDS": math.inf},
    "dropping idle columns": {"response.master.COLUMNS_PER_ROW": math.inf},
    "annealing": {"pricing.local_search.ANNEAL_FROM": math.inf},
    "rough labeling first": {"pricing.labeling.ROUGH_SEARCH_STEPS": 0},
}


def workloads(sources: list[str]) -> dict[str, list[tuple[pm.Instance, str | None]]]:
    hard = pm.generators.hard
    cells = [(50, 0.05), (50, 0.1), (100, 0.02), (100, 0.05)]
    work = {
        "Hard": [(hard(*cell, seed), "0") for cell in cells for seed in (101, 102)],
        "Placement": [(hard(30, 0.08, seed), None) for seed in (101, 102)]
        + [(pm.generators.fair_site(seed=seed), None) for seed in (101, 102)]
        + [(pm.generators.grid(300, 1000, 15, seed=101), None)],
        "At the limit": [(hard(200, 0.015, 101), "0")],
    }
    return work | ({"Given": [(pm.load(source), None) for source in sources]} if sources else {})


def score(instance: pm.Instance, start: str | None, limit: float) -> float:
    result = pm.solve(instance, start, time_limit=limit)
    return result.run["seconds"] if result.status == "optimal" else limit * (1 + 100 * result.gap)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", help="more instances, whose post is chosen too")
    parser.add_argument("--only", nargs="+", choices=DEVICES, default=list(DEVICES))
    parser.add_argument("--time-limit", type=float, default=10)
    given = parser.parse_args()
    warnings.simplefilter("ignore", pm.PatrolWarning)
    warm_up()
    pm.solve(pm.generators.hard(30, 0.08), pricing="labeling")
    work = workloads(given.instances)

    ratios: dict[tuple[str, str], list[float]] = defaultdict(list)
    # All runs of one instance follow each other, so that a change in the machine's speed cancels out.
    for name, tasks in work.items():
        for task in tasks:
            usual = score(*task, given.time_limit)
            for device in given.only:
                with ExitStack() as changes:
                    for constant, value in DEVICES[device].items():
                        changes.enter_context(patch(f"patrol_models.algorithms.{constant}", value))
                    ratios[device, name].append(score(*task, given.time_limit) / usual)
    print(f"|Switched off|{'|'.join(work)}|\n" + "|---" * (len(work) + 1) + "|")
    for device in given.only:
        print(
            "",
            device,
            *(f"{statistics.geometric_mean(ratios[device, name]):.2f}" for name in work),
            "",
            sep="|",
        )


if __name__ == "__main__":
    main()
