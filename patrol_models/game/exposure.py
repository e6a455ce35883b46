"""What each choice of the attacker gains against a plan, by going through all that can ring."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import combinations

from patrol_models.game.instance import Instance
from patrol_models.game.result import Attack
from patrol_models.game.threat import threat_of

# For each set of signals, the chance that its response misses each of their targets.
Missed = Mapping[frozenset[str], Mapping[str, float]]
# The sets of signals that something sets off, each with its probability.
Law = tuple[tuple[frozenset[str], float], ...]


@dataclass(frozen=True)
class Exposure:
    """The ``loss`` to the ``best_attack``, and the share of the time that the post is empty.

    ``by_target`` has the chance that an attack succeeds, with whatever else the attacker may do to help it.
    """

    by_target: dict[str, float]
    loss: float
    best_attack: Attack
    time_away: float


def exposure_to(
    instance: Instance, missed: Missed, guarded: Collection[str], miss_rate: float, load: float
) -> Exposure:
    """``load`` sums each signal's rate of false alarms times the mean duration of its response."""
    attacks, decoys = threat_of(instance)
    away, raised = load / (1 + load), defaultdict[str, list[tuple[frozenset[str], float]]](list)
    for signal in instance.signals:
        for name, chance in signal.targets.items():
            raised[name].append((frozenset([signal.id]), chance))
    laws: dict[str, Law] = {}
    for t in instance.targets:
        heard, silent = t.detection * (1 - miss_rate), t.exposure(0, miss_rate)
        laws[t.id] = (*((ring, heard * p) for ring, p in raised[t.id]), (frozenset(), silent))
    numbers = {law: number for number, law in enumerate(dict.fromkeys(laws.values()))}
    kind, known = {name: numbers[law] for name, law in laws.items()}, dict[object, float]()

    def succeeds(name: str, other: str | None, decoy: str | None) -> float:
        if (key := (name, None if other is None else kind[other], decoy)) not in known:
            beside = ((frozenset(), 1.0),) if other is None else laws[other]
            extra = frozenset([] if decoy is None else [decoy])
            # Chances of a miss are summed directly: one less the coverage would lose those that are tiny.
            late = sum(
                p * q * missed.get(own | theirs | extra, {}).get(name, 1.0)
                for own, p in laws[name]
                for theirs, q in beside
            )
            known[key] = away + (0.0 if name in guarded else late) / (1 + load)
        return known[key]

    values = {target.id: target.value for target in instance.targets}
    worst, loss, best = dict.fromkeys(values, 0.0), -1.0, Attack(())
    for decoy in [None, *(signal.id for signal in instance.signals if decoys)]:
        for struck in (own for count in range(attacks) for own in combinations(values, count + 1)):
            gain = 0.0
            for name, other in zip(struck, struck[::-1], strict=True):
                chance = succeeds(name, None if other == name else other, decoy)
                worst[name], gain = max(worst[name], chance), gain + values[name] * chance
            if gain > loss:
                # Of choices that tie but for rounding, the simplest is named.
                loss, best = gain, Attack(struck, decoy) if gain > loss * (1 + 1e-9) else best
    return Exposure(worst, loss, best, away)
