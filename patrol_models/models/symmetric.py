"""Symmetric orienteering, whose LP relaxation our branch and cut solves."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import pyomo.environ as pyo

from patrol_models.models.clock import Block


def symmetric_model(
    prizes: Sequence[float], times: Mapping[tuple[int, int], float], budget: float
) -> pyo.ConcreteModel:
    """Build the model of Fischetti, Salazar and Toth (1998): a tour of undirected edges within a budget.

    With n prizes, nodes 0 to n - 1 are the targets, node n is the post, and node n + 1 joins the route's
    last stop to it. times[i, j] is given for the EDGES that may be used, with i < j.

        minimise    sum(prize[v] * missed[v] for v in NODES)                       (missed_prize)
        subject to  sum(use[e] for e at v) + 2 * missed[v] == 2   for v in NODES   (degree)
                    sum(time[e] * use[e] for e in EDGES) <= budget                 (within_budget)
                    missed[n] == missed[n + 1] == 0;  use[n, n + 1] == 1
                    missed[v], use[e] in {0, 1}

    Two families of rows are too many to list, so branch and cut adds those that a solution breaks:

        sum(use[e] for e leaving S) + 2 * missed[v] >= 2          for v in S, the post not in S
        sum(use[e] for e in H or in T) + sum(missed[v] for v in H) <= |H| + (|T| - 1) / 2
                                                                  for odd sets T of edges leaving H

    They are the subtour elimination constraints and the blossom inequalities.
    """
    post, edges_at = len(prizes), defaultdict(list)
    m = pyo.ConcreteModel("symmetric orienteering")
    m.NODES = pyo.Set(initialize=range(post + 2))
    m.EDGES = pyo.Set(dimen=2, initialize=list(times))
    m.missed = pyo.Var(m.NODES, domain=pyo.Binary)
    m.use = pyo.Var(m.EDGES, domain=pyo.Binary)
    m.missed[post].ub = m.missed[post + 1].ub = 0
    m.use[post, post + 1].lb = 1
    for (one, other), use in m.use.items():
        edges_at[one].append(use)
        edges_at[other].append(use)

    @m.Objective(sense=pyo.minimize)
    def missed_prize(m: Block) -> object:
        return sum(prize * m.missed[v] for v, prize in enumerate(prizes))

    @m.Constraint(m.NODES)
    def degree(m: Block, v: int) -> object:
        return pyo.quicksum(edges_at[v]) + 2 * m.missed[v] == 2

    @m.Constraint()
    def within_budget(m: Block) -> object:
        return pyo.quicksum(t * use for t, use in zip(times.values(), m.use.values(), strict=True)) <= budget

    return m
