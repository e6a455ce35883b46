"""Among strategies with the least worst loss, look for one that protects the other targets well."""

from contextlib import suppress
from dataclasses import replace

from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.post_game import PostGame
from patrol_models.algorithms.response.pricer import Pricer
from patrol_models.algorithms.response.solution import Solution
from patrol_models.game.stopping import Stop
from patrol_models.models.clock import DoesNotFit

MOST_ROUNDS = 30
# The stage needs no proof, so it ends once a round gains less than this share of the summed loss.
LEAST_GAIN = 2e-3
EXHAUSTIVE_UP_TO = 12
TIE = 1e-9


def lower_summed_loss(
    responder: MixedResponder, game: PostGame, solution: Solution, stop: Stop
) -> tuple[Solution, float]:
    """Column generation on the summed loss, with no target's loss above the solution's."""
    router, master = responder.router, responder.new_master(game, loss_cap=solution.loss)
    master.adopt(solution.strategy)
    pricer = Pricer(router, master)
    if router.listings and not stop.due:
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
        weights, added = 1 + master.attack, False
        if router.searches:
            added = pricer.search(weights, weights, 1, stop) or (
                small and pricer.search(weights, weights, 8, stop)
            )
        else:
            with suppress(DoesNotFit):
                added = pricer.price_exactly(weights, None, stop)[1]
        if not added:
            break
    return solution, summed
