"""What a plan achieves, from walking its paths, and what is wrong with them."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise, product

from patrol_models.basics.errors import InputError, some_of
from patrol_models.game.exposure import Exposure, Missed, exposure_to
from patrol_models.game.instance import Instance
from patrol_models.game.parts import LARGEST_NUMBER
from patrol_models.game.precision import Precision
from patrol_models.game.result import Attack, Play, Result, Route
from patrol_models.game.threat import Ringing, is_wider, ringings, threat_of
from patrol_models.game.timetable import Durations, chance_late, visits
from patrol_models.game.variations import as_solved, guarded_by

TOLERANCE = 1e-6


def exposure_of_plan(instance: Instance, result: Result, problems: list[str] | None = None) -> Exposure:
    """What the plan loses, in the game that the result names: with its margin, spreads, rates and threat."""
    is_checked, problems = problems is not None, [] if problems is None else problems
    game = _game_of(instance, result, problems)
    missed = {
        frozenset(own.signals): _missed(game, result, own, plays, problems)
        for own, plays in _answers(game, result, problems)
    }
    guarded = guarded_by(instance, result.posts, result.closed)
    durations = mean_durations(game, result) if game.has_false_alarms else {}
    load = sum(own.false_alarm_rate * durations[own.id] for own in game.signals if own.false_alarm_rate)
    found = exposure_to(game, missed, guarded, result.miss_rate, min(load, LARGEST_NUMBER))
    if is_checked:
        problems += _duration_problems(game, result)
        if result.best_attack not in (None, found.best_attack):
            problems += _best_attack_problems(game, result, missed, guarded, found)
    return found


def _best_attack_problems(
    game: Instance, result: Result, missed: Missed, guarded: Collection[str], found: Exposure
) -> Iterator[str]:
    """Any choice that ties with the best one may be named."""
    attack, (attacks, decoys) = result.best_attack or Attack(()), threat_of(game)
    struck = [target for target in game.targets if target.id in attack.targets]
    may_ring = [None, *(signal.id for signal in game.signals if decoys)]
    if not (0 < len(struck) == len(attack.targets) <= attacks and attack.decoy in may_ring):
        yield "the best attack is not one that the game allows"
        return
    laws = [
        [(None, silent := t.exposure(0, result.miss_rate))]
        + [(s.id, (1 - silent) * s.targets[t.id]) for s in game.signals if t.id in s.targets]
        for t in struck
    ]
    gain = found.time_away * sum(target.value for target in struck)
    for draws in product(*laws):
        late = missed.get(frozenset(s for s in (attack.decoy, *dict(draws)) if s is not None), {})
        lost = sum(t.value * late.get(t.id, 1.0) for t in struck if t.id not in guarded)
        gain += (1 - found.time_away) * math.prod(chance for _, chance in draws) * lost
    if not Precision.of(game).meets(found.loss, gain):
        yield f"the best attack gains {gain:.9g}, but another gains {found.loss:.9g}"


def mean_durations(instance: Instance, result: Result) -> dict[str, float]:
    """For each signal, how long its response keeps the patrollers away on average."""
    durations = Durations(instance, result.margin, result.closed)
    return {
        signal.id: sum(
            play.probability * durations.of(play.routes)
            for play in result.responses.get(signal.id, ())
            if play.probability > 0
        )
        for signal in instance.signals
    }


def _duration_problems(game: Instance, result: Result) -> Iterator[str]:
    timed = [
        (own, number, play)
        for own, draws in _answers(game, result, [])
        for plays in draws
        for number, play in enumerate(plays, 1)
        if own.false_alarm_rate or play.duration is not None
    ]
    if not timed:
        return
    durations = Durations(game, result.margin, result.closed)
    for own, number, play in timed:
        if (time := durations.of(play.routes)) == math.inf and own.false_alarm_rate:
            yield f"signal {own.id!r}, play {number}: there is no way back to the post"
        elif play.duration is not None and not math.isclose(play.duration, time, rel_tol=TOLERANCE):
            yield f"signal {own.id!r}, play {number}: it takes {time:.9g}, not {play.duration:.9g}"


def loss_under(
    instance: Instance, result: Result, travel_spread: float, deadline_spread: float | None
) -> float:
    """What the plan's routes lose under other spreads, with no margin. None keeps each ``deadline_sd``."""
    spread = replace(result, travel_spread=travel_spread, deadline_spread=deadline_spread, margin=None)
    return Precision.of(instance).rounded(exposure_of_plan(instance, spread).loss)


def alarms_missed(instance: Instance, result: Result) -> list[float]:
    """For each ringing and each of its targets in turn, the chance that no route of the draw is in time."""
    game, guarded = as_solved(instance, result), guarded_by(instance, result.posts, result.closed)
    return [
        chance * (name not in guarded)
        for own, plays in _answers(game, result, [])
        for name, chance in _missed(game, result, own, plays, []).items()
    ]


def _game_of(instance: Instance, result: Result, problems: list[str]) -> Instance:
    try:
        game = as_solved(instance, result)
    except InputError as error:
        problems.append(str(error))
        return instance
    if is_wider(game) and result.independent_responses is not None:
        problems.append("a team without coordination has no plan for false alarms or several attacks")
    return game


def _answers(
    game: Instance, result: Result, problems: list[str]
) -> Iterator[tuple[Ringing, list[tuple[Play, ...]]]]:
    """All that can ring, with the plays of each of the result's lotteries."""
    joint = {frozenset(own.signals): own.plays for own in result.joint_responses or ()}
    if len(joint) < len(result.joint_responses or ()):
        problems.append("a set of signals has more than one joint response")
    for own in ringings(game):
        together = joint.pop(frozenset(own.signals), ()) if len(own.signals) > 1 else None
        yield (
            own,
            [alone.get(own.id, ()) if together is None else together for _, alone in result.lotteries()],
        )
    problems += (f"the signals {some_of(sorted(names))} cannot ring together" for names in joint)


def _missed(
    game: Instance, result: Result, ringing: Ringing, plays: list[tuple[Play, ...]], problems: list[str]
) -> dict[str, float]:
    draws = [
        chances_missed(game, result, ringing, posts, own, problems)
        for (posts, _), own in zip(result.lotteries(), plays, strict=True)
    ]
    return {name: _least([own[name] for own in draws]) for name in ringing.targets}


def _least(laws: list[dict[float, float]]) -> float:
    """The mean of the least of independent chances of a miss, each given by the probability of its values."""
    if len(laws) == 1:
        return sum(missed * probability for missed, probability in laws[0].items())
    levels = sorted({0.0, *(missed for law in laws for missed in law)})
    return sum(
        (level - below) * math.prod(sum(p for missed, p in law.items() if missed >= level) for law in laws)
        for below, level in pairwise(levels)
    )


def chances_missed(
    instance: Instance,
    result: Result,
    signal: Ringing,
    posts: tuple[str, ...],
    plays: tuple[Play, ...],
    problems: list[str],
) -> dict[str, dict[float, float]]:
    """For each target, the probability with which the draw leaves it each chance of a miss."""
    total = sum(play.probability for play in plays)
    if not plays:
        problems.append(f"signal {signal.id!r} has no response")
    elif not abs(total - 1) <= TOLERANCE:
        problems.append(f"the probabilities under signal {signal.id!r} sum to {total:.9g}, not 1")
    missed = {name: {1.0: 1 - total if total < 1 - TOLERANCE else 0.0} for name in signal.targets}
    for number, play in enumerate(plays, 1):
        faults = []
        if not play.probability >= 0:
            faults.append(f"its probability is {play.probability:g}")
        if len(play.routes) != len(posts):
            faults.append(f"it has {len(play.routes)} routes for {len(posts)} posts")
        least: dict[str, float] = {}
        for post, route in zip(posts, play.routes, strict=False):
            for name, late in _walk(instance, result, post, route, faults).items():
                least[name] = min(late, least.get(name, 1.0))
        for name, law in missed.items():
            if late := least.get(name, 1.0):
                law[late] = law.get(late, 0.0) + play.probability
        problems += (f"signal {signal.id!r}, play {number}: {fault}" for fault in faults)
    return missed


def _walk(instance: Instance, result: Result, post: str, route: Route, faults: list[str]) -> dict[str, float]:
    """Return the targets that the route covers, each with the chance that it is late there."""
    if route.path[:1] != (post,):
        faults.append(f"the path does not begin at post {post!r}")
        return {}
    closed = set(map(frozenset, result.closed or ()))
    for step in pairwise(route.path):
        if step not in instance.arc_times:
            faults.append(f"there is no edge from {step[0]!r} to {step[1]!r}")
            break
        if frozenset(step) in closed:
            faults.append(f"the edge from {step[0]!r} to {step[1]!r} is closed")
    seen = visits(instance, route)
    late = {v.target.id: chance_late(instance, route, v, result.margin or 0) for v in seen}
    in_time = {v.target.id: v.arrival for v in seen if late[v.target.id] < 1}
    if len(route.targets) != len(route.arrivals):
        faults.append(f"it lists {len(route.targets)} targets but {len(route.arrivals)} arrivals")
    for name, claimed in zip(route.targets, route.arrivals, strict=False):
        if name not in in_time:
            faults.append(f"the path does not reach target {name!r} by its deadline")
        elif not math.isclose(claimed, in_time[name], rel_tol=TOLERANCE):
            faults.append(f"the path reaches {name!r} at {in_time[name]:.9g}, not at {claimed:.9g}")
    if route.chances is not None and len(route.chances) != len(route.targets):
        faults.append(f"it lists {len(route.targets)} targets but {len(route.chances)} chances")
    for name, claimed in zip(route.targets, route.chances or (), strict=False):
        if name in in_time and not abs(claimed - (chance := 1 - late[name])) <= TOLERANCE:
            faults.append(f"it is in time at {name!r} with the chance {chance:.9g}, not {claimed:.9g}")
    return {name: late[name] for name in in_time}
