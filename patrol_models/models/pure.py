"""The MILP for the best deterministic response."""

from collections import defaultdict
from collections.abc import Mapping

import pyomo.environ as pyo

from patrol_models.game.routing import Routing
from patrol_models.models.clock import Block, Checkpoint, no_checkpoint
from patrol_models.models.pickling import picklable
from patrol_models.models.route import add_team_routes
from patrol_models.models.time_network import Discretisation


@picklable
def pure_model(
    routings: Mapping[str, Routing],
    stakes: Mapping[str, Mapping[str, float]],
    sure_loss: Mapping[str, float],
    formulation: str = "auto",
    *,
    checkpoint: Checkpoint = no_checkpoint,
    grids: Mapping[str, Discretisation] | None = None,
) -> pyo.ConcreteModel:
    """Build the model that picks one route for each signal, jointly.

    route[s] is the route block of signal s. For each target t of routings[s], stakes[s][t] is what t
    loses if that route misses it: value(t) p(s | t). sure_loss[t] is the part that no route changes.

        minimise    loss                                                           (worst_loss)
        subject to  sure_loss[t] + sum(stakes[s][t] * (1 - route[s].chance[t]) for s) <= loss
                                                            for t in TARGETS       (attack)

    A team has a block route[s, k] for each patroller k, and covered[s, t] takes the place of the chance:

                    covered[s, t] <= sum(route[s, k].chance[t] for k),  covered[s, t] in [0, 1]    (link)

    With certain times a chance is the visit. Under a spread, the rows of ``add_coverage`` on team[s] leave
    only the best patroller's in that sum, and grids[s] gives the routes' points in time. If those round an
    arrival down, the optimum is a lower bound.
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
    covered = coverage = add_team_routes(m, routings, formulation, checkpoint, {}, grids)
    if any(len(routing.posts) > 1 for routing in routings.values()):
        m.ALARMS = pyo.Set(dimen=2, initialize=[(s, t) for s in routings for t in routings[s].targets])
        m.covered = covered = pyo.Var(m.ALARMS, bounds=(0, 1))

        @m.Constraint(m.ALARMS)
        def link(m: Block, s: str, t: str) -> object:
            return m.covered[s, t] <= coverage[s, t]

    m.worst_loss = pyo.Objective(expr=m.loss, sense=pyo.minimize)

    @m.Constraint(m.TARGETS)
    def attack(m: Block, t: str) -> object:
        return m.sure_loss[t] + sum(stakes[s][t] * (1 - covered[s, t]) for s in signals_of[t]) <= m.loss

    return m
