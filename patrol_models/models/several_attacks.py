"""Several attacks and decoys: the rows of the game model for each choice of the attacker."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from patrol_models.game.instance import Instance
from patrol_models.game.threat import joint_attacks, ringings, threat_of
from patrol_models.models.clock import Block, Checkpoint, checked

# In an index, no second target or no decoy.
NONE = ""
Key = tuple[str, str, str]


class SeveralAttacks:
    """The attacker strikes t, perhaps u too, and may set off the signal d. Each attack raises its own signal.

    The patrollers hear only the set r of all that ring, one of RINGINGS, and covered[r, t] exists for each
    target of its signals. With P(r | t, u, d) the chance of that set:

        where       stopped(t, u, d) = sum(P(r | t, u, d) * covered[r, t] for the r that hold t)
                                       + the chance of the other r * guarded[t]
        subject to  value[t] * (1 - stopped(t)) <= loss          for t in TARGETS          (attack)
                    value[t] * (1 - stopped(t, u, d)) + value[u] * (1 - stopped(u, t, d)) <= loss
                                                                 for (t, u, d) in ATTACKS  (joint_attack)
                    stopped(t, u, d) >= t's own floor            for each u and d          (min_protection)
                    protection[t] <= stopped(t, u, d)            for each u and d          (least_protection)

    So a protection is that against the attacker's best help. The last rows exist where rules need them.
    """

    def __init__(self, m: Block, instance: Instance, miss_rate: float) -> None:
        self._m, self._instance = m, instance
        self._ringing = {frozenset(own.signals): own for own in ringings(instance)}
        raised = defaultdict(list)
        for signal in instance.signals:
            for name, chance in signal.targets.items():
                raised[name].append((signal.id, chance))
        self._laws: dict[str, tuple[tuple[str, float], ...]] = {NONE: ((NONE, 1.0),)}
        for t in instance.targets:
            heard = t.detection * (1 - miss_rate)
            law = [*((s, heard * p) for s, p in raised[t.id]), (NONE, t.exposure(0, miss_rate))]
            self._laws[t.id] = tuple(own for own in law if own[1])
        # Targets that raise the same signals are the same help to another attack.
        first = {law: name for name, law in reversed(self._laws.items())}
        self._like, self._stopped = {name: first[law] for name, law in self._laws.items()}, cache(self._terms)

    def _terms(self, t: str, u: str, d: str) -> tuple[list[float], list[Any]]:
        chances: dict[str, float] = defaultdict(float)
        for own, p in self._laws[t]:
            for theirs, q in self._laws[u]:
                ringing = self._ringing.get(frozenset((own, theirs, d)) - {NONE})
                chances[ringing.id if ringing and t in ringing.targets else NONE] += p * q
        return [*chances.values()], [self._m.covered[r, t] if r else self._m.guarded[t] for r in chances]

    def stopped(self, t: str, u: str, d: str) -> Any:
        chances, variables = self._stopped(t, self._like[u], d)
        return LinearExpression(linear_coefs=chances, linear_vars=variables)

    def _excess(self, t: str, u: str = NONE, d: str = NONE) -> Any:
        """The attacker's gain less the loss. One flat expression is several times quicker to build."""
        whole, weights, variables = 0.0, [-1.0], [self._m.loss]
        for one, other in ((t, u), (u, t))[: 1 + bool(u)]:
            value = self._instance.targets[self._instance.target_index[one]].value
            chances, own = self._stopped(one, self._like[other], d)
            whole, weights, variables = (
                whole + value,
                weights + [-value * p for p in chances],
                variables + own,
            )
        return LinearExpression(constant=whole, linear_coefs=weights, linear_vars=variables)

    def _with_any_help(self, names: Iterable[str]) -> list[Key]:
        attacks, decoys = threat_of(self._instance)
        keys: list[Key] = []
        for t in names:
            others = {self._like[u]: u for u in self._laws if u != t and (attacks > 1 or not u)}
            keys += [
                (t, u, d) for u in others.values() for d in (NONE, *self._m.SIGNALS)[: None if decoys else 1]
            ]
        return keys

    def add_rows(self, checkpoint: Checkpoint) -> None:
        m, floors = self._m, self._instance.floors
        keys = [(*(*own.targets, NONE)[:2], own.decoy or NONE) for own in joint_attacks(self._instance)]
        m.RINGINGS = pyo.Set(initialize=[own.id for own in self._ringing.values()])
        m.ATTACKS = pyo.Set(dimen=3, initialize=keys)
        m.attack = pyo.Constraint(m.TARGETS, rule=lambda _, t: self._excess(t) <= 0)
        m.joint_attack = pyo.Constraint(m.ATTACKS)
        for key in checked(keys, checkpoint):
            m.joint_attack[key] = self._excess(*key) <= 0
        if floors:
            m.min_protection = pyo.Constraint(
                self._with_any_help(floors), rule=lambda _, *key: self.stopped(*key) >= floors[key[0]]
            )

    def tie_protections(self, names: Iterable[str]) -> None:
        self._m.least_protection = pyo.Constraint(pyo.Any)
        for key in self._with_any_help(names):
            self._m.least_protection[key] = self._m.protection[key[0]] - self.stopped(*key) <= 0
