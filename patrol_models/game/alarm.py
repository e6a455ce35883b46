"""Check an alarm system and complete its probabilities."""

from collections.abc import Sequence
from dataclasses import replace

from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.game.parts import Signal, Target

DEFAULT_SIGNAL = "alarm"
# Three times 0.33 is accepted.
RESCALED_WITHIN = 0.011
EXACT_WITHIN = 1e-12


def checked_signals(signals: Sequence[Signal], targets: Sequence[Target]) -> tuple[Signal, ...]:
    """Return signals whose probabilities are positive and sum to 1 for every target that raises any."""
    signals = signals or [Signal(DEFAULT_SIGNAL, [target.id for target in targets if target.detection])]
    lists = [signal.id for signal in signals if signal.targets and signal.is_list]
    maps = [signal.id for signal in signals if signal.targets and not signal.is_list]
    if lists and maps:
        raise InputError(
            f"signal {lists[0]!r} lists its targets but signal {maps[0]!r} gives probabilities; "
            "give probabilities for all signals or for none"
        )
    totals = _total_chances(signals, targets)
    if maps:
        _check_totals(totals)
    divisors = {name: total if abs(total - 1) > EXACT_WITHIN else 1.0 for name, total in totals.items()}
    return tuple(
        replace(signal, targets={name: p / divisors[name] for name, p in signal.targets.items() if p > 0})
        for signal in signals
    )


def _total_chances(signals: Sequence[Signal], targets: Sequence[Target]) -> dict[str, float]:
    totals = {target.id: 0.0 for target in targets}
    for signal in signals:
        for name, chance in signal.targets.items():
            if name not in totals:
                raise InputError(
                    f"signal {signal.id!r} names {name!r}, which is not a target{suggestion(name, totals)}; "
                    "add it to the targets or take it out of the signal"
                )
            totals[name] += chance
    if silent := [target.id for target in targets if target.detection and not totals[target.id]]:
        raise InputError(
            f"no signal is raised by target {some_of(silent)}; put every target under at least one signal, "
            f"or give it a detection of 0"
        )
    return {name: total for name, total in totals.items() if total}


def _check_totals(totals: dict[str, float]) -> None:
    for name, total in totals.items():
        if abs(total - 1) > RESCALED_WITHIN:
            raise InputError(
                f"the signal probabilities of target {name!r} sum to {total:g}; make them sum to 1"
            )
    if rescaled := [name for name, total in totals.items() if abs(total - 1) > 1e-9]:
        warn(f"the signal probabilities of target {some_of(rescaled)} were rescaled to sum to 1")
