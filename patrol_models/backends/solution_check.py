"""Check a solver's solution, and its duals, against the model."""

import numpy as np

from patrol_models.backends.matrix import Matrix
from patrol_models.backends.model_edits import name_of
from patrol_models.basics.arrays import Bools, Floats

# Looser than any solver's own tolerance.
LOOSE = 1e-4
# What a solution may miss a row by: outright, and as a share of the row's continuous terms.
ABSOLUTE, RELATIVE = 1e-6, 1e-9
# The noise in a continuous value that stands for 0, and the rounding error of a sum.
NOISE, ROUNDING = 1e-13, 2.0**-51
# Our own models have coefficients of up to 2000. One well above that is a big M.
BIG_M = 5000


def gross_fault(matrix: Matrix, point: Floats) -> str | None:
    """Name a variable or row that is off by more than any solver's tolerances explain."""
    outside = ~(np.maximum(matrix.lower - point, point - matrix.upper) <= LOOSE * (1 + abs(point)))
    for column in np.flatnonzero(outside | ~np.isfinite(point)):
        return name_of(matrix.variables[column])
    size = matrix.row_sums(abs(matrix.values) * (1 + abs(point[matrix.column_of])))
    return first_row(matrix, _excess(matrix, point) > LOOSE * np.maximum(1, size))


def broken_rows(matrix: Matrix, point: Floats) -> Bools:
    """The rows that a point with whole integers breaks. Whole numbers are exact, and earn no tolerance."""
    excess = _excess(matrix, point)
    if not excess.any():
        return excess > 0
    sizes, continuous = abs(matrix.values), ~matrix.integer[matrix.column_of]
    terms = sizes * abs(point[matrix.column_of])
    weight, inexact = matrix.row_sums(sizes * continuous), matrix.row_sums(terms * continuous)
    # A row of small numbers is held to a tolerance as small.
    unit = np.where(weight > 0, weight + inexact, matrix.row_sums(sizes))
    unit = np.where(unit > 0, np.minimum(unit, 1), 1)
    rounded = (
        matrix.row_sums(_if_inexact(terms)) + _if_inexact(matrix.row_lower) + _if_inexact(matrix.row_upper)
    )
    return excess > ABSOLUTE * unit + RELATIVE * inexact + NOISE * weight + ROUNDING * rounded


def _if_inexact(numbers: Floats) -> Floats:
    """The size of each finite number that may have been rounded, and 0 for the others."""
    exact = (numbers == numbers.round()) & (abs(numbers) * ROUNDING < 1)
    return np.where(exact | np.isinf(numbers), 0, abs(numbers))


def far_rows(matrix: Matrix, point: Floats, integer: Bools) -> Bools:
    """The rows that are off by more than a solver's tolerances on ordinary coefficients explain."""
    sizes, whole = abs(matrix.values), integer[matrix.column_of]
    leeway = np.where(
        whole, sizes * (sizes <= BIG_M), np.minimum(sizes, BIG_M) + sizes * abs(point[matrix.column_of])
    )
    return _excess(matrix, point) > LOOSE * np.maximum(1, matrix.row_sums(leeway))


def first_row(matrix: Matrix, rows: Bools) -> str | None:
    return name_of(matrix.rows[int(rows.argmax())]) if rows.any() else None


def _excess(matrix: Matrix, point: Floats) -> Floats:
    terms = matrix.values * point[matrix.column_of]
    # A big M must cancel against the row's limit before it can swallow the small terms.
    big = abs(terms) > BIG_M
    large, small = matrix.row_sums(terms * big), matrix.row_sums(terms * ~big)
    return np.maximum(0, np.maximum(matrix.row_lower - large - small, large - matrix.row_upper + small))


def dual_fault(matrix: Matrix, point: Floats, duals: Floats) -> str | None:
    """Say which optimality condition the duals break at an LP's solution, if any."""
    least = LOOSE * (abs(matrix.costs).max(initial=0) or 1.0)
    size = matrix.row_sums(abs(matrix.values) * (1 + abs(point[matrix.column_of])))
    activity = matrix.row_sums(matrix.values * point[matrix.column_of])
    slack = abs(activity - np.where(duals > 0, matrix.row_lower, matrix.row_upper))
    if row := first_row(matrix, ~(abs(duals) * size <= least) & (slack > LOOSE * size)):
        return f"{row} has a price but is not tight"
    reduced = matrix.reduced_costs(duals)
    terms = abs(matrix.costs) + matrix.column_sums(abs(matrix.values * duals[matrix.row_of]))
    room = abs(point - np.where(reduced > 0, matrix.lower, matrix.upper))
    for column in np.flatnonzero((abs(reduced) > least + LOOSE * terms) & (room > LOOSE * (1 + abs(point)))):
        return f"moving {name_of(matrix.variables[column])} would lower the cost"
    return None
