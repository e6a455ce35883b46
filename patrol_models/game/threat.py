"""An attacker who strikes two targets at once or sets off a decoy, and the signals that then ring."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import combinations, permutations, product

from patrol_models.basics.checks import as_count
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.result import Attack, JointResponse, Responses, Result, joint_name

MOST_ATTACKS, MOST_DECOYS = 2, 1
# Each is a row of the game model, or a draw of the master.
MOST_CHOICES, MOST_RINGINGS = 200_000, 6_000


@dataclass(frozen=True)
class Ringing:
    """Signals that ring together, and all their targets. One that rings alone keeps its id and its rate."""

    id: str
    signals: tuple[str, ...]
    targets: Collection[str]
    false_alarm_rate: float = 0.0


@dataclass(frozen=True, repr=False, kw_only=True)
class Threatened(Instance):
    """An instance as a run plans for it, with the attacker's means. It is never saved."""

    attacks: int
    decoys: int

    @cached_property
    def together(self) -> list[Ringing]:
        """Every set of several signals that can ring."""
        signals = {signal.id: signal.targets for signal in self.signals}
        heard = {
            name: [t for t in targets if self.targets[self.target_index[t]].detection][: self.attacks]
            for name, targets in signals.items()
        }

        def can_ring(names: Sequence[str]) -> bool:
            raised = permutations(names, max(1, len(names) - self.decoys))
            choices = (own for each in raised for own in product(*(heard[name] for name in each)))
            return any(len(set(own)) == len(own) for own in choices)

        sets = (own for n in range(2, self.attacks + self.decoys + 1) for own in combinations(signals, n))
        return [
            Ringing(
                joint_name(names, signals), names, dict.fromkeys(t for name in names for t in signals[name])
            )
            for names in filter(can_ring, sets)
        ]

    @cached_property
    def joint_attacks(self) -> list[Attack]:
        """Every choice of the attacker but those of one target and no decoy."""
        decoys = [None, *(signal.id for signal in self.signals if self.decoys)]
        struck = (own for n in range(1, self.attacks + 1) for own in combinations(self.target_index, n))
        return [Attack(own, decoy) for own in struck for decoy in decoys if decoy is not None or len(own) > 1]


def checked_threat(attacks: object, decoys: object) -> tuple[int, int]:
    attacks, decoys = as_count(attacks, "the number of attacks", 1), as_count(decoys, "the number of decoys")
    for name, count, most in (("attacks", attacks, MOST_ATTACKS), ("decoys", decoys, MOST_DECOYS)):
        if count > most:
            raise InputError(
                f"{count} {name} at once are not supported, since every set of signals that can ring needs "
                f"its own response; give at most {most}"
            )
    return attacks, decoys


def with_threat(instance: Instance, attacks: int, decoys: int) -> Instance:
    if checked_threat(attacks, decoys) == threat_of(instance):
        return instance
    parts = {own.name: getattr(instance, own.name) for own in fields(Instance)}
    if (attacks, decoys) == (1, 0):
        return Instance(**parts)
    targets, signals = len(instance.targets), len(instance.signals)
    choices = sum(math.comb(targets, n + 1) for n in range(attacks)) * (1 + decoys * signals)
    sets = sum(math.comb(signals, n + 1) for n in range(attacks + decoys))
    for count, most, what in ((choices, MOST_CHOICES, "choices"), (sets, MOST_RINGINGS, "sets of signals")):
        if count > most:
            raise InputError(
                f"with attacks {attacks} and decoys {decoys}, {targets:,} targets and {signals:,} signals "
                f"give the attacker {count:,} {what}, over the limit of {most:,}; split the site, or merge "
                "targets and signals"
            )
    return Threatened(**parts, attacks=attacks, decoys=decoys)


def threat_of(instance: Instance) -> tuple[int, int]:
    """The numbers of attacks and of decoys."""
    return (instance.attacks, instance.decoys) if isinstance(instance, Threatened) else (1, 0)


def ringings(instance: Instance) -> list[Ringing]:
    """All that needs a response: each signal alone, and then each larger set."""
    alone = [Ringing(own.id, (own.id,), own.targets, own.false_alarm_rate) for own in instance.signals]
    return alone + instance.together if isinstance(instance, Threatened) else alone


def joint_attacks(instance: Instance) -> list[Attack]:
    return instance.joint_attacks if isinstance(instance, Threatened) else []


def is_wider(instance: Instance) -> bool:
    """Whether it has false alarms, several attacks or a decoy."""
    return instance.has_false_alarms or isinstance(instance, Threatened)


def by_ringing(instance: Instance, result: Result) -> list[Responses]:
    """For each of the result's lotteries, its plays by the id of what rings, as far as it has them."""
    joint = {frozenset(own.signals): own.plays for own in result.joint_responses or ()}
    together = {own.id: joint[key] for own in ringings(instance) if (key := frozenset(own.signals)) in joint}
    return [{**responses, **together} for _, responses in result.lotteries()]


def with_responses(instance: Instance, result: Result, responses: Responses) -> Result:
    """With these plays, by the id of what rings, as its single and its joint responses."""
    if not isinstance(instance, Threatened):
        return replace(result, responses=responses)
    return replace(
        result,
        responses={signal.id: responses[signal.id] for signal in instance.signals},
        joint_responses=tuple(JointResponse(own.signals, responses[own.id]) for own in instance.together),
        attacks=instance.attacks,
        decoys=instance.decoys,
    )
