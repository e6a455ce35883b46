"""Time start-up, placement, growth with the graph, scaled times and `cover`, as whole commands.

Prints a Markdown table. The `placement` and `scaled` parts take instance files or bundled names.
"""

import argparse
import json
import random
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import networkx as nx
from measuring import PATROL, Run, run_python, run_solve, scaled, warm_up

import patrol_models as pm

Rows = Iterator[tuple[str, Run]]


def planted_cubic_graph(vertices: int, seed: int) -> nx.Graph:
    """A cycle through all vertices in a random order, plus a random perfect matching."""
    rng = random.Random(seed)
    order = rng.sample(range(vertices), vertices)
    while True:
        graph = nx.empty_graph(vertices)
        graph.add_edges_from(pairwise([*order, order[0]]))
        shuffled = rng.sample(order, vertices)
        graph.add_edges_from(zip(shuffled[::2], shuffled[1::2], strict=True))
        if graph.number_of_edges() == 3 * vertices // 2:
            return graph


class Bench:
    def __init__(self, folder: Path, sources: list[str], flags: list[str]) -> None:
        self.path, self.flags = folder / "game.json", flags
        self.games = {Path(source).stem: pm.load(source) for source in sources}

    def solve(self, game: pm.Instance, *flags: object) -> Run:
        game.save(self.path)
        run = run_solve(self.path, [*flags, *self.flags])
        if not (run.result and pm.verify(game, run.result).valid):
            raise SystemExit(f"{game.name}: no valid result: {run.error}")
        return run

    def startup(self) -> Rows:
        for words in (["--help"], ["solve", "hourglass", "--start", "v0"]):
            runs = sorted((run_python([*PATROL, *words]) for _ in range(5)), key=lambda run: run.seconds)
            yield f"`patrol {' '.join(words)}`, median of 5", runs[2]

    def placement(self) -> Rows:
        for name, game in self.games.items():
            yield name, self.solve(game)

    def scaled(self) -> Rows:
        for name, game in self.games.items():
            yield name, self.solve(game)
            yield f"{name}, times multiplied by 1,000", self.solve(scaled(game, 1000, 1000))

    def grids(self) -> Rows:
        for vertices in (5_000, 10_000, 20_000, 40_000):
            game = pm.generators.grid(vertices=vertices, targets=1000, signals=100, seed=101)
            yield f"grid of {vertices:,} vertices, 1,000 targets, 100 signals", self.solve(game)

    def cover(self) -> Rows:
        answer = self.path.with_name("answer.json")
        for flags in ([], ["--no-local-search"]):
            runs, covered = [], 0
            for seed in range(101, 111):
                game = pm.generators.hamiltonian(planted_cubic_graph(70, seed))
                game.save(self.path)
                (start,) = game.vertex_index.keys() - game.target_index.keys()
                words = ["cover", self.path, "--start", start, "--time-limit", 60, *flags, "-o", answer]
                runs.append(run_python([*PATROL, *words]))
                covered += not runs[-1].error and json.loads(answer.read_text())["covered"] is True
            label = (
                f"`{' '.join(['cover', *flags])}`, 70-vertex cubic graphs: {covered} of 10 covered, slowest"
            )
            yield label, max(runs, key=lambda run: run.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("part", choices=["startup", "placement", "scaled", "grids", "cover"])
    parser.add_argument("instances", nargs="*", default=["fair-site"])
    given, flags = parser.parse_known_args()
    warm_up()
    print("|Run|Status|Loss|Gap|Seconds|Peak MB|\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for label, run in getattr(Bench(Path(folder), given.instances, flags), given.part)():
            result = run.result
            figures = f"{result.status}|{result.loss:.6f}|{result.gap:.4f}" if result else f"{run.error}||"
            print(f"|{label}|{figures}|{run.seconds:.2f}|{run.megabytes:.0f}|", flush=True)


if __name__ == "__main__":
    main()
