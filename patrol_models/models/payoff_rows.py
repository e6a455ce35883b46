"""Turn the game model's linear rows into a ``Payoff``: in chances of a miss, and in units near 1."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from patrol_models.backends.linear_form import LinearForm, LinearRow, limits
from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.threat import joint_attacks, ringings
from patrol_models.models.clock import Block
from patrol_models.models.payoff import Absence, Payoff, Terms, Variables

# A sum this small beside its terms is what rounding left of a 0.
CANCELLED = 1e-14
# A rule is measured in this many times the room that it leaves, but in no less than a share of its terms.
ROOMS, LEAST_UNIT = 100.0, 1e-6
# A user's objective is measured in the most that one target adds to it, or in this share of what all add.
SHARE_OF_ALL = 0.05


@dataclass(frozen=True)
class Layout:
    """Where the game's variables lie among the columns.

    First come the ``chances``: ``covered`` for the ``alarms``, ``guarded``, and any ``at_post``. Then come
    any durations, the ``loss``, and the ``protections`` where they are variables. The rules' own follow.
    """

    alarms: int
    chances: int
    loss: int
    protections: range

    @staticmethod
    def variables(model: Block) -> list[Block]:
        parts = map(model.component, ("covered", "guarded", "at_post", "duration", "loss", "protection"))
        return [own for part in parts if part is not None and part.ctype is pyo.Var for own in part.values()]

    @classmethod
    def of(cls, model: Block) -> "Layout":
        is_timed = model.component("at_post") is not None
        chances = len(model.covered) + len(model.guarded) + is_timed
        loss = chances + len(model.SIGNALS) * is_timed
        count = len(model.TARGETS) if model.protection.ctype is pyo.Var else 0
        return cls(len(model.covered), chances, loss, range(loss + 1, loss + 1 + count))


def sides(row: LinearRow) -> Iterator[LinearRow]:
    """Each finite limit as a row that is at most its ``upper``."""
    if row.upper < math.inf:
        yield replace(row, lower=-math.inf)
    if row.lower > -math.inf:
        yield LinearRow(row.name, {c: -x for c, x in row.terms.items()}, -row.constant, upper=-row.lower)


def _sum(*numbers: float) -> float:
    total = math.fsum(numbers)
    return 0.0 if abs(total) <= CANCELLED * sum(map(abs, numbers)) else total


class PayoffRows:
    def __init__(self, form: LinearForm, instance: Instance, layout: Layout) -> None:
        self._form, self._instance, self._layout, self._chances = form, instance, layout, layout.chances
        self._bounds = np.array([limits(*own.bounds) for own in form.variables[layout.chances :]])
        # Limits that rules set on the game's own variables come as rows.
        self._bounds[: layout.loss - layout.chances] = 0, math.inf
        self._bounds[[column - layout.chances for column in layout.protections]] = 0, 1
        self._ringings = ringings(instance)
        names = [name for ringing in self._ringings for name in ringing.targets]
        self._alarm_target = np.array([instance.target_index[name] for name in names], dtype=np.int64)

    def payoff(
        self,
        losses: list[LinearRow],
        rules: list[LinearRow],
        own: list[LinearRow],
        objective: LinearRow | None,
        busy: LinearRow | None,
    ) -> tuple[Payoff, float]:
        """``own`` are rows of the game that the rules need. Also gives the unit of the objective."""
        layout, count, rules = self._layout, len(rules), [*rules, *own]
        rules, goals = self._substituted(rules, [objective] if objective else [])
        for row in [*(side for rule in rules[:count] for side in sides(rule)), *goals]:
            self._refuse_reward(row, is_rule=row not in goals)
        rules = [
            each for row in rules for side in sides(row) if self._can_break(each := self._in_misses(side))
        ]
        goals = [self._in_misses(replace(row, upper=0.0)) for row in goals]
        scales, unit = self._scales(rules), self._instance.largest_value
        rows = [(replace(self._in_misses(row), constant=0.0), unit) for row in losses]
        rows += [(row, self._unit_of_rule(row, scales)) for row in rules]
        rows += [(row, unit := self._unit_of_objective(row, scales)) for row in goals]
        every = Terms(
            np.repeat(np.arange(len(rows)), [len(row.terms) for row, _ in rows]),
            np.array([column for row, _ in rows for column in row.terms], dtype=np.int64),
            np.array([x / size for row, size in rows for x in row.terms.values()], dtype=float),
        )
        every = every.times(np.where(every.column < layout.loss, 1, scales[every.column]))
        first_alarm = np.cumsum([0, *(len(ringing.targets) for ringing in self._ringings)])
        # By signal and then by row, which is how a column of the master is put together.
        every = every[np.lexsort((every.row, np.searchsorted(first_alarm, every.column, side="right")))]

        def among(first: int, end: int) -> Terms:
            own = every[(first <= every.column) & (every.column < end)]
            return replace(own, column=own.column - first)

        alarms, variables, absence = layout.alarms, among(layout.loss, len(scales)), None
        used, places = np.unique(variables.column, return_inverse=True)
        lower, upper = (self._bounds / scales[self._chances :, None])[used + layout.loss - self._chances].T
        number = np.arange(len(rows))
        if busy:
            rates = [
                busy.terms.get(layout.chances + signal, 0.0) for signal in range(layout.loss - layout.chances)
            ]
            unanswered = among(0, layout.chances).by_row(np.ones(layout.chances), len(rows))
            padded = np.pad(rates, (0, len(self._ringings) - len(rates)))
            absence = Absence(padded, unanswered, among(layout.chances, layout.loss))
        targets, index = len(self._instance.targets), self._instance.target_index
        struck = [(index[own.targets[0]], index[own.targets[-1]]) for own in joint_attacks(self._instance)]
        many = ("joint_attack[", "least_protection[", "min_protection[")
        payoff = Payoff(
            self._alarm_target,
            first_alarm,
            np.array([row.constant / size for row, size in rows]),
            among(0, alarms),
            among(alarms, alarms + targets),
            Variables(replace(variables, column=places), lower, upper),
            (len(losses) <= number) & (number < len(losses) + len(rules)),
            tuple(row.name for row in [*rules, *goals]),
            np.array([*zip(range(targets), range(targets), strict=True), *struck], dtype=np.int64),
            np.array([bool(struck) and row.name.startswith(many) for row, _ in rows]),
            absence,
        )
        return payoff, unit

    def _substituted(
        self, rules: list[LinearRow], goals: list[LinearRow]
    ) -> tuple[list[LinearRow], list[LinearRow]]:
        """Take out each variable that an equation defines, since an equation's one side rewards a miss."""
        rules = list(rules)
        for number in range(len(rules)):
            row = rules[number]
            loss, protections = self._layout.loss, self._layout.protections
            if row.lower == row.upper and (
                own := [c for c in row.terms if c >= loss and c not in protections]
            ):
                column = max(own, key=lambda c: (c > loss, abs(row.terms[c])))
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

    def _refuse_reward(self, row: LinearRow, is_rule: bool) -> None:
        if is_rule and not self._can_break(self._in_misses(row)):
            return
        for column, coefficient in row.terms.items():
            if (column < self._chances or column in self._layout.protections) and coefficient > 0:
                raise InputError(
                    f"{row.name} rewards missing a target: it gains when {self._form.variables[column].name} "
                    "falls. More coverage must never hurt, so limit a protection only from below, and a loss "
                    "only from above"
                )
            if self._chances <= column < self._layout.loss and coefficient < 0:
                raise InputError(
                    f"{row.name} rewards staying away: it gains when {self._form.variables[column].name} "
                    "grows. Limit a duration only from above"
                )

    def _scales(self, rules: list[LinearRow]) -> Floats:
        """A unit for each variable, in which it weighs as much as the rest of its rows."""
        layout, time = self._layout, float(np.median([t.deadline for t in self._instance.targets])) or 1.0
        scales = dict.fromkeys([*range(self._chances), *layout.protections], 1.0)
        scales |= dict.fromkeys(range(self._chances, layout.loss), time)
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
        owners = [*self._alarm_target, *range(len(scales) - len(self._alarm_target))]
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
