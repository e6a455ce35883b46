"""The LP relaxation of ``models.symmetric``, compiled, and the separation of the cuts that it names.

Its columns are ``missed`` for each node, and then ``use`` for each leg.
"""

import numpy as np

from patrol_models.algorithms.pricing.symmetric import SymmetricProblem
from patrol_models.backends.linear_program import HighsLP, Optimum, Vector
from patrol_models.basics.arrays import Bools, Floats
from patrol_models.game.stopping import Stop
from patrol_models.kernels.min_cut import weak_cuts, weak_sets
from patrol_models.models.symmetric import symmetric_model

WHOLE = 1e-6
LEAST_VIOLATION = 0.02
# The budget is this much wider, so that no solver's tolerance cuts off a true route.
LEEWAY = 1e-7
# Rows that have had no price for so many solves are dropped, some dozens at a time.
IDLE_SOLVES, IDLE_ROWS = 12, 30
# Devex pricing needs no weights worked out anew after each change.
OPTIONS = {
    "primal_feasibility_tolerance": 1e-8,
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 0,
}


class CuttingPlanes:
    def __init__(self, problem: SymmetricProblem, prizes: Floats, stop: Stop) -> None:
        times, post, self.nodes, self._stop = problem.times, len(prizes), len(prizes) + 2, stop
        budget, unit = problem.budget * (1 + LEEWAY), problem.budget / post or 1.0
        through = times[post, :, None] + times + times[post + 1]
        usable = np.minimum(through, through.T) <= budget + LEEWAY * np.abs(times).max()
        usable[:, post:] = True
        self.one, self.other = np.nonzero(np.triu(usable, 1))
        legs = zip(self.one.tolist(), self.other.tolist(), strict=True)
        lengths = dict(zip(legs, (times[self.one, self.other] / unit).tolist(), strict=True))
        model = symmetric_model(prizes.tolist(), lengths, budget / unit + LEEWAY)
        self._lp = HighsLP.relaxing(model, [*model.missed.values(), *model.use.values()], OPTIONS)
        self.lower, self.upper = self._lp.lower, self._lp.upper
        self._kept_rows, self._idle = self.nodes + 1, np.zeros(self.nodes + 1, dtype=np.int64)

    def solve(self, lower: Floats, upper: Floats, stop: Stop) -> Optimum | None:
        idle = np.flatnonzero(self._idle[self._kept_rows :] > IDLE_SOLVES) + self._kept_rows
        if len(idle) >= IDLE_ROWS:
            self._lp.drop_rows(idle)
            self._idle = np.delete(self._idle, idle)
        self._lp.set_bounds(lower, upper)
        if found := self._lp.solve(stop):
            self._idle = np.where(found.duals == 0, self._idle + 1, 0)
        return found

    def forget_legs(self, upper: Floats) -> Bools:
        """Drop the legs that these bounds forbid; return which columns are kept."""
        kept = (upper > 0) | (np.arange(len(upper)) < self.nodes)
        self._lp.keep_columns(kept)
        self.one, self.other = self.one[kept[self.nodes :]], self.other[kept[self.nodes :]]
        return kept

    def cut_off(self, values: Floats) -> bool:
        """Add rows that the solution breaks; return whether there are any."""
        rows = self._connecting(values) + self._blossoms(values)
        self._add(rows)
        return bool(rows)

    def order_of(self, values: Floats) -> list[int]:
        """The targets of a whole solution, in order from the post."""
        used, post = values[self.nodes :] > 0.5, self.nodes - 2
        beside: dict[int, set[int]] = {}
        for one, other in zip(self.one[used].tolist(), self.other[used].tolist(), strict=True):
            beside.setdefault(one, set()).add(other)
            beside.setdefault(other, set()).add(one)
        walk = [post + 1, post]
        while walk[-1] != post + 1:
            walk += beside[walk[-1]] - {walk[-2]}
        return walk[2:-1]

    def forbid(self, values: Floats) -> None:
        used = values[self.nodes :] > 0.5
        self._add([self._row(used, 1, np.zeros(self.nodes, dtype=bool), 0, used.sum() - 1)])

    def _add(self, rows: list[Vector]) -> None:
        if rows:
            self._lp.add_rows(rows)
            self._idle = np.append(self._idle, np.zeros(len(rows), dtype=np.int64))

    def _connecting(self, values: Floats) -> list[Vector]:
        missed, use = values[: self.nodes], values[self.nodes :]
        used = use > WHOLE
        tails = np.append(self.one[used], self.other[used])
        heads = np.append(self.other[used], self.one[used])
        demand = 2 * (1 - missed) - LEAST_VIOLATION
        weak_cuts.affordable(4 * self.nodes * len(tails), lambda: self._stop.remaining)
        rows = []
        for inside in weak_sets(tails, heads, np.tile(use[used], 2), self.nodes - 2, demand).values():
            surest = np.arange(self.nodes) == np.where(inside, missed, np.inf).argmin()
            within, leaving = inside[self.one] & inside[self.other], self._leaving(inside)
            # By the rows of the nodes both forms say the same, so the shorter is taken.
            if within.sum() + inside.sum() < leaving.sum():
                rows.append(self._row(within, 1, inside & ~surest, 1, inside.sum() - 1))
            else:
                rows.append(self._row(leaving, -1, surest, -2, -2))
        return rows

    def _blossoms(self, values: Floats) -> list[Vector]:
        """Handles are the pieces that the fractional legs form, and teeth the whole legs that leave them."""
        use = values[self.nodes :]
        whole, partial = use > 1 - WHOLE, (use > WHOLE) & (use <= 1 - WHOLE)
        piece, one, other = np.arange(self.nodes), self.one[partial], self.other[partial]
        while (piece[one] != piece[other]).any():
            np.minimum.at(piece, one, piece[other])
            np.minimum.at(piece, other, piece[one])
            piece = piece[piece]
        ends = piece[self.one[whole]], piece[self.other[whole]]
        teeth = np.bincount(np.append(*(end[ends[0] != ends[1]] for end in ends)), minlength=self.nodes)
        rows = []
        for odd in np.flatnonzero(teeth % 2).tolist():
            handle = piece == odd
            legs = (handle[self.one] & handle[self.other]) | (whole & self._leaving(handle))
            rows.append(self._row(legs, 1, handle, 1, handle.sum() + teeth[odd] // 2))
        return rows

    def _leaving(self, inside: Bools) -> Bools:
        return inside[self.one] != inside[self.other]

    def _row(self, legs: Bools, per_leg: int, nodes: Bools, per_node: int, upper: float) -> Vector:
        columns = np.flatnonzero(np.append(nodes, legs))
        return Vector(
            columns, np.where(columns < self.nodes, per_node, float(per_leg)), -np.inf, float(upper)
        )
