"""The master's LP in units that a solver can work with, however far apart the values are.

Each row is measured in a loss close to its own, so a solver's tolerance is a share of that loss and not
of the largest value. A column that misses a far more valuable target then has a huge coefficient, and is
measured in a smaller probability.
"""

from collections.abc import Iterable

import numpy as np

from patrol_models.algorithms.response.pyomo_master import PyomoMaster
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.backends.highs_master import Column, HighsMaster
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import SolverError
from patrol_models.game.stopping import Stop

SMALLEST_COEFFICIENT, LARGEST_COEFFICIENT = 1e-11, 100.0
# Leaving out a play this unlikely raises no target's loss by more than this share of it.
NEGLIGIBLE = 1e-9
NEGLIGIBLE_DUAL = 1e-11


def maxmin_lp(rows: int, signals: int, solver: Solver, cold: bool = False) -> HighsMaster | PyomoMaster:
    return HighsMaster(rows, signals, solver.options, cold) if solver.direct else PyomoMaster(solver)


class ScaledLP:
    """Free targets are measured in ``unit``, and the others in their caps."""

    def __init__(self, game: ResponseGame, unit: float, solver: Solver, cold: bool = False) -> None:
        self.unit, self._game, self._solver = unit, game, solver
        self._row_unit = np.where(game.free, unit, np.maximum(game.caps, unit))
        self._lp = maxmin_lp(len(game.caps), len(game.signals), solver, cold)
        self._weights = np.empty(0)
        self._outsized = np.zeros(len(game.caps), dtype=bool)
        self.update_rows()

    def update_rows(self) -> None:
        """Take over the game's caps."""
        self._lp.set_rows(-self._game.baseline / self._row_unit, self._game.free)

    def add(self, batches: Iterable[tuple[int, Floats]]) -> None:
        """Each batch is a signal, and rows of ``Columns.missed``."""
        columns: list[Column] = []
        for signal, missed in batches:
            rows = self._game.routings[signal].rows
            losses = missed * (self._game.stakes[signal] / self._row_unit[rows])
            self._outsized[rows] |= (losses > LARGEST_COEFFICIENT).any(axis=0)
            largest = losses.max(axis=1, initial=LARGEST_COEFFICIENT)
            weights = np.maximum(LARGEST_COEFFICIENT / largest, NEGLIGIBLE)
            losses = np.minimum(losses * weights[:, None], LARGEST_COEFFICIENT)
            for weight, own, kept in zip(
                weights.tolist(), losses, losses > SMALLEST_COEFFICIENT, strict=True
            ):
                columns.append((signal, weight, rows[kept], own[kept]))
        self._weights = np.append(self._weights, [column[1] for column in columns])
        self._lp.add(columns)

    def solve(self, stop: Stop) -> tuple[Floats, Floats] | None:
        """Each column's probability and the attack, or None if time ran out."""
        if (solution := self._lp.solve(stop)) is None:
            return None
        probability, duals = solution[0] * self._weights, solution[1]
        if not abs(duals[self._game.free].sum() - 1) < 1e-3:
            raise SolverError(f"{self._solver.name} gave duals of the maxmin LP that are no attack")
        duals[duals < NEGLIGIBLE_DUAL] = 0
        # The attack needs a weight on these targets that may be too small for the solver to see.
        duals[self._outsized] += 2 * self._lp.tolerance / LARGEST_COEFFICIENT
        attack = self._game.normalised(duals / self._row_unit)
        return np.where(probability > NEGLIGIBLE, probability, 0.0), attack
