"""Answers by exhaustive search, sharing no code with the package's algorithms, and small random games."""

import collections
import functools
import itertools
import math
import random
from dataclasses import replace

import highspy
import networkx as nx

from patrol_models import Edge, Instance, Signal, Target, Vertex


def random_game(seed, *, targets=(3, 7), common_deadline=False, real_times=False):
    """Directed or not, weighted, perhaps disconnected, with zero-time edges, ties and up to three signals."""
    rng = random.Random(seed)
    count = rng.randint(*targets)
    names = [f"v{i}" for i in range(count + rng.randint(0, 3))]
    directed = rng.random() < 0.4

    def time():
        if rng.random() < 0.08:
            return 0
        return rng.uniform(0.5, 3.5) if real_times else rng.randint(1, 3)

    pairs = [(rng.choice(names[:i]), names[i]) for i in range(1, len(names)) if rng.random() < 0.98]
    pairs += [(head, tail) for tail, head in pairs if directed and rng.random() < 0.7]
    pairs += [tuple(rng.choices(names, k=2)) for _ in range(rng.randint(0, len(names) // 2))]
    edges = [Edge(tail, head, time()) for tail, head in pairs]
    # Deadlines just past the distance from v0 make most games from there need a mixed strategy.
    graph = Instance(edges, [Target("v0", 1, 1)], vertices=[Vertex(n) for n in names], directed=directed)
    away = {name: math.ceil(far) for name, far in distances(graph)["v0"].items() if far < math.inf}
    shared = max(away.values()) + rng.randint(0, 3)
    chosen = [
        Target(
            name,
            rng.choice([1, 0.5, rng.uniform(0.1, 1), rng.uniform(0.5, 1)]),
            shared if common_deadline else away.get(name, 3) + rng.randint(0, 5),
        )
        for name in rng.sample(names, count)
    ]
    chances = [{} for _ in range(rng.choice([1, 1, 2, 3]))]
    for target in chosen:
        raised = rng.sample(chances, rng.randint(1, len(chances)))
        weights = [rng.uniform(0.2, 1) for _ in raised]
        for signal, weight in zip(raised, weights, strict=True):
            signal[target.id] = weight / sum(weights)
    return Instance(
        edges,
        chosen,
        [Signal(f"s{i}", signal) for i, signal in enumerate(chances)],
        vertices=[Vertex(name) for name in names],
        directed=directed,
    )


def with_checks(game, seed, whole=True):
    """Check times on most targets, and on every other seed sensors that fail or are missing."""
    rng = random.Random(f"checks {seed}")
    checks = [0, 1, 1, 2] if whole else [0, 0.4, 1, rng.uniform(0, 3)]
    detections = [1, 1, 1, 0.9, 0.6, 0] if seed % 2 else [1]
    targets = [
        replace(t, check_time=rng.choice(checks), detection=rng.choice(detections)) for t in game.targets
    ]
    targets = [replace(t, value=t.value / 4) if not t.detection else t for t in targets]
    silent = {t.id for t in targets if not t.detection and rng.random() < 0.7}
    signals = [Signal(s.id, {t: p for t, p in s.targets.items() if t not in silent}) for s in game.signals]
    return replace(game, targets=targets, signals=signals)


def with_spreads(game, seed):
    """Random travel, random deadlines or both, up to spreads at which no stop is ever too late."""
    rng = random.Random(f"spreads {seed}")
    travel = rng.choice([0, 0.02, 0.1, 0.3, 0.5, 1])
    shares = rng.choice([[0], [0.1], [0, 0.05, 0.6]] if travel else [[0.2], [0.01, 0.4]])
    targets = [replace(t, deadline_sd=rng.choice(shares) * (t.deadline or 1)) for t in game.targets]
    return replace(game, targets=targets, travel_spread=travel)


def with_false_alarms(game, seed):
    """From rates that hardly matter to those that keep a patroller at the post, and none for some signals."""
    rng = random.Random(f"rates {seed}")
    scale = rng.choice([1e-4, 0.02, 0.05, 0.3])
    rates = [scale] + [scale * rng.choice([0, 0.3, 1]) for _ in game.signals[1:]]
    return replace(
        game, signals=[replace(s, false_alarm_rate=r) for s, r in zip(game.signals, rates, strict=True)]
    )


def distances(game):
    edges = tuple((edge.tail, edge.head, edge.time) for edge in game.edges)
    return _distances(game.directed, tuple(vertex.id for vertex in game.vertices), edges)


@functools.lru_cache(maxsize=16)
def _distances(directed, vertices, edges):
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from(vertices)
    graph.add_weighted_edges_from(edges)
    return nx.floyd_warshall(graph)


def guarded(game, posts):
    """The vertices that are no time from some post, there and back."""
    distance = distances(game)
    return {v.id for v in game.vertices for p in posts if distance[p][v.id] == distance[v.id][p] == 0}


def covering_sets(game, post, names):
    """Map every set of these targets that one route covers to its quickest route's time."""
    distance = distances(game)
    latest = {target.id: target.deadline * (1 + 1e-9) for target in game.targets}
    check = {target.id: target.check_time for target in game.targets} | dict.fromkeys(
        guarded(game, [post]), 0
    )
    quickest = {}

    def extend(here, clock, visited):
        quickest[visited] = min(clock, quickest.get(visited, math.inf))
        for name in set(names) - visited:
            arrival = clock + check[here] + distance[here][name]
            if arrival <= latest[name]:
                extend(name, arrival, visited | {name})

    extend(post, 0.0, frozenset())
    return quickest


def maximal(sets):
    sets = set(sets)
    return {one for one in sets if not any(one < other for other in sets)}


def joint_sets(game, posts, names):
    """The maximal sets that a team covers with one route each."""
    own = [maximal(covering_sets(game, post, names)) for post in posts]
    return maximal(frozenset().union(*choice) for choice in itertools.product(*own))


def mixed_loss(game, posts, miss_rate=0.0, ignored=()):
    """The least loss from these posts, among the targets that are not ``ignored``."""
    posts = [posts] if isinstance(posts, str) else posts
    safe = guarded(game, posts) | set(ignored)
    shares = tuple((t.id, t.value / game.largest_value) for t in game.targets if t.id not in safe)
    heard = {target.id: (1 - miss_rate) * target.detection for target in game.targets}
    signals = tuple(
        frozenset(
            frozenset((name, heard[name] * signal.targets[name]) for name in covered)
            for covered in joint_sets(game, posts, signal.targets)
        )
        for signal in game.signals
    )
    return _least_share(shares, signals) * game.largest_value


@functools.lru_cache(maxsize=4096)
def _least_share(shares, signals):
    """Each signal is a set of plays, and each play has the chances with which it catches attacks."""
    lp, caught = highspy.Highs(), collections.defaultdict(list)
    lp.silent()
    worst = lp.addVariable()
    for signal in signals:
        plays = {chances: lp.addVariable() for chances in signal}
        lp.addConstr(lp.qsum(plays.values()) == 1)
        for chances, play in plays.items():
            for name, chance in chances:
                caught[name].append(chance * play)
    for name, share in shares:
        lp.addConstr(worst + share * lp.qsum(caught[name]) >= share)
    lp.minimize(worst)
    assert lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return lp.val(worst)


def pure_loss(game, posts):
    """The least loss with one route per signal and patroller."""
    posts = [posts] if isinstance(posts, str) else posts
    choices, safe = [joint_sets(game, posts, signal.targets) for signal in game.signals], guarded(game, posts)
    return min(
        max(
            target.value * (1 - target.detection) * (target.id not in safe)
            + target.value
            * target.detection
            * sum(
                signal.targets.get(target.id, 0)
                for signal, covered in zip(game.signals, choice, strict=True)
                if target.id not in covered
            )
            for target in game.targets
        )
        for choice in itertools.product(*choices)
    )
