"""Games made from another: slower, with ways closed, wider, or with silence as a signal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from patrol_models.basics.errors import InputError, some_of
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Signal
from patrol_models.game.result import Result
from patrol_models.game.threat import with_threat


def as_planned(instance: Instance, margin: float | None, closed: Sequence[Sequence[str]] | None) -> Instance:
    """Every edge takes the ``margin`` longer, and those between the ``closed`` pairs are gone, both ways."""
    if not margin and not closed:
        return instance
    shut = set()
    for pair in closed or ():
        one, other = (instance.checked_vertex(end, "the closed edge's end") for end in pair)
        if (one, other) not in instance.arc_times and (other, one) not in instance.arc_times:
            near = dict.fromkeys(b if a == one else a for a, b in instance.arc_times if one in (a, b))
            raise InputError(
                f"there is no edge to close between {one!r} and {other!r}; "
                f"{one!r} is joined to {some_of(near, 8) or 'nothing'}"
            )
        shut |= {(one, other), (other, one)}
    edges = [edge for edge in instance.edges if (edge.tail, edge.head) not in shut]
    return replace(
        instance, edges=[replace(e, time=e.time * (1 + margin)) for e in edges] if margin else edges
    )


def with_spreads(instance: Instance, travel_spread: float | None, deadline_spread: float | None) -> Instance:
    """With these in place of the instance's own, where given. The second is a share of each deadline."""
    changes: dict[str, Any] = {}
    if travel_spread not in (None, instance.travel_spread):
        changes["travel_spread"] = travel_spread
    if deadline_spread is not None and any(
        target.deadline_sd != deadline_spread * target.deadline for target in instance.targets
    ):
        changes["targets"] = [replace(t, deadline_sd=deadline_spread * t.deadline) for t in instance.targets]
    return replace(instance, **changes) if changes else instance


def with_rate(instance: Instance, rate: float | None) -> Instance:
    """With this rate of false alarms for every signal, if one is given."""
    if rate is None or all(signal.false_alarm_rate == rate for signal in instance.signals):
        return instance
    return replace(instance, signals=[replace(own, false_alarm_rate=rate) for own in instance.signals])


def as_solved(instance: Instance, result: Result) -> Instance:
    """The game that the result was solved for, but for its margin and closed edges."""
    instance = with_spreads(instance, result.travel_spread, result.deadline_spread)
    attacks = 1 if result.attacks is None else result.attacks
    return with_threat(with_rate(instance, result.false_alarms), attacks, result.decoys or 0)


def guarded_by(
    instance: Instance, posts: Sequence[str], closed: Sequence[Sequence[str]] | None
) -> frozenset[str]:
    """The vertices on the posts' spots, which a ``closed`` edge may part."""
    guarded = instance.guarded_from(posts)
    joined = [(a, b) for a, b in closed or () if (a, b) in instance.arc_times or (b, a) in instance.arc_times]
    inside = [pair for pair in joined if guarded.issuperset(pair)]
    return as_planned(instance, None, inside).guarded_from(posts)


def with_silence(instance: Instance, miss_rate: float = 0.0) -> Instance:
    """Attacks that raise no signal raise one of their own.

    A patroller who moves does no better than in this.
    """
    heard = {target.id: target.detection * (1 - miss_rate) for target in instance.targets}
    if all(chance == 1 for chance in heard.values()):
        return instance
    name = "silence"
    while any(signal.id == name for signal in instance.signals):
        name += "'"
    signals = [replace(s, targets={t: p * heard[t] for t, p in s.targets.items()}) for s in instance.signals]
    return replace(
        instance,
        targets=[replace(target, detection=1) for target in instance.targets],
        signals=[*signals, Signal(name, {target: 1 - chance for target, chance in heard.items()})],
    )
