"""The losses that no route can prevent, and a guess at which posts are good, for many posts at once."""

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.travel import Travel
from patrol_models.models.payoff import Payoff

# In ranking posts, a target out of reach counts like one this many deadlines away.
OUT_OF_REACH = 10.0


def sure_losses(travel: Travel, payoff: Payoff, sets: Ints) -> Floats:
    """The loss that no route can prevent: the best target out of reach, or a missed attack on any other."""
    whole, losses, undecided = payoff.whole, np.zeros(len(sets)), np.arange(len(sets))
    for target in np.argsort(-whole, kind="stable"):
        reached = np.isfinite(travel.to_target[target])[sets[undecided]].any(axis=1)
        losses[undecided[~reached]], undecided = whole[target], undecided[reached]
    most_guarded = sets.shape[1] * np.bincount(travel.target_spot).max()
    for target in np.argsort(-payoff.undetected)[: most_guarded + 1] if payoff.undetected.any() else ():
        away = ~travel.guarding(sets, target).any(axis=1)
        losses = np.maximum(losses, away * payoff.undetected[target])
    return losses


def sure_loss_rows(travel: Travel, payoff: Payoff, sets: Ints) -> Floats:
    """For each set of posts, what each target loses whatever the routes."""
    reached, at_post = _reached_and_at_post(travel, sets)
    return np.where(at_post, 0, np.where(reached, payoff.undetected, payoff.whole))


def constant_losses(travel: Travel, payoff: Payoff, sets: Ints) -> Bools:
    """The targets that lose their whole value under every one of these sets of posts."""
    reached, at_post = _reached_and_at_post(travel, np.unique(sets)[None])
    return ~at_post[0] & ~(reached[0] & (payoff.detected > 0))


def _reached_and_at_post(travel: Travel, sets: Ints) -> tuple[Bools, Bools]:
    posts, places = np.unique(sets, return_inverse=True)
    # As bits, since there may be thousands of teams of hundreds of posts.
    flags = np.isfinite(travel.to_target[:, posts]).T, travel.spot[posts, None] == travel.target_spot
    unions = (
        np.bitwise_or.reduce(np.packbits(own, axis=1)[places.reshape(sets.shape)], axis=1) for own in flags
    )
    reached, at_post = (np.unpackbits(own, axis=1, count=len(travel.latest)) > 0 for own in unions)
    return reached, at_post


def remoteness(travel: Travel, payoff: Payoff, sets: Ints) -> Floats:
    """A guess at which posts are good: the value-weighted share of each deadline spent getting there."""
    total = np.zeros(len(sets))
    for value, times, latest in zip(payoff.importance, travel.to_target, travel.latest, strict=True):
        total += value * _remoteness(times[sets].min(axis=1), latest)
    return total


def remoteness_terms(travel: Travel, importance: Floats, posts: Ints) -> Floats:
    """What each target, a row, adds to the remoteness of each single post."""
    return importance[:, None] * _remoteness(travel.to_target[:, posts], travel.latest[:, None])


def _remoteness(times: Floats, latest: Floats) -> Floats:
    return np.clip(times / np.where(latest > 0, latest, 1.0), 0, OUT_OF_REACH) ** 2
