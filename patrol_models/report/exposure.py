"""What a strategy means for each target, worked out from its paths."""

import math
from dataclasses import dataclass

from patrol_models.game.distances import times_from
from patrol_models.game.instance import Instance
from patrol_models.game.nuisance import missed_by_ringing
from patrol_models.game.parts import Target
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result
from patrol_models.game.threat import ringings
from patrol_models.game.valuation import exposure_of_plan
from patrol_models.game.variations import as_planned, as_solved, guarded_by
from patrol_models.report.threats import has_two_attacks


@dataclass(frozen=True)
class Exposure:
    """``earliest`` is the travel time from the nearest post; ``worst`` marks the attacker's best choices.

    Under two attacks it marks the targets of one best strike, and ``loss`` is with the worst other attack.
    ``best_chance`` is that of a direct run being in time. The ``target`` has the plan's spread.
    """

    target: Target
    coverage: float
    loss: float
    attack: float
    earliest: float
    worst: bool
    best_chance: float

    @property
    def reachable(self) -> bool:
        return self.best_chance > 0

    @property
    def is_doubtful(self) -> bool:
        """Whether even a direct run is more often late than not, though it has a chance."""
        return 0 < self.best_chance < 0.5

    @property
    def is_lost(self) -> bool:
        """Whether no route can help it."""
        return not self.reachable or not (self.target.detection or self.coverage)


def exposures(instance: Instance, result: Result) -> list[Exposure]:
    """Every target, the most exposed first."""
    instance = as_solved(instance, result)
    found, guarded = exposure_of_plan(instance, result), guarded_by(instance, result.posts, result.closed)
    missed = found.by_target
    losses = {target.id: target.value * missed[target.id] for target in instance.targets}
    # A solver equalises the attacker's best targets only to its own tolerance.
    worst_from = max(max(losses.values()) * (1 - 1e-5), Precision.of(instance).zero)
    worst = {name for name, loss in losses.items() if loss >= worst_from}
    struck = (result.best_attack or found.best_attack).targets if worst and result.attacks else ()
    worst = set(struck) if has_two_attacks(result) else worst
    earliest = times_from(as_planned(instance, result.margin, result.closed), result.posts)

    def best_chance(target: Target) -> float:
        if target.id in guarded or target.id not in earliest:
            return float(target.id in guarded)
        return 1 - instance.chance_missed(target.id, earliest[target.id])

    rows = [
        Exposure(
            target,
            1 - missed[target.id],
            losses[target.id],
            result.attack.get(target.id, 0.0),
            earliest.get(target.id, math.inf),
            target.id in worst,
            best_chance(target),
        )
        for target in instance.targets
    ]
    return sorted(
        rows,
        key=lambda row: (
            row.target.id not in struck,
            -min(row.loss, worst_from),
            -row.attack,
            -row.target.value,
        ),
    )


def signal_coverages(instance: Instance, result: Result) -> dict[str, dict[str, float]]:
    """For all that can ring, the chance that some patroller who sets out comes in time to each target."""
    missed = missed_by_ringing(game := as_solved(instance, result), result)
    return {
        own.id: {name: max(0.0, 1 - chance) for name, chance in missed[frozenset(own.signals)].items()}
        for own in ringings(game)
    }


def target_named(instance: Instance, name: str) -> Target:
    return instance.targets[instance.target_index[name]]
