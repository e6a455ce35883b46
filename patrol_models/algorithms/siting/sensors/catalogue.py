"""The candidate sensors in numbers, and the choice among them that merely sees the most value."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Sensor
from patrol_models.game.stopping import Stop
from patrol_models.game.time_step import common_step
from patrol_models.models.sensor_choice import coverage_model

# Sums of costs such as 0.1 may pass a budget by rounding alone.
ROUNDING = 1e-9
# Costs that have no common step count as equal within this share.
COST_TIE = 1e-6
# Inside a model, the budget is this. Solvers' tolerances are then far below any real difference in cost.
MODEL_BUDGET = 1e3
# For coverage, a target that raises a signal already counts only this much.
ALREADY_HEARD = 1e-3


@dataclass(frozen=True, eq=False)
class Catalogue:
    """``sees[j, t]`` is whether sensor j sees target t. A ``silent`` target raises nothing unless one does.

    A choice of sensors is an array of flags, which includes the ``fixed`` ones.
    """

    sees: Bools
    costs: Floats
    fixed: Bools
    silent: Bools

    @classmethod
    def of(cls, instance: Instance, sensors: Sequence[Sensor], silent: Sequence[bool]) -> "Catalogue":
        sees = np.zeros((len(sensors), len(instance.targets)), dtype=bool)
        for row, sensor in zip(sees, sensors, strict=True):
            row[[instance.target_index[target] for target in sensor.targets]] = True
        return cls(
            sees, np.array([s.cost for s in sensors]), np.array([s.fixed for s in sensors]), np.array(silent)
        )

    def cost(self, chosen: Bools) -> float:
        return float(self.costs[chosen].sum())

    @cached_property
    def cost_step(self) -> float | None:
        """The amount that every cost is a multiple of, if there is one."""
        if step := common_step(self.costs):
            return step
        # Prices in cents may have more steps than times do.
        cents = np.round(self.costs * 100)
        if cents.max() < 2**53 and np.allclose(cents, self.costs * 100, rtol=1e-14, atol=0):
            return int(np.gcd.reduce(cents.astype(np.int64))) / 100
        return None

    def tie(self, cost: float) -> tuple[float | None, float]:
        """The step of costs near this one, and how much less than it a design must cost to be cheaper."""
        step = self.cost_step if (self.cost_step or 0) > 4 * ROUNDING * cost else None
        return step, step / 2 if step else COST_TIE * cost

    def left(self, chosen: Bools, budget: float) -> float:
        """Negative if the choice is over the budget."""
        return budget * (1 + ROUNDING) - self.cost(chosen)

    def affordable(self, chosen: Bools, budget: float) -> Bools:
        """The sensors of which one can be added."""
        return ~chosen & (self.costs <= self.left(chosen, budget))

    def splitters(self, targets: Ints) -> Bools:
        seen = self.sees[:, targets]
        return np.asarray(seen.any(axis=1) & ~seen.all(axis=1))

    def cells(self, chosen: Bools, targets: Ints) -> list[Ints]:
        """The targets, grouped by the sensors that they fire."""
        if not chosen.any() or not len(targets):
            return [targets][: len(targets)]
        _, cell = np.unique(np.packbits(self.sees[chosen][:, targets], axis=0), axis=1, return_inverse=True)
        return [targets[cell.ravel() == number] for number in range(cell.max() + 1)]

    def model_costs(self, among: Ints, budget: float) -> tuple[dict[str, float], float]:
        """The costs of sensors that are not fixed, and the budget for them, in a unit that suits a solver."""
        left = self.left(self.fixed, budget)
        unit = min(left, float(self.costs[among].sum())) / MODEL_BUDGET or 1.0
        return {str(j): float(self.costs[j]) / unit for j in among}, min(left / unit, 2 * MODEL_BUDGET)

    def installed(self, model: Any) -> Bools:
        chosen = self.fixed.copy()
        chosen[[int(j) for j in model.SENSORS if (model.install[j].value or 0) > 0.5]] = True
        return chosen

    def most_covering(self, values: Floats, budget: float, solver: Solver, stop: Stop) -> Bools:
        """The greedy choice, unless the MILP finds a better one in time."""
        values = np.where(self.silent, 1, ALREADY_HEARD) * values * ~self.sees[self.fixed].any(axis=0)

        def unseen(chosen: Bools) -> Floats:
            return values * ~self.sees[chosen].any(axis=0)

        greedy = self.fixed.copy()
        while (gains := self.sees @ unseen(greedy) * self.affordable(greedy, budget)).any():
            greedy[(gains / np.maximum(self.costs, 1e-12 * (self.costs.max() or 1))).argmax()] = True
        among = np.flatnonzero(self.affordable(self.fixed, budget))
        seen_by = {str(t): list(map(str, among[self.sees[among, t]])) for t in np.flatnonzero(values)}
        if not len(among) or not unseen(greedy).any() or stop.due:
            return greedy
        costs, left = self.model_costs(among, budget)
        model = coverage_model(
            costs, {t: float(values[int(t)] / values.max()) for t in seen_by}, seen_by, left
        )
        if (
            solver.session(model).solve(stop).objective is None
            or self.left(self.installed(model), budget) < 0
        ):
            return greedy
        return min(greedy, self.installed(model), key=lambda chosen: unseen(chosen).sum())
