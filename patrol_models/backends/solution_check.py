"""Load a solver's solution into a model, if it really is one, and check its duals."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from patrol_models.backends.driver import Answer
from patrol_models.backends.model_edits import constraints, free_variables, objective_of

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


def dual_fault(model: Any, duals: Mapping[Any, float]) -> str | None:
    """Say which optimality condition the duals break at an LP's loaded solution, if any."""
    cost = generate_standard_repn(objective_of(model).expr, quadratic=False)
    terms: dict[int, list[float]] = defaultdict(list)
    for coefficient, variable in zip(cost.linear_coefs, cost.linear_vars, strict=True):
        terms[id(variable)].append(coefficient)
    least = FEASIBILITY_TOLERANCE * max(map(abs, cost.linear_coefs), default=1.0)
    for row, dual in duals.items():
        linear = generate_standard_repn(row.body, quadratic=False)
        pairs = list(zip(linear.linear_coefs, linear.linear_vars, strict=True))
        size = sum(abs(c) * (1 + abs(x.value)) for c, x in pairs)
        if not abs(dual) * size <= least and not _rests_on(
            pyo.value(row.body), row.lb if dual > 0 else row.ub, size
        ):
            return f"{row.name} has a price but is not tight"
        for coefficient, variable in pairs:
            terms[id(variable)].append(-dual * coefficient)
    for variable in free_variables(model):
        own = terms[id(variable)]
        if abs(reduced := sum(own)) > least + FEASIBILITY_TOLERANCE * sum(map(abs, own)):
            limit = variable.lb if reduced > 0 else variable.ub
            if not _rests_on(variable.value, limit, 1 + abs(variable.value)):
                return f"moving {variable.name} would lower the cost"
    return None


def _rests_on(value: float, limit: float | None, size: float) -> bool:
    return limit is not None and abs(value - limit) <= FEASIBILITY_TOLERANCE * size
