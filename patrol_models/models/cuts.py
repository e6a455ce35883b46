"""Constraints that are added to a route block only when a solution breaks them."""

from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from patrol_models.game.stopping import Stop
from patrol_models.kernels.min_cut import weak_cuts, weak_sets
from patrol_models.models.clock import Block, neighbours
from patrol_models.models.route import visited_targets, walked_nodes

LEAST_VIOLATION = 1e-2


def add_connectivity_cuts(block: Block, stop: Stop) -> int:
    """Require a way in from the start to each set of nodes that holds a visited target.

    sum(use[i, j] for i outside S, j in S) >= visit[t]     for t in S, start not in S
    """
    nodes = list(dict.fromkeys([block.start, *block.TARGETS, *(end for arc in block.ARCS for end in arc)]))
    index = {node: number for number, node in enumerate(nodes)}
    capacity: dict[tuple[int, int], float] = {}
    for tail, head in block.ARCS:
        if (used := pyo.value(block.use[tail, head])) > 1e-9:
            capacity[index[tail], index[head]] = used
            capacity.setdefault((index[head], index[tail]), 0.0)
    demand = np.zeros(len(nodes))
    for target in block.TARGETS:
        if target != block.start:
            demand[index[target]] = block.visit[target].value - LEAST_VIOLATION
    steps = 4 * len(nodes) * len(capacity)
    if weak_cuts.affordable(steps, lambda: stop.remaining) < steps / 5:
        return 0
    tails, heads = np.array(list(capacity), dtype=np.int64).reshape(-1, 2).T
    violated = weak_sets(tails, heads, np.array(list(capacity.values()), dtype=float), 0, demand)
    before, _ = neighbours(nodes, block.ARCS)
    for goal, inside in violated.items():
        stop.check()
        members = [nodes[node] for node in np.flatnonzero(inside)]
        ways_in = [(i, j) for j in members for i in before[j] if not inside[index[i]]]
        block.cuts.add(sum(block.use[arc] for arc in ways_in) >= block.visit[nodes[goal]])
    return len(violated)


def is_in_pieces(block: Block) -> bool:
    """Whether a whole-number solution claims a target that its walk from the start does not reach."""
    visited = set(visited_targets(block))
    return any((block.visit[t].value or 0) > 0.5 for t in block.TARGETS if t not in visited)


def cut_off_stops(block: Block) -> int:
    """Forbid the loaded route's choice of stops or, where the order matters, of legs."""
    chosen = block.use if block.route_rules.has_legs else block.visit
    indices = block.ARCS if block.route_rules.has_legs else block.TARGETS
    changes = sum(1 - chosen[i] if pyo.value(chosen[i]) > 0.5 else chosen[i] for i in indices)
    block.cuts.add(changes + block.nothing >= 1)
    return 1


def cut_off_false_route(block: Block, stop: Stop) -> int:
    """Forbid a whole-number solution that is no true route: one late by a hair, or with a cycle apart."""
    routing, visited = block.routing, visited_targets(block)
    order = [routing.position[target] for target in visited]
    late = np.flatnonzero(routing.arrivals(order) > routing.deadlines[order])
    if not len(late):
        return add_connectivity_cuts(block, stop) if is_in_pieces(block) else 0
    walk = walked_nodes(block)
    steps = list(pairwise(walk[: walk.index(visited[late[0]]) + 1]))
    if block.formulation == "tour" and (routing.travel.instance.directed or routing.checks.any()):
        # Its arcs are not binary, or do not say where it stops, so no single row forbids this walk alone.
        return 0
    block.cuts.add(sum(block.use[step] for step in steps) <= len(steps) - 1)
    return 1
