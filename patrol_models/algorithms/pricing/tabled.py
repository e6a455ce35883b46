"""An exact oracle for signals with few targets, which looks through all that can be covered."""

from contextlib import suppress

import numpy as np

from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem
from patrol_models.algorithms.pricing.subsets import JointSets
from patrol_models.game.routing import Routing, restricted
from patrol_models.game.stopping import Stop, Stopped

MOST_TARGETS = 16
PLANS_PER_ROUND = 4


class TabledOracle:
    """For the ``routings`` of one set of posts, by signal. A table is made when first needed."""

    def __init__(self, routings: dict[str, Routing]) -> None:
        self._routings = routings
        self._tables: dict[str, JointSets] = {}

    def table(self, signal: str, stop: Stop) -> JointSets:
        if signal not in self._tables:
            self._tables[signal] = JointSets(self._routings[signal], stop)
        return self._tables[signal]

    def __call__(self, problem: PricingProblem) -> Priced:
        with suppress(Stopped):
            table = self.table(problem.signal, problem.stop)
            kept = np.array([table.routing.position[target] for target in problem.routing.targets])
            worth = table.covers[:, kept] @ problem.prizes
            best = np.argsort(-worth, kind="stable")[:PLANS_PER_ROUND]
            better = best[worth[best] > problem.worth(problem.known)]
            return Priced([restricted(table.plan(row), kept) for row in better], float(worth.max()))
        return Priced([])
