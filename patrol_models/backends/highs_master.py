"""The maxmin LP kept inside HiGHS, so that new columns start from the last basis.

``models.maxmin`` is the definition of this LP; Pyomo cannot add a column without losing the basis.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import highspy
import numpy as np

from patrol_models.backends.highs_direct import LIMITS, limit_time, new_highs
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import SolverError
from patrol_models.game.stopping import Stop

# A column's signal, its coefficient in that signal's row, the targets that it misses, and what each loses.
Column = tuple[int, float, Ints, Floats]

DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4
DEFAULTS = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class HighsMaster:
    """Column 0 is the loss. The rows are the targets, then the signals."""

    tolerance = 1e-9

    def __init__(self, target_count: int, signal_count: int, options: Mapping[str, Any], cold: bool) -> None:
        # After new columns the basis is still feasible, which suits the primal simplex.
        strategy = {"simplex_strategy": DUAL_SIMPLEX if cold else PRIMAL_SIMPLEX}
        # The first LP of a thread fixes its thread count for good; 0 accepts whatever that is.
        self._highs = highs = new_highs({**DEFAULTS, **strategy, **options, "threads": 0})
        self._targets = count = target_count
        lowers = np.concatenate([np.full(count, -np.inf), np.ones(signal_count)])
        uppers = np.concatenate([np.zeros(count), np.ones(signal_count)])
        highs.addRows(len(lowers), lowers, uppers, 0, np.zeros(len(lowers), dtype=np.int32), [], [])
        highs.addCol(1.0, -np.inf, np.inf, count, np.arange(count, dtype=np.int32), np.full(count, -1.0))
        self._room, self._free = np.zeros(count), np.ones(count, dtype=bool)

    def set_rows(self, room: Floats, free: Bools) -> None:
        """The columns may cost each target its ``room``, plus the loss if it is ``free``."""
        for row in np.flatnonzero(self._free & ~free).tolist():
            self._highs.changeCoeff(row, 0, 0.0)
        for row in np.flatnonzero(room != self._room).tolist():
            self._highs.changeRowBounds(row, -np.inf, room[row])
        self._room, self._free = room.copy(), free.copy()

    def add(self, columns: Sequence[Column]) -> None:
        if not columns:
            return
        rows = np.concatenate([part for s, _, missed, _ in columns for part in (missed, [self._targets + s])])
        values = np.concatenate([part for _, weight, _, losses in columns for part in (losses, [weight])])
        starts = np.cumsum([0, *(len(missed) + 1 for _, _, missed, _ in columns[:-1])])
        zeros = np.zeros(len(columns))
        self._highs.addCols(len(columns), zeros, zeros, zeros + np.inf, len(rows), starts, rows, values)

    def solve(self, stop: Stop) -> tuple[Floats, Floats] | None:
        """Each column's value and each target's dual, negated; or None if time ran out."""
        highs = self._highs
        # Slices let Ctrl-C through; each goes on from the basis of the one before.
        while True:
            limit_time(highs, stop.within(0.5), is_lp=True)
            highs.run()
            status = highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                solution = highs.getSolution()
                return np.array(solution.col_value[1:]), -np.array(solution.row_dual[: self._targets])
            if stop.due:
                return None
            if status != highspy.HighsModelStatus.kTimeLimit:
                mend = "; raise its limit" if status in LIMITS else ""
                raise SolverError(
                    f"HiGHS ended the maxmin LP with: {highs.modelStatusToString(status)}{mend}"
                )
