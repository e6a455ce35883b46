"""Find the numbers of a model that a solver would drop, ignore or take as infinite."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from patrol_models.backends.driver import DriverError
from patrol_models.backends.matrix import Matrix
from patrol_models.backends.model_edits import name_of
from patrol_models.backends.solution_check import BIG_M
from patrol_models.basics.arrays import Bools, Floats

# Dropped terms may tighten a row by this much, which is within every solver's tolerance.
HARMLESS = 1e-7
# A row is multiplied by at most this, to lift its coefficients to ten times the smallest that is kept.
MOST_LIFT = 2.0**10
# A solver may take a cost below the first for 0, which matters if the variable can move by the second.
FAINT_COST, LONG_WAY = 1e-6, 1e3
CLEAR_COST, LARGEST_COST = 1e-4, 1e12
PROPAGATION_ROUNDS = 3
# HiGHS's presolve calls some feasible MILPs infeasible if a coefficient is just under its tolerance.
FAINT_COEFFICIENT = 2e-6


def trips_presolve(matrix: Matrix) -> bool:
    return bool(((matrix.values != 0) & (abs(matrix.values) < FAINT_COEFFICIENT)).any())


@dataclass(frozen=True)
class NumberRange:
    """A solver takes coefficients strictly between ``tiny`` and ``huge``. The defaults are HiGHS's.

    It overlooks a cost that is ``cost_spread`` times smaller than the largest. Its own search cannot be
    trusted with an integer whose coefficient is over ``row_spread`` times another in the row.
    """

    tiny: float = 1e-9
    huge: float = 1e15
    infinite_bound: float = 1e20
    infinite_cost: float = 1e20
    cost_spread: float = math.inf
    row_spread: float = math.inf

    @classmethod
    def of_highs(cls, options: Mapping[str, Any]) -> "NumberRange":
        return cls(
            float(options.get("small_matrix_value", cls.tiny)),
            float(options.get("large_matrix_value", cls.huge)),
            float(options.get("infinite_bound", cls.infinite_bound)),
            float(options.get("infinite_cost", cls.infinite_cost)),
        )

    def row_factors(self, matrix: Matrix) -> Floats:
        """What to multiply each row by, so that the solver loses no solution. Refuse if nothing will do.

        A change that only relaxes the model may pass: bounds stay true, and each solution is checked.
        """
        for entry in np.flatnonzero(~(abs(matrix.values) < self.huge)).tolist():
            raise _coefficient_error(matrix, entry, "large")
        for column in np.flatnonzero(~(abs(matrix.costs) < self.infinite_cost)):
            name = name_of(matrix.variables[column])
            raise DriverError(f"the cost of {name} is too large for it; use a larger unit")
        for parts, lower, upper in _limits(matrix):
            for index in np.flatnonzero(~((lower < self.infinite_bound) & (upper > -self.infinite_bound))):
                raise DriverError(
                    f"a limit of {name_of(parts[index])} is too large for it; use a larger unit"
                )
        factors = np.ones(len(matrix.rows))
        for entry in self._needed_tiny_entries(matrix):
            row, lift = matrix.row_of[entry], 10 * self.tiny / abs(matrix.values[entry])
            numbers = np.array(
                [*matrix.values[matrix.row_of == row], matrix.row_lower[row], matrix.row_upper[row]]
            )
            if lift > MOST_LIFT or 2 * lift * abs(numbers[np.isfinite(numbers)]).max() >= self.huge:
                raise _coefficient_error(matrix, entry, "small")
            factors[row] = max(factors[row], 2.0 ** math.ceil(math.log2(lift)))
        return factors

    def _needed_tiny_entries(self, matrix: Matrix) -> list[int]:
        """The entries that the solver would drop, and without which their rows may be tighter."""
        dropped = (abs(matrix.values) <= self.tiny) & (matrix.values != 0)
        if not dropped.any():
            return []
        least, most = _term_ranges(matrix, *implied_bounds(matrix))
        needed, sharing = np.zeros_like(dropped), matrix.row_sums(dropped * 1.0)[matrix.row_of]
        for side, relief in ((matrix.row_upper, -least), (matrix.row_lower, most)):
            needed |= (
                dropped & np.isfinite(side[matrix.row_of]) & (relief > HARMLESS / np.maximum(sharing, 1))
            )
        return np.flatnonzero(needed).tolist()

    def untrusted(self, matrix: Matrix) -> Bools:
        """The integers that the solver is not to branch on."""
        if math.isinf(self.row_spread):
            return np.zeros_like(matrix.integer)
        sizes, smallest = abs(matrix.values), np.full(len(matrix.rows), math.inf)
        np.minimum.at(smallest, matrix.row_of[sizes > 0], sizes[sizes > 0])
        outsized = (sizes > BIG_M) & (sizes > self.row_spread * smallest[matrix.row_of])
        return matrix.integer & (matrix.column_sums(outsized * 1.0) > 0)

    def unbounded(self, matrix: Matrix) -> str:
        """What to say when the solver finds no end to the objective."""
        for parts, *sides in _limits(matrix):
            for side in sides:
                for index in np.flatnonzero(np.isfinite(side) & (abs(side) >= self.infinite_bound)):
                    return f"the model is unbounded once the huge limit of {name_of(parts[index])} is dropped"
        for entry in np.flatnonzero((abs(matrix.values) <= self.tiny) & (matrix.values != 0)):
            return f"the model may be unbounded, or {_coefficient_error(matrix, int(entry), 'small')}"
        return "the model is unbounded"

    def cost_weight(self, matrix: Matrix, point: Floats, allowed: float) -> float:
        """The factor on the objective that brings out faint costs; 1 if they cannot save ``allowed``."""
        sizes = abs(matrix.costs)
        unseen = sizes.max(initial=0) / self.cost_spread
        faint = np.flatnonzero((sizes > 0) & (sizes < max(FAINT_COST, unseen)))

        def mattering(lower: Floats, upper: Floats) -> list[int]:
            way = abs(np.where(matrix.costs > 0, lower, upper) - point)[faint]
            savings = np.where(way > LONG_WAY, way * sizes[faint], 0)
            return faint[savings > allowed / len(faint)].tolist()

        if not len(faint) or not mattering(matrix.lower, matrix.upper):
            return 1.0
        if not (columns := mattering(*implied_bounds(matrix))):
            return 1.0
        faintest = columns[sizes[columns].argmin()]
        weight = float(CLEAR_COST / sizes[faintest])
        if sizes[faintest] < unseen or weight * sizes.max() > LARGEST_COST:
            name = name_of(matrix.variables[faintest])
            raise DriverError(f"the cost of {name} is too small beside the others; give {name} a larger unit")
        return weight


def implied_bounds(matrix: Matrix) -> tuple[Floats, Floats]:
    """The variables' bounds, tightened by what single rows imply."""
    lower, upper = matrix.lower.copy(), matrix.upper.copy()
    rows, columns, values = matrix.row_of, matrix.column_of, matrix.values
    for _ in range(PROPAGATION_ROUNDS):
        least, most = _term_ranges(matrix, lower, upper)
        for sign, side, terms in ((1, matrix.row_upper, least), (-1, -matrix.row_lower, -most)):
            endless = np.isinf(terms)
            finite = np.where(endless, 0, terms)
            known = matrix.row_sums(endless * 1.0)[rows] == endless
            room = side[rows] - (matrix.row_sums(finite)[rows] - finite)
            above, below = known & (sign * values > 0), known & (sign * values < 0)
            np.minimum.at(upper, columns[above], sign * room[above] / values[above])
            np.maximum.at(lower, columns[below], sign * room[below] / values[below])
    return lower, upper


def _term_ranges(matrix: Matrix, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    values = matrix.values
    ends = [values * np.where(values == 0, 0, bound[matrix.column_of]) for bound in (lower, upper)]
    return np.minimum(*ends), np.maximum(*ends)


def _limits(matrix: Matrix) -> list[tuple[list[object], Floats, Floats]]:
    return [(matrix.variables, matrix.lower, matrix.upper), (matrix.rows, matrix.row_lower, matrix.row_upper)]


def _coefficient_error(matrix: Matrix, entry: int, size: str) -> DriverError:
    row, variable = matrix.rows[matrix.row_of[entry]], matrix.variables[matrix.column_of[entry]]
    return DriverError(
        f"the coefficient of {name_of(variable)} in {name_of(row)} is too {size} for it; "
        "choose units that bring the row's numbers nearer to 1"
    )
