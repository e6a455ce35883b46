"""Walking against standing, as whole commands. Prints Markdown tables.

`rates INSTANCE...` gives the loss by miss rate. `classic TABLE` plays with no alarms on the small graphs of a
table with the columns graph, deadline, and one or more of capture chances to compare with.
"""

import argparse
import csv
import re
import statistics
import tempfile
from pathlib import Path

import networkx as nx
from measuring import PATROL, run_python, warm_up

import patrol_models as pm

RATES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)


def run_rounds(game: pm.Instance, *flags: object) -> tuple[pm.Rounds, float]:
    with tempfile.TemporaryDirectory() as folder:
        game.save(source := Path(folder) / "game.json")
        run = run_python([*PATROL, "rounds", source, *flags, "-o", saved := Path(folder) / "rounds.json"])
        if run.error or not pm.verify(game, found := pm.Rounds.load(saved)).valid:
            raise SystemExit(f"{game.name}: no valid rounds: {run.error}")
    return found, run.seconds


def named_graph(name: str) -> nx.Graph:
    """Such as line_N5, star_N6, complete_N4, grid_W3_H2, or splitstar_L2_R3_M2: a path with end leaves."""
    kind, sizes = name.partition("_")[0], list(map(int, re.findall(r"\d+", name)))
    if kind == "splitstar":
        left, right, middle = sizes
        graph = nx.path_graph(middle)
        graph.add_edges_from(
            (0 if leaf < left else middle - 1, middle + leaf) for leaf in range(left + right)
        )
        return graph
    makers = {"line": nx.path_graph, "star": lambda n: nx.star_graph(n - 1), "complete": nx.complete_graph}
    return nx.convert_node_labels_to_integers(makers.get(kind, nx.grid_2d_graph)(*sizes))


def classic(table: str) -> None:
    with open(table, encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    runs = []
    for row in rows:
        graph, deadline = named_graph(row.pop("graph")), int(row.pop("deadline"))
        game = pm.Instance.from_networkx(
            graph, [pm.Target(vertex, 1, deadline) for vertex in graph], time=None
        )
        runs.append(run_rounds(game, "--miss-rate", 1))
    print("|Against|Least ratio|Geometric mean|Largest|Longest s|\n" + "|---" * 5 + "|")
    for column in rows[0]:
        ratios = [(1 - found.loss) / float(row[column]) for (found, _), row in zip(runs, rows, strict=True)]
        figures = (f"{summary(ratios):.4f}" for summary in (min, statistics.geometric_mean, max))
        print("", column, *figures, f"{max(seconds for _, seconds in runs):.1f}", "", sep="|")


def by_rate(sources: list[str], time_limit: float) -> None:
    print("|Instance|Miss rate|Standing|Walking|Bound|States|Seconds|\n" + "|---" * 7 + "|")
    for source in sources:
        for rate in RATES:
            found, seconds = run_rounds(pm.load(source), "--miss-rate", rate, "--time-limit", time_limit)
            losses = (f"{loss:.4f}" for loss in (found.standing_loss, found.loss, found.loss_bound))
            print(
                "",
                f"`{Path(source).stem}`",
                rate,
                *losses,
                len(found.states),
                f"{seconds:.0f}",
                "",
                sep="|",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["rates", "classic"])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--time-limit", type=float, default=120)
    given = parser.parse_args()
    warm_up()
    if given.part == "classic":
        classic(given.files[0])
    else:
        by_rate(given.files, given.time_limit)


if __name__ == "__main__":
    main()
