"""A team whose members cannot share a random draw. Finding its optimum is not a linear problem."""

import math
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.column_generation import ColumnGeneration
from patrol_models.algorithms.context import Context
from patrol_models.algorithms.outcome import brief, exposure_of, judged, responses_of
from patrol_models.algorithms.post_game import PostGame, value_shares
from patrol_models.algorithms.question import hint_from
from patrol_models.algorithms.second_stage import lower_summed_loss
from patrol_models.algorithms.solution import Goal
from patrol_models.game.result import Play, Responses, Result, Route, Status

MOST_SWEEPS = 20
LEAST_GAIN = 1e-6


def uncoordinated(context: Context, joint: Result) -> Result:
    """Let each patroller in turn answer the others' strategies with an LP, until none can improve.

    That is done twice, from each one's own game and from its share of the coordinated strategy.
    """
    instance, posts = context.instance, joint.posts
    shares = [_share_of(joint.responses, patroller) for patroller in range(len(posts))]
    found = [_alternate(context, joint, shares)]
    if not context.stop.due:
        found.append(
            _alternate(context, joint, [_reply(context, posts, k, [], None) for k in range(len(posts))])
        )
    draws = min(found, key=lambda draws: _losses(context, posts, draws))
    reason = context.stop.reason or Status.HEURISTIC
    bound = joint.loss_bound / instance.largest_value
    result = judged(instance, posts, draws, bound, None, context.options.miss_rate, reason)
    return replace(result, coordinated=brief(joint), cross_check=joint.cross_check)


def _share_of(responses: Responses, patroller: int) -> Responses:
    share = {}
    for signal, plays in responses.items():
        chances: dict[Route, float] = {}
        for play in plays:
            chances[play.routes[patroller]] = chances.get(play.routes[patroller], 0.0) + play.probability
        share[signal] = tuple(Play(chance, (route,)) for route, chance in chances.items())
    return share


def _losses(context: Context, posts: tuple[str, ...], draws: list[Responses]) -> tuple[float, float]:
    """The worst loss, rounded so that the summed loss after it can break near ties."""
    exposure = exposure_of(context.instance, posts, draws, context.options.miss_rate)
    losses = exposure * value_shares(context.instance)
    return round(float(losses.max()), 8), float(losses.sum())


def _alternate(context: Context, joint: Result, draws: list[Responses]) -> list[Responses]:
    posts, best, worst_before = joint.posts, draws, math.inf
    for _ in range(MOST_SWEEPS):
        for patroller in range(len(posts)):
            if context.stop.due:
                return best
            others = draws[:patroller] + draws[patroller + 1 :]
            own = replace(joint, posts=posts[:1], responses=draws[patroller])
            draws = [*others[:patroller], _reply(context, posts, patroller, others, own), *others[patroller:]]
            best = min(draws, best, key=lambda draws: _losses(context, posts, draws))
        worst, _ = _losses(context, posts, best)
        if worst > worst_before - LEAST_GAIN:
            break
        worst_before = worst
    return best


def _reply(
    context: Context, posts: tuple[str, ...], patroller: int, others: list[Responses], now: Result | None
) -> Responses:
    """One patroller's best strategy when a target matters only as far as the ``others`` miss it."""
    instance = context.instance
    game = PostGame(context.travel, [posts[patroller]], context.options.miss_rate)
    can_help = np.zeros(len(game.sure_loss), dtype=bool)
    for signal, routing, stakes in zip(game.signals, game.routings, game.stakes, strict=True):
        for responses in others:
            stakes *= [
                sum(play.probability for play in responses[signal] if target not in play.routes[0].targets)
                for target in routing.targets
            ]
        can_help[routing.rows[stakes > 0]] = True
    # Targets that this patroller cannot help must not make it indifferent about its own.
    game.sure_loss *= can_help
    goal = Goal(prove=not context.searches)
    solution = ColumnGeneration(context, game, hint_from(instance, now, 1)).run(goal, context.stop)
    solution, _ = lower_summed_loss(context, game, solution, context.stop)
    return responses_of(game, solution.strategy, context.stop)
