"""The pricing MILP, and the covering-route MILP that is its special case."""

from collections.abc import Collection, Mapping

import pyomo.environ as pyo

from patrol_models.basics.errors import InputError
from patrol_models.game.routing import Routing
from patrol_models.models.clock import Block, Checkpoint, no_checkpoint
from patrol_models.models.coverage import add_coverage
from patrol_models.models.pickling import picklable
from patrol_models.models.route import add_route
from patrol_models.models.route_rules import RouteRows
from patrol_models.models.time_network import Discretisation


@picklable
def pricing_model(
    routing: Routing,
    prizes: Mapping[str, float],
    formulation: str = "auto",
    *,
    time_price: float = 0.0,
    required: Collection[str] = (),
    checkpoint: Checkpoint = no_checkpoint,
    rules: RouteRows | None = None,
    grid: Discretisation | None = None,
) -> pyo.ConcreteModel:
    """Build orienteering with deadlines, for one patroller or a team.

    route[k] is patroller k's route block. A target counts once, whoever visits it, and one that has a
    prize but is out of reach is missed. Each route block also gets the rows of a user's ``rules``.

        minimise    sum(prize[t] * missed[t] for t in TARGETS)                     (missed_prize)
        subject to  missed[t] + sum(route[k].visit[t] for k in PATROLLERS) >= 1
                                                            for t in TARGETS       (visited_or_missed)
                    missed[t] == 0                          for t in REQUIRED      (covered)
                    missed[t] in {0, 1}                     for t in TARGETS

    Under a spread, missed[t] is a chance in [0, 1], and the best route[k].chance[t] takes the place of the
    visits, by the rows of ``add_coverage`` on the block ``team``. A REQUIRED target must then be sure.
    ``grid`` gives the routes' points in time. If they round an arrival down, the optimum is a lower bound.

    If the routing is timed, every stop has a way back, and route[k].duration lasts until patroller k is at
    the post again. The objective then has the further term time_cost, which pays for the longest of them:

                    time_cost >= time_price * route[k].duration
                                                            for k in PATROLLERS    (last_back)
    """
    if time_price and not routing.is_timed:
        raise InputError("a price on time needs the ways back to the posts, which this routing does not have")
    m = pyo.ConcreteModel("pricing")
    m.PATROLLERS = pyo.Set(initialize=range(len(routing.posts)))
    m.TARGETS = pyo.Set(initialize=list(dict.fromkeys([*routing.targets, *prizes, *required])))
    m.REQUIRED = pyo.Set(within=m.TARGETS, initialize=list(dict.fromkeys(required)))
    m.prize = pyo.Param(
        m.TARGETS, domain=pyo.NonNegativeReals, mutable=True, initialize=lambda _, t: prizes.get(t, 0.0)
    )
    m.missed = pyo.Var(m.TARGETS, domain=pyo.UnitInterval if routing.has_spread else pyo.Binary)
    m.route = pyo.Block(m.PATROLLERS)
    for k in m.PATROLLERS:
        add_route(m.route[k], routing, k, formulation, checkpoint, rules, grid)
    m.team = pyo.Block()
    coverage = add_coverage(m.team, routing, list(m.route.values()))
    if routing.is_timed:
        m.time_price = pyo.Param(domain=pyo.NonNegativeReals, mutable=True, initialize=time_price)
        m.time_cost = pyo.Var(domain=pyo.NonNegativeReals)

        @m.Constraint(m.PATROLLERS)
        def last_back(m: Block, k: int) -> object:
            return m.time_price * m.route[k].duration - m.time_cost <= 0

    @m.Objective(sense=pyo.minimize)
    def missed_prize(m: Block) -> object:
        return sum(m.prize[t] * m.missed[t] for t in m.TARGETS) + (m.time_cost if routing.is_timed else 0)

    @m.Constraint(m.TARGETS)
    def visited_or_missed(m: Block, t: str) -> object:
        return m.missed[t] + coverage.get(t, 0) >= 1

    @m.Constraint(m.REQUIRED)
    def covered(m: Block, t: str) -> object:
        return m.missed[t] == 0

    return m


def cover_model(
    routing: Routing, required: Collection[str], formulation: str = "auto", *, rules: RouteRows | None = None
) -> pyo.ConcreteModel:
    """Build the model that is feasible exactly when the required targets form a covering set.

    It is the pricing model with these targets REQUIRED and a prize of 1 on every target. So its optimum
    counts the routing's other targets that must be missed, and is all of them if the set is maximal.
    """
    m = pricing_model(
        routing,
        dict.fromkeys([*routing.targets, *required], 1.0),
        formulation,
        required=required,
        rules=rules,
    )
    m.name = "cover"
    return m


def any_route_model(routing: Routing, rules: RouteRows) -> pyo.ConcreteModel:
    """Build the model that is feasible exactly when one patroller has a route that keeps the ``rules``.

    It is the flow block route[0] alone. Under a spread, every stop of that route has some chance.
    If the routing is timed, it minimises route[0].duration, in thousandths of the longest direct trip.
    """
    m = pyo.ConcreteModel("any route")
    m.route = pyo.Block([0])
    add_route(m.route[0], routing, 0, "flow", no_checkpoint, rules)
    cost = m.route[0].nothing
    if routing.home is not None and (longest := float((routing.from_post + routing.home).max(initial=0))):
        cost = cost + 1000 / longest * m.route[0].duration
    m.time_away = pyo.Objective(expr=cost)
    return m
