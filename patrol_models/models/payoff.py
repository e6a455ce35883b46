"""The game model in numbers, which is all that the algorithms know of the payoff."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints

OUTWEIGHING = 1e9
# A reduced cost this small is a solver's rounding. With a larger one, an unbounded variable proves nothing.
NO_REDUCED_COST, NO_BOUND = 1e-9, 1e30


def weighted_sum(duals: Floats, rows: Floats) -> float:
    """Few of many duals are positive, and BLAS would start threads for the whole product."""
    used = np.flatnonzero(duals)
    return float(duals[used] @ rows[used])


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
class Absence:
    """False alarms come at these ``rates``, by signal, and keep the patrollers away for a share of the time.

    Meanwhile each row has its ``unanswered`` part in place of its misses. ``lasting`` has the terms of
    rules in the signals' durations.
    """

    rates: Floats
    unanswered: Floats
    lasting: Terms

    @cached_property
    def timed(self) -> Bools:
        """For each signal, whether the duration of its response counts."""
        return (self.rates > 0) | (np.bincount(self.lasting.column, minlength=len(self.rates)) > 0)

    def prices(self, duals: Floats, of_absence: float) -> Floats:
        """What a unit of each signal's duration costs, given the dual of the row ``busy``."""
        return of_absence * self.rates + self.lasting.by_column(duals, len(self.rates))


@dataclass(frozen=True, eq=False)
class Payoff:
    """Rows of the form ``constant + missed + unguarded + variables``.

    ``missed`` has a column for each alarm, 1 - covered[s, t], and ``unguarded`` one for each target. Neither
    has a negative coefficient. Signal s has the alarms from ``first_alarm[s]`` up to the next signal's.

    Under several attacks, each set of signals that can ring counts as a signal here.

    The first rows are the attacker's gains, as shares of the largest value: from each target alone, and then
    from any joint attacks. ``struck`` has the first and the last target of each. The game is to minimise the
    largest row that is not ``elastic``. The elastic ones are rules, which should be at most 0, and the
    largest excess costs ``penalty`` a unit. ``names`` are those of the rows after the attacks'. A ``lazy``
    row enters the master only once it is broken.
    """

    alarm_target: Ints
    first_alarm: Ints
    constant: Floats
    missed: Terms
    unguarded: Terms
    variables: Variables
    elastic: Bools
    names: tuple[str, ...]
    struck: Ints
    lazy: Bools
    absence: Absence | None
    penalty: float = 1.0

    @cached_property
    def targets(self) -> int:
        return int(self.struck.max()) + 1

    @property
    def attacks(self) -> int:
        return len(self.struck)

    @property
    def is_wider(self) -> bool:
        return self.absence is not None or self.attacks > self.targets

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
            weighted_sum(duals, self.constant) + self.variables.least(duals),
            self.missed.by_column(duals, len(self.alarm_target)),
            self.unguarded.by_column(duals, self.targets),
        )

    def by_target(self, duals: Floats) -> Floats:
        """The attacker's mix in these duals, with each joint attack shared among its targets."""
        struck = self.struck[: len(duals)]
        return np.bincount(struck.ravel(), np.repeat(duals[: len(struck)] / 2, 2), self.targets).astype(float)

    def at_stake(self, duals: Floats) -> Floats:
        """All that these duals put on each target."""
        _, prizes, unguarded = self.prices(duals)
        return np.bincount(self.alarm_target, prizes, self.targets) + unguarded

    def without(self, written_off: Bools, always_covered: Bools) -> "Payoff":
        """The losses of some targets no longer count, and others only in that no route may miss them."""
        detected, undetected = np.ones((2, len(self.constant)))
        detected[: self.attacks] = undetected[: self.attacks] = ~written_off[self.struck].all(axis=1)
        detected[: self.targets][always_covered & ~written_off] = OUTWEIGHING
        undetected[: self.targets][always_covered] = 0
        return replace(
            self,
            missed=self.missed.times(detected[self.missed.row]),
            unguarded=self.unguarded.times(undetected[self.unguarded.row]),
            absence=self.absence and replace(self.absence, unanswered=self.absence.unanswered * undetected),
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
        own, absence = self.variables, self.absence
        if absence:
            absence = Absence(
                absence.rates, absence.unanswered * rows, absence.lasting[rows[absence.lasting.row]]
            )
        return replace(
            self,
            absence=absence,
            constant=self.constant * rows,
            missed=self.missed[rows[self.missed.row]],
            unguarded=self.unguarded[rows[self.unguarded.row]],
            variables=replace(own, terms=own.terms[rows[own.terms.row]]),
        )
