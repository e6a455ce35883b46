"""Check a result against its game by walking its paths.

This shares no code with the algorithms on purpose: it uses neither their shortest paths nor a solver.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product

from patrol_models.basics.errors import InputError, some_of
from patrol_models.game.exposure import Exposure, Missed, exposure_to
from patrol_models.game.instance import Instance
from patrol_models.game.parts import LARGEST_NUMBER
from patrol_models.game.precision import Precision
from patrol_models.game.result import Attack, Play, Result, Route, Status
from patrol_models.game.rounds import AT_ANY_MOMENT, Rounds, chain_faults
from patrol_models.game.threat import Ringing, is_wider, ringings, threat_of
from patrol_models.game.timetable import Durations, chance_late, visits
from patrol_models.game.variations import as_planned, as_solved, guarded_by

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verification:
    """``loss`` is recomputed from the paths; ``problems`` says why a result is not ``valid``.

    For rounds, ``loss_at_any_moment`` lets an attack begin between steps, even if they were found in turns.
    """

    valid: bool
    loss: float
    problems: tuple[str, ...]
    loss_at_any_moment: float | None = None


def verify(instance: Instance, result: Result | Rounds) -> Verification:
    """Walk every path of the result, recompute its loss, and compare it with what the result claims.

    This proves that the strategy achieves its loss. It cannot prove that ``loss_bound`` is a lower bound.
    """
    if isinstance(result, Rounds):
        return _verify_rounds(instance, result)
    problems = list(_shape_problems(instance, result))
    found = exposure_of_plan(instance, result, problems)
    exposure, loss = found.by_target, Precision.of(instance).rounded(found.loss)
    if not abs((result.time_away or 0) - found.time_away) <= TOLERANCE:
        claim = f"the result claims a time away of {result.time_away or 0:.9g}"
        problems.append(f"{claim}, but its paths give {found.time_away:.9g}")
    problems += _claim_problems(instance, result, loss, {name: 1 - each for name, each in exposure.items()})
    for name, floor in instance.floors.items():
        if 1 - exposure[name] < floor - 3 * TOLERANCE:
            problems.append(
                f"target {name!r} has a protection of {1 - exposure[name]:.9g}, under its min_protection"
            )
    if not problems and result.slack is not None:
        from patrol_models.game.slack import Slowdown

        tightest = Slowdown(instance, result).tightest()
        if tightest and tightest.slack < result.slack - TOLERANCE * (1 + result.slack):
            problems.append(
                f"the result claims a slack of {result.slack:.6g}, but its paths give {tightest.slack:.6g}"
            )
    return Verification(not problems, loss, tuple(dict.fromkeys(problems)))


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


def exposures_of(instance: Instance, result: Result) -> dict[str, float]:
    """For each target, the chance that an attack succeeds."""
    return exposure_of_plan(instance, result).by_target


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
        _chance_missed(game, result, ringing, posts, own, problems)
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


def _verify_rounds(instance: Instance, rounds: Rounds) -> Verification:
    if instance.has_spread:
        raise InputError("rounds are planned for certain times; give the instance without its spreads")
    if instance.has_false_alarms:
        raise InputError("rounds are planned with no false alarms; give the instance without their rates")
    if problems := chain_faults(rounds) or list(dict.fromkeys(_move_problems(instance, rounds))):
        return Verification(False, instance.largest_value, tuple(problems))
    # Each response is checked as the plan of a patroller who stands at its vertex.
    claim = Result(
        rounds.status,
        (),
        rounds.loss,
        rounds.loss_bound,
        instance.utility(rounds.loss),
        miss_rate=rounds.miss_rate,
        margin=rounds.margin,
        closed=rounds.closed,
    )
    is_heard = any(target.exposure(0, rounds.miss_rate) < 1 for target in instance.targets)
    for vertex, number in dict.fromkeys((state.vertex, state.response) for state in rounds.states):
        own = replace(claim, posts=(vertex,), responses={} if number is None else rounds.responses[number])
        faults = list(_shape_problems(instance, own))
        for signal in ringings(instance) if is_heard or own.responses else ():
            _chance_missed(instance, own, signal, own.posts, own.responses.get(signal.id, ()), faults)
        problems += (f"at {vertex!r}: {fault}" for fault in faults)
    problems += _claim_problems(instance, claim, loss := _walk_loss(instance, rounds), {})
    at_any_moment = _walk_loss(instance, replace(rounds, timing=AT_ANY_MOMENT)) if rounds.in_turns else loss
    return Verification(not problems, loss, tuple(dict.fromkeys(problems)), at_any_moment)


def _walk_loss(instance: Instance, rounds: Rounds) -> float:
    from patrol_models.game.round_loss import exposures

    losses = exposures(instance, rounds) * [target.value for target in instance.targets]
    return Precision.of(instance).rounded(float(losses.max()))


def _move_problems(instance: Instance, rounds: Rounds) -> Iterator[str]:
    from patrol_models.game.steps import steps_along

    try:
        planned = as_planned(instance, rounds.margin, rounds.closed)
    except InputError as error:
        yield str(error)
        return
    for number, state in enumerate(rounds.states):
        if state.vertex not in instance.vertex_index:
            yield f"state {number} is at {state.vertex!r}, which is not a vertex of the game"
        for move in state.next:
            path = rounds.path(state, move)
            if (path[0], path[-1]) != (state.vertex, rounds.states[move.state].vertex):
                yield f"the path from state {number} to state {move.state} does not join their vertices"
            elif gaps := [step for step in pairwise(path) if step not in instance.arc_times]:
                yield f"state {number}: there is no edge from {gaps[0][0]!r} to {gaps[0][1]!r}"
            elif shut := [step for step in pairwise(path) if step not in planned.arc_times]:
                yield f"state {number}: the edge from {shut[0][0]!r} to {shut[0][1]!r} is closed"
            elif move.steps not in (None, steps := steps_along(planned, path, rounds.step)):
                yield f"state {number} is {steps} steps from state {move.state}, not {move.steps}"


def _shape_problems(instance: Instance, result: Result) -> Iterator[str]:
    if not result.posts:
        yield "the result has no post"
    for post in result.posts:
        if post not in instance.vertex_index:
            yield f"post {post!r} is not a vertex of the game"
    if not 0 <= result.miss_rate <= 1:
        yield f"the miss rate {result.miss_rate:g} is not between 0 and 1"
    if not (result.margin or 0) >= 0:
        yield f"the margin {result.margin:g} is negative"
    if result.objective is not None and not result.rules:
        yield "the result has an objective, but no rules"
    if result.independent_responses is not None:
        if len(result.independent_responses) != len(result.posts):
            yield "there is not one set of independent responses per post"
        if result.responses:
            yield "the result has both joint and independent responses"
    known = {signal.id for signal in instance.signals}
    for _, responses in result.lotteries():
        yield from (f"signal {name!r} is not in the game" for name in responses if name not in known)


def _chance_missed(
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


def _claim_problems(
    instance: Instance, result: Result, loss: float, coverage: dict[str, float]
) -> Iterator[str]:
    meets = Precision.of(instance).meets
    if not (meets(result.loss, loss) and meets(loss, result.loss)):
        yield f"the result claims a loss of {result.loss:.9g}, but its paths give {loss:.9g}"
    if not abs(result.defender_utility - instance.utility(result.loss)) <= TOLERANCE:
        yield f"the defender's utility {result.defender_utility:.9g} does not match the loss"
    if not meets(result.loss_bound, loss):
        yield f"the bound {result.loss_bound:.9g} is above the loss {loss:.9g}"
    if (
        result.status == Status.OPTIMAL
        and result.objective is None
        and not meets(result.loss, result.loss_bound)
    ):
        yield f"the status is optimal, but the bound {result.loss_bound:.9g} does not meet the loss"
    for name, claimed in result.coverage.items():
        if name not in coverage:
            yield f"the coverage names {name!r}, which is not a target"
        elif not abs(claimed - coverage[name]) <= TOLERANCE:
            yield f"target {name!r} is covered with probability {coverage[name]:.9g}, not {claimed:.9g}"
