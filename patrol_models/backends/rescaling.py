"""Restate a user's model in a unit near its objective, since solvers' tolerances are absolute."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.repn import generate_standard_repn

from patrol_models.backends.model_edits import constraints, deactivated, free_variables, minimising

# A row whose coefficients are all below this is scaled up.
SMALL_ROW = 1e-2
# The largest coefficient that the objective's variable gets in a row that caps it.
WIDEST_CAP = 1e6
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
    and so are its rows, unless ``minimax`` is False.
    """

    def __init__(self, model: Any, cost: Any, minimax: bool = True) -> None:
        self._model, self._cost = model, cost
        linear = generate_standard_repn(cost, quadratic=False)
        self._costs, self._constant = (
            list(zip(linear.linear_coefs, linear.linear_vars, strict=True)),
            linear.constant,
        )
        continuous: list[tuple[float, Any]] = [(c, x) for c, x in self._costs if x.is_continuous()]
        self._slope, self._worst = continuous[0] if minimax and len(continuous) == 1 else _NO_VARIABLE
        self._rows = [self._row(row) for row in constraints(model)]
        self._stand_ins: dict[Any, tuple[Any, float]] = {}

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

    def _drives_cost(self, row: _Row) -> bool:
        """Whether the row can force the objective's variable to cost more, and does not only cap it."""
        return bool(row.own) and math.isfinite(row.lower if row.own * self._slope > 0 else row.upper)

    def _sizes(self) -> list[float]:
        """What each number of the model adds to the objective."""
        sizes = [abs(c) for c, x in self._costs if x is not self._worst]
        for row in filter(self._drives_cost, self._rows):
            numbers = [*(c for c, _ in row.terms), *filter(math.isfinite, (row.lower, row.upper))]
            sizes += [abs(number * self._slope / row.own) for number in numbers]
        return sizes

    @property
    def magnitude(self) -> float:
        """The most that one number of the model adds to the objective."""
        return max(self._sizes(), default=0.0) or abs(self._slope) or 1.0

    @property
    def grain(self) -> float:
        """The least that one number of the model adds to the objective."""
        limits = [] if self._worst is None else [abs(b * self._slope) for b in self._worst.bounds if b]
        return min(filter(None, [*self._sizes(), *limits, abs(self._slope)]), default=1.0)

    @contextmanager
    def in_unit(self, unit: float) -> Iterator[None]:
        """Let the model minimise its cost over ``unit`` for a while."""
        block = pyo.Block(concrete=True)
        block.stands_for, self._stand_ins = {}, {}
        block.rows = pyo.ConstraintList()
        cost = self._constant / unit + sum(c / unit * x for c, x in self._costs if x is not self._worst)
        size = unit / abs(self._slope or 1.0)
        if self._worst is not None:
            block.worst = pyo.Var(bounds=tuple(None if b is None else b / size for b in self._worst.bounds))
            cost += math.copysign(1, self._slope) * block.worst
            block.stands_for[id(block.worst)] = self._worst
        for row in self._rows:
            largest = max((abs(c) for c, _ in row.terms), default=1.0)
            if row.own or 0 < largest < SMALL_ROW:
                scale = abs(row.own) * size or largest
                if row.own and not self._drives_cost(row):
                    # A cap that is scaled down would be held to a wider tolerance.
                    scale = min(scale, max(1.0, scale / WIDEST_CAP))
                body = sum(c / scale * x for c, x in row.terms)
                if row.own:
                    body += row.own * size / scale * block.worst
                lower, upper = (None if math.isinf(b) else b / scale for b in (row.lower, row.upper))
                stand_in = block.rows.add((lower, body, upper))
                block.stands_for[id(stand_in)] = row.source
                self._stand_ins[row.source] = stand_in, scale
        name = unique_component_name(self._model, "rescaled")
        self._model.add_component(name, block)
        try:
            with deactivated(list(self._stand_ins)), minimising(self._model, cost):
                yield
            if self._worst is not None and block.worst.value is not None:
                self._worst.set_value(block.worst.value * size, skip_validation=True)
        finally:
            self._model.del_component(name)

    def own_duals(self, duals: Mapping[Any, float], unit: float) -> dict[Any, float]:
        """Restate the duals of the latest solve for the model's own rows and cost."""
        pairs = {row.source: self._stand_ins.get(row.source, (row.source, 1.0)) for row in self._rows}
        return {source: duals[row] * unit / scale for source, (row, scale) in pairs.items()}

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
            found = self._worst.value
            self._worst.set_value(0.0, skip_validation=True)
            for row in (row for row in self._rows if row.own):
                # As it was written, a row has no large terms that cancel.
                side = row.source.lb if row.own * sign > 0 else row.source.ub
                if side is not None:
                    limits.append(sign * (side - pyo.value(row.source.body)) / row.own)
            self._worst.set_value(sign * max(limits, default=sign * found), skip_validation=True)
        return float(pyo.value(self._cost))
