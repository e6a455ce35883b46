"""The games behind the paper's hardness proofs. The start of each is its only candidate post."""

import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from patrol_models.basics.checks import as_count, as_id
from patrol_models.basics.errors import InputError
from patrol_models.game.conversion import networkx_parts
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Edge, Target, Vertex

if TYPE_CHECKING:
    import networkx as nx

START = "v0"
# Beyond this, the relative slack on deadlines would forgive a whole unit of lateness.
MAX_TOTAL_SIZE = 100_000_000


def two_level_star(sizes: Iterable[int]) -> Instance:
    """One route from "v0" covers every target exactly when ``sizes`` splits into two equal sums.

    Size i makes the branch "v0", "in<i>", "out<i>", whose two edges each take that size.
    """
    if isinstance(sizes, str | bytes | Mapping) or not isinstance(sizes, Iterable):
        raise InputError(f"the sizes are {reprlib.repr(sizes)}; give a list of whole numbers")
    checked = [as_count(size, f"size {number} of the list", 1) for number, size in enumerate(sizes, 1)]
    total = sum(checked)
    if not checked:
        raise InputError("the list of sizes is empty; give at least one whole number")
    if total > MAX_TOTAL_SIZE:
        raise InputError(f"the sizes sum to {total:,}; keep the sum within {MAX_TOTAL_SIZE:,}")
    edges, targets = [], []
    for branch, size in enumerate(checked):
        inner, outer = f"in{branch}", f"out{branch}"
        edges += [Edge(START, inner, size), Edge(inner, outer, size)]
        targets += [Target(inner, 1, 3 * total - 3 * size), Target(outer, 1, 5 * total - 2 * size)]
    return Instance(edges, targets, candidate_posts=[START], name="two-level star from a PARTITION list")


def hamiltonian(graph: "nx.Graph | Iterable[Sequence[Hashable]]") -> Instance:
    """One route from "v0" covers every target exactly when ``graph`` has a Hamiltonian path.

    ``graph`` is a networkx graph, directed or not, or a list of pairs; its weights are ignored.
    The start is a new vertex joined to all the others. It gains primes (v0') until its name is free.
    """
    import networkx as nx

    graph = graph if isinstance(graph, nx.Graph) else nx.Graph(_checked_pairs(graph))
    vertices, edges, _ = networkx_parts(graph, None, read_targets=False)
    if not vertices:
        raise InputError("the graph has no vertices; give it at least one")
    names = [vertex.id for vertex in vertices]
    start = START
    while start in names:
        start += "'"
    return Instance(
        [*(Edge(start, name) for name in names), *edges],
        [Target(name, 1, len(names)) for name in names],
        vertices=[Vertex(name) for name in (start, *names)],
        candidate_posts=[start],
        directed=graph.is_directed(),
        name="Hamiltonian-path reduction",
    )


def _checked_pairs(pairs: object) -> list[tuple[str, str]]:
    if isinstance(pairs, str | bytes | Mapping) or not isinstance(pairs, Iterable):
        raise InputError(f"the graph is {reprlib.repr(pairs)}; give a networkx graph or a list of pairs")
    checked = []
    for number, pair in enumerate(pairs, 1):
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"edge {number} of the graph is {reprlib.repr(pair)}; give a pair of vertices")
        what = f"an end of edge {number}"
        checked.append((as_id(pair[0], what), as_id(pair[1], what)))
    return checked
