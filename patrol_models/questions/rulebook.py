"""A game with the user's rules: compiled for the search, and kept as a Pyomo model for the checks."""

import hashlib
import json
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from patrol_models.algorithms.pricing.route_rules import RouteRules
from patrol_models.backends.linear_form import LinearRow
from patrol_models.backends.model_edits import minimising, objective_of
from patrol_models.backends.solver import choose_solvers
from patrol_models.backends.user_model import solve_model
from patrol_models.basics.arrays import Bools, Floats
from patrol_models.basics.errors import InputError, PatrolWarning, SolverError
from patrol_models.game.instance import Instance
from patrol_models.game.parts import LARGEST_NUMBER
from patrol_models.game.result import Duals, Result
from patrol_models.game.stopping import Stop
from patrol_models.game.threat import by_ringing, joint_attacks, ringings
from patrol_models.game.valuation import alarms_missed, mean_durations
from patrol_models.game.variations import guarded_by
from patrol_models.models.compiling import CompiledGame, compile_game
from patrol_models.models.payoff import Payoff
from patrol_models.models.route_rules import RouteRows

Function = Callable[..., object] | None

GRACE_SECONDS = 1.0
# The algorithms take a user's objective as a loss, which is this much at its ideal so as never to be tiny.
IDEAL_LOSS = 0.05
# A plan keeps the rules if it would with each chance of a miss lower by this share of it, and this much.
OF_MISS, ANY_MISS = 2e-6, 2e-8
# The most LPs for one ratio, and the share of the unit by which the last may fall short.
MOST_RATIOS, RATIO_TOLERANCE = 30, 1e-10


class Rulebook:
    """Nothing is compiled before it is needed. A user's objective is always minimised here."""

    def __init__(self, instance: Instance, miss_rate: float, rules: Function, route_rules: Function) -> None:
        self.instance, self._miss_rate, self._rules = instance, miss_rate, rules
        self._route_rules = route_rules
        given = {"min_protection": instance.floors, "rules": rules, "route_rules": route_rules}
        self.given = [name for name, own in given.items() if own]

    @cached_property
    def compiled(self) -> CompiledGame:
        return compile_game(self.instance, self._miss_rate, self._rules)

    def compile_before(self, stop: Stop) -> None:
        """The rows of many joint attacks take long enough to need a limit. May raise ``Stopped``."""
        grace = Stop(GRACE_SECONDS)
        if joint_attacks(self.instance) and "compiled" not in vars(self):
            self.compiled = compile_game(
                self.instance, self._miss_rate, self._rules, lambda: stop.check() if grace.due else None
            )

    @cached_property
    def routes(self) -> RouteRules | None:
        if self._route_rules is None:
            return None
        written = {s.id: RouteRows.of(self._route_rules, self.instance, s.id) for s in self.instance.signals}
        rows = {
            own.id: RouteRows.joined([written[name].within(own.targets) for name in own.signals])
            for own in ringings(self.instance)
        }
        return RouteRules(rows, choose_solvers().pricing)

    @property
    def has_objective(self) -> bool:
        return self._rules is not None and self.compiled.objective is not None

    @property
    def unit(self) -> float:
        """What a loss of 1 in the algorithms stands for."""
        return self.compiled.unit

    @property
    def sign(self) -> int:
        return 1 if objective_of(self.compiled.model).is_minimizing() else -1

    @cached_property
    def origin(self) -> float:
        """The objective at a loss of 0 in the algorithms."""
        if not self.has_objective:
            return 0.0
        try:
            ideal = self._least(
                self._outcome(np.zeros(self.compiled.layout.chances), 0.0, [0.0] * self._timed)
            )
        except SolverError as failure:
            if "unbounded" not in str(failure).casefold():
                raise
            name = objective_of(self.compiled.model).name
            raise InputError(
                f"the objective {name} has no limit; check its sense, and bound its variables"
            ) from None
        # If not even full coverage keeps the rules, phase 1 says which are in conflict.
        return (ideal or 0.0) - IDEAL_LOSS * self.unit

    @cached_property
    def payoff(self) -> Payoff:
        payoff = self.compiled.payoff
        if not self.has_objective:
            return payoff
        return self._with_objective(0.0).keeping(np.arange(len(payoff.constant)) >= payoff.attacks)

    def payoff_within(self, loss: float) -> Payoff:
        """The targets' losses again, under the rule that the user's objective stays at this level."""
        payoff = self._with_objective(loss)
        return replace(payoff, elastic=np.append(payoff.elastic[:-1], True))

    def _with_objective(self, level: float) -> Payoff:
        constant = self.compiled.payoff.constant.copy()
        constant[-1] -= self.origin / self.unit + level
        return replace(self.compiled.payoff, constant=constant)

    @property
    def record(self) -> dict[str, Any] | None:
        """What a result says of the rules. The hash is blind to their names, and to every order."""
        if not self.given:
            return None
        compiled, routes = self.compiled, self.routes
        names = {column: variable.name for column, variable in enumerate(compiled.variables)}
        limits = [(own.name, str(own.bounds)) for own in compiled.variables[compiled.layout.loss :]]
        content: list[object] = [_spelled(compiled.rules, names), sorted(limits), compiled.inactive]
        content.append(_spelled([compiled.objective] if compiled.objective else [], names))
        content += sorted(
            (s, _spelled(own.rows, own.columns)) for s, own in (routes.rows if routes else {}).items()
        )
        digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
        return {"given": self.given, "hash": digest, "only_stops_count": routes is not None}

    @property
    def _timed(self) -> int:
        return self.compiled.layout.loss - self.compiled.layout.chances

    @staticmethod
    def _outcome(missed: Floats, load: float, durations: Sequence[float]) -> Floats:
        """The values of the model's chances and durations, from those of a patroller who is at the post."""
        return np.append(1 - missed, durations) / (1 + load)

    def judged(self, result: Result) -> tuple[list[str], float | None]:
        """The rules that the plan breaks and, if the user has one, its objective. No search is involved."""
        broken = [
            f"route_rules[{signal}]"
            for responses in by_ringing(self.instance, result)
            for signal, plays in responses.items()
            if self.routes and signal in self.routes.rows
            if not all(self.routes.keeps(signal, route.targets) for play in plays for route in play.routes)
        ]
        guarded = guarded_by(self.instance, result.posts, result.closed)
        away = [target.id not in guarded for target in self.instance.targets]
        missed = np.array(
            [*alarms_missed(self.instance, result), *away, *[0] * bool(self._timed)], dtype=float
        )
        means = mean_durations(self.instance, result) if self._timed else {}
        durations = np.minimum(list(means.values()), LARGEST_NUMBER)
        if absence := self.compiled.payoff.absence:
            # Where the time does not count, a route need have no way back.
            durations = durations * absence.timed[: len(means)]
        load = float(durations @ [own.false_alarm_rate for own in self.instance.signals[: len(means)]])
        exact, rules = self._outcome(missed, load, durations.tolist()), self.compiled.rules
        chances, times = np.split(exact, [len(missed)])
        lenient = np.append(
            1 - np.maximum(0, (1 - chances) * (1 - OF_MISS) - ANY_MISS), times * (1 - OF_MISS)
        )
        plain = [row for row in rules if max(row.terms, default=0) < len(exact)]
        for row in plain:
            value = row.constant + math.fsum(x * lenient[column] for column, x in row.terms.items())
            if max(row.lower - value, value - row.upper) > 1e-12 * sum(map(abs, row.terms.values())):
                broken.append(row.name)
        if broken or (len(plain) == len(rules) and not self.has_objective):
            return broken, None
        least = self._least(exact)
        if least is None and (least := self._least(lenient)) is None:
            return [row.name for row in rules if row not in plain], None
        return [], least if self.has_objective else None

    def _least(self, outcome: Floats) -> float | None:
        """The least objective with no more coverage and no less time away; None if that breaks a rule."""
        with self._scratch() as block:
            block.link = pyo.ConstraintList()
            for column, (variable, own) in enumerate(
                zip(self.compiled.variables, outcome.tolist(), strict=False)
            ):
                block.link.add(variable <= own if column < self.compiled.layout.chances else variable >= own)
            # An objective near 0 is solved again in a finer unit, which we can do without.
            with warnings.catch_warnings(action="ignore", category=PatrolWarning):
                found = solve_model(self.compiled.model).objective
        return None if found is None else self.sign * found

    @property
    def timed(self) -> list[str]:
        """The signals after which the time away counts, for their false alarms or for a rule."""
        absence = self.compiled.payoff.absence
        return [own.id for own in compress(self.instance.signals, absence.timed)] if absence else []

    def constant(self, duals: Duals, level: float) -> float:
        """The Lagrangian's part that no route changes: the least objective, less the prizes missed.

        With false alarms, the prizes missed and the time paid for count at_post times in the model. The part
        then holds for this ``level`` alone: it is the largest c for which, all over the model,

            objective - level >= at_post * (c - level) + the model's prizes missed and time paid for.

        The ``duals`` must be positive, and on the model's own variables.
        """
        model = self.compiled.model
        present: Any = model.at_post if self._timed else 1
        prized = [(model.covered[s, t], x) for s, own in duals.covered.items() for t, x in own.items()]
        prized += [(model.guarded[t], x) for t, x in duals.guarded.items()]
        cost = sum(x * (present - chance) for chance, x in prized)
        cost += sum(x * model.duration[s] for s, x in (duals.duration or {}).items())
        # The offset keeps the optimum away from 0, where a solver's tolerance would be all of it.
        offset = self.unit - self.origin + sum(x for _, x in prized)

        def least(rebate: float) -> float:
            objective = self.sign * objective_of(model).expr - cost + rebate * (present - 1)
            with minimising(model, objective + offset):
                return solve_model(model).bound - offset

        if not self._timed:
            return least(0.0)
        # Dinkelbach's method for level - c. It rises until the inequality holds, and need not start under 0.
        rebate = 0.0
        for _ in range(MOST_RATIOS):
            if (short := level - rebate - least(rebate)) <= RATIO_TOLERANCE * self.unit:
                return level - rebate
            if not (present.value or 0) > 0:
                break
            rebate += short / present.value
        return -math.inf

    def needed(self, signal: str, targets: Sequence[str]) -> Bools | None:
        """The targets that may enable a route; None if the rules speak of the order of its stops."""
        rows = self.routes and self.routes.rows.get(signal)
        return rows.needed(targets) if rows and not rows.has_legs else None

    def keeping(self, signal: str, targets: Sequence[str], sets: Bools) -> Bools:
        assert self.routes
        if self.routes.rows[signal].has_variables:
            names = np.array(targets, dtype=object)
            return np.array([self.routes.keeps(signal, names[row].tolist()) for row in sets], dtype=bool)
        return self.routes.keeping(signal, targets, sets)

    @contextmanager
    def _scratch(self) -> Iterator[Any]:
        model = self.compiled.model
        model.add_component(
            name := unique_component_name(model, "scratch"), block := pyo.Block(concrete=True)
        )
        try:
            yield block
        finally:
            model.del_component(name)


def _spelled(rows: Sequence[LinearRow], names: Mapping[int, object]) -> list[str]:
    def spelled(row: LinearRow) -> str:
        terms = sorted(f"{x:.10g} {names[column]}" for column, x in row.terms.items())
        return json.dumps(
            [terms, *(f"{limit - row.constant + 0.0:.10g}" for limit in (row.lower, row.upper))]
        ) + (f"{row.constant:.10g}" if row.lower == -row.upper == -math.inf else "")

    return sorted(map(spelled, rows))
