"""Find the step of the grid that travel times lie on."""

import math

import numpy as np

from patrol_models.basics.arrays import Floats

MAX_STEPS = 1e6


def common_step(times: Floats) -> float | None:
    """The greatest common divisor of real times, to float precision and within ``MAX_STEPS`` steps."""
    times = np.unique(times[times > 0])
    if not len(times):
        return 1.0
    step = smallest = float(times[0])
    while times[-1] <= step * MAX_STEPS:
        counts = times / step
        misfits = np.flatnonzero(np.abs(counts - np.round(counts)) > 1e-13 * counts)
        if not len(misfits):
            return step
        larger, smaller = float(times[misfits[0]]), step
        while smaller > smallest / MAX_STEPS / 2:
            larger, smaller = smaller, abs(math.remainder(larger, smaller))
        refined = smallest / round(smallest / larger)
        if refined >= step:
            break
        step = refined
    return None
