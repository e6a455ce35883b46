"""Place the posts and find the responses, in a game that is already as the options have it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from patrol_models.algorithms.response.independent import IndependentTeam
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.walking import responses_of, standing_still
from patrol_models.algorithms.siting.cut_pool import CutPool
from patrol_models.algorithms.siting.placement import Placement, Siting, candidate_names
from patrol_models.algorithms.siting.team_state import PATIENCE_SECONDS
from patrol_models.backends.solver import Solvers
from patrol_models.basics.errors import InputError, PatrolWarning, SolverError, some_of, warn
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, Status
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.travel import Travel
from patrol_models.game.verification import verify
from patrol_models.questions.checks import (
    at_least_answer,
    check_fit,
    check_pure_options,
    criteria_of,
    posts_to_choose,
    warm_start_from,
)
from patrol_models.questions.options import Options
from patrol_models.questions.outcome import avoidable_loss, brief, judged, run_record
from patrol_models.questions.refining import protect_the_rest
from patrol_models.questions.run import Run, running, solvers_of

# Of a time limit, the share for the first of two solves.
FIRST_SHARE = 0.7
# A cross-check gives the whole DP this long before it turns to the attacked targets alone.
WHOLE_DP_SECONDS, PROOF_SECONDS = 3.0, 60.0


@dataclass(frozen=True)
class Extent:
    """Without ``refine``, nothing is done for the losses below the worst. Solves may share ``pool``.

    With a ``loss_allowed``, the run ends once it is known whether some plan keeps to it.
    """

    pure: bool = False
    refine: bool = True
    pool: CutPool | None = None
    loss_allowed: float | None = None


def answer_as_planned(instance: Instance, given: Sequence[str], options: Options, extent: Extent) -> Result:
    stop = Stop.for_run(options.time_limit)
    count, solvers = posts_to_choose(given, options), solvers_of(options)
    if extent.pure:
        check_pure_options(options, len(given) + count)
    try:
        travel = extent.pool.travel if extent.pool else Travel(instance, stop)
    except Stopped:
        posts = [*given, *[candidate_names(instance)[0]] * count]
        reason = stop.reason or Status.TIME_LIMIT
        result = judged(
            instance, posts, [standing_still(instance, posts)], 0, None, options.miss_rate, reason
        )
        counts: dict[str, Any] = {}
    else:
        result, counts = _solved(travel, given, count, options, solvers, stop, extent)
        _warn_of_unreachable(travel, result.posts)
        result = replace(
            result, avoidable_loss=avoidable_loss(instance, result, travel.reachable(result.posts))
        )
    if options.at_least is not None:
        result = replace(result, at_least=at_least_answer(instance, result, options.at_least))
    method = "pure" if extent.pure else options.method
    return replace(
        result, run=run_record(instance, method, options, solvers, counts, stop) | {"starts": list(given)}
    )


def _solved(
    travel: Travel,
    given: Sequence[str],
    count: int,
    options: Options,
    solvers: Solvers,
    stop: Stop,
    extent: Extent,
) -> tuple[Result, dict[str, Any]]:
    instance = travel.instance
    posts = [*given, *(candidate_names(instance) if count else ())]
    check_fit(travel, posts, (signal.targets for signal in instance.signals), options)
    apart = options.coordination == "none" and len(given) + count > 1
    first = stop.portion(FIRST_SHARE) if apart or options.cross_check else stop
    # Whether a coordinated team reaches a utility says nothing sure of an uncoordinated one.
    joint = replace(options, at_least=None) if apart else options
    with running(travel, joint, solvers, first) as run:
        result = _coordinated(run, given, count, extent)
    if options.cross_check:
        result = replace(result, cross_check=_cross_check(run, given, count, result, stop))
    if apart:
        with running(travel, replace(options, on_iteration=None), solvers, stop) as own:
            result = _uncoordinated(own, result)
        run.stats.absorb(own.stats)
    return result, run.stats


def _coordinated(run: Run, given: Sequence[str], count: int, extent: Extent) -> Result:
    instance, options, stop, pure = run.instance, run.options, run.stop, extent.pure
    criteria = criteria_of(instance, options, extent.loss_allowed)
    # A forced formulation or method stays independent of the labeling code.
    labels = options.method == "cg" and options.pricing in ("auto", "labeling")
    siting = Siting(
        run.pure if pure else run.mixed,
        given,
        count,
        run.solvers,
        options.all_posts,
        labels,
        options.method == "cg",
    )
    warm_start = warm_start_from(instance, options.warm_start, len(given) + count)
    placement = siting.place(run.values, criteria, stop, warm_start, extent.pool)
    if placement.stalled:
        warn(
            f"the search for a team ended after {PATIENCE_SECONDS:g} s with little progress; "
            "a time limit makes it go on, and fewer candidate posts or some given ones make it easier"
        )
    bound = placement.bound
    if stop.reason or run.stats.get("unfinished_lists"):
        reason = stop.reason or Status.TIME_LIMIT
    else:
        reason = Status.GAP if criteria.met(placement.best.loss, bound) else Status.HEURISTIC
    if run.router.listings:
        run.stats["listed_loss"] = placement.best.loss * instance.largest_value
    best = protect_the_rest(run, siting, placement, criteria, pure) if extent.refine else placement.best
    game = ResponseGame(run.travel, best.posts, run.values)
    responses = responses_of(game, best.strategy, stop, placement.best.loss * instance.largest_value)
    result = judged(
        instance, best.posts, [responses], bound, None if pure else best.attack, options.miss_rate, reason
    )
    result = result if pure else replace(result, certificate=placement.certificate())
    run.progress.report(best.posts, result.loss / instance.largest_value, bound)
    return (
        replace(result, post_values=_post_values(instance, placement, reason))
        if options.all_posts
        else result
    )


def _uncoordinated(run: Run, joint: Result) -> Result:
    """The posts and the bound are those of the coordinated team."""
    instance, miss_rate = run.instance, run.options.miss_rate
    attack = np.array([joint.attack.get(target, 0.0) for target in instance.target_index])
    draws = IndependentTeam(run.mixed, joint.posts, miss_rate, attack, run.stop).best_draws(joint.responses)
    bound, reason = joint.loss_bound / instance.largest_value, run.stop.reason or Status.HEURISTIC
    result = judged(instance, joint.posts, draws, bound, None, miss_rate, reason)
    return replace(
        result, coordinated=brief(joint), cross_check=joint.cross_check, certificate=joint.certificate
    )


def _post_values(instance: Instance, placement: Placement, reason: Status) -> dict[str, dict[str, Any]]:
    """A post that there was no time for has the largest value as its loss."""
    values, unit, precision = {}, instance.largest_value, Precision.of(instance)
    for posts, bound in placement.post_bounds.items():
        solution = placement.solutions.get(posts)
        loss = precision.rounded(solution.loss * unit) if solution else unit
        status = Status.OPTIMAL if precision.meets(loss, bound * unit) else reason
        values[posts[0]] = {
            "status": status.value,
            "loss": loss,
            "loss_bound": min(loss, bound * unit),
        }
    return dict(sorted(values.items(), key=lambda item: item[1]["loss"]))


def _cross_check(first: Run, given: Sequence[str], count: int, result: Result, stop: Stop) -> dict[str, Any]:
    """Answer the same question by the DP or, if that was the method, by column generation.

    Where the whole DP would not finish, the DP on the attacked targets re-derives the bound.
    """
    # These bring networkx, which would slow the start of every solve.
    from patrol_models.proof.bound import Verdict, check_bound
    from patrol_models.questions.proving import MOST_STATES

    if first.options.method == "dp":
        return _answered_again(first, given, count, result, stop)
    with warnings.catch_warnings(action="ignore", category=PatrolWarning):
        whole = _answered_again(
            first, given, count, result, stop.within(min(WHOLE_DP_SECONDS, stop.remaining / 3))
        )
    if whole["agrees"] is not None:
        return whole
    cap = MOST_STATES if first.options.max_states == Options.max_states else first.options.max_states
    claim = replace(result, run={"starts": list(given)})
    proof = check_bound(
        first.instance, claim, stop.within(min(PROOF_SECONDS, 0.7 * stop.remaining)), cap, None
    )
    if proof.verdict == Verdict.UNDECIDED:
        return _answered_again(first, given, count, result, stop)
    walked = verify(first.instance, claim)
    holds = proof.verdict == Verdict.HOLDS and walked.valid
    figures = {
        "status": result.status.value,
        "loss": walked.loss,
        "loss_bound": result.loss_bound if holds else None,
    }
    return {"method": "dp", "scope": "attacked targets", **figures, "agrees": holds}


def _answered_again(
    first: Run, given: Sequence[str], count: int, result: Result, stop: Stop
) -> dict[str, Any]:
    method = "cg" if first.options.method == "dp" else "dp"
    options = replace(first.options, method=method, gap=0, at_least=None, all_posts=False)
    options = replace(options, warm_start=None, on_iteration=None)
    try:
        with running(first.travel, options, first.solvers, stop) as run:
            other = _coordinated(run, given, count, Extent(refine=False))
    except (InputError, SolverError) as refusal:
        warn(f"the cross-check could not be made: {refusal}")
        status = "refused" if isinstance(refusal, InputError) else "failed"
        return {
            "method": method,
            "scope": "whole",
            "status": status,
            "loss": None,
            "loss_bound": None,
            "agrees": None,
        }
    bound, loss = max(result.loss_bound, other.loss_bound), min(result.loss, other.loss)
    agrees: bool | None = Precision.of(first.instance).meets(bound, loss)
    if agrees and other.status != Status.OPTIMAL:
        agrees = None
    return {"method": method, "scope": "whole", **brief(other), "agrees": agrees}


def _warn_of_unreachable(travel: Travel, posts: Sequence[str]) -> None:
    targets = zip(travel.instance.targets, travel.reachable(posts), strict=True)
    if lost := [target.id for target, reached in targets if target.detection and not reached]:
        warn(f"target {some_of(lost)} cannot be reached in time from post {some_of(posts)}")
