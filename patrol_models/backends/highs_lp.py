"""An LP kept inside HiGHS for a branch and cut of our own, since its MILP solver takes no lazy rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import highspy
import numpy as np

from patrol_models.backends.highs_direct import limit_time, new_highs
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import SolveFailed
from patrol_models.game.stopping import Stop

OPTIONS = {
    "presolve": "off",
    "threads": 0,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-9,
    # Devex pricing needs no weights worked out anew after each change.
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 0,
}


@dataclass(frozen=True, eq=False)
class Row:
    columns: Ints
    values: Floats
    upper: float
    lower: float = -np.inf


@dataclass(frozen=True, eq=False)
class Vertex:
    """An optimal solution. ``prices`` are the rows' duals."""

    objective: float
    values: Floats
    reduced_costs: Floats
    prices: Floats


class HighsLP:
    """Minimises over columns between 0 and 1. Each solve starts from the basis of the one before."""

    def __init__(self, costs: Floats) -> None:
        self._highs = new_highs(OPTIONS)
        self._lower, self._upper = np.zeros(len(costs)), np.ones(len(costs))
        self._highs.addVars(len(costs), self._lower, self._upper)
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def add_rows(self, rows: Sequence[Row]) -> None:
        starts = np.cumsum([0, *(len(row.columns) for row in rows)])
        self._highs.addRows(
            len(rows),
            np.array([row.lower for row in rows]),
            np.array([row.upper for row in rows]),
            starts[-1],
            starts[:-1],
            np.concatenate([row.columns for row in rows]),
            np.concatenate([row.values for row in rows]),
        )

    def drop_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def keep_columns(self, kept: Bools) -> None:
        dropped = np.flatnonzero(~kept).astype(np.int32)
        self._highs.deleteCols(len(dropped), dropped)
        self._lower, self._upper = self._lower[kept], self._upper[kept]

    def solve(self, lower: Floats, upper: Floats, stop: Stop) -> Vertex | None:
        """None if it is infeasible within these bounds. May raise ``Stopped``."""
        highs, status = self._highs, highspy.HighsModelStatus
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper)).astype(np.int32)
        highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        self._lower, self._upper = lower.copy(), upper.copy()
        ending = status.kTimeLimit
        # Slices let Ctrl-C through.
        while ending == status.kTimeLimit:
            stop.check()
            limit_time(highs, stop.within(0.5), is_lp=True)
            highs.run()
            ending = highs.getModelStatus()
        if ending == status.kInfeasible:
            return None
        if ending != status.kOptimal:
            raise SolveFailed(
                f"HiGHS ended an LP of the branch and cut with: {highs.modelStatusToString(ending)}"
            )
        found = highs.getSolution()
        return Vertex(
            highs.getObjectiveValue(), *map(np.array, (found.col_value, found.col_dual, found.row_dual))
        )
