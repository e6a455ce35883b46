"""Put the duals behind a bound in the instance's own terms, so that others can check it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from patrol_models.algorithms.pricing.oracle import Prover
from patrol_models.algorithms.siting.cut_pool import CutSource
from patrol_models.basics.arrays import Floats
from patrol_models.game.instance import Instance
from patrol_models.game.result import Attack, Certificate, Cut, Duals
from patrol_models.game.threat import joint_attacks, ringings
from patrol_models.models.payoff import weighted_sum
from patrol_models.questions.rulebook import Rulebook


def by_target(instance: Instance, weights: Floats) -> dict[str, float]:
    return {instance.targets[row].id: float(weights[row]) for row in np.flatnonzero(weights).tolist()}


def certificate(
    rulebook: Rulebook, duals: Iterable[Floats], cuts: Sequence[CutSource], bound: float
) -> Certificate:
    """Without rules in the game model, duals are attacks. With them, they are given as prizes."""
    instance, distinct = rulebook.instance, list({own.tobytes(): own for own in duals}.values())
    if rulebook.payoff.names:
        return Certificate(
            duals=tuple(_prizes(rulebook, *own, bound) for own in [*((d, {}) for d in distinct), *cuts])
        )
    if joint := joint_attacks(instance):
        choices = [*(Attack((name,)) for name in instance.target_index), *joint]
        mixes = (
            tuple(replace(choices[row], probability=float(own[row])) for row in np.flatnonzero(own).tolist())
            for own in distinct
        )
        return Certificate(joint_attacks=tuple(mixes))
    lowered = (
        Cut(
            by_target(instance, weights),
            {
                instance.signals[s].id: {instance.targets[t].id: x for t, x in own.items()}
                for s, own in shares.items()
            },
        )
        for weights, shares in cuts
    )
    return Certificate(tuple(by_target(instance, own) for own in distinct), tuple(lowered))


def _prizes(rulebook: Rulebook, duals: Floats, shares: Any, bound: float) -> Duals:
    instance, payoff = rulebook.instance, rulebook.payoff
    signals, duration = ringings(instance), None
    _, prizes, unguarded = payoff.prices(duals * rulebook.unit)
    covered = {
        signals[signal].id: {
            instance.targets[target].id: float(prize * shares.get(signal, {}).get(target, 1.0))
            for target, prize in zip(payoff.alarm_target[own].tolist(), prizes[own], strict=True)
        }
        for signal, own in payoff.by_signal(prizes > 0)
    }
    if absence := payoff.absence:
        whole = payoff.prices(duals)[0] + weighted_sum(duals, absence.unanswered)
        prices = absence.prices(duals, max(0.0, whole - bound)) * rulebook.unit
        duration = {signals[signal].id: float(prices[signal]) for signal in np.flatnonzero(prices).tolist()}
    return Duals(covered, by_target(instance, unguarded), duration)


def proved_by(provers: Sequence[Prover]) -> list[dict[str, Any]]:
    """An entry for each prover, with the number of pricing problems that it closed."""
    return [{**own._asdict(), "count": provers.count(own)} for own in dict.fromkeys(provers)]
