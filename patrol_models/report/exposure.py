"""What a strategy means for each target, worked out from its paths."""

import math
from dataclasses import dataclass

from patrol_models.game.distances import times_from
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Signal, Target
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, Route
from patrol_models.game.timetable import retimed
from patrol_models.game.variations import as_planned, guarded_by


@dataclass(frozen=True)
class Exposure:
    """``earliest`` is the travel time from the nearest post; ``worst`` marks the attacker's best choices."""

    target: Target
    coverage: float
    loss: float
    attack: float
    earliest: float
    worst: bool

    @property
    def reachable(self) -> bool:
        return self.earliest <= self.target.latest_arrival

    @property
    def is_lost(self) -> bool:
        """Whether no route can help it."""
        return not self.reachable or not (self.target.detection or self.coverage)


def exposures(instance: Instance, result: Result) -> list[Exposure]:
    """Every target, the most exposed first."""
    missed = dict.fromkeys(instance.target_index, 0.0)
    for signal in instance.signals:
        for name, chance in _chance_missed(instance, result, signal).items():
            missed[name] += signal.targets[name] * chance
    guarded = guarded_by(instance, result.posts, result.closed)
    for target in instance.targets:
        missed[target.id] = (
            0.0 if target.id in guarded else target.exposure(missed[target.id], result.miss_rate)
        )
    losses = {target.id: target.value * missed[target.id] for target in instance.targets}
    # A solver equalises the attacker's best targets only to its own tolerance.
    worst_from = max(max(losses.values()) * (1 - 1e-5), Precision.of(instance).zero)
    earliest = times_from(as_planned(instance, result.margin, result.closed), result.posts)
    rows = [
        Exposure(
            target,
            1 - missed[target.id],
            losses[target.id],
            result.attack.get(target.id, 0.0),
            earliest.get(target.id, math.inf),
            losses[target.id] >= worst_from,
        )
        for target in instance.targets
    ]
    return sorted(rows, key=lambda row: (-min(row.loss, worst_from), -row.attack, -row.target.value))


def signal_coverage(instance: Instance, result: Result, signal: Signal) -> dict[str, float]:
    """For each target of a signal, the chance that some patroller comes in time once it is raised."""
    return {name: max(0.0, 1 - chance) for name, chance in _chance_missed(instance, result, signal).items()}


def _chance_missed(instance: Instance, result: Result, signal: Signal) -> dict[str, float]:
    guarded = guarded_by(instance, result.posts, result.closed)
    missed = {name: float(name not in guarded) for name in signal.targets}
    for _, responses in result.lotteries():
        own = dict.fromkeys(signal.targets, 0.0)
        for play in responses[signal.id]:
            for name in own.keys() - {
                name for route in play.routes for name in stops(instance, result, route, signal)
            }:
                own[name] += play.probability
        missed = {name: chance * own[name] for name, chance in missed.items()}
    return missed


def stops(instance: Instance, result: Result, route: Route, signal: Signal) -> dict[str, float]:
    """The signal's targets that the route covers, in order, with any that it passes and does not list."""
    covering = retimed(instance, route, signal.targets, result.margin or 0)
    return dict(zip(covering.targets, covering.arrivals, strict=True))


def target_named(instance: Instance, name: str) -> Target:
    return instance.targets[instance.target_index[name]]
