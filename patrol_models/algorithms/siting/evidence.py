"""The attacks behind a placement's bound, kept so that others can check it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.instance import Instance
from patrol_models.game.result import Certificate, Cut

# An attack's weights, and by signal and target the shares of its prizes that a cut counts.
CutSource = tuple[Floats, Mapping[int, Mapping[int, float]]]


def fewest_attacks(proofs: Sequence[tuple[Floats, Ints, Floats]], sure: Floats, bound: float) -> list[Floats]:
    """Each proof is an attack, some posts, and its gain against each.

    Pick enough to hold all to the bound.
    """
    left, chosen = sure < bound, []
    held = [rows[gains >= bound] for _, rows, gains in proofs]
    while any(left[rows].any() for rows in held):
        best = int(np.argmax([left[rows].sum() for rows in held]))
        chosen.append(proofs[best][0])
        left[held[best]] = False
    return chosen


def certificate(instance: Instance, attacks: Iterable[Floats], cuts: Iterable[CutSource] = ()) -> Certificate:
    names = list(instance.target_index)

    def named(weights: Floats) -> dict[str, float]:
        return {names[row]: float(weights[row]) for row in np.flatnonzero(weights).tolist()}

    lowered = tuple(
        Cut(
            named(weights),
            {instance.signals[s].id: {names[t]: x for t, x in own.items()} for s, own in shares.items()},
        )
        for weights, shares in cuts
    )
    return Certificate(
        tuple(map(named, {weights.tobytes(): weights for weights in attacks}.values())), lowered
    )
