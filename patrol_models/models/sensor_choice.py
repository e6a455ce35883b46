"""The MILPs that choose sensors: against known attacks, or only to see the most value."""

from collections.abc import Collection, Mapping

import pyomo.environ as pyo

from patrol_models.models.clock import Block
from patrol_models.models.pickling import picklable


@picklable
def sensor_model(
    costs: Mapping[str, float],
    posts: Collection[str],
    cuts: Mapping[str, tuple[Collection[str], Collection[str]]],
    budget: float,
) -> pyo.ConcreteModel:
    """Build the model that is infeasible only if every design within the budget loses more than some level.

    Cut c is an attack on targets that raise the same signals. cuts[c] has the posts against which it gains
    more than the level, and the sensors that foil it: those that see some of its targets but not all, or
    that see its one target which would raise nothing.

        minimise    sum(cost[j] * install[j] for j in SENSORS)                     (spent)
        subject to  sum(wait[v] for v in c's posts) <= sum(install[j] for j in c's sensors)
                                                                for c in CUTS      (attack_foiled)
                    sum(wait[v] for v in POSTS) == 1                               (one_post)
                    sum(cost[j] * install[j] for j in SENSORS) <= budget           (within_budget)
                    install[j], wait[v] in {0, 1}
    """
    m = _installing("sensor choice", costs, budget)
    m.POSTS = pyo.Set(initialize=list(posts))
    m.CUTS = pyo.Set(initialize=list(cuts))
    m.wait = pyo.Var(m.POSTS, domain=pyo.Binary)
    m.spent = pyo.Objective(expr=m.cost_of_sensors, sense=pyo.minimize)
    m.one_post = pyo.Constraint(expr=sum(m.wait[v] for v in m.POSTS) == 1)

    @m.Constraint(m.CUTS)
    def attack_foiled(m: Block, c: str) -> object:
        beaten, foils = set(cuts[c][0]), sum(m.install[j] for j in cuts[c][1])
        if 2 * len(beaten) <= len(posts):
            return sum(m.wait[v] for v in cuts[c][0]) <= foils if beaten else pyo.Constraint.Skip
        # By one_post this says the same, in fewer terms.
        safe = [m.wait[v] for v in posts if v not in beaten]
        return sum(safe) + foils >= 1 if safe or cuts[c][1] else pyo.Constraint.Infeasible

    return m


def add_cover_cut(m: Block, costs: Mapping[str, float], too_dear: Collection[str]) -> None:
    """Add the extended cover inequality of sensors that together pass the budget.

    sum(install[j] for j in too_dear, or as dear as any of them) <= len(too_dear) - 1   (cover_cuts)
    """
    if m.component("cover_cuts") is None:
        m.cover_cuts = pyo.ConstraintList()
    dearest = max(costs[j] for j in too_dear)
    extended = (j for j in m.SENSORS if j in too_dear or costs[j] >= dearest)
    m.cover_cuts.add(sum(m.install[j] for j in extended) <= len(too_dear) - 1)


def coverage_model(
    costs: Mapping[str, float],
    values: Mapping[str, float],
    seen_by: Mapping[str, Collection[str]],
    budget: float,
) -> pyo.ConcreteModel:
    """Build the usual model of sensor tools, which asks nothing about the patroller.

    minimise    sum(value[t] * unseen[t] for t in TARGETS)                     (unseen_value)
    subject to  unseen[t] + sum(install[j] for j in seen_by[t]) >= 1           (seen_or_not)
                sum(cost[j] * install[j] for j in SENSORS) <= budget           (within_budget)
                install[j] in {0, 1};  unseen[t] >= 0
    """
    m = _installing("sensor coverage", costs, budget)
    m.TARGETS = pyo.Set(initialize=list(values))
    m.unseen = pyo.Var(m.TARGETS, domain=pyo.NonNegativeReals)
    m.unseen_value = pyo.Objective(expr=sum(values[t] * m.unseen[t] for t in m.TARGETS), sense=pyo.minimize)

    @m.Constraint(m.TARGETS)
    def seen_or_not(m: Block, t: str) -> object:
        return m.unseen[t] + sum(m.install[j] for j in seen_by[t]) >= 1

    return m


def _installing(name: str, costs: Mapping[str, float], budget: float) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name)
    m.SENSORS = pyo.Set(initialize=list(costs))
    m.install = pyo.Var(m.SENSORS, domain=pyo.Binary)
    m.cost_of_sensors = pyo.Expression(expr=sum(costs[j] * m.install[j] for j in m.SENSORS))
    m.within_budget = pyo.Constraint(expr=m.cost_of_sensors <= budget)
    return m
