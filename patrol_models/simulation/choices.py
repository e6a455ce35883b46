"""What the attacker does besides, to help an attack on each target: a second attack, a decoy, or both."""

from collections.abc import Mapping, Sequence

from patrol_models.game.instance import Instance
from patrol_models.game.result import Attack
from patrol_models.game.threat import ringings, threat_of
from patrol_models.simulation.attacks import Attacker


def most_harmful(instance: Instance, attacker: Attacker, alarms_missed: Sequence[float]) -> dict[str, Attack]:
    """For each target, the choice that begins with it and is likeliest to succeed there.

    ``alarms_missed`` has the chance of a miss for each set of signals and each of its targets in turn.
    """
    attacks, decoys = threat_of(instance)
    alarms = ((own.id, name) for own in ringings(instance) for name in own.targets)
    missed: Mapping[tuple[str | None, str], float] = dict(zip(alarms, alarms_missed, strict=True))
    laws = {target.id: tuple(attacker.raised(target).items()) for target in instance.targets}

    def success(attack: Attack) -> float:
        name, *others = attack.targets
        chance = sum(
            p * q * missed.get((attacker.heard(own, theirs, attack.decoy), name), 1.0)
            for own, p in laws[name]
            for theirs, q in (laws[others[0]] if others else [(None, 1.0)])
        )
        # Of choices that tie but for rounding, the first is the simplest.
        return round(chance, 12)

    best = {}
    for name in laws:
        # Targets that raise the same signals are the same help.
        others = {law: (other,) for other, law in laws.items() if other != name and attacks > 1}
        choices = (
            Attack((name, *beside), decoy)
            for decoy in [None, *(signal.id for signal in instance.signals if decoys)]
            for beside in [(), *others.values()]
        )
        best[name] = max(choices, key=success)
    return best
