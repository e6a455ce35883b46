"""The MILP for a fixed cycle that revisits chosen targets in time."""

from collections.abc import Mapping

import pyomo.environ as pyo

from patrol_models.models.clock import Block, neighbours
from patrol_models.models.pickling import picklable


@picklable
def cycle_model(
    times: Mapping[tuple[str, str], float], deadlines: Mapping[str, float], stops: int
) -> pyo.ConcreteModel:
    """Build the model that is feasible exactly when a cycle of at most so many stops meets the deadlines.

    times[i, j] runs from arriving at target i to arriving at j. A target may be visited several times, and
    a stop is left unused by staying for no time. Stop s + 1 follows stop s, and the first follows the last.
    age[s, t] is the time since the last arrival at t, on arriving at stop s.

        minimise    sum(leg[s] for s in STOPS)                                     (length)
        where       leg[s] = sum(time[i, j] * go[s, i, j]),  at[s, j] = sum(go[s, j, k] for k)
        subject to  sum(go[s, i, j] for i) == at[s + 1, j]      for s in STOPS, j in TARGETS  (goes_on)
                    at[0, t] == 1 for the most urgent target t, and 0 for the others         (begins)
                    go[0, t, t] == 0 for that target                                         (leaves)
                    age[s, t] + leg[s] <= deadline[t]           for s in STOPS, t in TARGETS  (in_time)
                    age[s + 1, t] >= age[s, t] + leg[s] - deadline[t] * at[s + 1, t]         (ages)
                    deadline[t] * (the number of arrivals at t) >= length                    (often_enough)
                    go[s, i, j] in {0, 1};  age[s, t] >= 0
    """
    m = pyo.ConcreteModel("cycle")
    arcs, first = {**times, **{(t, t): 0 for t in deadlines}}, min(deadlines, key=deadlines.__getitem__)
    before, after = neighbours(deadlines, arcs)
    m.STOPS = pyo.Set(initialize=range(stops))
    m.TARGETS = pyo.Set(initialize=list(deadlines))
    m.ARCS = pyo.Set(dimen=2, initialize=list(arcs))
    m.go = pyo.Var(m.STOPS, m.ARCS, domain=pyo.Binary)
    m.age = pyo.Var(m.STOPS, m.TARGETS, domain=pyo.NonNegativeReals)
    m.leg = pyo.Expression(m.STOPS, rule=lambda m, s: sum(time * m.go[s, arc] for arc, time in arcs.items()))
    m.at = pyo.Expression(m.STOPS, m.TARGETS, rule=lambda m, s, j: sum(m.go[s, j, k] for k in after[j]))
    m.length = pyo.Objective(expr=sum(m.leg[s] for s in m.STOPS), sense=pyo.minimize)

    @m.Constraint(m.STOPS, m.TARGETS)
    def goes_on(m: Block, s: int, j: str) -> object:
        return sum(m.go[s, i, j] for i in before[j]) == m.at[(s + 1) % stops, j]

    @m.Constraint(m.TARGETS)
    def begins(m: Block, t: str) -> object:
        return m.at[0, t] == int(t == first)

    @m.Constraint(m.STOPS, m.TARGETS)
    def in_time(m: Block, s: int, t: str) -> object:
        return m.age[s, t] + m.leg[s] <= deadlines[t]

    @m.Constraint(m.STOPS, m.TARGETS)
    def ages(m: Block, s: int, t: str) -> object:
        return m.age[(s + 1) % stops, t] >= m.age[s, t] + m.leg[s] - deadlines[t] * m.at[(s + 1) % stops, t]

    @m.Constraint(m.TARGETS)
    def often_enough(m: Block, t: str) -> object:
        arrivals = sum(m.go[s, i, t] for s in m.STOPS for i in before[t] if i != t)
        return deadlines[t] * arrivals >= m.length.expr

    @m.Constraint()
    def leaves(m: Block) -> object:
        return m.go[0, first, first] == 0

    return m
