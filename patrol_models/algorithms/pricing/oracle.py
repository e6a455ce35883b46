"""The protocol that pricing oracles follow, ours and users' alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Plan, Routing
from patrol_models.game.stopping import Stop


@dataclass(frozen=True, eq=False)
class PricingProblem:
    """Find one order per post that collects the most prize; a target counts once.

    ``routing`` holds only targets with a positive prize. The other fields are hints:
    ``known`` is the best plan found so far, a plan worth more than ``wanted`` is a useful column,
    a bound of at most ``settled`` is as good as the exact one, and ``stop.remaining`` is the time left.
    ``ruling_out`` says that other posts are better so far, and the proof is only to discard these.
    """

    signal: str
    routing: Routing
    prizes: Floats
    known: Plan
    wanted: float
    settled: float
    stop: Stop
    ruling_out: bool = False

    def worth(self, plan: Plan) -> float:
        return float(self.prizes[sorted({target for order in plan for target in order})].sum())


@dataclass(frozen=True)
class Priced:
    """Plans that meet their deadlines, and a proven upper bound on the prize of every plan.

    A heuristic leaves ``bound`` infinite.
    """

    plans: Sequence[Plan]
    bound: float = math.inf


class PricingOracle(Protocol):
    def __call__(self, problem: PricingProblem, /) -> Priced: ...
