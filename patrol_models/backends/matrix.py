"""A linear Pyomo model as arrays."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn

from patrol_models.backends.model_edits import check_domains, constraints
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import InputError
from patrol_models.game.stopping import Stop


class Matrix:
    """Minimise ``costs @ x + offset``, with each row and each variable between its limits.

    Entry k, in the order of the rows, is ``values[k]`` in row ``row_of[k]`` and column ``column_of[k]``.
    Only free variables that have a coefficient get a column.
    """

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.rows: list[Any] = []
        self._column: dict[int, int] = {}
        self._known_rows: set[Any] = set()
        self.row_of: Ints = np.empty(0, dtype=np.int64)
        self.column_of: Ints = np.empty(0, dtype=np.int64)
        self.values: Floats = np.empty(0)
        self.row_lower: Floats = np.empty(0)
        self.row_upper: Floats = np.empty(0)
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)
        self.integer: Bools = np.empty(0, dtype=bool)
        self.costs: Floats = np.empty(0)
        self.offset = 0.0

    def read(self, model: Any, cost: Any, stop: Stop) -> bool:
        """Take in the new constraints and the cost. If time runs out, return False: the matrix is spoilt."""
        first = len(self.rows)
        columns: list[int] = []
        lengths, values, lowers, uppers = [], [], [], []
        for row in constraints(model):
            if row in self._known_rows:
                continue
            if stop.due:
                return False
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            terms = _linear(body, row)
            self._known_rows.add(row)
            self.rows.append(row)
            lengths.append(len(terms.linear_vars))
            columns += self._columns(terms.linear_vars)
            values += terms.linear_coefs
            lowers.append(-math.inf if lower is None else lower - terms.constant)
            uppers.append(math.inf if upper is None else upper - terms.constant)
        self.row_of = _joined(self.row_of, np.repeat(np.arange(first, len(self.rows)), lengths))
        self.column_of, self.values = _joined(self.column_of, columns), _joined(self.values, values)
        self.row_lower, self.row_upper = _joined(self.row_lower, lowers), _joined(self.row_upper, uppers)

        terms = _linear(cost, None)
        priced = self._columns(terms.linear_vars)
        self.costs, self.offset = np.zeros(len(self.variables)), float(terms.constant)
        self.costs[priced] = terms.linear_coefs

        new = self.variables[len(self.lower) :]
        check_domains(new)
        bounds = [variable.bounds for variable in new]
        self.lower = _joined(self.lower, [-math.inf if low is None else low for low, _ in bounds])
        self.upper = _joined(self.upper, [math.inf if high is None else high for _, high in bounds])
        self.integer = _joined(self.integer, [not variable.is_continuous() for variable in new])
        return True

    def _columns(self, variables: Iterable[Any]) -> list[int]:
        columns = []
        for variable in variables:
            column = self._column.setdefault(id(variable), len(self.variables))
            if column == len(self.variables):
                self.variables.append(variable)
            columns.append(column)
        return columns

    def row_sums(self, entries: Floats) -> Floats:
        return np.bincount(self.row_of, entries, len(self.rows)).astype(float, copy=False)

    def column_sums(self, entries: Floats) -> Floats:
        return np.bincount(self.column_of, entries, len(self.variables)).astype(float, copy=False)

    def cost(self, point: Floats) -> float:
        return float((self.costs * point).sum() + self.offset)

    def reduced_costs(self, duals: Floats) -> Floats:
        return self.costs - self.column_sums(self.values * duals[self.row_of])

    def load(self, point: Floats) -> None:
        for variable, value in zip(self.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


def _joined(old: Any, new: Any) -> Any:
    return np.concatenate([old, np.array(new, dtype=old.dtype)])


def _linear(expression: Any, row: Any) -> Any:
    terms = generate_standard_repn(expression, quadratic=False)
    if not terms.is_linear():
        name = "the objective" if row is None else row.name
        raise InputError(f"{name} is not linear; write it with linear terms only")
    return terms
