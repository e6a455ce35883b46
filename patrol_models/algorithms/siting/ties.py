"""Among posts that tie on the worst loss, choose those that protect the other targets best."""

import numpy as np

from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.post_game import PostGame, Values
from patrol_models.algorithms.response.second_stage import TIE, lower_summed_loss
from patrol_models.algorithms.response.solution import Goal, Solution
from patrol_models.algorithms.siting.placement import Placement
from patrol_models.game.stopping import Stop

MOST_TIED_POSTS = 8
# It runs this long even past the time limit, since a strategy that ignores most targets is of no use.
GRACE_SECONDS = 0.2


def protect_the_rest(
    responder: MixedResponder, values: Values, placement: Placement, limit: Stop
) -> Solution:
    """Lower the summed loss at the best posts and, if sure losses make others tie with them, at those."""
    stop = Stop(max(GRACE_SECONDS, min(3 + limit.elapsed / 5, limit.remaining)))
    travel, table = responder.router.travel, placement.table
    game = PostGame(travel, placement.best.posts, values)
    best, summed = lower_summed_loss(responder, game, placement.best, stop)
    if not 0 < best.loss <= game.sure_loss.max() + TIE:
        return best
    tied = np.flatnonzero(table.lower <= best.loss + TIE)
    for row in tied[np.argsort(table.rank[tied], kind="stable")[:MOST_TIED_POSTS]]:
        if stop.due or table.posts(row) == placement.best.posts:
            continue
        game = PostGame(travel, table.posts(row), values)
        if game.sure_loss.sum() < summed - TIE:
            goal = Goal(cutoff=best.loss + TIE, prove=not responder.router.searches, bound_elsewhere=0.0)
            rival = responder.solve(game.posts, values, goal, stop, None)
            if rival.loss <= best.loss + TIE:
                rival, rival_summed = lower_summed_loss(responder, game, rival, stop)
                if rival_summed < summed - TIE:
                    best, summed = rival, rival_summed
    return best
