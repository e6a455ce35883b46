"""The game model in numbers, which is all that the algorithms know of the payoff."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints

OUTWEIGHING = 1e9
# A reduced cost this small is a solver's rounding. With a larger one, an unbounded variable proves nothing.
NO_REDUCED_COST, NO_BOUND = 1e-9, 1e30


@dataclass(frozen=True, eq=False)
class Terms:
    """A sparse matrix, with one entry for each of its coefficients."""

    row: Ints
    column: Ints
    value: Floats

    def __getitem__(self, kept: Bools | Ints | slice) -> "Terms":
        return Terms(self.row[kept], self.column[kept], self.value[kept])

    @staticmethod
    def joined(parts: "list[Terms]") -> "Terms":
        rows, columns, values = zip(*((own.row, own.column, own.value) for own in parts), strict=True)
        return Terms(np.concatenate(rows), np.concatenate(columns), np.concatenate(values))

    def by_row(self, columns: Floats | Bools, rows: int) -> Floats:
        return np.bincount(self.row, self.value * columns[self.column], rows).astype(float)

    def by_column(self, rows: Floats, columns: int) -> Floats:
        return np.bincount(self.column, self.value * rows[self.row], columns).astype(float)

    def times(self, factors: Floats) -> "Terms":
        return Terms(self.row, self.column, self.value * factors)


@dataclass(frozen=True, eq=False)
class Variables:
    """The continuous variables that rules have added, with their ``terms`` in the rows."""

    terms: Terms
    lower: Floats
    upper: Floats

    def least(self, duals: Floats) -> float:
        """The least that they add to the rows, weighted by these duals."""
        if not len(self.lower):
            return 0.0
        reduced = self.terms.by_column(duals, len(self.lower))
        best = np.where(reduced > 0, self.lower, self.upper)
        best[np.isinf(best) & (np.abs(reduced) <= NO_REDUCED_COST)] = 0
        return float(reduced @ best.clip(-NO_BOUND, NO_BOUND))


@dataclass(frozen=True, eq=False)
class Payoff:
    """Rows of the form ``constant + missed + unguarded + variables``.

    ``missed`` has a column for each alarm, 1 - covered[s, t], and ``unguarded`` one for each target. Neither
    has a negative coefficient. Signal s has the alarms from ``first_alarm[s]`` up to the next signal's.

    The first rows are the targets' losses, as shares of the largest value. The game is to minimise the
    largest row that is not ``elastic``. The elastic ones are rules, which should be at most 0, and the
    largest excess costs ``penalty`` a unit. ``names`` are those of the rows after the targets'.
    """

    alarm_target: Ints
    first_alarm: Ints
    constant: Floats
    missed: Terms
    unguarded: Terms
    variables: Variables
    elastic: Bools
    names: tuple[str, ...]
    penalty: float = 1.0

    @property
    def targets(self) -> int:
        return len(self.constant) - len(self.names)

    @cached_property
    def detected(self) -> Floats:
        """What each target loses if every response misses it, to attacks that raise a signal."""
        return self.missed.by_row(np.ones(len(self.alarm_target)), len(self.constant))[: self.targets]

    @cached_property
    def undetected(self) -> Floats:
        """What each target loses, away from a post, to attacks that raise none."""
        return self.unguarded.by_row(np.ones(self.targets), len(self.constant))[: self.targets]

    @cached_property
    def whole(self) -> Floats:
        return self.detected + self.undetected

    @cached_property
    def importance(self) -> Floats:
        """What each target weighs in all the rows together. Only heuristics use it."""
        return self.at_stake(np.ones(len(self.constant)))

    def alarms(self, signal: int) -> slice:
        return slice(*self.first_alarm[signal : signal + 2])

    def by_signal(self, chosen: Bools) -> Iterator[tuple[int, Ints]]:
        """Each signal that has some of the chosen alarms, and those."""
        alarms = np.flatnonzero(chosen)
        signals, first = np.unique(np.searchsorted(self.first_alarm, alarms, "right") - 1, return_index=True)
        return zip(signals.tolist(), np.split(alarms, first[1:]), strict=False)

    def prices(self, duals: Floats) -> tuple[float, Floats, Floats]:
        """The Lagrangian: a constant, a prize on each alarm missed, and one on each target unguarded."""
        return (
            float(duals @ self.constant) + self.variables.least(duals),
            self.missed.by_column(duals, len(self.alarm_target)),
            self.unguarded.by_column(duals, self.targets),
        )

    def at_stake(self, duals: Floats) -> Floats:
        """All that these duals put on each target."""
        _, prizes, unguarded = self.prices(duals)
        return np.bincount(self.alarm_target, prizes, self.targets) + unguarded

    def without(self, written_off: Bools, always_covered: Bools) -> "Payoff":
        """The losses of some targets no longer count, and others only in that no route may miss them."""
        detected, undetected = np.ones((2, len(self.constant)))
        detected[: self.targets] = np.where(written_off, 0, np.where(always_covered, OUTWEIGHING, 1))
        undetected[: self.targets] = ~(written_off | always_covered)
        return replace(
            self,
            missed=self.missed.times(detected[self.missed.row]),
            unguarded=self.unguarded.times(undetected[self.unguarded.row]),
        )

    def weighted(self, missed: Floats | None = None, unguarded: Floats | None = None) -> "Payoff":
        """Each alarm, and each target, is only exposed with these chances in the first place."""
        own, theirs = self.missed, self.unguarded
        return replace(
            self,
            missed=own if missed is None else own.times(missed[own.column]),
            unguarded=theirs if unguarded is None else theirs.times(unguarded[theirs.column]),
        )

    def keeping(self, rows: Bools) -> "Payoff":
        """The other rows are 0 whatever is done. Every row keeps its place, so duals carry over."""
        own = self.variables
        return replace(
            self,
            constant=self.constant * rows,
            missed=self.missed[rows[self.missed.row]],
            unguarded=self.unguarded[rows[self.unguarded.row]],
            variables=replace(own, terms=own.terms[rows[own.terms.row]]),
        )
