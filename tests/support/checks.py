"""Assertions that several test files share."""

import itertools

import pytest

import patrol_models as pm


def assert_optimal(game, result, loss):
    assert result.status == "optimal"
    assert result.loss == pytest.approx(loss, abs=1e-6 * game.largest_value)
    assert result.loss_bound <= loss + 1e-8 * game.largest_value
    assert pm.verify(game, result).problems == ()


def best_prize(game, posts, prize):
    """The most that a team collects, from the DP's covering sets."""
    own = [[set(found.targets) for found in pm.covering_sets(game, post)] or [set()] for post in posts]
    return max(sum(prize[t] for t in set().union(*choice)) for choice in itertools.product(*own))
