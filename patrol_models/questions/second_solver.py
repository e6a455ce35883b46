"""The MILPs that decide for a proof where its own DP and search cannot."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from patrol_models.algorithms.pricing.milp import MilpOracle
from patrol_models.algorithms.pricing.oracle import PricingProblem
from patrol_models.algorithms.siting.cut_pool import BendersCut
from patrol_models.algorithms.siting.cut_rows import CutRows
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import choose_solvers
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.basics.text import FilePath
from patrol_models.game.instance import Instance
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models.clock import DoesNotFit


class MilpJudge:
    def __init__(self, instance: Instance, solver: FilePath, stop: Stop) -> None:
        self._instance, self._stop = instance, stop
        self._solver = choose_solvers("highs", None, solver, {}).pricing

    @cached_property
    def _travel(self) -> Travel:
        return Travel(self._instance, self._stop)

    def most_saved(
        self, posts: Sequence[str], prizes: Mapping[str, float], enough: float
    ) -> tuple[float, float]:
        routing = Routing.of(self._travel, posts, prizes)
        worth = np.array([prizes[name] for name in routing.targets])
        if worth.sum() <= max(enough, 0):
            return 0.0, float(worth.sum())
        settled = max(0.0, enough) * (1 - 1e-12)
        problem = PricingProblem("", routing, worth, ((),) * len(posts), math.inf, settled, self._stop)
        try:
            answer = MilpOracle("auto", self._solver, Statistics())(problem)
        except DoesNotFit:
            return 0.0, math.inf
        return max(map(problem.worth, answer.plans), default=0.0), answer.bound

    def team_passing(self, needs: Floats, saved: Floats, count: int) -> tuple[Ints | None, bool]:
        cuts = [BendersCut(float(need), row) for need, row in zip(needs, saved, strict=True)]
        rows = CutRows(cuts, np.empty(0, dtype=np.int64), np.arange(saved.shape[1]), 0.0)
        return rows.by_milp(count, self._solver, self._stop)
