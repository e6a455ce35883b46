"""The MILP for the best deterministic response."""

from collections import defaultdict
from collections.abc import Mapping

import pyomo.environ as pyo

from patrol_models.game.routing import Routing
from patrol_models.models.clock import Block, Checkpoint, no_checkpoint
from patrol_models.models.pickling import picklable
from patrol_models.models.route import add_route


@picklable
def pure_model(
    routings: Mapping[str, Routing],
    stakes: Mapping[str, Mapping[str, float]],
    sure_loss: Mapping[str, float],
    formulation: str = "auto",
    *,
    checkpoint: Checkpoint = no_checkpoint,
) -> pyo.ConcreteModel:
    """Build the model that picks one route for each signal, jointly, for one patroller.

    route[s] is the route block of signal s. For each target t of routings[s], stakes[s][t] is what t
    loses if that route misses it: value(t) p(s | t). sure_loss[t] is the part that no route changes.

        minimise    loss                                                           (worst_loss)
        subject to  sure_loss[t] + sum(stakes[s][t] * (1 - route[s].visit[t]) for s) <= loss
                                                            for t in TARGETS       (attack)
    """
    signals_of = defaultdict(list)
    for signal, routing in routings.items():
        for target in routing.targets:
            signals_of[target].append(signal)

    m = pyo.ConcreteModel("pure")
    m.SIGNALS = pyo.Set(initialize=list(routings))
    m.TARGETS = pyo.Set(initialize=list(sure_loss))
    m.sure_loss = pyo.Param(m.TARGETS, domain=pyo.NonNegativeReals, initialize=dict(sure_loss))
    m.loss = pyo.Var(domain=pyo.NonNegativeReals)
    m.route = pyo.Block(m.SIGNALS)
    for signal, routing in routings.items():
        add_route(m.route[signal], routing, 0, formulation, checkpoint)
    m.worst_loss = pyo.Objective(expr=m.loss, sense=pyo.minimize)

    @m.Constraint(m.TARGETS)
    def attack(m: Block, t: str) -> object:
        return m.sure_loss[t] + sum(stakes[s][t] * (1 - m.route[s].visit[t]) for s in signals_of[t]) <= m.loss

    return m
