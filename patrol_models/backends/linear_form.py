"""Compile the linear parts of a Pyomo model to plain numbers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from patrol_models.basics.errors import InputError


@dataclass(frozen=True)
class LinearRow:
    """``lower <= constant + sum(coefficient * variable) <= upper``, with the ``terms`` by column."""

    name: str
    terms: dict[int, float]
    constant: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf


class LinearForm:
    """Numbers variables as columns: those given first, and then the others as rows bring them."""

    def __init__(self, variables: Iterable[Any]) -> None:
        self.variables = list(variables)
        self._column = {id(variable): column for column, variable in enumerate(self.variables)}

    def expression(self, expression: Any, name: str) -> LinearRow:
        try:
            linear = generate_standard_repn(expression, quadratic=False)
        except (ValueError, TypeError, ZeroDivisionError) as error:
            raise InputError(f"{name} cannot be worked out ({error})") from None
        if not linear.is_linear():
            raise InputError(f"{name} is not linear; write it with linear terms only")
        if not all(map(math.isfinite, [linear.constant, *linear.linear_coefs])):
            raise InputError(f"{name} holds a number that is not finite; check its data")
        terms = {}
        for variable, coefficient in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            if (column := self._column.setdefault(id(variable), len(self.variables))) == len(self.variables):
                self.variables.append(variable)
            if coefficient:
                terms[column] = float(coefficient)
        return LinearRow(name, terms, float(linear.constant))

    def row(self, constraint: Any) -> LinearRow:
        try:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            raise InputError(f"{constraint.name} has a limit that is no finite number ({error})") from None
        linear = self.expression(body, constraint.name)
        return LinearRow(linear.name, linear.terms, linear.constant, *limits(lower, upper))

    def rows(self, block: Any) -> list[LinearRow]:
        return [self.row(each) for each in block.component_data_objects(pyo.Constraint, active=True)]

    def bound_rows(self, columns: Iterable[int], lower: float, upper: float) -> Iterator[LinearRow]:
        """A row for each of these variables that is fixed, or bounded within these limits."""
        for column in columns:
            variable = self.variables[column]
            own = limits(*((variable.value,) * 2 if variable.fixed else variable.bounds))
            if own[0] > lower or own[1] < upper:
                yield LinearRow(f"the bound on {variable.name}", {column: 1.0}, 0.0, *own)


def limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    """Pyomo's None for no limit, as an infinity."""
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
