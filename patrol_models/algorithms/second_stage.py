"""Among strategies with the least worst loss, look for one that protects the other targets well."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.column_generation import solve_posts
from patrol_models.algorithms.context import Context
from patrol_models.algorithms.master import Master
from patrol_models.algorithms.placement import Placement
from patrol_models.algorithms.post_game import PostGame
from patrol_models.algorithms.pricing.rounds import Pricer
from patrol_models.algorithms.solution import Goal, Solution
from patrol_models.game.stopping import Stop
from patrol_models.models.clock import DoesNotFit

MOST_ROUNDS = 30
# The stage needs no proof, so it ends once a round gains less than this share of the summed loss.
LEAST_GAIN = 2e-3
EXHAUSTIVE_UP_TO = 12
MOST_TIED_POSTS = 8
TIE = 1e-9
# It runs this long even past the time limit, since a strategy that ignores most targets is of no use.
GRACE_SECONDS = 0.2


def protect_the_rest(context: Context, placement: Placement) -> Solution:
    """Lower the summed loss at the best posts and, if sure losses make others tie with them, at those."""
    budget = 3 + context.stop.elapsed / 5
    stop = Stop(max(GRACE_SECONDS, min(budget, context.stop.remaining)))
    miss_rate, table = context.options.miss_rate, placement.table
    game = PostGame(context.travel, placement.best.posts, miss_rate)
    best, summed = lower_summed_loss(context, game, placement.best, stop)
    if not 0 < best.loss <= game.sure_loss.max() + TIE:
        return best
    tied = np.flatnonzero(table.lower <= best.loss + TIE)
    context.bound_elsewhere = 0.0
    for row in tied[np.argsort(table.rank[tied], kind="stable")[:MOST_TIED_POSTS]]:
        if stop.due or table.posts(row) == placement.best.posts:
            continue
        game = PostGame(context.travel, table.posts(row), miss_rate)
        if game.sure_loss.sum() < summed - TIE:
            goal = Goal(cutoff=best.loss + TIE, prove=not context.searches)
            rival = solve_posts(context, game.posts, goal, stop, None)
            if rival.loss <= best.loss + TIE:
                rival, rival_summed = lower_summed_loss(context, game, rival, stop)
                if rival_summed < summed - TIE:
                    best, summed = rival, rival_summed
    return best


def lower_summed_loss(
    context: Context, game: PostGame, solution: Solution, stop: Stop
) -> tuple[Solution, float]:
    """Column generation on the summed loss, with no target's loss above the solution's."""
    master = Master(game, context.solvers.master, loss_cap=solution.loss)
    master.adopt(solution.strategy)
    pricer = Pricer(context, master)
    if context.listings and not stop.due:
        # The lists are known already, unless a worker process made them.
        pricer.seed(None)
    summed, least = float(master.target_losses().sum()), game.sure_loss.sum() + TIE
    small = max(map(len, game.routings)) <= EXHAUSTIVE_UP_TO
    slow_rounds = 0
    for _ in range(MOST_ROUNDS):
        if summed <= least or slow_rounds > 2 or not master.solve(stop):
            break
        losses = master.target_losses()
        if losses.max() <= solution.loss + 1e-7:
            slow_rounds += not small and summed - losses.sum() < LEAST_GAIN * summed
            solution, summed = replace(solution, strategy=master.strategy()), float(losses.sum())
        weights, added = 1 + master.attack, 0
        if context.searches:
            added = pricer.search(weights, weights, 1, stop) or (
                small and pricer.search(weights, weights, 8, stop)
            )
        else:
            with suppress(DoesNotFit):
                added = pricer.prove(weights, None, stop)[1]
        if not added:
            break
    return solution, summed
