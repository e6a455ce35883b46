"""The master's LP in units that a solver can work with, however far apart the values are.

``covered`` is substituted out, so a column holds what its misses add to each row. Each target's row is
measured in a loss close to its own, so a solver's tolerance is a share of that loss and not of the largest
value. A column that misses a far more valuable target then has a huge coefficient, and is measured in a
smaller probability.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.backends.linear_program import HighsLP, RestatedLP, Vector
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import SolveFailed
from patrol_models.game.stopping import Stop

SMALLEST_COEFFICIENT, LARGEST_COEFFICIENT = 1e-11, 100.0
# Leaving out a play this unlikely raises no target's loss by more than this share of it.
NEGLIGIBLE, NEGLIGIBLE_DUAL = 1e-9, 1e-11
# After new columns the basis is still feasible, which suits the primal simplex.
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4


class FalselyInfeasible(SolveFailed):
    """The strategy in hand solves the master, so a solver that calls it infeasible is wrong."""


class ScaledLP:
    """Its columns are the loss in ``unit``, the violation of the rules, their variables, and the plays."""

    def __init__(self, game: ResponseGame, unit: float, solver: Solver, cold: bool = False) -> None:
        self.unit, self._game, self._name, own = unit, game, solver.name, game.variables
        self._row_unit = np.where(game.is_target & ~game.free, np.maximum(game.caps, unit), 1.0)
        self._row_unit[game.free] = unit
        # Of the targets that nothing can help, only the one that loses most needs a row.
        live = ~game.is_target
        live[np.concatenate([[game.worst_sure], own.terms.row, *(terms.row for terms in game.terms)])] = True
        self._rows, self._place, draws = np.flatnonzero(live), live.cumsum() - 1, np.ones(len(game.signals))
        self._free, self._room = game.free[live], -(game.baseline / self._row_unit)[live]
        limits = np.append(np.full(len(self._rows), -np.inf), draws), np.append(self._room, draws)
        options = {"simplex_strategy": DUAL_SIMPLEX if cold else PRIMAL_SIMPLEX} | solver.options
        self._lp = HighsLP(*limits, options) if solver.direct else RestatedLP(*limits, solver)
        free, elastic = np.flatnonzero(self._free), self._place[game.elastic]
        columns = [Vector(free, -np.ones(len(free)), -np.inf, cost=1.0)]
        columns.append(Vector(elastic, -np.ones(len(elastic)), cost=game.penalty / unit))
        terms = own.terms[np.argsort(own.terms.column, kind="stable")]
        rows, values = self._place[terms.row], terms.value / self._row_unit[terms.row]
        spans = pairwise(np.searchsorted(terms.column, range(len(own.lower) + 1)))
        for (first, end), lower, upper in zip(spans, own.lower, own.upper, strict=True):
            columns.append(Vector(rows[first:end], values[first:end], lower, upper))
        self._lp.add_columns(columns)
        self._weights, self._outsized = np.empty(0), np.zeros(len(live), dtype=bool)

    def update_rows(self) -> None:
        """Take over the game's caps."""
        free, room = self._game.free[self._rows], -(self._game.baseline / self._row_unit)[self._rows]
        for row in np.flatnonzero(self._free & ~free).tolist():
            self._lp.clear(row, 0)
        for row in np.flatnonzero(room != self._room).tolist():
            self._lp.set_upper(row, room[row])
        self._free, self._room = free, room

    def add(self, batches: Iterable[tuple[int, Floats]]) -> None:
        """Each batch is a signal, and rows of ``Columns.missed``."""
        columns = []
        for signal, missed in batches:
            terms = self._game.terms[signal]
            added, rows = missed[:, terms.column] * (terms.value / self._row_unit[terms.row]), terms.row
            if len(first := np.flatnonzero(rows[1:] != rows[:-1]) + 1) + 1 < len(rows):
                added, rows = np.add.reduceat(added, [0, *first], axis=1), rows[[0, *first]]
            self._outsized[rows] |= (added > LARGEST_COEFFICIENT).any(axis=0)
            largest = added.max(axis=1, initial=LARGEST_COEFFICIENT)
            weights = np.maximum(LARGEST_COEFFICIENT / largest, NEGLIGIBLE)
            added = np.column_stack([np.minimum(added * weights[:, None], LARGEST_COEFFICIENT), weights])
            rows = np.append(self._place[rows], len(self._room) + signal)
            self._weights = np.append(self._weights, weights)
            columns += [Vector(rows[kept := own > SMALLEST_COEFFICIENT], own[kept]) for own in added]
        self._lp.add_columns(columns)

    def solve(self, stop: Stop) -> tuple[Floats, Floats, Floats]:
        """Each column's probability, the rules' variables, and the duals. May raise ``Stopped``."""
        if (found := self._lp.solve(stop)) is None:
            raise FalselyInfeasible(f"{self._name} wrongly called the master infeasible")
        own, duals = self._game.variables, np.zeros(len(self._place))
        duals[self._rows], first_play = -found.duals[: len(self._rows)], 2 + len(own.lower)
        if not abs(duals[self._game.free].sum() - 1) < 1e-3:
            raise SolveFailed(f"{self._name} gave duals of the master that are no attack")
        duals[duals < NEGLIGIBLE_DUAL] = 0
        # The attack needs a weight on these targets that may be too small for the solver to see.
        duals[self._outsized] += 2 * self._lp.tolerance / LARGEST_COEFFICIENT
        plays = found.values[first_play:] * self._weights
        variables = found.values[2:first_play].clip(own.lower, own.upper)
        return plays * (plays > NEGLIGIBLE), variables, self._game.normalised(duals / self._row_unit)
