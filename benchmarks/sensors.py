"""Choose sensors in place of an instance's signals, as whole commands. Prints a Markdown table.

Each case is INSTANCE:CANDIDATES:BUDGET. Flags that this script does not know go to `patrol sensors`.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

from measuring import PATROL, warm_up


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("cases", nargs="+")
    given, flags = parser.parse_known_args()
    warm_up()
    print("|Instance|Budget|Loss|Bound|Cost|Cost bound|Most coverage loses|Seconds|\n" + "|---" * 8 + "|")
    for instance, candidates, budget in (case.rsplit(":", 2) for case in given.cases):
        words = ["sensors", instance, "--candidates", candidates, "--budget", budget, "--replace", "--json"]
        began = time.perf_counter()
        done = subprocess.run([sys.executable, *PATROL, *words, *flags], capture_output=True, check=True)
        seconds, design = time.perf_counter() - began, json.loads(done.stdout)
        figures = [design[name] for name in ("loss", "loss_bound", "cost", "cost_bound")]
        cells = (f"{figure:.6g}" for figure in (*figures, design["most_coverage"]["loss"]))
        print("", f"`{Path(instance).stem}`", budget, *cells, f"{seconds:.1f}", "", sep="|", flush=True)


if __name__ == "__main__":
    main()
