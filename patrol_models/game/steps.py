"""Time in whole steps. Rounding never favours the patroller."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from patrol_models.basics.errors import InputError, warn
from patrol_models.game.instance import Instance
from patrol_models.game.parts import DEADLINE_SLACK, Target
from patrol_models.game.time_step import common_step

# A state here is a target that can go undetected, with a number of steps that are left of its deadline.
MOST_STATES = 250_000
# The steps of the longest deadline: at most, with a common step; with none; and at least.
MOST_EXACT_STEPS, ROUNDED_STEPS, FEWEST_STEPS = 200, 100, 20


def steps_up(time: float, step: float) -> int:
    return math.ceil(time / step * (1 - DEADLINE_SLACK))


def steps_down(target: Target, step: float) -> int:
    return math.floor(target.latest_arrival / step)


def steps_along(instance: Instance, path: Sequence[str], step: float) -> int:
    """Staying takes a step, and so does the shortest move."""
    return max(1, steps_up(sum(instance.arc_times[arc] for arc in pairwise(path)), step))


def unheard_targets(instance: Instance, miss_rate: float) -> list[Target]:
    return [target for target in instance.targets if target.exposure(0, miss_rate) > 0]


def is_in_turns(instance: Instance, miss_rate: float, step: float | None) -> bool:
    """Whether this is the literature's game: no unit of time, and one turn, which is the step, to an edge."""
    longest, most_steps = _extent(unheard_targets(instance, miss_rate))
    fits = step == 1 or (step is None and longest < most_steps + 1)
    return fits and not instance.time_unit and all(edge.time == 1 for edge in instance.edges)


def _extent(unheard: Sequence[Target]) -> tuple[float, int]:
    """The longest time that a walk looks ahead, and the most steps that it may be cut into."""
    longest = max((max(t.deadline, t.check_time) for t in unheard), default=0.0)
    return longest, MOST_STATES // max(1, len(unheard))


def checked_step(instance: Instance, miss_rate: float, step: float | None) -> float:
    """Choose a step if none is given, refuse one that is too fine, and say so if times are rounded."""
    unheard = unheard_targets(instance, miss_rate)
    longest, most_steps = _extent(unheard)
    if most_steps < FEWEST_STEPS and step is None:
        raise InputError(
            f"{len(unheard):,} targets can go undetected, too many for the limit of "
            f"{MOST_STATES:,} states; leave out the least valuable, or split the site"
        )
    step = step or _fitting_step(instance, longest, most_steps)
    if longest / step >= most_steps + 1:
        raise InputError(
            f"a step of {step:g} makes {len(unheard) * longest / step:,.0f} states (targets that can go "
            f"undetected, times the steps of the longest deadline), over the limit of {MOST_STATES:,}; "
            f"use --step {_round_number(longest / most_steps):g} or more"
        )
    counts = np.divide([*instance.arc_times.values(), *(target.check_time for target in unheard)], step)
    if unheard and not np.allclose(counts.round(), counts, rtol=DEADLINE_SLACK, atol=0):
        warn(
            f"the walk goes in steps of {f'{step:.3g} {instance.time_unit}'.strip()}: its travel and checks "
            "are rounded up; --step sets that"
        )
    return step


def _fitting_step(instance: Instance, longest: float, most_steps: int) -> float:
    """It is in proportion to the instance's times, so that their unit does not matter."""
    moves = [*instance.arc_times.values(), *(target.check_time for target in instance.targets)]
    deadlines = [target.deadline for target in instance.targets]
    longest = longest or max(*moves, *deadlines)
    for times in filter(any, ([*moves, *deadlines], moves)):
        step = common_step(np.array(times))
        if step and steps_up(longest, step) <= min(MOST_EXACT_STEPS, most_steps):
            return float(f"{step:.12g}")
    return float(f"{longest / min(ROUNDED_STEPS, most_steps):.12g}") or 1.0


def _round_number(least: float) -> float:
    power = math.floor(math.log10(least))
    return next(number for digit in (1, 1.5, 2, 3, 5, 10) if (number := float(f"{digit}e{power}")) >= least)
