"""The game, in terms of what the responses achieve. It knows nothing of routes."""

from collections import defaultdict

import pyomo.environ as pyo

from patrol_models.game.instance import Instance
from patrol_models.game.threat import Threatened, ringings
from patrol_models.models.clock import Block, Checkpoint, no_checkpoint
from patrol_models.models.false_alarms import add_false_alarms
from patrol_models.models.pickling import picklable
from patrol_models.models.several_attacks import SeveralAttacks


class GameModel(pyo.ConcreteModel):
    """Programs also know the master's objective as ``worst_loss``, so it answers to both names."""

    def __getattr__(self, name: str) -> Block:
        if name == "objective" and "worst_loss" in vars(self):
            return self.worst_loss
        return super().__getattr__(name)


@picklable
def game_model(
    instance: Instance, miss_rate: float = 0.0, *, checkpoint: Checkpoint = no_checkpoint
) -> pyo.ConcreteModel:
    """Build the signal response game of Basilico, De Nittis and Gatti, in the unit of the values.

    An attack on target t raises some signal with the chance heard[t] = detection[t] * (1 - miss_rate), and
    then signal s with the chance p[s, t]. ALARMS holds those pairs. covered[s, t] is the chance that the
    response to s is in time at t, and guarded[t] is 1 if a patroller waits on t's spot.

        minimise    loss                                                          (objective)
        where       protection[t] = heard[t] * sum(p[s, t] * covered[s, t] for s)
                                    + (1 - heard[t]) * guarded[t]
                    target_loss[t] = value[t] * (1 - protection[t])
        subject to  target_loss[t] <= loss                      for t in TARGETS  (attack)
                    protection[t] >= the target's own floor     where it has one  (min_protection)
                    covered[s, t], guarded[t] in [0, 1]

    The duals of the attack rows, negated, are the attacker's strategy. Alone, the model covers everything.
    It becomes a game once ``covered`` is linked to routes, and ``guarded`` is set by the posts.
    Random times change only that link. ``models.false_alarms`` and ``models.several_attacks`` state the
    rows of the other wider games.
    """
    targets = {target.id: target for target in instance.targets}
    m = GameModel("game")
    m.TARGETS = pyo.Set(initialize=list(targets))
    m.SIGNALS = pyo.Set(initialize=[signal.id for signal in instance.signals])
    m.ALARMS = pyo.Set(dimen=2, initialize=[(s.id, t) for s in ringings(instance) for t in s.targets])
    m.covered = pyo.Var(m.ALARMS, bounds=(0, 1))
    m.guarded = pyo.Var(m.TARGETS, bounds=(0, 1))
    m.loss = pyo.Var()
    if several := isinstance(instance, Threatened):
        m.protection = pyo.Var(m.TARGETS, bounds=(0, 1))
    else:
        _add_protection(m, instance, miss_rate)

    @m.Expression(m.TARGETS)
    def target_loss(m: Block, t: str) -> object:
        return targets[t].value * (1 - m.protection[t])

    m.objective = pyo.Objective(expr=m.loss, sense=pyo.minimize)
    if several:
        SeveralAttacks(m, instance, miss_rate).add_rows(checkpoint)
    else:
        _add_attacks(m, instance)
    if instance.has_false_alarms:
        add_false_alarms(m, instance)
    return m


def _add_protection(m: Block, instance: Instance, miss_rate: float) -> None:
    chances: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for signal in instance.signals:
        for name, chance in signal.targets.items():
            chances[name].append((signal.id, chance))

    @m.Expression(m.TARGETS)
    def protection(m: Block, t: str) -> object:
        target = instance.targets[instance.target_index[t]]
        heard, silent = target.detection * (1 - miss_rate), target.exposure(0, miss_rate)
        return sum((heard * p * m.covered[s, t] for s, p in chances[t]), silent * m.guarded[t])


def _add_attacks(m: Block, instance: Instance) -> None:
    @m.Constraint(m.TARGETS)
    def attack(m: Block, t: str) -> object:
        return m.target_loss[t] - m.loss <= 0

    if instance.floors:

        @m.Constraint(list(instance.floors))
        def min_protection(m: Block, t: str) -> object:
            return m.protection[t] >= instance.floors[t]
