"""A team whose members cannot share a random draw. Finding its optimum is not a linear problem."""

import math
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.response.leximin import is_lower
from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.refinement import Refinement
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Criteria, Solution
from patrol_models.algorithms.response.walking import chances_missed, exposure_of, responses_of, strategy_of
from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import optional_stage
from patrol_models.game.result import Play, Responses, Route
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Payoff

MOST_PASSES = 20
# A pass must lower some loss by this share of it.
LEAST_GAIN = 1e-5


@dataclass(frozen=True, eq=False)
class IndependentTeam:
    """Each patroller in turn answers the others' strategies with an LP, until none can improve.

    ``attack`` is the one against the coordinated team, and guides each first search.
    """

    responder: MixedResponder
    posts: tuple[str, ...]
    payoff: Payoff
    miss_rate: float
    attack: Floats
    stop: Stop

    def best_draws(self, joint: Responses) -> list[Responses]:
        """Each post's own responses: the better end from its share of ``joint`` and from its own game."""
        team = range(len(self.posts))
        best = [_share_of(joint, patroller) for patroller in team]
        with optional_stage("the search for an uncoordinated plan"):
            best = self._alternate(best)
            if not self.stop.due:
                best = self._lower(self._alternate([self._reply(k, [], None) for k in team]), best)
        return best

    def _losses(self, draws: list[Responses]) -> Floats:
        instance = self.responder.router.travel.instance
        return exposure_of(instance, self.posts, draws, self.miss_rate) * self.payoff.whole

    def _lower(self, draws: list[Responses], others: list[Responses]) -> list[Responses]:
        return others if is_lower(self._losses(others), self._losses(draws)) else draws

    def _alternate(self, draws: list[Responses]) -> list[Responses]:
        best, before_pass = draws, None
        for _ in range(MOST_PASSES):
            for patroller in range(len(self.posts)):
                if self.stop.due:
                    return best
                before, after = draws[:patroller], draws[patroller + 1 :]
                draws = [*before, self._reply(patroller, before + after, draws[patroller]), *after]
                best = self._lower(draws, best)
            losses = self._losses(best)
            if before_pass is not None and not is_lower(losses, before_pass, LEAST_GAIN):
                break
            before_pass = losses
        return best

    def _reply(self, patroller: int, others: list[Responses], now: Responses | None) -> Responses:
        """One patroller's best strategy when a target matters only as far as the ``others`` miss it."""
        responder, travel = self.responder, self.responder.router.travel
        missed = np.ones(len(self.payoff.alarm_target))
        for responses in others:
            missed *= chances_missed(travel.instance, responses)
        game = ResponseGame.of(travel, [self.posts[patroller]], self.payoff.weighted(missed=missed))
        # Targets that this patroller cannot help must not make it indifferent about its own.
        game.sure *= game.at_stake > 0
        game.set_caps(game.caps)
        warm_start = None
        if now is not None:
            warm_start = Solution(
                game.posts, strategy_of(travel.instance, [now], 1), math.inf, 0.0, self.attack, self.attack
            )
        criteria = Criteria(exact=not responder.router.searches)
        solution = responder.respond(game, criteria, self.stop, warm_start)
        stage = Refinement(responder, self.payoff)
        levels = stage.levels(solution, game, solved=True)
        solution = stage.finish(levels, stage.short_budget(self.stop))
        return responses_of(responder.router, game, solution.strategy, self.stop)


def _share_of(responses: Responses, patroller: int) -> Responses:
    share = {}
    for signal, plays in responses.items():
        chances: dict[Route, float] = {}
        for play in plays:
            chances[play.routes[patroller]] = chances.get(play.routes[patroller], 0.0) + play.probability
        share[signal] = tuple(Play(chance, (route,)) for route, chance in chances.items())
    return share
