"""Plans for slower travel, and the search for the optimal plan that bears the most."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

from patrol_models.basics.errors import InputError, PatrolWarning, optional_stage, warn
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Responses, Result, Status
from patrol_models.game.slack import Slowdown
from patrol_models.game.stopping import Stop
from patrol_models.game.threat import by_ringing, ringings, with_responses
from patrol_models.game.timetable import retimed
from patrol_models.game.travel import Travel
from patrol_models.game.variations import as_planned
from patrol_models.questions.answer import Extent, answer_as_planned
from patrol_models.questions.options import LARGEST_MARGIN, Options
from patrol_models.questions.outcome import avoidable_loss, judged

# The most slack is found to within this share of the travel times.
STEP = 1e-5
FIRST_LEAP = 0.05
# Of a time limit, the share for the optimal loss, and then of what is left the share for the search.
FIRST_SHARE, SEARCH_SHARE = 0.4, 0.7
# With no limit, a trial that takes this many times as long as the first solve, and these seconds, is given
# up.
PATIENCE, LEAST_PATIENCE_SECONDS = 5, 20.0


def at_normal_speed(instance: Instance, result: Result, margin: float) -> Result:
    """The same walks with this instance's arrivals, listing what they cover within the margin."""

    def timed(responses: Responses) -> Responses:
        return {
            signal.id: tuple(
                replace(play, routes=tuple(retimed(instance, r, signal.targets, margin) for r in play.routes))
                for play in responses[signal.id]
            )
            for signal in ringings(instance)
        }

    if result.independent_responses is None:
        return with_responses(instance, result, timed(*by_ringing(instance, result)))
    return replace(result, independent_responses=tuple(map(timed, result.independent_responses)))


def with_most_slack(
    instance: Instance, given: Sequence[str], options: Options, extent: Extent, stop: Stop
) -> Result:
    """Find the optimal loss, and then the slowest travel at which some plan still keeps to it."""
    if options.at_least is not None:
        raise InputError("--at-least stops early, but --margin most needs the optimal loss; give one of them")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cannot be reached in time", PatrolWarning)
        first = answer_as_planned(
            instance, given, replace(options, time_limit=FIRST_SHARE * stop.remaining), extent
        )
        plain = replace(options, gap=0, all_posts=False, cross_check=False, on_iteration=None)
        search = _Search(instance, given, plain, extent.pure, first)
        with optional_stage("the search for the most slack"):
            search.run(stop.portion(SEARCH_SHARE), max(LEAST_PATIENCE_SECONDS, PATIENCE * stop.elapsed))
            if search.best is not first:
                return search.finished(stop)
    return first


class _Search:
    """A plan that keeps to the loss at one margin often bears more, so a success leaps to its slack."""

    def __init__(
        self, instance: Instance, given: Sequence[str], options: Options, pure: bool, first: Result
    ) -> None:
        self.instance, self.given, self.options, self.pure = instance, given, options, pure
        self.first = self.best = first
        self.slack, self.meets = self._slack_of(first), Precision.of(instance).meets

    def run(self, stop: Stop, patience: float) -> None:
        too_much, leap, doubted = math.inf, True, False
        while self.slack + 1.5 * STEP * (1 + self.slack) < min(too_much, LARGEST_MARGIN) and not stop.due:
            margin = self.slack + STEP * (1 + self.slack)
            if leap:
                margin = max(margin, min((self.slack + too_much) / 2, 2 * self.slack + FIRST_LEAP))
            seconds = stop.remaining / 2 if stop.remaining < math.inf else patience
            found = self._solved(margin, self.given, Extent(self.pure, False, None, self.first.loss), seconds)
            if self.meets(found.loss, self.first.loss):
                self.best, self.slack = found, max(margin, self._slack_of(found))
            else:
                too_much, doubted = margin, found.loss_bound <= self.first.loss
            leap = not leap
        if doubted or stop.due:
            warn(
                f"the slack of {self.slack:.1%} is the most that was found, but is not proven to be the most"
            )

    def finished(self, stop: Stop) -> Result:
        """The best plan with its lower losses lowered, and an attack that proves the bound at its posts."""
        first, posts, instance = self.first, self.best.posts, self.instance
        margin = min(self.slack, LARGEST_MARGIN)
        refined = self._solved(margin, posts, Extent(self.pure), stop.remaining / 2)
        best = refined if self.meets(refined.loss, first.loss) else self.best
        attack = first.attack
        if posts != first.posts:
            attack = self._solved(0, posts, Extent(self.pure, refine=False), stop.remaining).attack
        reason = first.status if first.status != Status.OPTIMAL else Status.HEURISTIC
        draws, bound = [own for _, own in best.lotteries()], first.loss_bound / instance.largest_value
        result = judged(instance, posts, draws, bound, None, first.miss_rate, reason)
        kept = {
            name: getattr(first, name)
            for name in ("run", "post_values", "cross_check", "coordinated", "certificate")
        }
        avoidable = avoidable_loss(instance, result, Travel(instance).reachable(posts))
        return replace(result, attack=attack, avoidable_loss=avoidable, **kept)

    def _slack_of(self, result: Result) -> float:
        tightest = Slowdown(self.instance, replace(result, loss=self.first.loss)).tightest()
        return tightest.slack if tightest else math.inf

    def _solved(self, margin: float, posts: Sequence[str], extent: Extent, seconds: float) -> Result:
        slow = as_planned(self.instance, margin, None)
        if not any(target.check_time for target in slow.targets):
            # A target that is worth no more than the loss needs no slack, and is not given up for it.
            spared = (
                replace(t, deadline=t.deadline * (1 + margin)) if t.value <= self.first.loss else t
                for t in slow.targets
            )
            slow = replace(slow, targets=list(spared))
        options = replace(self.options, time_limit=seconds, warm_start=self.best)
        return at_normal_speed(self.instance, answer_as_planned(slow, posts, options, extent), 0.0)
