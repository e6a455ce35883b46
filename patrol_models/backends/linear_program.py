"""A compiled LP that grows between solves: inside HiGHS with its basis, or restated for any other solver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo

from patrol_models.backends.highs_direct import LIMITS, limit_time, new_highs
from patrol_models.backends.linear_form import LinearForm, limits
from patrol_models.backends.model_edits import objective_of
from patrol_models.backends.session import Termination
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import SolveFailed
from patrol_models.game.stopping import Stop, Stopped

DEFAULTS = {
    "presolve": "off",
    "threads": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
# Outside solvers work to tolerances near 1e-7, so they get the rows and the costs in a smaller unit.
SCALE = 1e3


@dataclass(frozen=True, eq=False)
class Vector:
    """A row or a column: its coefficients at these ``places``, its limits and, for a column, its cost."""

    places: Ints
    values: Floats
    lower: float = 0.0
    upper: float = np.inf
    cost: float = 0.0


@dataclass(frozen=True, eq=False)
class Optimum:
    objective: float
    values: Floats
    reduced_costs: Floats
    duals: Floats


def _packed(vectors: Sequence[Vector]) -> tuple[Any, ...]:
    starts = np.cumsum([0, *(len(vector.places) for vector in vectors)])
    return (
        np.array([vector.lower for vector in vectors]),
        np.array([vector.upper for vector in vectors]),
        starts[-1],
        starts[:-1],
        np.concatenate([vector.places for vector in vectors]),
        np.concatenate([vector.values for vector in vectors]),
    )


class HighsLP:
    """It minimises, and each solve starts from the basis of the one before."""

    tolerance = 1e-9

    def __init__(self, lower: Floats, upper: Floats, options: Mapping[str, Any]) -> None:
        """Begin with empty rows between these limits, and no columns."""
        self._highs = new_highs({**DEFAULTS, **options})
        self.lower, self.upper = np.empty(0), np.empty(0)
        self._highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), dtype=np.int32), [], [])

    @classmethod
    def relaxing(cls, model: Any, variables: Sequence[Any], options: Mapping[str, Any]) -> "HighsLP":
        """The LP relaxation of a model that minimises, with its variables as columns in this order."""
        lp, form = cls(np.empty(0), np.empty(0), options), LinearForm(variables)
        lp.lower, lp.upper = np.array([limits(*variable.bounds) for variable in variables]).T.copy()
        costs = form.expression(objective_of(model).expr, model.name).terms
        lp._highs.addVars(len(variables), lp.lower, lp.upper)
        lp._highs.changeColsCost(len(costs), np.array(list(costs), dtype=np.int32), list(costs.values()))
        lp.add_rows(
            [
                Vector(
                    np.array(list(own.terms)),
                    np.array([*own.terms.values()]),
                    own.lower - own.constant,
                    own.upper - own.constant,
                )
                for own in form.rows(model)
            ]
        )
        return lp

    def add_columns(self, columns: Sequence[Vector]) -> None:
        if columns:
            self._highs.addCols(len(columns), np.array([each.cost for each in columns]), *_packed(columns))

    def add_rows(self, rows: Sequence[Vector]) -> None:
        self._highs.addRows(len(rows), *_packed(rows))

    def drop_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def keep_columns(self, kept: Bools) -> None:
        dropped = np.flatnonzero(~kept).astype(np.int32)
        self._highs.deleteCols(len(dropped), dropped)
        self.lower, self.upper = self.lower[kept], self.upper[kept]

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """For the columns of a relaxation."""
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper)).astype(np.int32)
        self._highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        self.lower, self.upper = lower.copy(), upper.copy()

    def set_upper(self, row: int, upper: float) -> None:
        """For a row that has no lower limit."""
        self._highs.changeRowBounds(row, -np.inf, upper)

    def clear(self, row: int, column: int) -> None:
        self._highs.changeCoeff(row, column, 0.0)

    def solve(self, stop: Stop) -> Optimum | None:
        """None if it is infeasible. May raise ``Stopped``."""
        highs, status = self._highs, highspy.HighsModelStatus
        ending = status.kTimeLimit
        # Slices let Ctrl-C through.
        while ending == status.kTimeLimit:
            stop.check()
            limit_time(highs, stop.within(0.5), is_lp=True)
            # A thread keeps the scheduler of its first solve, and refuses any other number of threads.
            # This thread is the caller's, so we neither take theirs nor leave ours.
            highspy.Highs.resetThreadScheduler(False)
            highs.run()
            highspy.Highs.resetThreadScheduler(False)
            ending = highs.getModelStatus()
        if ending == status.kInfeasible:
            return None
        if ending != status.kOptimal:
            mend = "; raise its limit" if ending in LIMITS else ""
            raise SolveFailed(f"HiGHS ended an LP with: {highs.modelStatusToString(ending)}{mend}")
        found = highs.getSolution()
        return Optimum(
            highs.getObjectiveValue(), *map(np.array, (found.col_value, found.col_dual, found.row_dual))
        )


class RestatedLP:
    """The same for a solver that cannot add a column: each solve hands it all the numbers through Pyomo."""

    tolerance = 1e-7

    def __init__(self, lower: Floats, upper: Floats, solver: Solver) -> None:
        self._solver, self._lower, self._upper = solver, lower.copy(), upper.copy()
        self._columns: list[Vector] = []
        self._rows: list[dict[int, float]] = [{} for _ in lower]

    def add_columns(self, columns: Sequence[Vector]) -> None:
        for number, column in enumerate(columns, len(self._columns)):
            for row, value in zip(column.places.tolist(), column.values.tolist(), strict=True):
                self._rows[row][number] = value
        self._columns += columns

    def add_rows(self, rows: Sequence[Vector]) -> None:
        self._rows += [dict(zip(own.places.tolist(), own.values.tolist(), strict=True)) for own in rows]
        self._lower = np.append(self._lower, [own.lower for own in rows])
        self._upper = np.append(self._upper, [own.upper for own in rows])

    def set_upper(self, row: int, upper: float) -> None:
        self._upper[row] = upper

    def clear(self, row: int, column: int) -> None:
        del self._rows[row][column]

    def solve(self, stop: Stop) -> Optimum | None:
        """Its optimum has no reduced costs."""
        model, columns = pyo.ConcreteModel("master"), self._columns
        # A column that has a cost is a loss, and takes the rows' unit. A row with two limits is a draw's.
        units = [SCALE if column.cost else 1.0 for column in columns]
        scales = np.where(np.isinf(self._lower), SCALE, 1.0).tolist()
        bounds = [(own.lower * unit, own.upper * unit) for own, unit in zip(columns, units, strict=True)]
        model.x = pyo.Var(range(len(columns)), bounds=dict(enumerate(bounds)))
        model.cost = pyo.Objective(
            expr=sum(own.cost * model.x[j] for j, own in enumerate(columns) if own.cost)
        )
        model.row = pyo.Constraint(range(len(scales)))
        for i, (terms, scale) in enumerate(zip(self._rows, scales, strict=True)):
            if terms:
                body, upper = sum(c * scale / units[j] * model.x[j] for j, c in terms.items()), self._upper[i]
                model.row[i] = body == float(upper) if scale == 1 else body <= float(upper * scale)
        outcome = self._solver.session(model).solve(stop, duals=True)
        if outcome.termination == Termination.INFEASIBLE:
            return None
        if outcome.termination == Termination.LIMIT and stop.due:
            raise Stopped
        if outcome.objective is None or outcome.duals is None:
            raise SolveFailed(f"{self._solver.name} ended an LP as {outcome.termination}")
        values = np.array([variable.value or 0.0 for variable in model.x.values()]) / units
        duals = [outcome.duals.get(model.row[i], 0.0) if i in model.row else 0.0 for i in range(len(scales))]
        return Optimum(outcome.objective / SCALE, values, np.empty(0), np.array(duals) * scales / SCALE)
