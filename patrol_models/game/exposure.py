"""What each choice of the attacker gains against a plan, by going through all that can ring."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from patrol_models.game.instance import Instance
from patrol_models.game.result import Attack
from patrol_models.game.threat import threat_of

# For each set of signals, the chance that its response misses each of their targets.
Missed = Mapping[frozenset[str], Mapping[str, float]]
TIE = 1e-9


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
    # `patrol respond` loads this file, and must start at once.
    import numpy as np

    (attacks, decoys), names = threat_of(instance), list(instance.target_index)
    # What one attack or a decoy can set off: nothing, or one signal.
    rings = [frozenset[str](), *(frozenset([signal.id]) for signal in instance.signals)]
    laws = [{0: target.exposure(0, miss_rate)} for target in instance.targets]
    for ring, signal in enumerate(instance.signals, 1):
        for name, chance in signal.targets.items():
            row = instance.target_index[name]
            laws[row][ring] = instance.targets[row].detection * (1 - miss_rate) * chance
    # Column 0 is for an attack alone, and column 1 + u for one beside an attack on target u.
    beside = np.ones((1, 1))
    if attacks > 1:
        beside = np.array([[own.get(ring, 0.0) for ring in range(len(rings))] for own in ({0: 1.0}, *laws)]).T
    away, values = load / (1 + load), np.array([target.value for target in instance.targets])
    worst, loss, best = np.zeros(len(names)), -1.0, Attack(())
    for decoy in rings[: None if decoys else 1]:
        # Chances of a miss are summed directly: one less the coverage would lose those that are tiny.
        late = [
            [
                0.0
                if name in guarded
                else sum(
                    p * missed.get(rings[own] | other | decoy, {}).get(name, 1.0) for own, p in law.items()
                )
                for other in rings[: len(beside)]
            ]
            for name, law in zip(names, laws, strict=True)
        ]
        succeeds = np.minimum(1, away + np.einsum("ts,su->tu", late, beside) / (1 + load))
        np.fill_diagonal(succeeds[:, 1:], 0)
        gains, worst = values[:, None] * succeeds, np.maximum(worst, succeeds.max(axis=1))
        if attacks > 1:
            gains[:, 1:] += gains[:, 1:].T.copy()
        if (gain := float(gains.max())) > loss * (1 + TIE):
            # Of choices that tie but for rounding, the simplest is named.
            other, one = np.argwhere(gain * (1 - TIE) <= gains.T)[0].tolist()
            struck = sorted({one, other - 1 if other else one})
            best = Attack(tuple(names[row] for row in struck), min(decoy, default=None))
        loss = max(loss, gain)
    return Exposure(dict(zip(names, worst.tolist(), strict=True)), loss, best, away)
