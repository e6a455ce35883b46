"""Place the posts and find the responses, in a game that is already as the options have it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from patrol_models.algorithms.pricing.oracle import Prover
from patrol_models.algorithms.response.independent import IndependentTeam
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Solution, gap_tolerance
from patrol_models.algorithms.response.walking import responses_of, standing_still
from patrol_models.algorithms.siting.cut_pool import CutPool
from patrol_models.algorithms.siting.phases import place_under_rules
from patrol_models.algorithms.siting.placement import Placement, Siting, candidate_names
from patrol_models.algorithms.siting.post_bounds import sure_loss_rows
from patrol_models.algorithms.siting.team_state import PATIENCE_SECONDS
from patrol_models.backends.solver import Solvers
from patrol_models.basics.errors import SolverError, some_of, warn
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, Status
from patrol_models.game.scope import named
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.threat import ringings
from patrol_models.game.travel import Travel
from patrol_models.questions.certifying import certificate, proved_by
from patrol_models.questions.checks import (
    at_least_answer,
    check_fit,
    check_pure_pricing,
    check_rule_options,
    criteria_of,
    posts_to_choose,
    warm_start_from,
)
from patrol_models.questions.cross_check import cross_check
from patrol_models.questions.options import Options
from patrol_models.questions.outcome import avoidable_loss, brief, judged, run_record, with_objective
from patrol_models.questions.refining import protect_the_rest, with_named_proof
from patrol_models.questions.rulebook import Rulebook
from patrol_models.questions.run import Run, rulebook_of, running, solvers_of

# Of a time limit, the share for the first of two solves.
FIRST_SHARE = 0.7
# The search leaves this long, for each patroller and signal, to walk, check, print and save the routes.
SECONDS_A_ROUTE = 2e-5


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
        check_pure_pricing(options)
    check_rule_options(rulebook := rulebook_of(instance, options), options, len(given) + count)
    if (
        options.pricing_solver
        and not extent.pure
        and (options.method != "cg" or options.pricing == "labeling")
    ):
        how = "the pricing 'labeling'" if options.method == "cg" else f"the method {options.method!r}"
        warn(f"the pricing solver {solvers.pricing.name} gives no proof, since {how} needs no solver")
    try:
        travel = extent.pool.travel if extent.pool else Travel(instance, stop)
        rulebook.compile_before(stop)
    except Stopped:
        if rulebook.given:
            raise SolverError("no plan was found that keeps the rules before the run was stopped") from None
        posts = [*given, *[candidate_names(instance)[0]] * count]
        reason = stop.reason or Status.TIME_LIMIT
        result = judged(
            instance, posts, [standing_still(instance, posts)], 0, None, options.miss_rate, reason
        )
        counts: dict[str, Any] = {}
    else:
        result, counts = _solved(travel, rulebook, given, count, options, solvers, stop, extent)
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
    rulebook: Rulebook,
    given: Sequence[str],
    count: int,
    options: Options,
    solvers: Solvers,
    stop: Stop,
    extent: Extent,
) -> tuple[Result, dict[str, Any]]:
    instance = travel.instance
    posts = [*given, *(candidate_names(instance) if count else ())]
    check_fit(travel, posts, (own.targets for own in ringings(instance)), options)
    apart = options.coordination == "none" and len(given) + count > 1
    reserve = SECONDS_A_ROUTE * len(ringings(instance)) * (len(given) + count)
    stop = stop.portion(1 - reserve / max(stop.remaining, 1.25 * reserve) if reserve else 1.0)
    first = stop.portion(FIRST_SHARE) if apart or options.cross_check else stop
    # Whether a coordinated team reaches a utility says nothing sure of an uncoordinated one.
    joint = replace(options, at_least=None) if apart else options
    with running(travel, joint, solvers, first, rulebook) as run:
        result = _coordinated(run, given, count, extent)
    proof = result.run
    if options.cross_check:
        again = partial(_coordinated, given=given, count=count, extent=Extent(refine=False))
        result = replace(result, cross_check=cross_check(run, given, result, again, stop))
    if apart:
        with running(travel, replace(options, on_iteration=None), solvers, stop, rulebook) as own:
            result = _uncoordinated(own, result)
        run.stats.absorb(own.stats)
    return result, {**run.stats, **proof}


def siting_of(run: Run, given: Sequence[str], count: int, pure: bool = False) -> Siting:
    # The paper's methods, and a user's oracle, stay independent of the labeling code.
    generates = run.options.method == "cg"
    labels = generates and not callable(run.options.pricing)
    return Siting(
        run.pure if pure else run.mixed, given, count, run.solvers, run.options.all_posts, labels, generates
    )


def _coordinated(run: Run, given: Sequence[str], count: int, extent: Extent) -> Result:
    instance, options, stop, pure, rulebook = run.instance, run.options, run.stop, extent.pure, run.rulebook
    criteria, siting = criteria_of(instance, options, extent.loss_allowed), siting_of(run, given, count, pure)
    warm_start = warm_start_from(instance, options.warm_start, len(given) + count)
    run.progress.unit, run.progress.origin = rulebook.unit, rulebook.origin
    if rulebook.given:
        placement, payoff = place_under_rules(siting, run.payoff, criteria, stop, warm_start)
    else:
        placement, payoff = siting.place(run.payoff, criteria, stop, warm_start, extent.pool), run.payoff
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
    if run.router.listings and not rulebook.has_objective:
        run.stats["listed_loss"] = placement.best.loss * instance.largest_value
    best = (
        protect_the_rest(run, siting, placement, payoff, criteria, pure) if extent.refine else placement.best
    )
    best = best if pure else with_named_proof(run, best, bound, payoff, criteria)
    if not (pure or rulebook.given) and best.bound < bound - gap_tolerance(bound) / 10:
        best = _with_strongest_attack(run, best, placement)
    result = _result(run, best, placement, reason, pure)
    if result is None:
        # The lower levels have let a solver's errors add up, so they are given up.
        result = _result(run, best := placement.best, placement, reason, pure)
    if result is None:
        raise SolverError(
            "the solver's plan breaks the rules by more than rounding; look for extreme numbers in them"
        )
    reached = result.loss if result.objective is None else rulebook.sign * result.objective
    run.progress.report(best.posts, (reached - rulebook.origin) / rulebook.unit, bound)
    provers = best.proved_by or (Prover("dual bound" if rulebook.payoff.names else "sure loss"),)
    if not criteria.met(placement.best.loss, best.bound) and bound > best.bound:
        provers = (Prover("bounds from other posts"),)
    result = replace(result, run={"proved_by": proved_by(provers)})
    return (
        replace(result, post_values=_post_values(instance, placement, reason))
        if options.all_posts
        else result
    )


def _with_strongest_attack(run: Run, best: Solution, placement: Placement) -> Solution:
    """In a run that ended early, what holds these posts to the bound may be the attack on some others."""
    sure = sure_loss_rows(run.travel, run.payoff, run.travel.vertices(best.posts)[None])[0]
    single = float(sure.max()), (np.arange(len(sure)) == sure.argmax()).astype(float)
    known = [(best.bound, best.duals), single, *placement.gains_at(best.posts)]
    return replace(best, duals=max(known, key=lambda own: own[0])[1])


def _result(run: Run, best: Solution, placement: Placement, reason: Status, pure: bool) -> Result | None:
    """None if the walked routes break a rule."""
    instance, rulebook, miss_rate = run.instance, run.rulebook, run.options.miss_rate
    game = ResponseGame.of(run.travel, best.posts, run.payoff)
    # Without rules, a target that is worth less than the loss needs no slack.
    dispensable = 0.0 if rulebook.given else placement.best.loss * instance.largest_value
    draws = [responses_of(run.router, game, best.strategy, run.stop, dispensable)]
    bound, attack = (
        (0.0, None) if rulebook.has_objective else (placement.bound, run.payoff.by_target(best.duals))
    )
    result = judged(instance, best.posts, draws, bound, None if pure else attack, miss_rate, reason)
    result = (
        result
        if pure
        else replace(result, certificate=certificate(rulebook, *placement.evidence(), placement.bound))
    )
    if not rulebook.given:
        return result
    broken, objective = rulebook.judged(result := replace(result, rules=rulebook.record))
    if broken or objective is None:
        return None if broken else result
    return with_objective(
        result,
        objective,
        rulebook.origin + rulebook.unit * placement.bound,
        rulebook.unit,
        rulebook.sign,
        reason,
    )


def _uncoordinated(run: Run, joint: Result) -> Result:
    """The posts and the bound are those of the coordinated team."""
    instance, miss_rate = run.instance, run.options.miss_rate
    attack = np.array([joint.attack.get(target, 0.0) for target in instance.target_index])
    draws = IndependentTeam(run.mixed, joint.posts, run.payoff, miss_rate, attack, run.stop).best_draws(
        joint.responses
    )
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


def _warn_of_unreachable(travel: Travel, posts: Sequence[str]) -> None:
    targets = zip(travel.instance.targets, travel.reachable(posts), strict=True)
    if lost := [target.id for target, reached in targets if target.detection and not reached]:
        few = len(posts) < 3
        where = f"post {some_of(named(travel.instance, posts))}" if few else f"any of the {len(posts)} posts"
        warn(f"target {some_of(lost)} cannot be reached in time from {where}")
