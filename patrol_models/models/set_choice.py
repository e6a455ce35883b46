"""The MILP that prices a team whose members' covering sets are listed."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import pyomo.environ as pyo

from patrol_models.models.clock import Block
from patrol_models.models.pickling import picklable


@picklable
def set_choice_model(
    sets: Sequence[Sequence[Collection[str]]], prizes: Mapping[str, float]
) -> pyo.ConcreteModel:
    """Build the model that picks one set of targets for each patroller, to miss the least prize.

    sets[k] lists the sets (one or more) that patroller k covers with one route.

        minimise    sum(prizes[t] * missed[t] for t in TARGETS)                    (missed_prize)
        subject to  sum(pick[k, i] for i) == 1                  for k in PATROLLERS (one_set)
                    missed[t] + sum(pick[k, i] for sets[k][i] holding t) >= 1
                                                                for t in TARGETS   (covered_or_missed)
                    pick[k, i], missed[t] in {0, 1}
    """
    holding = defaultdict(list)
    for k, own in enumerate(sets):
        for i, targets in enumerate(own):
            for target in targets:
                holding[target].append((k, i))

    m = pyo.ConcreteModel("set choice")
    m.TARGETS = pyo.Set(initialize=list(prizes))
    m.PATROLLERS = pyo.Set(initialize=range(len(sets)))
    m.SETS = pyo.Set(dimen=2, initialize=[(k, i) for k, own in enumerate(sets) for i in range(len(own))])
    m.pick = pyo.Var(m.SETS, domain=pyo.Binary)
    m.missed = pyo.Var(m.TARGETS, domain=pyo.Binary)

    @m.Objective(sense=pyo.minimize)
    def missed_prize(m: Block) -> object:
        return sum(prizes[t] * m.missed[t] for t in m.TARGETS)

    @m.Constraint(m.PATROLLERS)
    def one_set(m: Block, k: int) -> object:
        return sum(m.pick[k, i] for i in range(len(sets[k]))) == 1

    @m.Constraint(m.TARGETS)
    def covered_or_missed(m: Block, t: str) -> object:
        return m.missed[t] + sum(m.pick[key] for key in holding[t]) >= 1

    return m
