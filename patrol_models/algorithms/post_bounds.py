"""Lower bounds on the loss of many sets of posts at once, without solving any of them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.post_game import value_shares
from patrol_models.algorithms.pricing.network import Network
from patrol_models.algorithms.pricing.relaxation import SHORT_MEMORY, Relaxation
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.travel import Travel

# In ranking posts, a target out of reach counts like one this many deadlines away.
OUT_OF_REACH = 10.0
CHEAP_LABELS = 20_000
MOST_TARGETS_TO_SHARPEN = 200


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

    def sharpen(self, vertices: Ints | None, stop: Stop) -> None:
        """Bound the best single route from each of these vertices, or from all, as far as time allows."""
        names = list(self._travel.instance.vertex_index)
        vertices = np.arange(len(names)) if vertices is None else vertices
        posts = [names[vertex] for vertex in vertices]
        with suppress(Stopped):
            for number, prizes in enumerate(self._prizes):
                if not 1 < len(prizes) <= MOST_TARGETS_TO_SHARPEN:
                    continue
                if len(routing := Routing.of(self._travel, posts, prizes)) > 1:
                    self._best_route[number] = best = np.full(len(names), np.inf)
                    for bounds in _route_bounds(
                        routing, np.array([prizes[t] for t in routing.targets]), stop
                    ):
                        best[vertices] = bounds


def _route_bounds(routing: Routing, prizes: Floats, stop: Stop) -> Iterator[Floats]:
    """Ever better bounds for a lone patroller at each of the routing's posts, while they come cheaply."""
    network = replace(Network.from_anywhere(routing), opens=routing.from_post.min(axis=0))
    relaxation, work = Relaxation(network, routing.between, prizes, SHORT_MEMORY + 1), 0
    while found := relaxation.labels(0 * prizes, stop):
        yield found.bounds_from(routing.from_post)
        work += len(found.node)
        if work > CHEAP_LABELS or not relaxation.forbid_cycles(found):
            return
