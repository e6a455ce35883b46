"""Placement under rules. Phase 1 minimises their violation; phase 2 the loss plus an exact penalty."""

from dataclasses import replace

import numpy as np

from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.mixed import NO_ROUTE
from patrol_models.algorithms.response.response_game import KEPT
from patrol_models.algorithms.response.solution import Criteria, Solution
from patrol_models.algorithms.siting.placement import Placement, Siting
from patrol_models.basics.errors import Infeasible, SolverError, some_of
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Payoff

# A penalty that is too low shows in a best solution that breaks a rule. A needlessly high one costs digits.
PENALTIES = (2.0**4, 2.0**8, 2.0**12, 2.0**16, 2.0**20)


def place_under_rules(
    siting: Siting, payoff: Payoff, criteria: Criteria, stop: Stop, warm_start: Solution | None
) -> tuple[Placement, Payoff]:
    """The best solution keeps the rules. The payoff's penalty only relaxes them, so bounds are true."""
    quiet = replace(siting, responder=replace(siting.responder, progress=Progress.silent()))  # type: ignore[type-var]
    first = quiet.place(payoff.keeping(payoff.elastic), Criteria(cutoff=KEPT, enough=0), stop, warm_start)
    if first.best.broken:
        tried = [first.best] if first.best.loss == NO_ROUTE else [first.best, *first.solutions.values()]
        names = list(dict.fromkeys(name for own in tried for name in own.broken))
        rules = f"the rules {', '.join(names[:5])}" + f" and {len(names) - 5} more" * (len(names) > 5)
        if first.bound >= KEPT:
            posts = f"from {some_of(siting.given)}" if not siting.count else "from any allowed post"
            cure = ", or add a patroller" * (first.best.loss != NO_ROUTE)
            raise Infeasible(f"no plan {posts} keeps {rules}; loosen one of them{cure}")
        why = "allow more time" if stop.due else "use an exact method, or loosen them a little"
        raise SolverError(f"no plan was found that keeps {rules}, though none is proven impossible; {why}")
    kept = replace(first.best, bound=0.0, centre=np.zeros(0), proved_by=())
    for penalty in PENALTIES:
        placement = siting.place(payoff := replace(payoff, penalty=penalty), criteria, stop, kept)
        if not placement.best.broken or stop.due or placement.bound >= criteria.cutoff:
            break
    if placement.best.broken:
        kept = siting.responder.solve(kept.posts, payoff, criteria, Stop(0), kept)
        keeping = (own for own in placement.solutions.values() if not own.broken)
        best = min([kept, *keeping], key=lambda own: own.loss)
        alone = siting.travel.vertices(best.posts)[None], False
        placement = replace(placement, best=best, tied=lambda _: alone)
    # A violation too small to count is still paid for in the bound.
    if 0 < placement.bound - placement.best.loss <= penalty * KEPT:
        placement = replace(placement, bound=placement.best.loss)
    return placement, payoff
