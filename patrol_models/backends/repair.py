"""Turn a solver's claims into an outcome that holds for the model as written.

A solver takes 1e-7 for a whole number, which a big M turns into a broken row. So integers are rounded
before the check. If that breaks a row, they are fixed and the rest is solved again; and if that leaves
a gap, a small branch and bound splits on the integer that is to blame.
"""

import heapq
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from patrol_models.backends.driver import DriverError, Ending
from patrol_models.backends.matrix import Matrix
from patrol_models.backends.model_edits import name_of
from patrol_models.backends.number_range import NumberRange
from patrol_models.backends.session import GAP_TOLERANCE, Outcome, Termination, within_gap
from patrol_models.backends.solution_check import (
    LOOSE,
    broken_rows,
    dual_fault,
    far_rows,
    first_row,
    gross_fault,
)
from patrol_models.basics.arrays import Bools, Floats

MOST_NODES = 200


@dataclass(frozen=True, eq=False)
class Node:
    """One run of the solver: its bounds, which variables must be whole, and a factor on the cost."""

    lower: Floats
    upper: Floats
    whole: Bools
    weight: float = 1.0

    @property
    def integer(self) -> bool:
        return bool(self.whole.any())


@dataclass(frozen=True, eq=False)
class Claim:
    """A solver's answer in the order of the matrix, not yet checked."""

    ending: Ending
    point: Floats | None = None
    bound: float = -math.inf
    duals: Floats | None = None


@dataclass(frozen=True)
class Runner:
    """A solver that is ready to run on the matrix."""

    matrix: Matrix
    numbers: NumberRange
    run: Callable[[Node], Claim]


def checked_outcome(runner: Runner, *, integer: bool, gap: float, duals: bool, strict: bool) -> Outcome:
    """Solve, check, and load the best solution.

    Unless ``strict``, a solution that is off by a solver's tolerance on ordinary coefficients is loaded
    too, as ``LIMIT``: the algorithms check their routes themselves.
    """
    if integer:
        return _Search(runner, gap, strict).outcome()
    matrix = runner.matrix
    node = Node(matrix.lower, matrix.upper, np.zeros_like(matrix.integer))
    claim = _claim(runner, node, 0.0)
    if claim.ending is Ending.INFEASIBLE:
        return Outcome(Termination.INFEASIBLE, bound=math.inf)
    converged = claim.ending is Ending.CONVERGED
    if claim.point is None:
        return Outcome(Termination.LIMIT)
    if row := first_row(matrix, far_rows(matrix, claim.point, node.whole)):
        if converged:
            raise false_optimum(row)
        return Outcome(Termination.LIMIT)
    prices = None
    if duals and converged:
        if claim.duals is None:
            raise DriverError("it returned no duals; set duals = false in its profile")
        if fault := dual_fault(matrix, claim.point, claim.duals):
            raise DriverError(f"its duals do not prove its optimum: {fault}")
        prices = dict(zip(matrix.rows, claim.duals.tolist(), strict=True))
    matrix.load(claim.point)
    cost = matrix.cost(claim.point)
    # For an unfinished LP some solvers pass off the current objective as a bound.
    return Outcome(Termination.OPTIMAL, cost, cost, prices) if converged else Outcome(Termination.LIMIT, cost)


def false_optimum(name: str) -> DriverError:
    return DriverError(f"it reported an optimum, but its solution breaks {name}")


def _claim(runner: Runner, node: Node, gap: float) -> Claim:
    """Run the solver, again if it may have overlooked a cost, and discard what is no solution at all."""
    if (node.lower > node.upper + GAP_TOLERANCE).any():
        return Claim(Ending.INFEASIBLE)
    matrix, claim = runner.matrix, runner.run(node)
    if claim.point is not None:
        allowed = gap + GAP_TOLERANCE * (1 + abs(matrix.cost(claim.point)))
        if (weight := runner.numbers.cost_weight(matrix, claim.point, allowed)) > 1:
            again = runner.run(replace(node, weight=weight))
            duals = None if again.duals is None else again.duals / weight
            claim = (
                Claim(Ending.STOPPED, claim.point)
                if again.point is None
                else Claim(again.ending, again.point, again.bound / weight, duals)
            )
    converged = claim.ending is Ending.CONVERGED
    if claim.point is None:
        if converged:
            raise DriverError("it reported an optimum, but gave no solution")
        return claim
    fault = gross_fault(matrix, claim.point)
    for column in np.flatnonzero(node.whole & (abs(claim.point - claim.point.round()) > LOOSE))[:1]:
        fault = name_of(matrix.variables[column])
    if fault and converged:
        raise false_optimum(fault)
    if converged and not node.integer:
        return replace(claim, bound=matrix.cost(claim.point))
    return replace(claim, point=None) if fault else claim


class _Search:
    """Best-first branch and bound whose nodes are whole MILP solves. Mostly the root is the only one."""

    def __init__(self, runner: Runner, gap: float, strict: bool) -> None:
        self._runner, self._matrix, self._gap = runner, runner.matrix, gap
        self._untrusted = runner.numbers.untrusted(runner.matrix)
        self._strict = strict or self._untrusted.any()
        self._best: Floats | None = None
        self._cost = math.inf
        self._finished = True
        self._fault: str | None = None

    def outcome(self) -> Outcome:
        matrix, order = self._matrix, count()
        lower = np.where(matrix.integer, np.ceil(matrix.lower - GAP_TOLERANCE), matrix.lower)
        upper = np.where(matrix.integer, np.floor(matrix.upper + GAP_TOLERANCE), matrix.upper)
        if self._untrusted.any():
            # The solver's own search is still the quickest way to a good solution.
            self._look_in(Node(lower, upper, matrix.integer))
        waiting = [(-math.inf, next(order), Node(lower, upper, matrix.integer & ~self._untrusted))]
        leaves = []
        for _ in range(MOST_NODES):
            if not waiting or self._meets(waiting[0][0]):
                break
            bound, _, node = heapq.heappop(waiting)
            claim = _claim(self._runner, node, self._gap)
            if claim.ending is Ending.INFEASIBLE:
                continue
            bound = max(bound, claim.bound) if abs(claim.bound) < 1e19 else bound
            children = self._children(node, claim, bound)
            for child in children:
                # Among equal bounds the newest goes first, which soon reaches a solution.
                heapq.heappush(waiting, (bound, -next(order), child))
            if not children:
                leaves.append(bound)
                self._finished &= claim.ending is Ending.CONVERGED
        bounds = [*leaves, *(bound for bound, _, _ in waiting)]
        bound = min([self._cost, *bounds])
        if self._best is None:
            if self._fault and self._finished:
                raise false_optimum(self._fault)
            return Outcome(Termination.LIMIT if bounds else Termination.INFEASIBLE, bound=bound)
        matrix.load(self._best)
        optimal = self._finished and self._meets(bound)
        return Outcome(Termination.OPTIMAL if optimal else Termination.LIMIT, self._cost, bound)

    def _meets(self, bound: float) -> bool:
        return self._best is not None and within_gap(self._cost, bound, self._gap)

    def _keep(self, point: Floats) -> None:
        if (cost := self._matrix.cost(point)) < self._cost:
            self._best, self._cost = point, cost

    def _children(self, node: Node, claim: Claim, bound: float) -> list[Node]:
        """Keep what solution the claim yields, and split the node if rounding spoilt it."""
        if claim.point is None:
            return []
        matrix, point = self._matrix, self._rounded(claim.point, node)
        broken = broken_rows(matrix, point)
        if broken.any():
            self._solve_the_rest(point, node)
        else:
            self._keep(point)
        if self._meets(bound):
            return []
        if not self._strict and not far_rows(matrix, point, matrix.integer).any():
            if self._best is None:
                self._keep(point)
                self._finished = False
            return []
        # A solver that stopped short of the gap did so at a limit, which is to be respected.
        short = not within_gap(matrix.cost(claim.point), bound, self._gap)
        if self._best is not None and short and (claim.ending is Ending.STOPPED or not broken.any()):
            return []
        column = self._culprit(node, abs(claim.point - point), broken)
        if column is None:
            self._fault = self._fault or first_row(matrix, broken)
            return []
        value, children = point[column], []
        for low, high in ((node.lower[column], value - 1), (value + 1, node.upper[column]), (value, value)):
            if low <= high:
                children.append(replace(node, lower=node.lower.copy(), upper=node.upper.copy()))
                children[-1].lower[column], children[-1].upper[column] = low, high
        return children[::-1]

    def _rounded(self, point: Floats, node: Node) -> Floats:
        return np.clip(np.where(self._matrix.integer, point.round(), point), node.lower, node.upper) + 0.0

    def _solve_the_rest(self, point: Floats, node: Node) -> None:
        """Fix the integers, and look for continuous values that suit them."""
        integer = self._matrix.integer
        if integer.all():
            return
        lower, upper = np.where(integer, point, node.lower), np.where(integer, point, node.upper)
        self._look_in(Node(lower, upper, np.zeros_like(integer)))

    def _look_in(self, node: Node) -> None:
        """Keep a solution if one turns up. No proof rests on this run, so it may fail."""
        with suppress(DriverError):
            found = _claim(self._runner, node, self._gap).point
            if found is not None and not broken_rows(self._matrix, found := self._rounded(found, node)).any():
                self._keep(found)

    def _culprit(self, node: Node, moved: Floats, broken: Bools) -> int | None:
        """The integer whose rounding did most to the broken rows or, if there are none, to the cost."""
        matrix = self._matrix
        if broken.any():
            # Some solvers round before they report; then the largest coefficient is the best guess.
            harm = matrix.column_sums(abs(matrix.values) * broken[matrix.row_of]) * (moved + 1e-15)
        else:
            harm = abs(matrix.costs) * moved
        harm = np.where(matrix.integer & (node.lower < node.upper), harm, 0)
        return int(harm.argmax()) if harm.any() else None
