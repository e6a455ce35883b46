"""The MILPs that decide for a proof where its own DP and search cannot."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from patrol_models.algorithms.pricing.milp import MilpOracle
from patrol_models.algorithms.pricing.oracle import PricingProblem
from patrol_models.algorithms.siting.cut_pool import BendersCut
from patrol_models.algorithms.siting.cut_rows import CutRows
from patrol_models.algorithms.siting.sensors.catalogue import MODEL_BUDGET
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.session import Termination
from patrol_models.backends.solver import choose_solvers
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.text import FilePath
from patrol_models.game.instance import Instance
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models.clock import DoesNotFit
from patrol_models.models.sensor_choice import sensor_model


class MilpJudge:
    def __init__(self, instance: Instance, solver: FilePath, stop: Stop) -> None:
        self._instance, self._stop = instance, stop
        self._solver = choose_solvers("highs", None, solver, {}).pricing

    @cached_property
    def _travel(self) -> Travel:
        return Travel(self._instance, self._stop)

    def most_saved(
        self, posts: Sequence[str], prizes: Mapping[str, float], enough: float, per_time: float | None = None
    ) -> tuple[float, float]:
        routing = Routing.of(self._travel, posts, prizes, per_time is not None)
        worth = np.array([prizes[name] for name in routing.targets])
        if worth.sum() <= max(enough, 0):
            return 0.0, float(worth.sum())
        settled = max(0.0, enough) * (1 - 1e-12)
        problem = PricingProblem(
            "", routing, worth, ((),) * len(posts), math.inf, settled, self._stop, time_price=per_time or 0.0
        )
        try:
            answer = MilpOracle("auto", self._solver, Statistics())(problem)
        except DoesNotFit:
            return 0.0, math.inf
        return max(map(problem.worth, answer.plans), default=0.0), answer.bound

    def sensors_splitting(self, foils: Bools, costs: Floats, budget: float) -> tuple[Ints | None, bool]:
        among, unit = np.flatnonzero(foils.any(axis=0)), budget / MODEL_BUDGET or 1.0
        cuts = {
            str(number): (["post"], list(map(str, np.flatnonzero(row)))) for number, row in enumerate(foils)
        }
        model = sensor_model({str(j): float(costs[j]) / unit for j in among}, ["post"], cuts, budget / unit)
        outcome = self._solver.session(model).solve(self._stop, gap=MODEL_BUDGET, good_enough=MODEL_BUDGET)
        if outcome.objective is None:
            return None, outcome.termination == Termination.INFEASIBLE
        chosen = among[[model.install[str(j)].value > 0.5 for j in among]]
        return chosen if costs[chosen].sum() <= budget else None, False

    def team_passing(self, needs: Floats, saved: Floats, count: int) -> tuple[Ints | None, bool]:
        cuts = [BendersCut(float(need), row) for need, row in zip(needs, saved, strict=True)]
        rows = CutRows(cuts, np.empty(0, dtype=np.int64), np.arange(saved.shape[1]), 0.0)
        return rows.by_milp(count, self._solver, self._stop)
