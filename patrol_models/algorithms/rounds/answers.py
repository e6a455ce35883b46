"""Responses from the vertices of a walk, and what their attacks teach about other walks."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Criteria, Solution
from patrol_models.algorithms.rounds.patrol_graph import PatrolGraph
from patrol_models.basics.arrays import Bools, Floats
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop

MOST_KNOWN = 8


def _hurried(routing: Routing, delay: float) -> Routing:
    routing = routing.subset(np.flatnonzero(routing.from_post[0] <= routing.deadlines - delay))
    deadlines = routing.deadlines - delay
    return replace(
        routing, deadlines=deadlines, between=np.where(routing.between <= deadlines, routing.between, np.inf)
    )


@dataclass(frozen=True, eq=False)
class KnownAttack:
    """After this delay or more, the attack seems to gain ``answered`` besides what it gains undetected."""

    delay: int
    attack: Floats
    answered: float


class Answers:
    """One response serves all the states at a vertex, so a patroller need only know where it is."""

    def __init__(self, site: PatrolGraph, responder: MixedResponder) -> None:
        self._site, self._responder = site, responder
        self._known: dict[int, list[KnownAttack]] = defaultdict(list)
        self._latest: dict[int, Solution] = {}

    def known_attacks(self, vertex: int, delay: int) -> list[KnownAttack]:
        return [known for known in self._known[vertex] if known.delay <= delay]

    def out_of_reach(self, vertex: int, delay: int) -> Bools:
        travel = self._site.travel
        return np.maximum(travel.to_target[:, vertex], 0) > travel.latest - delay * self._site.step

    def least_loss(self, vertex: int, delay: int) -> float:
        """What seems to be lost even if the walk meets every undetected attack that it can."""
        payoff, far = self._site.payoff, self.out_of_reach(vertex, delay)
        gains = (
            own.answered + float(own.attack @ (payoff.undetected * far))
            for own in self.known_attacks(vertex, delay)
        )
        return max([float(payoff.whole.max(where=far, initial=0)), *gains])

    def solve(
        self, vertex: int, delay: int, unmet: Floats, criteria: Criteria, stop: Stop
    ) -> tuple[ResponseGame, Solution]:
        """``unmet`` is each target's chance that the walk does not meet an undetected attack."""
        site, responder = self._site, self._responder
        posts, signals = site.travel.names([vertex]), enumerate(site.travel.instance.signals)
        routings = {
            s: _hurried(Routing.of(site.travel, posts, own.targets), delay * site.step) for s, own in signals
        }
        # The walk, and not a post, is what guards a target here.
        game = ResponseGame.of(
            site.travel, posts, site.payoff.weighted(unguarded=unmet), routings, guarding=False
        )
        earlier = self._latest.get(vertex) or next(reversed(self._latest.values()), None)
        start = earlier.facing(game.posts).as_warm_start() if earlier else None
        self._latest[vertex] = solution = responder.respond(game, criteria, stop, start)
        if np.count_nonzero(solution.centre) > 1:
            known = KnownAttack(
                delay, solution.centre, solution.likely_gain - float(solution.centre @ game.payoff.undetected)
            )
            self._known[vertex] = [known, *self._known[vertex]][:MOST_KNOWN]
        return game, solution
