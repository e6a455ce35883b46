"""Up to what rate of missed detections is standing still at the best post proven best?"""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Unpack

from patrol_models.algorithms.response.walking import exposure_of
from patrol_models.algorithms.siting.placement import candidate_names
from patrol_models.basics.errors import PatrolWarning, optional_stage, warn
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision, margin
from patrol_models.game.result import Result, Status
from patrol_models.game.stopping import Stop, deferred_interrupts
from patrol_models.game.variations import guarded_by, with_silence
from patrol_models.questions.answer import Extent
from patrol_models.questions.checks import Start, asked
from patrol_models.questions.options import OptionKeywords, Options, takes_options
from patrol_models.questions.solve import answer

MOST_STEPS = 100
# Below this rate, the threshold is found no more closely than at it.
SMALLEST_RATE = 1e-12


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
    _, options = asked("robustness", instance, None, options, changes)
    stop = Stop.for_run(options.time_limit)
    with deferred_interrupts():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the plan has a slack", PatrolWarning)
            best = answer(instance, None, replace(options, time_limit=stop.remaining / 3), Extent())
        (post,) = best.posts
        guarded = guarded_by(instance, best.posts, options.close)
        others = [name for name in candidate_names(instance) if name not in guarded]
        if not others:
            return Robustness(best.status, post, best.loss, None, None, 1.0, 1.0)
        second = _worst_loss_only(
            replace(with_silence(instance), candidate_posts=others),
            None,
            replace(options, time_limit=stop.remaining / 2),
        )
        # With a gap left, only the bound is safe to compare with.
        moving_loss = second.loss if second.status == Status.OPTIMAL else second.loss_bound
        if second.status == Status.OPTIMAL and not Precision.of(instance).meets(best.loss, moving_loss):
            warn(
                "standing still is not proven best at any miss rate, "
                "since a patroller who moves may meet attacks that raise no signal"
            )
            return Robustness(Status.HEURISTIC, post, best.loss, second.posts[0], second.loss, 0.0, 0.0)
        threshold, total_loss = 0.0, max(1.0, instance.largest_value)
        if not Precision.of(instance).meets(moving_loss, best.loss):
            threshold = (moving_loss - best.loss) / (total_loss - best.loss)
        exact, statuses = _exact_threshold(instance, best, moving_loss, options, stop)
        unproven = [status for status in (*statuses, best.status, second.status) if status != Status.OPTIMAL]
        status = stop.reason or (unproven[0] if unproven else Status.OPTIMAL)
    return Robustness(status, post, best.loss, second.posts[0], second.loss, threshold, max(threshold, exact))


def _worst_loss_only(instance: Instance, start: Start, options: Options) -> Result:
    with warnings.catch_warnings(action="ignore", category=PatrolWarning):
        return answer(instance, start, options, Extent(refine=False))


def _exact_threshold(
    instance: Instance, best: Result, allowed: float, options: Options, stop: Stop
) -> tuple[float, list[Status]]:
    """The highest miss rate at which some strategy at the best post loses no more than ``allowed``."""
    guarded = guarded_by(instance, best.posts, best.closed)
    away = [target.value for target in instance.targets if target.id not in guarded]
    proven = _rate_withstood(instance, best, allowed)
    too_high = min(1.0, allowed / max(away, default=math.inf))
    earlier, statuses = best, list[Status]()
    with optional_stage("the search for the exact threshold"):
        while too_high - proven > 1.5 * (step := margin(max(too_high, SMALLEST_RATE))) and not stop.due:
            if len(statuses) == MOST_STEPS:
                return proven, [*statuses, Status.HEURISTIC]
            # The strategy for a rate just past the one proven either withstands more, or shows that none can.
            # Every other step halves the range instead, for when those gains are small.
            rate = (proven + too_high) / 2 if len(statuses) % 2 else proven + step
            settings = replace(options, miss_rate=rate, warm_start=earlier, time_limit=stop.remaining)
            earlier = _worst_loss_only(instance, best.posts, settings)
            statuses.append(earlier.status)
            withstood = _rate_withstood(instance, earlier, allowed)
            proven = max(proven, withstood)
            if withstood < rate - step / 10:
                too_high = rate
        return proven, statuses
    return proven, [*statuses, Status.HEURISTIC]


def _rate_withstood(instance: Instance, result: Result, allowed: float) -> float:
    """The highest miss rate at which the result's strategy loses no more than ``allowed``."""
    rate, missed = 1.0, exposure_of(instance, result.posts, [result.responses], 0.0).tolist()
    guarded = guarded_by(instance, result.posts, result.closed)
    for target, chance in zip(instance.targets, missed, strict=True):
        if target.value > allowed * (1 + 1e-12) and target.id not in guarded:
            rate = min(rate, (allowed / target.value - chance) / (1 - chance) if chance < 1 else 0.0)
    return rate if rate > 1e-15 else 0.0
