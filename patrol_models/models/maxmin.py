"""The maxmin LP as the paper writes it, on routes alone. It is for users: our master is the game model."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import pyomo.environ as pyo

from patrol_models.models.clock import Block
from patrol_models.models.pickling import picklable


@picklable
def maxmin_model(
    sure_loss: Mapping[str, float],
    misses: Mapping[str, Sequence[Mapping[str, float]]],
    loss_cap: float | None = None,
    *,
    caps: Mapping[str, float] | None = None,
    weights: Mapping[tuple[str, int], float] | None = None,
) -> pyo.ConcreteModel:
    """Build the LP of Basilico, De Nittis and Gatti, for several signals.

    misses[s][r][t] is what target t loses because route r of signal s misses it: value(t) p(s | t).
    sure_loss[t] is the part of its loss that no route changes.

        minimise    loss                                                          (worst_loss)
        subject to  sure_loss[t] + sum(misses[s][r][t] * play[s, r]) <= loss
                                                        for t in TARGETS          (attack)
                    sum(play[s, r] for the routes r of s) == 1
                                                        for s in SIGNALS          (one_route)
                    play[s, r] >= 0                     for (s, r) in ROUTES

    The duals of the attack rows, negated, are the attacker's strategy. Given a loss_cap, the loss
    may not exceed it, and the objective is the sum of misses[s][r][t] * play[s, r] over all
    targets (summed_loss).

    A target in caps has its cap in place of the loss, which gives the next level of a leximin.
    With weights, a unit of play[s, r] stands for the probability weights[s, r] in one_route.
    """
    caps, weights = caps or {}, weights or {}
    missed_by = defaultdict(list)
    for signal, routes in misses.items():
        for number, route in enumerate(routes):
            for target, share in route.items():
                missed_by[target].append((share, signal, number))

    m = pyo.ConcreteModel("maxmin")
    m.TARGETS = pyo.Set(initialize=list(sure_loss))
    m.SIGNALS = pyo.Set(initialize=list(misses))
    m.ROUTES = pyo.Set(dimen=2, initialize=[(s, r) for s in misses for r in range(len(misses[s]))])
    m.sure_loss = pyo.Param(m.TARGETS, domain=pyo.NonNegativeReals, initialize=dict(sure_loss))
    m.play = pyo.Var(m.ROUTES, domain=pyo.NonNegativeReals)
    m.loss = pyo.Var(bounds=(None, loss_cap))

    @m.Expression(m.TARGETS)
    def avoidable_loss(m: Block, t: str) -> object:
        return sum(share * m.play[s, r] for share, s, r in missed_by[t])

    if loss_cap is None:
        m.worst_loss = pyo.Objective(expr=m.loss, sense=pyo.minimize)
    else:
        m.summed_loss = pyo.Objective(expr=sum(m.avoidable_loss.values()), sense=pyo.minimize)

    @m.Constraint(m.TARGETS)
    def attack(m: Block, t: str) -> object:
        if t not in caps:
            return m.avoidable_loss[t] - m.loss <= -m.sure_loss[t]
        return m.avoidable_loss[t] <= caps[t] - m.sure_loss[t] if missed_by[t] else pyo.Constraint.Skip

    @m.Constraint(m.SIGNALS)
    def one_route(m: Block, s: str) -> object:
        return sum(weights.get((s, r), 1) * m.play[s, r] for r in range(len(misses[s]))) == 1

    return m
