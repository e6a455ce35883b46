"""Restate a user's model in a unit near its objective, since solvers' tolerances are absolute."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.repn import generate_standard_repn

from patrol_models.backends.model_edits import constraints, deactivated, free_variables, minimising

# A row whose coefficients are all below this is scaled up.
SMALL_ROW = 1e-2
_NO_VARIABLE: tuple[float, Any] = (0.0, None)


@dataclass(frozen=True)
class _Row:
    """``lower <= sum(terms) + own * worst <= upper``, where ``worst`` is the objective's variable."""

    source: Any
    terms: list[tuple[float, Any]]
    own: float
    lower: float
    upper: float


class Rescaling:
    """For a linear model that is to minimise ``cost``.

    If just one continuous variable has a cost, as in a minimax, it is taken to be in the objective's unit,
    and so are its rows.
    """

    def __init__(self, model: Any, cost: Any) -> None:
        self._model, self._cost = model, cost
        linear = generate_standard_repn(cost, quadratic=False)
        self._costs, self._constant = (
            list(zip(linear.linear_coefs, linear.linear_vars, strict=True)),
            linear.constant,
        )
        continuous: list[tuple[float, Any]] = [(c, x) for c, x in self._costs if x.is_continuous()]
        self._slope, self._worst = continuous[0] if len(continuous) == 1 else _NO_VARIABLE
        self._rows = [self._row(row) for row in constraints(model)]

    def _row(self, source: Any) -> _Row:
        linear = generate_standard_repn(source.body, quadratic=False)
        terms = list(zip(linear.linear_coefs, linear.linear_vars, strict=True))
        return _Row(
            source,
            [(c, x) for c, x in terms if x is not self._worst],
            sum(c for c, x in terms if x is self._worst),
            -math.inf if source.lb is None else source.lb - linear.constant,
            math.inf if source.ub is None else source.ub - linear.constant,
        )

    @property
    def magnitude(self) -> float:
        """The most that one number of the model adds to the objective."""
        sizes = [abs(c) for c, x in self._costs if x is not self._worst]
        for row in (row for row in self._rows if row.own):
            numbers = [*(c for c, _ in row.terms), *filter(math.isfinite, (row.lower, row.upper))]
            sizes += [abs(number * self._slope / row.own) for number in numbers]
        return max(sizes, default=0.0) or abs(self._slope) or 1.0

    @contextmanager
    def in_unit(self, unit: float) -> Iterator[None]:
        """Let the model minimise its cost over ``unit`` for a while."""
        block, replaced = pyo.Block(concrete=True), []
        block.rows = pyo.ConstraintList()
        cost = self._constant / unit + sum(c / unit * x for c, x in self._costs if x is not self._worst)
        size = unit / abs(self._slope or 1.0)
        if self._worst is not None:
            block.worst = pyo.Var(bounds=tuple(None if b is None else b / size for b in self._worst.bounds))
            cost += math.copysign(1, self._slope) * block.worst
        for row in self._rows:
            largest = max((abs(c) for c, _ in row.terms), default=1.0)
            if row.own or 0 < largest < SMALL_ROW:
                scale = abs(row.own) * size or largest
                body = sum(c / scale * x for c, x in row.terms)
                if row.own:
                    body += math.copysign(1, row.own) * block.worst
                lower, upper = (None if math.isinf(b) else b / scale for b in (row.lower, row.upper))
                block.rows.add((lower, body, upper))
                replaced.append(row.source)
        name = unique_component_name(self._model, "rescaled")
        self._model.add_component(name, block)
        try:
            with deactivated(replaced), minimising(self._model, cost):
                yield
            if self._worst is not None and block.worst.value is not None:
                self._worst.set_value(block.worst.value * size, skip_validation=True)
        finally:
            self._model.del_component(name)

    def true_cost(self) -> float:
        """Clear the loaded solution of what a solver's tolerances let in, and return its cost."""
        for variable in free_variables(self._model):
            lower, upper = variable.bounds
            value = variable.value if variable.is_continuous() else float(round(variable.value))
            value = min(
                max(value, -math.inf if lower is None else lower), math.inf if upper is None else upper
            )
            variable.set_value(float(value), skip_validation=True)
        if self._worst is not None:
            # Its rows and its bound hold it back on one side only, the side that lowers the cost.
            sign, own_limit = math.copysign(1, self._slope), self._worst.bounds[self._slope < 0]
            limits = [] if own_limit is None else [sign * own_limit]
            self._worst.set_value(0.0, skip_validation=True)
            for row in (row for row in self._rows if row.own):
                # As it was written, a row has no large terms that cancel.
                side = row.source.lb if row.own * sign > 0 else row.source.ub
                if side is not None:
                    limits.append(sign * (side - pyo.value(row.source.body)) / row.own)
            self._worst.set_value(sign * max(limits), skip_validation=True)
        return float(pyo.value(self._cost))
