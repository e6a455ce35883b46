"""Up to what rate of missed detections is standing still at the best post proven best?"""

import warnings
from dataclasses import dataclass, replace
from typing import Unpack

from patrol_models.algorithms.siting.placement import candidate_names
from patrol_models.basics.errors import InputError, PatrolWarning
from patrol_models.game.instance import Instance
from patrol_models.game.result import Result, Status
from patrol_models.game.stopping import Stop, deferred_interrupts
from patrol_models.questions.options import OptionKeywords, Options, merged, takes_options
from patrol_models.questions.solve import solve

MOST_STEPS = 100
PRECISION = 1e-6


@dataclass(frozen=True)
class Robustness:
    """A patrol that moves can be attacked at its worse post, so it loses at least ``runner_up_loss``.

    ``threshold`` is the paper's miss rate up to which standing at ``post`` loses no more than that, and
    ``exact_threshold`` the larger one from the true standing loss. Both are proven whatever the ``status``.
    """

    status: Status
    post: str
    loss: float
    runner_up: str | None
    runner_up_loss: float | None
    threshold: float
    exact_threshold: float


@takes_options
def robustness(
    instance: Instance, options: Options | None = None, **changes: Unpack[OptionKeywords]
) -> Robustness:
    """Compare the best post with the runner-up among the candidate posts."""
    options = merged(options, changes)
    if options.miss_rate or options.at_least is not None or (options.patrollers or 1) > 1:
        raise InputError("robustness is about one patroller at every miss rate; leave those options out")
    stop = Stop.for_run(options.time_limit)
    with deferred_interrupts(), warnings.catch_warnings():
        best = solve(instance, None, options, time_limit=stop.remaining / 3)
        warnings.simplefilter("ignore", PatrolWarning)
        (post,) = best.posts
        others = [name for name in candidate_names(instance) if name != post]
        if not others:
            return Robustness(best.status, post, best.loss, None, None, 1.0, 1.0)
        second = solve(
            replace(instance, candidate_posts=others), None, options, time_limit=stop.remaining / 2
        )
        # With a gap left, only the bound is safe to compare with.
        moving_loss = second.loss if second.status == Status.OPTIMAL else second.loss_bound
        threshold = 0.0
        if best.defender_utility > 0:
            threshold = max(0.0, 1 - instance.utility(moving_loss) / best.defender_utility)
        exact, results = _exact_threshold(instance, best, moving_loss, options, stop)
        results += [best, second]
        unproven = [result.status for result in results if result.status != Status.OPTIMAL]
        status = stop.reason or (unproven[0] if unproven else Status.OPTIMAL)
    return Robustness(status, post, best.loss, second.posts[0], second.loss, threshold, max(threshold, exact))


def _exact_threshold(
    instance: Instance, best: Result, allowed: float, options: Options, stop: Stop
) -> tuple[float, list[Result]]:
    """The highest miss rate at which some strategy at the best post loses no more than ``allowed``."""
    proven, too_high = _rate_withstood(instance, best, allowed), 1.0
    results: list[Result] = []
    while too_high - proven > 1.5 * PRECISION and len(results) < MOST_STEPS and not stop.due:
        # The strategy for a rate just past the one proven either withstands more, or shows that none can.
        # Every other step halves the range instead, for when those gains are small.
        rate = (proven + too_high) / 2 if len(results) % 2 else proven + PRECISION
        earlier = results[-1] if results else best
        results.append(
            solve(
                instance, best.posts, options, miss_rate=rate, warm_start=earlier, time_limit=stop.remaining
            )
        )
        withstood = _rate_withstood(instance, results[-1], allowed)
        proven = max(proven, withstood)
        if withstood < rate - PRECISION / 10:
            too_high = rate
    return proven, results


def _rate_withstood(instance: Instance, result: Result, allowed: float) -> float:
    """The highest miss rate at which the result's strategy loses no more than ``allowed``."""
    rate = 1.0
    for target in instance.targets:
        if target.value > allowed * (1 + 1e-12) and target.id not in result.posts:
            caught = result.coverage[target.id] / (1 - result.miss_rate)
            rate = min(rate, 1 - (1 - allowed / target.value) / caught if caught else 0.0)
    return max(0.0, rate)
