"""Look into a Pyomo model, and change it for the length of one solve."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name


def objective_of(model: Any) -> Any:
    """The active objective, or None."""
    return next(model.component_data_objects(pyo.Objective, active=True), None)


def free_variables(model: Any) -> list[Any]:
    return [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]


def constraints(model: Any) -> Iterator[Any]:
    yield from model.component_data_objects(pyo.Constraint, active=True)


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
