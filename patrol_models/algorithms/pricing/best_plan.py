"""One pricing problem on its own, from the local search to the proof."""

from collections.abc import Callable

import numpy as np

from patrol_models.algorithms.pricing.local_search import searched_plans
from patrol_models.algorithms.pricing.oracle import PricingProblem
from patrol_models.algorithms.pricing.prizes import Prizes
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.pricing.symmetric import is_symmetric
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Column, Routing, stops_of
from patrol_models.game.stopping import Stop

SEARCH_EFFORTS = (1, 4, 16)
# Annealing is cheap, and a better route spares much branching.
SYMMETRIC_EFFORTS = (64, 256)
SEARCH_STARTS = 8


def best_plan(
    router: Router,
    signal: str,
    routing: Routing,
    prizes: Floats,
    stop: Stop,
    needed: Callable[[float], float],
    known: Column = (),
    enough: float | None = None,
) -> tuple[Column, float]:
    """The best column found, and a prize that every plan is proven to miss.

    ``needed(missed)`` is the proof that will do when a plan misses so much. One that misses under
    ``enough`` ends the work.
    """

    known = known or ((),) * len(routing.posts)

    def missed(plan: Column) -> float:
        return float(prizes @ routing.misses(plan))

    def is_open(bound: float) -> bool:
        return missed(known) > (enough or 0) and bound < needed(missed(known))

    if router.listings:
        router.listings.longest(signal, routing)
    rng = np.random.default_rng(router.seed)
    efforts = SEARCH_EFFORTS + (SYMMETRIC_EFFORTS if not routing.has_spread and is_symmetric(routing) else ())
    for effort in efforts if router.searches else ():
        if is_open(0):
            scaled = Prizes.near(routing, prizes, missed(known)).scaled
            found = searched_plans(
                router, signal, routing, scaled, [known] * SEARCH_STARTS, effort, rng, stop
            )
            known = min([*found, known], key=missed)
    bound = 0.0
    while is_open(bound):
        own = Prizes.near(routing, prizes, missed(known))
        total = float(own.scaled.sum())
        # A little beyond the need, so that rounding cannot leave the bound just under it.
        settled = total - (0.9 * needed(missed(known)) + 0.1 * missed(known)) / own.unit
        wanted = np.inf
        if enough is not None:
            wanted = settled = total - enough / own.unit
        (answer,) = router.price([PricingProblem(signal, routing, own.scaled, known, wanted, settled, stop)])
        best, bound = min([known, *answer.plans], key=missed), max(bound, own.least_missed(answer.bound))
        if best is known:
            break
        known = best
    return known, bound


def reaches(
    router: Router, signal: str, routing: Routing, prizes: Floats, known: Column, goal: float, stop: Stop
) -> tuple[bool | None, Column]:
    """Whether some plan is worth ``goal``, where every prize is a whole number; None if undecided."""
    if (spare := float(prizes.sum()) - goal) < 0:
        return False, known
    plan, bound = best_plan(router, signal, routing, prizes, stop, lambda _: spare + 0.25, known, spare + 0.5)
    if prizes[stops_of(plan)].sum() >= goal:
        return True, plan
    return (False if bound >= spare + 0.25 else None), plan
