"""What each signal's false alarms cost a plan, and whether a rate is too high to be meant."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

from patrol_models.basics.errors import some_of, warn
from patrol_models.basics.quantities import SECONDS_IN, number
from patrol_models.game.exposure import Exposure, exposure_to
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Signal
from patrol_models.game.precision import Precision
from patrol_models.game.rates import spoken_rate
from patrol_models.game.result import Result
from patrol_models.game.sensing import JOINER
from patrol_models.game.threat import ringings
from patrol_models.game.valuation import alarms_missed, mean_durations
from patrol_models.game.variations import as_solved, guarded_by

# A signal whose false alarms are fewer seconds apart than this would have been switched off.
LEAST_SECONDS_APART = 300


@dataclass(frozen=True)
class Nuisance:
    """A signal's false alarms. The plan sends someone out to the share ``answered`` of them.

    Each takes the ``mean_duration``, counting those not answered, and all together the share ``time_away``.
    ``saving`` is by how much the same plan's loss would fall without them.
    """

    signal: str
    sensors: tuple[str, ...]
    rate: float
    answered: float
    mean_duration: float
    time_away: float
    saving: float


def nuisances(instance: Instance, result: Result) -> list[Nuisance]:
    """One for each signal with false alarms, the costliest first."""
    game = as_solved(instance, result)
    if not (noisy := [signal for signal in game.signals if signal.false_alarm_rate]):
        return []
    durations, guarded = mean_durations(game, result), guarded_by(game, result.posts, result.closed)
    loads = {signal.id: signal.false_alarm_rate * durations[signal.id] for signal in noisy}
    missed, total = missed_by_ringing(game, result), sum(loads.values())
    losses = _losses_by_load(
        lambda load: exposure_to(game, missed, guarded, result.miss_rate, load),
        sorted({total, *(total - load for load in loads.values())}),
    )
    rounded = Precision.of(game).rounded
    rows = [
        Nuisance(
            signal.id,
            sensors_behind(game, signal),
            signal.false_alarm_rate,
            sum(
                play.probability
                for play in result.responses[signal.id]
                if any(r.path[1:] for r in play.routes)
            ),
            durations[signal.id],
            loads[signal.id] / (1 + total),
            rounded(max(0.0, losses[total] - losses[total - loads[signal.id]])),
        )
        for signal in noisy
    ]
    # A saving never falls as the time away grows, so this sorts by both, and rounding cannot upset it.
    return sorted(rows, key=lambda row: (-row.time_away, -row.rate))


def missed_by_ringing(game: Instance, result: Result) -> dict[frozenset[str], dict[str, float]]:
    """For each set of signals and its targets, the chance that patrollers who set out are all too late."""
    chances = iter(alarms_missed(game, result))
    return {frozenset(own.signals): {name: next(chances) for name in own.targets} for own in ringings(game)}


def _losses_by_load(exposure_at: Callable[[float], Exposure], loads: Sequence[float]) -> dict[float, float]:
    """An attack's gain is linear in the time away, so one that is best at two loads is best between."""
    losses = {}

    def fill(first: int, low: Exposure, last: int, high: Exposure) -> None:
        losses.update({loads[first]: low.loss, loads[last]: high.loss})
        if low.best_attack == high.best_attack and high.time_away > low.time_away:
            slope = (high.loss - low.loss) / (high.time_away - low.time_away)
            for load in loads[first + 1 : last]:
                losses[load] = low.loss + slope * (load / (1 + load) - low.time_away)
        elif last - first > 1:
            between = exposure_at(loads[middle := (first + last) // 2])
            fill(first, low, middle, between)
            fill(middle, between, last, high)

    fill(0, exposure_at(loads[0]), len(loads) - 1, exposure_at(loads[-1]))
    return losses


def sensors_behind(instance: Instance, signal: Signal) -> tuple[str, ...]:
    """Those that the signal is named after, or else those that see all its targets."""
    names = {signal.id, *signal.id.split(JOINER)}
    return tuple(sensor.id for sensor in instance.sensors if sensor.id in names) or tuple(
        sensor.id
        for sensor in instance.sensors
        if signal.targets and set(signal.targets) <= {*sensor.targets}
    )


def warn_of_slips(game: Instance) -> None:
    """A bare rate is per unit of time, which is easily taken for a day."""
    if not game.has_false_alarms:
        return
    unit = SECONDS_IN.get(game.time_unit.casefold())
    apart = LEAST_SECONDS_APART / unit if unit else median(target.deadline for target in game.targets)
    if high := {own.id: own.false_alarm_rate for own in game.signals if own.false_alarm_rate * apart > 1}:
        rate = max(high.values())
        size = spoken_rate(rate, game.time_unit) if unit else "more than one within a typical deadline"
        mend = f"give --false-alarms {number(rate)}/day" if unit else "divide it by the length of that period"
        warn(
            f"the rate of false alarms of signal {some_of(high)} is {'up to ' * (min(high.values()) < rate)}"
            f"{number(rate)} per {game.time_unit or 'unit of time'}, which is {size}; "
            f"if it was counted over {'a day' if unit else 'a longer period'}, {mend}"
        )
