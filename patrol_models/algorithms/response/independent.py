"""A team whose members cannot share a random draw. Finding its optimum is not a linear problem."""

import math
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.post_game import PostGame, Values
from patrol_models.algorithms.response.second_stage import lower_summed_loss
from patrol_models.algorithms.response.solution import Goal, Solution
from patrol_models.algorithms.response.walking import exposure_of, responses_of, strategy_of
from patrol_models.basics.arrays import Floats
from patrol_models.game.result import Play, Responses, Route
from patrol_models.game.stopping import Stop

MOST_SWEEPS = 20
LEAST_GAIN = 1e-6


@dataclass(frozen=True, eq=False)
class IndependentTeam:
    """Each patroller in turn answers the others' strategies with an LP, until none can improve.

    ``attack`` is the one against the coordinated team, and guides each first search.
    """

    responder: MixedResponder
    posts: tuple[str, ...]
    miss_rate: float
    attack: Floats
    stop: Stop

    def best_draws(self, joint: Responses) -> list[Responses]:
        """Each post's own responses: the better end from its share of ``joint`` and from its own game."""
        team = range(len(self.posts))
        found = [self._alternate([_share_of(joint, patroller) for patroller in team])]
        if not self.stop.due:
            found.append(self._alternate([self._reply(patroller, [], None) for patroller in team]))
        return min(found, key=self._losses)

    def _losses(self, draws: list[Responses]) -> tuple[float, float]:
        """The worst loss, rounded so that the summed loss after it can break near ties."""
        instance = self.responder.router.travel.instance
        losses = exposure_of(instance, self.posts, draws, self.miss_rate) * Values.of(instance).whole
        return round(float(losses.max()), 8), float(losses.sum())

    def _alternate(self, draws: list[Responses]) -> list[Responses]:
        best, worst_before = draws, math.inf
        for _ in range(MOST_SWEEPS):
            for patroller in range(len(self.posts)):
                if self.stop.due:
                    return best
                before, after = draws[:patroller], draws[patroller + 1 :]
                draws = [*before, self._reply(patroller, before + after, draws[patroller]), *after]
                best = min(draws, best, key=self._losses)
            worst, _ = self._losses(best)
            if worst > worst_before - LEAST_GAIN:
                break
            worst_before = worst
        return best

    def _reply(self, patroller: int, others: list[Responses], now: Responses | None) -> Responses:
        """One patroller's best strategy when a target matters only as far as the ``others`` miss it."""
        responder, travel = self.responder, self.responder.router.travel
        game = PostGame(travel, [self.posts[patroller]], Values.of(travel.instance, self.miss_rate))
        can_help = np.zeros(len(game.sure_loss), dtype=bool)
        for signal, routing, stakes in zip(game.signals, game.routings, game.stakes, strict=True):
            for responses in others:
                stakes *= [
                    sum(
                        play.probability for play in responses[signal] if target not in play.routes[0].targets
                    )
                    for target in routing.targets
                ]
            can_help[routing.rows[stakes > 0]] = True
        # Targets that this patroller cannot help must not make it indifferent about its own.
        game.sure_loss *= can_help
        warm_start = None
        if now is not None:
            warm_start = Solution(
                game.posts, strategy_of(travel.instance, [now], 1), math.inf, 0.0, self.attack
            )
        goal = Goal(prove=not responder.router.searches)
        solution = responder.fill(responder.new_master(game), goal, self.stop, warm_start)
        solution, _ = lower_summed_loss(responder, game, solution, self.stop)
        return responses_of(game, solution.strategy, self.stop)


def _share_of(responses: Responses, patroller: int) -> Responses:
    share = {}
    for signal, plays in responses.items():
        chances: dict[Route, float] = {}
        for play in plays:
            chances[play.routes[patroller]] = chances.get(play.routes[patroller], 0.0) + play.probability
        share[signal] = tuple(Play(chance, (route,)) for route, chance in chances.items())
    return share
