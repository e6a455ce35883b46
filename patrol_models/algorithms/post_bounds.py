"""Lower bounds on the loss of many sets of posts at once, without solving any of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.post_game import value_shares
from patrol_models.algorithms.pricing.labeling import prize_from_each
from patrol_models.game.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel

# In ranking posts, a target out of reach counts like one this many deadlines away.
OUT_OF_REACH = 10.0


def within_reach(travel: Travel, target: int, sets: Ints) -> Bools:
    """For each set of posts (a row of vertex indices), whether one of them reaches the target in time."""
    reaches = np.isfinite(travel.to_target[target])
    reached = reaches[sets[:, 0]]
    for column in sets.T[1:]:
        reached |= reaches[column]
    return reached


def sure_losses(travel: Travel, sets: Ints, miss_rate: float) -> Floats:
    """The loss that no route can prevent: the best target out of reach, or a missed attack on any other."""
    values, losses, undecided = value_shares(travel.instance), np.zeros(len(sets)), np.arange(len(sets))
    by_value = np.argsort(-values, kind="stable")
    for target in by_value:
        reached = within_reach(travel, target, sets[undecided])
        losses[undecided[~reached]], undecided = values[target], undecided[reached]
    for target in by_value[: sets.shape[1] + 1] if miss_rate else ():
        away = (sets != travel.target_vertex[target]).all(axis=1)
        losses = np.maximum(losses, away * miss_rate * values[target])
    return losses


def remoteness(travel: Travel, sets: Ints) -> Floats:
    """A guess at which posts are good: the value-weighted share of each deadline spent getting there."""
    total = np.zeros(len(sets))
    for value, times, latest in zip(
        value_shares(travel.instance), travel.to_target, travel.latest, strict=True
    ):
        total += value * np.minimum(times[sets].min(axis=1) / (latest or 1.0), OUT_OF_REACH) ** 2
    return total


class AttackBound:
    """What one attack is sure to gain against any posts: its value, less the most that routes could save.

    At first a route is taken to save every target within reach; ``sharpen`` does better.
    """

    def __init__(self, travel: Travel, attack: Floats, miss_rate: float) -> None:
        self._travel, self._miss_rate = travel, miss_rate
        self._at_stake = attack * value_shares(travel.instance)
        index = travel.instance.target_index
        every = (
            {
                t: chance * self._at_stake[index[t]]
                for t, chance in signal.targets.items()
                if attack[index[t]] > 0
            }
            for signal in travel.instance.signals
        )
        self._prizes = sorted(filter(None, every), key=len)
        self._best_route: dict[int, Floats] = {}

    def gains(self, sets: Ints) -> Floats:
        travel, index = self._travel, self._travel.instance.target_index
        reached = {t: within_reach(travel, t, sets) for t in np.flatnonzero(self._at_stake).tolist()}
        saved = np.zeros(len(sets))
        for number, prizes in enumerate(self._prizes):
            most = sum(prize * reached[index[target]] for target, prize in prizes.items())
            if number in self._best_route:
                most = np.minimum(most, self._best_route[number][sets].sum(axis=1))
            saved += most
        gains = self._at_stake.sum() - (1 - self._miss_rate) * saved
        for target in reached if self._miss_rate else ():
            gains -= (
                self._miss_rate * self._at_stake[target] * (sets == travel.target_vertex[target]).any(axis=1)
            )
        return gains

    def sharpen(self, posts: Sequence[str], stop: Stop) -> None:
        """Bound the best single route from each of these posts, as far as time allows."""
        vertices = self._travel.vertices(posts)
        for number, prizes in enumerate(self._prizes):
            if len(prizes) < 2 or stop.due:
                continue
            routing = Routing.of(self._travel, posts, prizes)
            if len(routing) < 2:
                continue
            nearest = replace(
                routing, posts=(posts[0],), from_post=routing.from_post.min(axis=0, keepdims=True)
            )
            worth = np.array([prizes[target] for target in routing.targets])
            share = stop.within(stop.remaining / min(3, len(self._prizes) - number))
            if (best := prize_from_each(nearest, worth, routing.from_post, share)) is not None:
                self._best_route[number] = np.full(self._travel.to_target.shape[1], np.inf)
                self._best_route[number][vertices] = best
