"""Whether a plan for certain times would lose much more if they varied a little."""

import numpy as np

from patrol_models.basics.quantities import SECONDS_IN
from patrol_models.game.instance import Instance
from patrol_models.game.result import Result
from patrol_models.game.valuation import loss_under

# A plan whose slack is under this share is tried under such a spread, in travel times and in deadlines.
TRIAL_SPREAD = 0.1
# It is fragile if that raises its loss by this share of the loss, and by this share of the largest value.
OF_LOSS, OF_LARGEST_VALUE = 0.05, 0.001
# In a game of turns, no edge takes more steps than this.
MOST_STEPS = 20


def has_real_times(instance: Instance) -> bool:
    """False for a game of a few whole steps, in which arriving on the deadline is the rule, and no risk."""
    if instance.time_unit.casefold() in SECONDS_IN:
        return True
    if not (longest := max((edge.time for edge in instance.edges), default=0)):
        return False
    waits = [time for target in instance.targets for time in (target.deadline, target.check_time)]
    # As shares of the longest edge, the times are the same in any unit.
    shares = np.unique([*(edge.time for edge in instance.edges), *waits]) / longest
    return not any(
        np.allclose(shares * steps, np.round(shares * steps), rtol=1e-9, atol=0)
        for steps in range(1, MOST_STEPS + 1)
    )


def fragile_loss(instance: Instance, result: Result) -> float | None:
    """What a plan with little slack and no margin loses under the ``TRIAL_SPREAD``, if that is much more.

    In a wider game no slack is measured, so every plan for certain times is tried.
    """
    is_tight = result.slack is not None and result.slack < TRIAL_SPREAD
    is_tight |= result.is_wider and not result.has_spread
    if not is_tight or result.margin or not has_real_times(instance):
        return None
    loss = loss_under(instance, result, TRIAL_SPREAD, TRIAL_SPREAD)
    material = max(OF_LOSS * result.loss, OF_LARGEST_VALUE * instance.largest_value)
    return loss if loss - result.loss > material else None
