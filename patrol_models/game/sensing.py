"""The alarm system that sensors make, where every sensor that sees the attacked target fires."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from patrol_models.game.instance import Instance
from patrol_models.game.parts import Sensor, Signal

JOINER = "+"


def silent_targets(instance: Instance, from_scratch: bool) -> list[bool]:
    """For each target, whether only a new sensor can make it raise a signal."""
    return [from_scratch or not target.detection for target in instance.targets]


def installed(instance: Instance, sensors: Sequence[Sensor]) -> list[str]:
    """Those that the instance has already: as a sensor, a signal, or one of several that make a signal."""
    names = {sensor.id for sensor in instance.sensors}
    names |= {name for signal in instance.signals for name in (signal.id, *signal.id.split(JOINER))}
    return [sensor.id for sensor in sensors if sensor.id in names]


def as_added(instance: Instance, sensors: Sequence[Sensor], from_scratch: bool) -> list[Sensor]:
    """One that is installed adds nothing to the instance's signals."""
    known = () if from_scratch else set(installed(instance, sensors))
    return [replace(sensor, targets=()) if sensor.id in known else sensor for sensor in sensors]


def signals_of(
    sensors: Sequence[Sensor], own: Sequence[Signal] = (), rates: Mapping[str, float] | None = None
) -> list[Signal]:
    """A signal for each set of sensors that fire together, with one of the ``own`` signals if any sounds.

    ``rates`` are the sensors' false alarms. What rings falsely rings alone, so a rate goes to the signal of
    that one sensor or own signal, which has no targets if no attack raises it.
    """
    fired: dict[str, tuple[str, ...]] = defaultdict(tuple)
    for sensor in sensors:
        for target in sensor.targets:
            fired[target] += (sensor.id,)
    chances: dict[tuple[tuple[str, ...], ...], dict[str, float]] = defaultdict(dict)
    for signal in own:
        for target, chance in signal.targets.items():
            chances[(signal.id,), fired.get(target, ())][target] = chance
    heard = {target for signal in own for target in signal.targets}
    for target in (target for target in fired if target not in heard):
        chances[(), fired[target]][target] = 1.0
    alone: dict[tuple[tuple[str, ...], ...], float] = {((s.id,), ()): s.false_alarm_rate for s in own}
    alone |= {((), (sensor.id,)): (rates or {}).get(sensor.id, 0.0) for sensor in sensors}
    chances |= {key: {} for key, rate in alone.items() if rate and key not in chances}
    signals: dict[str, Signal] = {}
    for (first, others), targets in chances.items():
        name = JOINER.join(first + others)
        while name in signals:
            name += "'"
        signals[name] = Signal(name, targets, false_alarm_rate=alone.get((first, others), 0.0))
    return list(signals.values())


def with_sensors(instance: Instance, sensors: Sequence[Sensor], from_scratch: bool) -> Instance:
    """The instance also keeps the sensors, for its maps."""
    kept = {sensor.id: sensor for sensor in (() if from_scratch else instance.sensors)}
    drawn = (*kept.values(), *(sensor for sensor in sensors if sensor.id not in kept))
    return _sensed(instance, as_added(instance, sensors, from_scratch), from_scratch, drawn)


def _sensed(
    instance: Instance, sensors: Sequence[Sensor], from_scratch: bool, drawn: Sequence[Sensor]
) -> Instance:
    """A target keeps its detection. One that had none is detected for sure if a sensor sees it."""
    silent = dict(zip(instance.target_index, silent_targets(instance, from_scratch), strict=True))
    own = [
        replace(s, targets={t: p for t, p in s.targets.items() if not silent[t]}) for s in instance.signals
    ]
    seen = {target for sensor in sensors for target in sensor.targets}
    targets = [
        replace(t, detection=(t.detection or 1) if t.id in seen else 0) if silent[t.id] else t
        for t in instance.targets
    ]
    return replace(instance, targets=targets, signals=signals_of(sensors, own), sensors=drawn)


def unsplit(instance: Instance, from_scratch: bool) -> Instance:
    """The game among targets that the new sensors all see and cannot tell apart."""
    return _sensed(instance, [Sensor("any", list(instance.target_index))], from_scratch, ())
