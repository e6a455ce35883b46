"""Branch and cut for symmetric orienteering, where only a route's length matters."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.pricing.cutting_planes import WHOLE, CuttingPlanes
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem, Prover
from patrol_models.algorithms.pricing.prizes import reachable_below
from patrol_models.algorithms.pricing.symmetric import SymmetricProblem
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.linear_program import Optimum
from patrol_models.basics.arrays import Floats
from patrol_models.game.last_deadline import loosened_deadlines
from patrol_models.game.routing import Column
from patrol_models.game.stopping import Stop, Stopped

# In mean prizes: how far an LP's bound must clear a level to be believed.
TOLERANCE = 1e-7
ROOT_ROUNDS, NODE_ROUNDS = 200, 3
# Both branches are solved ahead for so many columns that have never been branched on.
MOST_TRIALS = 6


@dataclass(frozen=True, eq=False)
class _Node:
    """``bound`` is its parent's, from which ``column`` moves by ``change``."""

    lower: Floats
    upper: Floats
    bound: float
    column: int = -1
    change: float = 0.0


class BranchAndCut:
    """An oracle for one problem. If it is stopped, the next call goes on from there."""

    def __init__(self, stats: Statistics) -> None:
        self._stats = stats
        self._search: _Search | None = None

    def __call__(self, problem: PricingProblem) -> Priced:
        if self._search is None:
            self._stats["branch_and_cut_solves"] += 1
            self._search = _Search(problem)
        with suppress(Stopped):
            self._search.run(problem.stop)
        return Priced(self._search.plans, self._search.most_prize, Prover("branch and cut"))


class _Search:
    """Depth first, for a route that misses less than the ``level``."""

    def __init__(self, problem: PricingProblem) -> None:
        self._problem, self._unit = problem, float(problem.prizes.mean())
        self._prizes = problem.prizes / self._unit
        tour = SymmetricProblem.of(problem.routing, loosened_deadlines(problem.routing))
        self._lp = CuttingPlanes(tour, self._prizes, problem.stop)
        self.plans: list[Column] = []
        self._open = [_Node(self._lp.lower, self._lp.upper, 0.0)]
        self._beat(problem.settled)
        self._is_root, self._stop = True, problem.stop

    @property
    def most_prize(self) -> float:
        least_missed = min((node.bound - TOLERANCE for node in self._open), default=math.inf)
        return max(self._worth, float(self._prizes.sum() - least_missed) * self._unit)

    def _beat(self, worth: float) -> None:
        self._worth = worth
        self._level = (
            reachable_below(self._prizes, float(self._prizes.sum()) - worth / self._unit) + TOLERANCE
        )

    def run(self, stop: Stop) -> None:
        self._stop = stop
        while self._open and not (self.plans and self._worth > self._problem.wanted):
            node = self._open[-1]
            rounds = ROOT_ROUNDS if self._is_root else NODE_ROUNDS
            found = self._relax(node, rounds) if node.bound <= self._level else None
            children = []
            if found:
                lower, upper, values = *self._fixed(node, found), found.values
                if self._is_root:
                    kept = self._lp.forget_legs(upper)
                    lower, upper, values = lower[kept], upper[kept], values[kept]
                    # By direction and column: the bound's rises per unit of change, and their count.
                    self._rises, self._counts = np.zeros((2, len(values))), np.zeros((2, len(values)))
                self._open[-1], self._is_root = _Node(lower, upper, found.objective), False
                children = self._branches(self._open[-1], values)
            self._open[-1:] = children

    def _relax(self, node: _Node, rounds: int) -> Optimum | None:
        """A fractional solution, or None once nothing better is left at this node."""
        lp, stop, is_first = self._lp, self._stop, True
        while True:
            found = lp.solve(node.lower, node.upper, stop)
            if is_first and node.column >= 0:
                self._learn(node, found)
            if found is None or found.objective > self._level:
                return None
            is_first, rounds = False, rounds - 1
            self._open[-1] = _Node(node.lower, node.upper, found.objective)
            if np.abs(found.values - found.values.round()).max() > WHOLE:
                if rounds < 0 or not lp.cut_off(found.values):
                    return found
            elif not lp.cut_off(found.values.round()):
                plan = (self._problem.routing.without_late(lp.order_of(found.values)),)
                if (worth := self._problem.worth(plan)) > self._worth:
                    self.plans.append(plan)
                    self._beat(worth + 3 * TOLERANCE * self._unit)
                if worth >= (self._prizes.sum() - found.objective - TOLERANCE) * self._unit:
                    return None
                lp.forbid(found.values)

    def _fixed(self, node: _Node, found: Optimum) -> tuple[Floats, Floats]:
        """The node's bounds, with each column fixed whose change alone would cost too much."""
        spare, free = self._level - found.objective, node.lower < node.upper
        lower = np.where(free & (-found.reduced_costs > spare), 1.0, node.lower)
        return lower, np.where(free & (found.reduced_costs > spare), 0.0, node.upper)

    def _branches(self, node: _Node, values: Floats) -> list[_Node]:
        fractional = np.flatnonzero(np.abs(values - values.round()) > WHOLE)
        columns = fractional[fractional < self._lp.nodes]
        columns = columns if len(columns) else fractional
        changes = np.array([values[columns], 1 - values[columns]])
        untried = columns[np.argsort(-changes.min(axis=0), kind="stable")]
        for column in untried[self._counts[:, untried].min(axis=0) == 0][:MOST_TRIALS].tolist():
            for child in self._split(node, column, values[column]):
                self._learn(child, self._lp.solve(child.lower, child.upper, self._stop))
        usual = (self._rises.sum(axis=1) / np.maximum(1, self._counts.sum(axis=1)))[:, None]
        counts = self._counts[:, columns]
        rises = np.where(counts > 0, self._rises[:, columns] / np.maximum(1, counts), usual) * changes
        best = int(((rises + 1e-4) * (changes + 1e-4) ** 0.1).prod(axis=0).argmax())
        children = self._split(node, int(columns[best]), values[columns[best]])
        return children[::-1] if rises[0, best] < rises[1, best] else children

    @staticmethod
    def _split(node: _Node, column: int, value: float) -> list[_Node]:
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[column], upper[column] = 1, 0
        return [
            _Node(node.lower, upper, node.bound, column, -value),
            _Node(lower, node.upper, node.bound, column, 1 - value),
        ]

    def _learn(self, node: _Node, found: Optimum | None) -> None:
        rise = min(found.objective if found else math.inf, 2 * self._level - node.bound) - node.bound
        place = int(node.change > 0), node.column
        self._rises[place] += max(0.0, rise) / max(0.05, abs(node.change))
        self._counts[place] += 1
