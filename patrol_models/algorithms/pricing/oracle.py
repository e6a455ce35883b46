"""The protocol that pricing oracles follow, ours and users' alike, and the check of their answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import NamedTuple, Protocol

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import SolverError
from patrol_models.game.routing import Column, Routing, stops_of
from patrol_models.game.stopping import Stop


@dataclass(frozen=True, eq=False)
class PricingProblem:
    """Find one order per post that collects the most prize; a target counts once.

    Under a spread, a prize is collected with the best patroller's chance, as ``worth`` works out.
    With false alarms, each unit of the plan's duration takes ``time_price`` from its worth.

    ``routing`` holds only targets that have a prize or that route rules need. The other fields are hints:
    ``known`` is the best plan found so far, a plan worth more than ``wanted`` is a useful column,
    a bound of at most ``settled`` is as good as the exact one, and ``stop.remaining`` is the time left.
    ``ruling_out`` says that other posts are better so far, and the proof is only to discard these.
    """

    signal: str
    routing: Routing
    prizes: Floats
    known: Column
    wanted: float
    settled: float
    stop: Stop
    ruling_out: bool = False
    time_price: float = 0.0

    def worth(self, plan: Column) -> float:
        if self.routing.is_graded:
            collected = float(self.prizes @ (1 - self.routing.misses(plan)))
            return collected - self.time_price * self.routing.duration(plan)
        return float(self.prizes[stops_of(plan)].sum())

    def cost(self, plan: Column) -> float:
        """All the prizes less the plan's worth, without the rounding of that difference."""
        return float(self.prizes @ self.routing.misses(plan)) + self.time_price * self.routing.duration(plan)


class Prover(NamedTuple):
    """Who proved a bound. The solver and the Pyomo model are None for our own searches."""

    method: str
    solver: str | None = None
    model: str | None = None


@dataclass(frozen=True)
class Priced:
    """Plans that meet their deadlines, and a proven upper bound on the prize of every plan.

    A heuristic leaves ``bound`` infinite.
    """

    plans: Sequence[Column]
    bound: float = math.inf
    prover: Prover | None = field(default=None, repr=False, compare=False)


class PricingOracle(Protocol):
    def __call__(self, problem: PricingProblem, /) -> Priced: ...


def joined(first: Priced, second: Priced) -> Priced:
    lower = second if second.bound < first.bound else first
    return Priced([*first.plans, *second.plans], lower.bound, lower.prover)


def is_conclusive(problem: PricingProblem, answer: Priced) -> bool:
    improved = any(problem.worth(plan) > problem.settled for plan in answer.plans)
    return improved or answer.bound <= problem.settled + 1e-9 * problem.prizes.sum() or problem.stop.due


def checked_answer(problem: PricingProblem, answer: Priced) -> Priced:
    """Refuse late plans, and a bound that a known plan disproves."""
    where = f"the pricing oracle's answer for signal {problem.signal!r}"
    if not isinstance(answer, Priced):
        raise SolverError(f"{where} is a {type(answer).__name__}; return a Priced")
    plans = [_checked_plan(problem.routing, plan, where) for plan in answer.plans]
    best = max(map(problem.worth, [problem.known, *plans]))
    if not answer.bound >= best - 1e-6 * max(problem.prizes.sum(), -best):
        raise SolverError(f"{where} has the bound {answer.bound:.9g}, but a plan is worth {best:.9g}")
    return Priced(plans, max(answer.bound, best), answer.prover or Prover("custom"))


def _checked_plan(routing: Routing, plan: Column, where: str) -> Column:
    if len(plan) != len(routing.posts) or any(isinstance(order, Integral) for order in plan):
        raise SolverError(f"{where} has the plan {plan!r}; give one sequence of targets for each post")
    for patroller, order in enumerate(plan):
        known = all(isinstance(target, Integral) and 0 <= target < len(routing) for target in order)
        if not known or len(set(order)) < len(order):
            raise SolverError(f"{where} has the order {order!r}; give distinct positions in routing.targets")
        if not routing.in_time(order, patroller):
            raise SolverError(f"{where} has the order {order!r}, which misses a deadline or the way back")
    return tuple(tuple(map(int, order)) for order in plan)
