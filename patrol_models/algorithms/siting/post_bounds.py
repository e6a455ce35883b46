"""Lower bounds on the loss of many sets of posts at once, without solving any of them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.pricing.completion_bounds import Multipliers
from patrol_models.algorithms.pricing.forward_labeling import suits_forward, tabled_bounds
from patrol_models.algorithms.pricing.network import Network
from patrol_models.algorithms.pricing.relaxation import SHORT_MEMORY, Labels, Relaxation
from patrol_models.algorithms.response.response_game import Values
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.travel import Travel

# In ranking posts, a target out of reach counts like one this many deadlines away.
OUT_OF_REACH = 10.0
# The share of an attack's value that may be lost in rounding, and so is never claimed.
ROUNDING = 1e-13
CHEAP_LABELS = 20_000
MOST_TARGETS_TO_SHARPEN = 200


def within_reach(travel: Travel, target: int, sets: Ints) -> Bools:
    """For each set of posts (a row of vertex indices), whether one of them reaches the target in time."""
    reaches = np.isfinite(travel.to_target[target])
    reached = reaches[sets[:, 0]]
    for column in sets.T[1:]:
        reached |= reaches[column]
    return reached


def sure_losses(travel: Travel, values: Values, sets: Ints) -> Floats:
    """The loss that no route can prevent: the best target out of reach, or a missed attack on any other."""
    whole, losses, undecided = values.whole, np.zeros(len(sets)), np.arange(len(sets))
    for target in np.argsort(-whole, kind="stable"):
        reached = within_reach(travel, target, sets[undecided])
        losses[undecided[~reached]], undecided = whole[target], undecided[reached]
    for target in np.argsort(-values.undetected)[: sets.shape[1] + 1] if values.undetected.any() else ():
        away = (sets != travel.target_vertex[target]).all(axis=1)
        losses = np.maximum(losses, away * values.undetected[target])
    return losses


def sure_loss_rows(travel: Travel, values: Values, sets: Ints) -> Floats:
    """For each set of posts, what each target loses whatever the routes."""
    reached, at_post = _reached_and_at_post(travel, sets)
    return np.where(at_post, 0, np.where(reached, values.undetected, values.whole))


def constant_losses(travel: Travel, values: Values, sets: Ints) -> Bools:
    """The targets that lose their whole value under every one of these sets of posts."""
    reached, at_post = _reached_and_at_post(travel, np.unique(sets)[None])
    return ~at_post[0] & ~(reached[0] & (values.detected > 0))


def _reached_and_at_post(travel: Travel, sets: Ints) -> tuple[Bools, Bools]:
    reached = np.isfinite(travel.to_target[:, sets].min(axis=2)).T
    return reached, (sets[:, :, None] == travel.target_vertex).any(axis=1)


def remoteness(travel: Travel, values: Values, sets: Ints) -> Floats:
    """A guess at which posts are good: the value-weighted share of each deadline spent getting there."""
    total = np.zeros(len(sets))
    for value, times, latest in zip(values.whole, travel.to_target, travel.latest, strict=True):
        total += value * _remoteness(times[sets].min(axis=1), latest)
    return total


def remoteness_terms(travel: Travel, values: Floats, posts: Ints) -> Floats:
    """What each target, a row, adds to the remoteness of each single post."""
    return values[:, None] * _remoteness(travel.to_target[:, posts], travel.latest[:, None])


def _remoteness(times: Floats, latest: Floats) -> Floats:
    return np.clip(times / np.where(latest > 0, latest, 1.0), 0, OUT_OF_REACH) ** 2


class AttackBound:
    """What one attack is sure to gain against any posts: its value, less the most that routes could save.

    At first a route is taken to save every target within reach; ``sharpen`` does better.
    """

    def __init__(self, travel: Travel, values: Values, attack: Floats) -> None:
        self._travel = travel
        self._at_stake, self._unanswered = attack * values.whole, attack * values.undetected
        answered = attack * values.detected
        index = travel.instance.target_index
        every = (
            (
                signal.id,
                {t: p * answered[index[t]] for t, p in signal.targets.items() if p * answered[index[t]] > 0},
            )
            for signal in travel.instance.signals
        )
        self._prizes = sorted((entry for entry in every if entry[1]), key=lambda entry: len(entry[1]))
        self._best_route: dict[int, Floats] = {}

    def gains(self, sets: Ints) -> Floats:
        travel, index = self._travel, self._travel.instance.target_index
        reached = {t: within_reach(travel, t, sets) for t in np.flatnonzero(self._at_stake).tolist()}
        saved = np.zeros(len(sets))
        for number, (_, prizes) in enumerate(self._prizes):
            most = sum(prize * reached[index[target]] for target, prize in prizes.items())
            if number in self._best_route:
                most = np.minimum(most, self._best_route[number][sets].sum(axis=1))
            saved += most
        gains = self._at_stake.sum() * (1 - ROUNDING) - saved
        for target in np.flatnonzero(self._unanswered):
            gains -= self._unanswered[target] * (sets == travel.target_vertex[target]).any(axis=1)
        return gains

    def sharpen(self, vertices: Ints, stop: Stop, shares: Mapping[str, Multipliers]) -> None:
        """Bound the best single route from each of these vertices, as far as time allows."""
        names = list(self._travel.instance.vertex_index)
        posts = [names[vertex] for vertex in vertices]
        with suppress(Stopped):
            for number, (signal, prizes) in enumerate(self._prizes):
                if not 1 < len(prizes) <= MOST_TARGETS_TO_SHARPEN:
                    continue
                if len(routing := Routing.of(self._travel, posts, prizes)) > 1:
                    self._best_route[number] = best = np.full(len(names), np.inf)
                    # Each post spares only its own check, which the times from it allow for.
                    arrivals = self._travel.to_target[np.ix_(routing.rows, vertices)].T
                    routing = replace(routing, between=self._travel.between(routing.rows), from_post=arrivals)
                    worth = np.array([prizes[t] for t in routing.targets])
                    if arrivals.min() >= 0 and suits_forward(routing, stop):
                        stop.check()
                        best[vertices] = tabled_bounds(routing, worth, shares[signal])
                        continue
                    network = replace(Network.from_anywhere(routing), opens=routing.from_post.min(axis=0))
                    for found in relaxed_routes(network, worth, stop):
                        best[vertices] = found.bounds_from(routing.from_post)


def relaxed_routes(network: Network, prizes: Floats, stop: Stop) -> Iterator[Labels]:
    """Labels that bound a lone patroller's prize ever better, while they come cheaply."""
    relaxation, work = Relaxation(network, network.times, prizes, SHORT_MEMORY + 1), 0
    while found := relaxation.labels(0 * prizes, stop):
        yield found
        work += len(found.node)
        if work > CHEAP_LABELS or not relaxation.forbid_cycles(found):
            return
