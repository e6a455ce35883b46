"""The families of the paper's experiments: random graphs on which every vertex is a target."""

import math
import random
from dataclasses import replace

from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import MAX_EDGES, Instance
from patrol_models.game.parts import Edge, Signal, Target, Vertex
from patrol_models.generators.draws import checked_count, positive_share, seeded

MAX_SIGNALS = 1000


def hard(targets: int = 20, density: float = 0.1, seed: int = 0) -> Instance:
    """A uniform random tree plus uniform random edges, until ``density`` of all pairs are joined.

    Edges take 1, every deadline is ``targets - 1``, values are uniform on (0, 1], and there is one signal.
    The labels are random, so vertex "0" is a random start.
    """
    return _random_game(targets, density, seeded(seed), f"hard family, density {density}, seed {seed}")


def multi_signal(
    targets: int = 20, density: float = 0.1, signals: int = 4, signal_size: int | None = None, seed: int = 0
) -> Instance:
    """The game of ``hard`` under ``signals`` signals, each raised by ``signal_size`` random targets.

    The default size is half the targets, or all of them for one signal. Every target raises some signal,
    and its probabilities are uniform draws scaled to sum to 1.
    """
    rng = seeded(seed)
    game = _random_game(targets, density, rng, f"multi-signal family, density {density}, seed {seed}")
    names = [target.id for target in game.targets]
    signals = checked_count(signals, "signals", 1, MAX_SIGNALS)
    if signal_size is None:
        signal_size = math.ceil(len(names) / min(signals, 2))
    size = checked_count(signal_size, "targets of a signal", 1, len(names))
    if signals * size < len(names):
        raise InputError(
            f"{signals} signals of {size} targets cannot hold all {len(names)} targets; "
            f"use more signals, or a signal size of at least {math.ceil(len(names) / signals)}"
        )
    dealt = rng.sample(names, len(names))
    weights = []
    for number in range(signals):
        own = set(dealt[number::signals])
        own.update(rng.sample([name for name in names if name not in own], size - len(own)))
        weights.append({name: positive_share(rng) for name in names if name in own})
    totals = {name: math.fsum(weight.get(name, 0) for weight in weights) for name in names}
    alarm = [
        Signal(f"s{number}", {name: share / totals[name] for name, share in weight.items()})
        for number, weight in enumerate(weights, 1)
    ]
    return replace(game, signals=alarm)


def _random_game(targets: int, density: float, rng: random.Random, name: str) -> Instance:
    count = checked_count(targets, "targets", 1)
    edge_count = round(as_number(density, "the density", 0, 1) * (count * (count - 1) // 2))
    if edge_count > MAX_EDGES:
        raise InputError(
            f"{count:,} targets at density {density} make {edge_count:,} edges, "
            f"over the limit of {MAX_EDGES:,}; lower one of them"
        )
    # Values and tree come first, so that a higher density only adds edges to the same game.
    chosen = [Target(str(vertex), positive_share(rng), count - 1) for vertex in range(count)]
    pairs = _uniform_tree(count, rng)
    while len(pairs) < edge_count:
        one, other = rng.randrange(count), rng.randrange(count)
        if one != other:
            pairs.add((min(one, other), max(one, other)))
    edges = [Edge(str(tail), str(head)) for tail, head in sorted(pairs)]
    return Instance(edges, chosen, vertices=[Vertex(target.id) for target in chosen], name=name)


def _uniform_tree(count: int, rng: random.Random) -> set[tuple[int, int]]:
    import networkx as nx

    if count == 1:
        return set()
    tree = nx.from_prufer_sequence([rng.randrange(count) for _ in range(count - 2)])
    return {(min(edge), max(edge)) for edge in tree.edges}
