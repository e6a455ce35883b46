"""One pricing problem on its own, from the local search to the proof."""

import numpy as np

from patrol_models.algorithms.pricing.local_search import improved_plans
from patrol_models.algorithms.pricing.oracle import PricingProblem
from patrol_models.algorithms.pricing.router import Router
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Plan, Routing
from patrol_models.game.stopping import Stop

SEARCH_EFFORTS = (1, 4, 16)
SEARCH_STARTS = 8


def best_plan(
    router: Router,
    signal: str,
    routing: Routing,
    prizes: Floats,
    stop: Stop,
    gap: float = 0.0,
    known: Plan = ((),),
    level: float | None = None,
) -> tuple[Plan, float]:
    """The best plan found, and a bound on all. Given a ``level``, only their side of it matters."""
    total = float(prizes.sum())

    def worth(plan: Plan) -> float:
        return float(prizes[list(plan[0])].sum())

    def decided(plan: Plan) -> bool:
        return len(plan[0]) == len(routing) or (level is not None and not worth(plan) < level < total)

    if router.listings:
        router.listings.longest(signal, routing)
    rng = np.random.default_rng(router.seed)
    for effort in SEARCH_EFFORTS if router.searches else ():
        if not decided(known):
            known = max(
                improved_plans(routing, prizes, [known] * SEARCH_STARTS, effort, rng, stop), key=worth
            )
    bound = total
    while not decided(known):
        settled = worth(known) + gap if level is None else level
        if bound <= settled + 1e-9:
            break
        problem = PricingProblem(
            signal, routing, prizes, known, np.inf if level is None else level, settled, stop
        )
        (answer,) = router.price([problem])
        best, bound = max([known, *answer.plans], key=worth), min(bound, answer.bound)
        if best is known:
            break
        known = best
    return known, bound


def reaches(
    router: Router, signal: str, routing: Routing, prizes: Floats, known: Plan, goal: float, stop: Stop
) -> tuple[bool | None, Plan]:
    """Whether some plan is worth ``goal``, where every prize is a whole number; None if undecided."""
    plan, bound = best_plan(router, signal, routing, prizes, stop, known=known, level=goal - 0.5)
    if prizes[list(plan[0])].sum() >= goal:
        return True, plan
    return (False if bound < goal - 0.25 else None), plan
