"""The chance that a team's routes give each target, for every model that is made of route blocks."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from patrol_models.basics.errors import InputError
from patrol_models.game.routing import Routing
from patrol_models.models.clock import Block


def add_coverage(b: Block, routing: Routing, routes: Sequence[Block]) -> dict[str, Any]:
    """For each of the routing's targets, a linear expression of at least its best patroller's chance.

    With certain times it is sum(route[k].visit[t] for k), which may be over 1. Under a spread it is 1 on a
    post's spot, and elsewhere sum(route[k].chance[t] for k). That is the best chance because a team gains
    nothing by a second stop, and makes none:

        sum(route[k].visit[t] for k) <= 1                   for t in SINGLE        (one_stop)

    Where a rule on routes may call for a second stop, it is sum(credit[k, t] for k), and one stop counts:

        credit[k, t] <= route[k].chance[t]                  for (k, t) in STOPS    (own_chance)
        credit[k, t] <= counts[k, t]                        for (k, t) in STOPS    (if_counted)
        sum(counts[k, t] for k) <= 1                        for t in REPEATED      (one_counts)
        counts[k, t] in {0, 1};  credit[k, t] >= 0

    A target whose miss has a ceiling in the routes' discretisation cannot be left out:

        sum(route[k].visit[t] for k) >= 1                   for t in CAPPED        (some_stop)
    """
    team = {t: [k for k, route in enumerate(routes) if t in route.TARGETS] for t in routing.targets}
    if not routing.has_spread:
        return {t: sum(routes[k].visit[t] for k in own) for t, own in team.items()}
    for name in {route.formulation for route in routes} - {"time-indexed"}:
        raise InputError(f"the formulation {name!r} is for certain times; under a spread use time-indexed")
    guarded = {routing.targets[t]: 1 for t in routing.guarded}
    coverage = {t: sum(routes[k].chance[t] for k in own) for t, own in team.items()} | guarded
    contested = [t for t, own in team.items() if len(own) > 1 and t not in guarded]
    rules, ceilings = routes[0].route_rules, routes[0].grid.ceilings
    b.CAPPED = pyo.Set(
        initialize=[t for t in team if ceilings.get(t, 1) < 1 and team[t] and t not in guarded]
    )
    b.REPEATED = pyo.Set(initialize=[t for t in contested if rules and rules.needed([t])[0]])
    b.SINGLE = pyo.Set(initialize=[t for t in contested if t not in b.REPEATED])
    b.STOPS = pyo.Set(dimen=2, initialize=[(k, t) for t in b.REPEATED for k in team[t]])
    b.counts = pyo.Var(b.STOPS, domain=pyo.Binary)
    b.credit = pyo.Var(b.STOPS, domain=pyo.NonNegativeReals)

    @b.Constraint(b.SINGLE)
    def one_stop(b: Block, t: str) -> object:
        return sum(routes[k].visit[t] for k in team[t]) <= 1

    @b.Constraint(b.STOPS)
    def own_chance(b: Block, k: int, t: str) -> object:
        return b.credit[k, t] <= routes[k].chance[t]

    @b.Constraint(b.STOPS)
    def if_counted(b: Block, k: int, t: str) -> object:
        return b.credit[k, t] <= b.counts[k, t]

    @b.Constraint(b.REPEATED)
    def one_counts(b: Block, t: str) -> object:
        return sum(b.counts[k, t] for k in team[t]) <= 1

    @b.Constraint(b.CAPPED)
    def some_stop(b: Block, t: str) -> object:
        return sum(routes[k].visit[t] for k in team[t]) >= 1

    return coverage | {t: sum(b.credit[k, t] for k in team[t]) for t in b.REPEATED}
