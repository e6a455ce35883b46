"""Assertions that several test files share."""

import itertools
import os

import pytest
from brute_force import guarded

import patrol_models as pm


def margin(game, loss):
    """How far from this optimum an optimal loss may lie."""
    values = [target.value for target in game.targets]
    return max(min(1e-6 * max(values), 1e-4 * loss), 1e-9 * min(values))


def assert_optimal(game, result, loss):
    assert result.status == "optimal"
    assert result.loss == pytest.approx(loss, abs=margin(game, loss), rel=0)
    assert result.loss_bound <= loss + margin(game, loss) / 100
    assert pm.verify(game, result).problems == ()


def target_losses(game, result):
    """The worst first. They are summed from the plays, since one less the coverage loses tiny chances."""
    losses, safe = [], guarded(game, result.posts)
    for target in game.targets:
        missed = sum(
            signal.targets.get(target.id, 0) * play.probability
            for signal in game.signals
            for play in result.responses[signal.id]
            if not any(target.id in route.targets for route in play.routes)
        )
        unanswered = result.miss_rate * (target.id not in safe)
        losses.append(target.value * (unanswered + (1 - result.miss_rate) * missed))
    return sorted(losses, reverse=True)


def assert_leximin(game, result, best):
    """Rounding in one loss may buy a lower one after it, so only the first clear difference counts."""
    assert_optimal(game, result, best[0])
    for found, exact in zip(target_losses(game, result), best, strict=True):
        allowed = max(1e-4 * exact, margin(game, 0))
        assert found <= exact + allowed
        if found < exact - allowed:
            return


def best_prize(game, posts, prize):
    """The most that a team collects, from the DP's covering sets."""
    own = [[set(found.targets) for found in pm.covering_sets(game, post)] or [set()] for post in posts]
    return max(sum(prize[t] for t in set().union(*choice)) for choice in itertools.product(*own))


def seeds(count):
    """PATROL_TEST_SEEDS=10 runs ten times as many."""
    return pytest.mark.parametrize("seed", range(count * int(os.environ.get("PATROL_TEST_SEEDS", "1"))))
