"""Compile the game model, with a user's rules, to a ``Payoff``."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from patrol_models.backends.linear_form import LinearForm, LinearRow, limits
from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.models.clock import Block
from patrol_models.models.game import game_model
from patrol_models.models.payoff import Payoff, Terms, Variables
from patrol_models.models.user_rules import apply_rules

# A sum this small beside its terms is what rounding left of a 0.
CANCELLED = 1e-14
# A rule is measured in this many times the room that it leaves, but in no less than a share of its terms.
ROOMS, LEAST_UNIT = 100.0, 1e-6
# A user's objective is measured in the most that one target adds to it, or in this share of what all add.
SHARE_OF_ALL = 0.05


@dataclass(frozen=True, eq=False)
class CompiledGame:
    """``rules`` are the model's rows but the attack's, as they were written, over the ``variables``.

    With an ``objective`` of the user's own, that is the payoff's last row, minimised and in this ``unit``.
    ``inactive`` names the attack rows that the user switched off.
    """

    model: Block
    payoff: Payoff
    rules: list[LinearRow]
    variables: list[Block]
    objective: LinearRow | None
    unit: float
    inactive: list[str]


def compile_game(
    instance: Instance, miss_rate: float = 0.0, rules: Callable[..., object] | None = None
) -> CompiledGame:
    """Refuses, by name, a rule that is not linear or that rewards a miss."""
    model = game_model(instance, miss_rate)
    form = LinearForm([*model.covered.values(), *model.guarded.values(), model.loss])
    loss, own, objective = len(form.variables) - 1, list[LinearRow](), None
    rows = form.rows(model)
    attack, written = rows[: len(instance.targets)], rows[len(instance.targets) :]
    if rules:
        apply_rules(rules, "rules", model)
        rows = [*form.bound_rows(range(loss), 0, 1), *form.bound_rows([loss], 0, math.inf), *form.rows(model)]
        unchanged = {row.name: row for row in attack}
        written = [row for row in rows if unchanged.get(row.name) != row]
        objective = _objective(model, form)
        # The variable `loss` is the worst loss only while nothing else holds it up.
        lifts = any(row.terms.get(loss, 0) < 0 for each in written for row in _sides(each))
        is_plain = (objective.terms, objective.constant) == ({loss: 1.0}, 0) and not lifts
        if is_plain and len(rows) - len(written) == len(attack):
            objective = None
        if any(loss in row.terms for row in [*written, *filter(None, [objective])]):
            own = [row for row in rows if unchanged.get(row.name) == row]
    for variable in form.variables[loss:]:
        if not variable.is_continuous():
            raise InputError(f"the variable {variable.name} is not continuous; only route_rules may add such")

    bounds = [limits(*variable.bounds) for variable in form.variables[loss:]]
    compiler = _Compiler(form, instance, loss, np.array(bounds))
    losses = [replace(row, terms={c: x for c, x in row.terms.items() if c != loss}) for row in attack]
    payoff, unit = compiler.payoff(losses, [*written, *own], objective)
    return CompiledGame(
        model,
        payoff,
        written,
        form.variables,
        objective,
        unit,
        sorted(t for t, row in model.attack.items() if not row.active),
    )


def _objective(model: Block, form: LinearForm) -> LinearRow:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = " and ".join(each.name for each in objectives)
        raise InputError(
            f"the rules leave {f'the objectives {names}' if names else 'no objective'} active; keep one. "
            "To replace ours, call model.objective.deactivate() and add yours"
        )
    (objective,) = objectives
    return form.expression(objective.expr if objective.is_minimizing() else -objective.expr, objective.name)


def _sides(row: LinearRow) -> Iterator[LinearRow]:
    """Each finite limit as a row that is at most its ``upper``."""
    if row.upper < math.inf:
        yield replace(row, lower=-math.inf)
    if row.lower > -math.inf:
        yield LinearRow(row.name, {c: -x for c, x in row.terms.items()}, -row.constant, upper=-row.lower)


def _sum(*numbers: float) -> float:
    total = math.fsum(numbers)
    return 0.0 if abs(total) <= CANCELLED * sum(map(abs, numbers)) else total


class _Compiler:
    """The columns before ``chances`` are the game's, between 0 and 1. The others have these ``bounds``."""

    def __init__(self, form: LinearForm, instance: Instance, chances: int, bounds: Floats) -> None:
        self._form, self._instance, self._chances, self._bounds = form, instance, chances, bounds
        names = [name for signal in instance.signals for name in signal.targets]
        self._alarm_target = np.array([instance.target_index[name] for name in names], dtype=np.int64)

    def payoff(
        self, losses: list[LinearRow], rules: list[LinearRow], objective: LinearRow | None
    ) -> tuple[Payoff, float]:
        rules, goals = self._substituted(rules, [objective] if objective else [])
        rules = [
            own for row in rules for side in _sides(row) if self._can_break(own := self._in_misses(side))
        ]
        goals = [self._in_misses(replace(row, upper=0.0)) for row in goals]
        for row in [*rules, *goals]:
            self._refuse_reward(row)
        scales, unit = self._scales(rules), self._instance.largest_value
        rows = [(replace(self._in_misses(row), constant=0.0), unit) for row in losses]
        rows += [(row, self._unit_of_rule(row, scales)) for row in rules]
        rows += [(row, unit := self._unit_of_objective(row, scales)) for row in goals]
        every = Terms(
            np.repeat(np.arange(len(rows)), [len(row.terms) for row, _ in rows]),
            np.array([column for row, _ in rows for column in row.terms], dtype=np.int64),
            np.array([x / size for row, size in rows for x in row.terms.values()], dtype=float),
        )
        every = every.times(scales[every.column])
        first_alarm = np.cumsum([0, *(len(signal.targets) for signal in self._instance.signals)])
        # By signal and then by row, which is how a column of the master is put together.
        every = every[np.lexsort((every.row, np.searchsorted(first_alarm, every.column, side="right")))]

        def among(first: int, end: int) -> Terms:
            own = every[(first <= every.column) & (every.column < end)]
            return replace(own, column=own.column - first)

        alarms, variables = len(self._alarm_target), among(self._chances, len(scales))
        used, places = np.unique(variables.column, return_inverse=True)
        lower, upper = (self._bounds / scales[self._chances :, None])[used].T
        number = np.arange(len(rows))
        payoff = Payoff(
            self._alarm_target,
            first_alarm,
            np.array([row.constant / size for row, size in rows]),
            among(0, alarms),
            among(alarms, self._chances),
            Variables(replace(variables, column=places), lower, upper),
            (len(losses) <= number) & (number < len(losses) + len(rules)),
            tuple(row.name for row in [*rules, *goals]),
        )
        return payoff, unit

    def _substituted(
        self, rules: list[LinearRow], goals: list[LinearRow]
    ) -> tuple[list[LinearRow], list[LinearRow]]:
        """Take out each variable that an equation defines, since an equation's one side rewards a miss."""
        rules = list(rules)
        for number in range(len(rules)):
            row = rules[number]
            if row.lower == row.upper and (own := [c for c in row.terms if c >= self._chances]):
                column = max(own, key=lambda c: (c > self._chances, abs(row.terms[c])))
                name = f"the bound on {self._form.variables[column].name}"
                rules[number] = LinearRow(name, {column: 1.0}, 0.0, *self._bounds[column - self._chances])
                rules, goals = ([_replaced(each, column, row) for each in part] for part in (rules, goals))
        return rules, goals

    def _in_misses(self, row: LinearRow) -> LinearRow:
        """In the chances of a miss, and at most 0. A tiny loss is then no difference of large numbers."""
        constant = _sum(row.constant, *(x for c, x in row.terms.items() if c < self._chances))
        terms = {c: -x if c < self._chances else x for c, x in row.terms.items()}
        return LinearRow(row.name, terms, _sum(constant, -row.upper))

    def _can_break(self, row: LinearRow) -> bool:
        most = [
            max(x, 0) if c < self._chances else x * self._bounds[c - self._chances, int(x > 0)]
            for c, x in row.terms.items()
        ]
        return math.inf in most or _sum(row.constant, *most) > 0

    def _refuse_reward(self, row: LinearRow) -> None:
        for column, coefficient in row.terms.items():
            if column < self._chances and coefficient < 0:
                raise InputError(
                    f"{row.name} rewards missing a target: it gains when {self._form.variables[column].name} "
                    "falls. More coverage must never hurt, so limit a protection only from below, and a loss "
                    "only from above"
                )

    def _scales(self, rules: list[LinearRow]) -> Floats:
        """A unit for each variable, in which it weighs as much as the rest of its rows."""
        scales = dict.fromkeys(range(self._chances), 1.0)
        for by_constants in (False, False, False, True):
            found: dict[int, float] = {}
            for row in rules:
                sizes = [abs(x) * scales[c] for c, x in row.terms.items() if c in scales]
                if size := max([*sizes, abs(row.constant) * by_constants]):
                    for column in row.terms.keys() - scales.keys():
                        found[column] = max(found.get(column, 0.0), size / abs(row.terms[column]))
            scales |= found
        return np.array([scales.get(column, 1.0) for column in range(len(self._form.variables))])

    def _unit_of_rule(self, row: LinearRow, scales: Floats) -> float:
        largest = max((abs(x) * scales[c] for c, x in row.terms.items()), default=abs(row.constant))
        if row.constant >= 0 or max(row.terms, default=0) >= self._chances:
            return float(largest)
        return float(np.clip(-ROOMS * row.constant, LEAST_UNIT * largest, largest))

    def _unit_of_objective(self, row: LinearRow, scales: Floats) -> float:
        owners = [*self._alarm_target, *range(len(self._instance.targets) + len(self._bounds))]
        sizes = [abs(x) * scales[c] for c, x in row.terms.items()]
        by_owner = np.bincount(np.array([owners[c] for c in row.terms], dtype=np.int64), sizes, 1)
        return float(max(by_owner.max(), SHARE_OF_ALL * by_owner.sum())) or 1.0


def _replaced(row: LinearRow, column: int, equation: LinearRow) -> LinearRow:
    if column not in row.terms:
        return row
    share = row.terms[column] / equation.terms[column]
    terms = {
        c: _sum(row.terms.get(c, 0.0), -share * equation.terms.get(c, 0.0))
        for c in row.terms | equation.terms
    }
    constant = _sum(row.constant, -share * equation.constant, share * equation.upper)
    return replace(row, terms={c: x for c, x in terms.items() if x and c != column}, constant=constant)
