"""The maxmin LP kept inside HiGHS, so that new columns start from the last basis.

``models.maxmin`` is the definition of this LP; Pyomo cannot add a column without losing the basis.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import highspy
import numpy as np

from patrol_models.backends.highs_direct import LIMITS, limit_time, new_highs
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.basics.errors import SolverError
from patrol_models.game.stopping import Stop

PRIMAL_SIMPLEX = 4
DEFAULTS = {
    "simplex_strategy": PRIMAL_SIMPLEX,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class HighsMaster:
    """Column 0 is the loss. The rows are the targets, then the signals."""

    def __init__(
        self, sure_loss: Floats, signal_count: int, loss_cap: float | None, options: Mapping[str, Any]
    ) -> None:
        # The first LP of a thread fixes its thread count for good; 0 accepts whatever that is.
        self._highs = highs = new_highs({**DEFAULTS, **options, "threads": 0})
        self._targets = count = len(sure_loss)
        self._summed = loss_cap is not None
        lowers = np.concatenate([np.full(count, -np.inf), np.ones(signal_count)])
        uppers = np.concatenate([-sure_loss, np.ones(signal_count)])
        highs.addRows(len(lowers), lowers, uppers, 0, np.zeros(len(lowers), dtype=np.int32), [], [])
        cost, upper = (1.0, np.inf) if loss_cap is None else (0.0, loss_cap)
        highs.addCol(cost, -np.inf, upper, count, np.arange(count, dtype=np.int32), np.full(count, -1.0))

    def add(self, columns: Sequence[tuple[int, Ints, Floats]]) -> None:
        """Each column is its signal, the targets it misses, and what each of them loses."""
        if not columns:
            return
        rows = np.concatenate([part for s, missed, _ in columns for part in (missed, [self._targets + s])])
        values = np.concatenate([part for _, _, shares in columns for part in (shares, [1.0])])
        starts = np.cumsum([0, *(len(missed) + 1 for _, missed, _ in columns[:-1])])
        costs = np.array([shares.sum() if self._summed else 0.0 for _, _, shares in columns])
        zeros = np.zeros(len(columns))
        self._highs.addCols(len(columns), costs, zeros, zeros + np.inf, len(rows), starts, rows, values)

    def remove(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), (columns + 1).astype(np.int32))

    def solve(self, stop: Stop) -> tuple[Floats, Floats] | None:
        """Each column's probability and each target's attack, or None if time ran out."""
        highs = self._highs
        for from_scratch in (False, True):
            if from_scratch:
                highs.clearSolver()
                highs.setOptionValue("simplex_strategy", 1)
            status = self._run(stop)
            if status == highspy.HighsModelStatus.kOptimal:
                solution = highs.getSolution()
                return np.array(solution.col_value[1:]), -np.array(solution.row_dual[: self._targets])
            if stop.due:
                return None
        mend = "; raise its limit" if status in LIMITS else ""
        raise SolverError(f"HiGHS ended the maxmin LP with: {highs.modelStatusToString(status)}{mend}")

    def _run(self, stop: Stop) -> highspy.HighsModelStatus:
        # Slices let Ctrl-C through; each goes on from the basis of the one before.
        while True:
            limit_time(self._highs, stop.within(0.5), is_lp=True)
            self._highs.run()
            status = self._highs.getModelStatus()
            if status != highspy.HighsModelStatus.kTimeLimit or stop.due:
                return status
