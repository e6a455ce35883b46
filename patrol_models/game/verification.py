"""Check a result against its game by walking its paths.

This shares no code with the algorithms on purpose: it uses neither their shortest paths nor a solver.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, Status
from patrol_models.game.rounds import AT_ANY_MOMENT, Rounds, chain_faults
from patrol_models.game.threat import ringings
from patrol_models.game.valuation import TOLERANCE, chances_missed, exposure_of_plan
from patrol_models.game.variations import as_planned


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
            chances_missed(instance, own, signal, own.posts, own.responses.get(signal.id, ()), faults)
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
