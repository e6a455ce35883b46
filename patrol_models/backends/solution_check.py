"""Load a solver's solution into a model, if it really is one."""

import math
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from patrol_models.backends.driver import Answer
from patrol_models.backends.model_edits import constraints, free_variables

# Looser than any solver's own tolerance: this catches a point that is no solution at all.
FEASIBILITY_TOLERANCE = 1e-4


def load(model: Any, answer: Answer) -> str | None:
    """Load the answer's solution, or leave the model as it was and say what is wrong with it."""
    if answer.values is None:
        return "gave no solution"
    variables = free_variables(model)
    before = [variable.value for variable in variables]
    found = {id(variable): value for variable, value in answer.values}
    for variable in variables:
        # A solver never sees a variable that has no coefficient.
        value = found[id(variable)] if id(variable) in found else resting_value(variable)
        variable.set_value(float(value), skip_validation=True)
    broken = next(filter(_out_of_domain, variables), None)
    broken = first_violated(constraints(model)) if broken is None else broken
    if broken is None:
        return None
    for variable, value in zip(variables, before, strict=True):
        variable.set_value(value, skip_validation=True)
    return f"its solution breaks {broken.name}"


def resting_value(variable: Any) -> float:
    """The allowed value nearest to 0."""
    lower, upper = variable.bounds
    if lower is not None and lower > 0:
        return lower if variable.is_continuous() else math.ceil(lower)
    if upper is not None and upper < 0:
        return upper if variable.is_continuous() else math.floor(upper)
    return 0.0


def _excess(value: float, lower: float | None, upper: float | None) -> float:
    return max(0.0 if lower is None else lower - value, 0.0 if upper is None else value - upper)


def _out_of_domain(variable: Any) -> bool:
    value = variable.value
    if not math.isfinite(value) or _excess(value, *variable.bounds) > FEASIBILITY_TOLERANCE * (
        1 + abs(value)
    ):
        return True
    return not variable.is_continuous() and abs(value - round(value)) > FEASIBILITY_TOLERANCE


def first_violated(rows: Iterable[Any]) -> Any:
    for row in rows:
        excess = _excess(pyo.value(row.body), row.lb, row.ub)
        if excess > FEASIBILITY_TOLERANCE:
            terms = generate_standard_repn(row.body, quadratic=False)
            pairs = zip(terms.linear_coefs, terms.linear_vars, strict=True)
            if excess > FEASIBILITY_TOLERANCE * sum(abs(c) * (1 + abs(x.value)) for c, x in pairs):
                return row
    return None
