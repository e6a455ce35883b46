"""The chance that a random walk fails to meet each target in time, and its gradient.

The moves out of state i run from ``first_move[i]``. ``misses[j, t]`` is 0 if arriving at state j meets target
t, and else 1. ``unmet[k, i, t]`` is the chance that the k steps after state i do not meet target t.
"""

from typing import Any

from patrol_models.kernels.runtime import kernel


@kernel("void(i8[::1], i8[::1], i8[::1], f8[:, ::1], f8[::1], f8[:, :, ::1])")
def fill_unmet(first_move: Any, head: Any, steps: Any, misses: Any, chance: Any, unmet: Any) -> None:
    horizon, states, targets = unmet.shape
    for left in range(horizon):
        for state in range(states):
            too_far = 0.0
            for move in range(first_move[state], first_move[state + 1]):
                too_far += chance[move] if steps[move] > left else 0.0
            for target in range(targets):
                unmet[left, state, target] = too_far
            for move in range(first_move[state], first_move[state + 1]):
                then, there, weight = left - steps[move], head[move], chance[move]
                if then >= 0:
                    for target in range(targets):
                        onward = misses[there, target] * unmet[then, there, target]
                        unmet[left, state, target] += weight * onward


@kernel("void(i8[::1], i8[::1], i8[::1], f8[:, ::1], f8[::1], f8[:, :, ::1], f8[:, :, ::1], f8[::1])")
def add_slopes(
    first_move: Any, head: Any, steps: Any, misses: Any, chance: Any, unmet: Any, weights: Any, slopes: Any
) -> None:
    """The slope of the sum of ``weights * unmet`` in each move's chance. The weights are used up."""
    horizon, states, targets = unmet.shape
    for left in range(horizon - 1, -1, -1):
        for state in range(states):
            total = 0.0
            for target in range(targets):
                total += weights[left, state, target]
            if total == 0:
                continue
            for move in range(first_move[state], first_move[state + 1]):
                then, there, weight = left - steps[move], head[move], chance[move]
                if then < 0:
                    slopes[move] += total
                    continue
                slope = 0.0
                for target in range(targets):
                    passed_on = weights[left, state, target] * misses[there, target]
                    slope += passed_on * unmet[then, there, target]
                    weights[then, there, target] += weight * passed_on
                slopes[move] += slope
            for target in range(targets):
                weights[left, state, target] = 0.0
