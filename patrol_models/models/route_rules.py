"""A user's rules on each patroller's route, compiled once for a signal and then put on any route block."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from patrol_models.backends.linear_form import LinearForm, LinearRow, limits
from patrol_models.backends.model_edits import check_domains
from patrol_models.basics.arrays import Bools, Floats
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.models.clock import Block
from patrol_models.models.user_rules import apply_rules

# A row holds if it is off by less than this share of its smallest coefficient.
ROUNDING = 1e-9


@dataclass(frozen=True)
class OwnVariable:
    name: str
    lower: float
    upper: float
    is_whole: bool


Key = str | tuple[str | None, str] | OwnVariable


@dataclass(frozen=True, eq=False)
class RouteRows:
    """Each of the rows' ``columns`` is a target that is visited, a leg that is used, or a user's variable.

    A leg from None is the first one, from the post.
    """

    rows: list[LinearRow]
    columns: dict[int, Key]

    @classmethod
    def of(cls, function: Callable[..., object], instance: Instance, signal: str) -> "RouteRows":
        """The function gets a block that is the same from every post, and for every formulation.

        visit[t] is 1 if the route stops at target t. use[i, j] is 1 if it goes from stop i straight to
        stop j, where i may also be ``start``. The rows are on all targets, until ``within`` narrows them.
        """
        route, start = pyo.ConcreteModel("route"), "post"
        while start in instance.target_index:
            start += "_"
        route.start = start
        route.TARGETS = pyo.Set(initialize=list(instance.target_index))
        route.NODES = pyo.Set(initialize=[start, *instance.target_index])
        route.visit = pyo.Var(route.TARGETS, domain=pyo.Binary)
        route.use = pyo.Var(route.NODES, route.TARGETS, domain=pyo.Binary, dense=False)
        apply_rules(function, "route_rules", route, signal)
        for objective in route.component_data_objects(pyo.Objective, active=True):
            raise InputError(f"route_rules has the objective {objective.name}; only `rules` can set one")
        legs = {(None if i == start else i, j): use for (i, j), use in route.use.items()}
        form, names = LinearForm([*route.visit.values(), *legs.values()]), [*route.TARGETS, *legs]
        rows = [*form.bound_rows(range(len(names)), 0, 1), *form.rows(route)]
        check_domains(form.variables[len(names) :])
        own = [
            OwnVariable(variable.name, *limits(*variable.bounds), not variable.is_continuous())
            for variable in form.variables[len(names) :]
        ]
        used = {column for row in rows for column in row.terms}
        return cls(rows, {column: key for column, key in enumerate([*names, *own]) if column in used})

    def within(self, targets: Collection[str]) -> "RouteRows":
        """For a route that stops only at these targets."""
        nodes = {None, *targets}
        columns = {
            column: key
            for column, key in self.columns.items()
            if isinstance(key, OwnVariable) or {*(key if isinstance(key, tuple) else [key])} <= nodes
        }
        kept = [replace(row, terms={c: x for c, x in row.terms.items() if c in columns}) for row in self.rows]
        return RouteRows(kept, columns)

    @classmethod
    def joined(cls, parts: Sequence["RouteRows"]) -> "RouteRows":
        """The rules of signals that ring together. They share the route, but each keeps its own variables."""
        if len(parts) == 1:
            return parts[0]
        rows, numbers = [], dict[Key, int]()
        for count, part in enumerate(parts):
            place = {}
            for column, key in part.columns.items():
                own = replace(key, name=f"{count}.{key.name}") if isinstance(key, OwnVariable) else key
                place[column] = numbers.setdefault(own, len(numbers))
            rows += [
                replace(row, name=f"{count}.{row.name}", terms={place[c]: x for c, x in row.terms.items()})
                for row in part.rows
            ]
        return cls(rows, dict(enumerate(numbers)))

    @cached_property
    def has_legs(self) -> bool:
        """Whether the order of the stops matters."""
        return any(isinstance(key, tuple) for key in self.columns.values())

    @cached_property
    def has_variables(self) -> bool:
        return any(isinstance(key, OwnVariable) for key in self.columns.values())

    @cached_property
    def _enabling(self) -> set[object]:
        return {
            self.columns[column]
            for row in self.rows
            for column, coefficient in row.terms.items()
            if np.isfinite(row.lower if coefficient > 0 else row.upper)
        }

    def needed(self, targets: Sequence[str]) -> Bools:
        """The targets whose removal from a route may break a rule, so that they matter without a prize."""
        return np.array([self.has_legs or target in self._enabling for target in targets], dtype=bool)

    def matrix(self, keys: Sequence[object]) -> tuple[Floats, Floats]:
        """Without variables of the user's, the rules are ``values @ matrix <= room`` on these columns."""
        place = {key: number for number, key in enumerate(keys)}
        matrix, room = np.zeros((len(keys), len(self.rows))), np.zeros((2, len(self.rows)))
        for number, row in enumerate(self.rows):
            for column, coefficient in row.terms.items():
                if (key := self.columns[column]) in place:
                    matrix[place[key], number] = coefficient
            slack = ROUNDING * min(map(abs, row.terms.values()), default=1.0)
            room[:, number] = row.upper - row.constant + slack, row.constant - row.lower + slack
        return np.hstack([matrix, -matrix]), room.ravel()

    @staticmethod
    def keys_of(stops: Sequence[str]) -> list[object]:
        """The columns that are 1 on a route with these stops."""
        return [*stops, *pairwise([None, *stops])]

    def model(
        self, stops: Sequence[str] = (), prizes: Mapping[str, float] | None = None
    ) -> pyo.ConcreteModel:
        """Build the rules alone, with no routing: on these ``stops``, or on a free choice for ``prizes``.

        minimise    -sum(prize[t] * visit[t] for t in TARGETS)                     (lost_prize)
        subject to  the user's rows                                                (rules)
                    visit[t] in {0, 1}
        """
        m, named = (
            pyo.ConcreteModel("route rules"),
            [key for key in self.columns.values() if isinstance(key, str)],
        )
        m.TARGETS = pyo.Set(initialize=list(dict.fromkeys([*prizes, *named])) if prizes else [])
        m.visit = pyo.Var(m.TARGETS, domain=pyo.Binary)
        self.declare(m, dict.fromkeys(self.keys_of(stops), 1) | dict(m.visit.items()))
        m.lost_prize = pyo.Objective(expr=m.nothing - sum(x * m.visit[t] for t, x in (prizes or {}).items()))
        return m

    def declare(self, block: Block, values: Mapping[object, Any]) -> None:
        """Put the rows on a block, with these ``values`` of the visits and legs, and 0 for the others."""
        own = {key.name: key for key in self.columns.values() if isinstance(key, OwnVariable)}
        block.own = pyo.Var(
            list(own),
            domain={name: pyo.Integers if key.is_whole else pyo.Reals for name, key in own.items()},
            bounds={name: (key.lower, key.upper) for name, key in own.items()},
        )
        # Pyomo refuses a row that has no variable, and such a row may well be broken.
        block.nothing = pyo.Var(bounds=(0, 0))
        values = {**values, **{key: block.own[name] for name, key in own.items()}}
        block.rules = pyo.Constraint([row.name for row in self.rows])
        for row in self.rows:
            body = sum(x * values[key] for c, x in row.terms.items() if (key := self.columns[c]) in values)
            body = body if pyo.is_potentially_variable(body) else body + block.nothing
            lower, upper = (None if np.isinf(x) else x - row.constant for x in (row.lower, row.upper))
            block.rules[row.name] = (lower, body, upper) if lower != upper else body == upper
