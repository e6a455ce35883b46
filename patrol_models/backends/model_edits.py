"""Look into a Pyomo model, and change it for the length of one solve."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from patrol_models.basics.errors import InputError


def objective_of(model: Any) -> Any:
    """The active objective, or None."""
    return next(model.component_data_objects(pyo.Objective, active=True), None)


def free_variables(model: Any) -> list[Any]:
    return [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]


def constraints(model: Any) -> Iterator[Any]:
    yield from model.component_data_objects(pyo.Constraint, active=True)


def name_of(part: Any) -> str:
    """The name of a row or variable, or of the one that it stands in for."""
    return getattr(part.parent_block(), "stands_for", {}).get(id(part), part).name


def check_domains(variables: Iterable[Any]) -> None:
    """Refuse a free variable whose domain is neither an interval nor all the integers in one."""
    for variable in {id(x.domain): x for x in variables if not x.fixed}.values():
        empty = variable.domain.isfinite() and not len(variable.domain)
        if empty or not (variable.is_continuous() or variable.is_integer()):
            raise InputError(
                f"the domain of {variable.name} is neither an interval nor all the integers in one; "
                "choose among its values with binary variables"
            )


def resting_value(variable: Any) -> float:
    """The allowed value nearest to 0."""
    lower, upper = variable.bounds
    if lower is not None and lower > 0:
        return lower if variable.is_continuous() else math.ceil(lower)
    if upper is not None and upper < 0:
        return upper if variable.is_continuous() else math.floor(upper)
    return 0.0


@contextmanager
def narrowed(limits: list[tuple[Any, float, float]]) -> Iterator[None]:
    """Give variables other bounds. One left with a single value is fixed, so that no tolerance applies."""
    # The public bounds have the domain's mixed in, and would not restore the variable as it was.
    before = [(variable, variable._lb, variable._ub, variable.value) for variable, _, _ in limits]
    try:
        for variable, lower, upper in limits:
            if lower == upper:
                variable.fix(lower, skip_validation=True)
            else:
                variable.bounds = lower, upper
        yield
    finally:
        for variable, lower, upper, value in before:
            variable.unfix()
            variable.bounds = lower, upper
            variable.set_value(value, skip_validation=True)


@contextmanager
def multiplied(model: Any, factors: Mapping[Any, float]) -> Iterator[dict[Any, Any]]:
    """Replace each row by a positive multiple of it for a while, and give the stand-in of each."""
    name, rows, stand_ins = unique_component_name(model, "multiplied"), pyo.ConstraintList(), {}
    model.add_component(name, rows)
    try:
        for row, factor in factors.items():
            lower, upper = (None if side is None else factor * side for side in (row.lb, row.ub))
            body = factor * row.body
            stand_ins[row] = rows.add(body == lower if row.equality else (lower, body, upper))
        with deactivated(list(factors)):
            yield stand_ins
    finally:
        model.del_component(name)


@contextmanager
def minimising(model: Any, expression: Any) -> Iterator[None]:
    """Let the model minimise ``expression`` for a while, in place of its own objective."""
    own = list(model.component_data_objects(pyo.Objective, active=True))
    name = unique_component_name(model, "stand_in_objective")
    model.add_component(name, pyo.Objective(expr=expression))
    try:
        with deactivated(own):
            yield
    finally:
        model.del_component(name)


@contextmanager
def deactivated(parts: list[Any]) -> Iterator[None]:
    try:
        for part in parts:
            part.deactivate()
        yield
    finally:
        for part in parts:
            part.activate()


@contextmanager
def relaxed(integers: list[Any]) -> Iterator[None]:
    domains = [variable.domain for variable in integers]
    intervals = {bounds: pyo.RangeSet(*bounds, 0) for bounds in {domain.bounds() for domain in domains}}
    try:
        for variable, domain in zip(integers, domains, strict=True):
            variable.domain = intervals[domain.bounds()]
        yield
    finally:
        for variable, domain in zip(integers, domains, strict=True):
            variable.domain = domain


@contextmanager
def plainly_named(model: Any) -> Iterator[None]:
    """The name is written into a model file, where any but plain letters may break it."""
    name, model.name = model.name, "model"
    try:
        yield
    finally:
        model.name = name
