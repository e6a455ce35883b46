"""The master's LP in units that a solver can work with, however far apart the values are.

``covered`` is substituted out, so a column holds what its misses add to each row. Each target's row is
measured in a loss close to its own, so a solver's tolerance is a share of that loss and not of the largest
value. A column that misses a far more valuable target then has a huge coefficient, and is measured in a
smaller probability.

With false alarms, a play's variable is its probability times ``at_post``. The rest of each draw is one shared
column, the time away, in which every alarm goes unanswered.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from patrol_models.algorithms.response.columns import Columns
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.backends.linear_program import HighsLP, RestatedLP, Vector
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import SolveFailed
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Terms

SMALLEST_COEFFICIENT, LARGEST_COEFFICIENT = 1e-11, 100.0
# Leaving out a play this unlikely raises no target's loss by more than this share of it.
NEGLIGIBLE, NEGLIGIBLE_DUAL = 1e-9, 1e-11
# After new columns the basis is still feasible, which suits the primal simplex.
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4
# A lazy row is broken if it is over by this much of its unit. So many enter at once for each signal.
BROKEN, ROWS_A_SIGNAL = 2e-9, 2


class FalselyInfeasible(SolveFailed):
    """The strategy in hand solves the master, so a solver that calls it infeasible is wrong."""


class ScaledLP:
    """Its columns are the loss in ``unit``, the rules' violation, their variables, any time away, and plays.

    It has the game's ``rows`` that are not lazy, those ``known`` to an earlier LP, and those found broken.
    """

    def __init__(
        self,
        game: ResponseGame,
        columns: Sequence[Columns],
        unit: float,
        away: float,
        known: Ints | None,
        solver: Solver,
        cold: bool = False,
    ) -> None:
        self.unit, self._game, self._columns, self._name = unit, game, columns, solver.name
        self._row_unit = np.where(game.is_attack & ~game.free, np.maximum(game.caps, unit), 1.0)
        self._row_unit[game.free], own = unit, game.variables
        # Of the attacks that nothing can help against, only the one that gains most needs a row.
        live = ~game.is_attack
        live[np.concatenate([own.terms.row, *(terms.row for terms in game.terms)])] = True
        live |= game.absent > 0 if game.absence else False
        self._left = live & np.pad(game.payoff.lazy, (0, len(live) - len(game.payoff.lazy)))
        live &= ~self._left
        live[game.worst_sure] = True
        live[[] if known is None else known] = True
        self._left &= ~live
        self.rows, self._place = np.flatnonzero(live), np.where(live, live.cumsum() - 1, -1)
        self._free, self._room = game.free[live], -(game.baseline / self._row_unit)[live]
        # After the game's first rows come the draws', and then any row `busy`, in a unit of its own.
        draws, busy = np.ones(len(game.signals)), np.zeros(int(bool(game.absence)))
        self._first_draw, self._busy_unit = len(self.rows), min(1.0, max(unit, away))
        lower = np.concatenate([np.full(len(self.rows), -np.inf), draws, busy - np.inf])
        limits, self._height = (lower, np.concatenate([self._room, draws, busy])), len(lower)
        self._busy = len(lower) - 1
        options = {"simplex_strategy": DUAL_SIMPLEX if cold else PRIMAL_SIMPLEX} | solver.options
        self._lp = HighsLP(*limits, options) if solver.direct else RestatedLP(*limits, solver)
        self._outsized, self._signal_of = np.zeros(len(live), dtype=bool), np.empty(0, dtype=np.int64)
        self._weights, self._counts = np.empty(0), np.zeros(len(columns), dtype=np.int64)
        self._add_first_columns()

    def _add_first_columns(self) -> None:
        game, own, place = self._game, self._game.variables, self._place
        free, elastic = np.flatnonzero(self._free), place[game.elastic & (place >= 0)]
        columns = [Vector(free, -np.ones(len(free)), -np.inf, cost=1.0)]
        columns.append(Vector(elastic, -np.ones(len(elastic)), cost=game.penalty / self.unit))
        terms = own.terms[place[own.terms.row] >= 0]
        terms = terms[np.argsort(terms.column, kind="stable")]
        rows, values = place[terms.row], terms.value / self._row_unit[terms.row]
        spans = pairwise(np.searchsorted(terms.column, range(len(own.lower) + 1)))
        for (first, end), lower, upper in zip(spans, own.lower, own.upper, strict=True):
            columns.append(Vector(rows[first:end], values[first:end], lower, upper))
        if game.absence:
            added = np.append(game.absent / self._row_unit, 1 / self._busy_unit)
            weight = LARGEST_COEFFICIENT / added.max(initial=LARGEST_COEFFICIENT)
            self._away_weight, self._absent = weight, added[:-1] * weight
            parts = [self._absent[self.rows], np.full(len(game.signals), weight), -added[-1:] * weight]
            kept = np.flatnonzero(joined := np.concatenate(parts))
            columns.append(Vector(kept, joined[kept]))
        self._lp.add_columns(columns)
        self._first_play = len(columns)

    def update_rows(self) -> None:
        """Take over the game's caps."""
        free, room = self._game.free[self.rows], -(self._game.baseline / self._row_unit)[self.rows]
        place = self._place[self.rows].tolist()
        for row in np.flatnonzero(self._free & ~free).tolist():
            self._lp.clear(place[row], 0)
        for row in np.flatnonzero(room != self._room).tolist():
            self._lp.set_upper(place[row], room[row])
        self._free, self._room = free, room

    def _added(self, signal: int, own: slice, among: Bools | None = None) -> tuple[Ints, Floats]:
        """The rows, of all or ``among`` these, that these columns of a signal add to, and how much."""
        terms, columns, absence = self._game.terms[signal], self._columns[signal], self._game.absence
        factors = columns.missed[own]
        if absence and (lasting := absence.lasting[absence.lasting.column == signal]).row.size:
            terms = Terms.joined([terms, replace(lasting, column=0 * lasting.row + factors.shape[1])])
            terms, factors = terms[np.argsort(terms.row)], np.column_stack([factors, columns.duration[own]])
        terms = terms if among is None else terms[among[terms.row]]
        added, rows = factors[:, terms.column] * (terms.value / self._row_unit[terms.row]), terms.row
        if len(first := np.flatnonzero(rows[1:] != rows[:-1]) + 1) + 1 < len(rows):
            added, rows = np.add.reduceat(added, [0, *first], axis=1), rows[[0, *first]]
        return rows, added

    def add(self, batches: Iterable[tuple[int, int]]) -> None:
        """Each batch is a signal, and the number of its columns that come next."""
        columns, absence, all_weights, signals = [], self._game.absence, [self._weights], [self._signal_of]
        for signal, count in batches:
            own = slice(self._counts[signal], self._counts[signal] + count)
            self._counts[signal] += count
            rows, added = self._added(signal, own)
            self._outsized[rows] |= (added > LARGEST_COEFFICIENT).any(axis=0)
            rows = self._place[rows]
            if absence:
                load = absence.rates[signal] * self._columns[signal].duration[own] / self._busy_unit
                rows, added = np.append(rows, self._busy), np.column_stack([added, load])
            largest = added.max(axis=1, initial=LARGEST_COEFFICIENT)
            weights = np.maximum(LARGEST_COEFFICIENT / largest, NEGLIGIBLE)
            added = np.minimum(added[:, rows >= 0] * weights[:, None], LARGEST_COEFFICIENT)
            added, rows = (
                np.column_stack([added, weights]),
                np.append(rows[rows >= 0], self._first_draw + signal),
            )
            all_weights.append(weights)
            signals.append(np.full(count, signal))
            columns += [Vector(rows[kept := each > SMALLEST_COEFFICIENT], each[kept]) for each in added]
        self._weights, self._signal_of = np.concatenate(all_weights), np.concatenate(signals)
        self._lp.add_columns(columns)

    def add_broken_rows(self, activity: Floats) -> bool:
        """Add the worst of the lazy rows that the last solution breaks, and return whether there were any."""
        game = self._game
        if not self._left.any():
            return False
        allowed = np.where(game.free, self._levels[0], np.where(game.elastic, self._levels[1], 0))
        over = np.where(self._left, (activity - game.sure + game.baseline) / self._row_unit - allowed, 0)
        if over.max() <= BROKEN:
            return False
        chosen = np.zeros(len(over), dtype=bool)
        chosen[over.argmax()] = True
        broken = over[game.every.row] > BROKEN
        signals, rows = np.divmod(
            np.unique(game.signal_of_term[broken] * len(over) + game.every.row[broken]), len(over)
        )
        rank = np.arange(len(rows)) - np.searchsorted(signals, signals)
        chosen[rows[np.lexsort((-over[rows], signals))][rank < ROWS_A_SIGNAL]] = True
        self._add_rows(chosen)
        return True

    def _add_rows(self, chosen: Bools) -> None:
        game, new = self._game, np.flatnonzero(chosen)
        own = game.variables.terms[chosen[game.variables.terms.row]]
        slack = new[game.free[new] | game.elastic[new]]
        parts = [
            Terms(slack, game.elastic[slack].astype(np.int64), -np.ones(len(slack))),
            Terms(own.row, 2 + own.column, own.value / self._row_unit[own.row]),
        ]
        if game.absence:
            parts.append(Terms(new, np.full(len(new), self._first_play - 1), self._absent[new]))
        touched = set(game.signal_of_term[chosen[game.every.row]].tolist())
        touched |= set(game.absence.lasting.column.tolist() if game.absence else ())
        for signal, plays in enumerate(self._by_signal(np.arange(len(self._weights)))):
            if signal in touched:
                rows, added = self._added(signal, slice(len(plays)), chosen)
                added = np.minimum(added * self._weights[plays, None], LARGEST_COEFFICIENT)
                play, row = np.nonzero(added > SMALLEST_COEFFICIENT)
                parts.append(Terms(rows[row], self._first_play + plays[play], added[play, row]))
        every = Terms.joined(parts)
        every, room = every[np.argsort(every.row, kind="stable")], -(game.baseline / self._row_unit)[new]
        spans = pairwise([*np.searchsorted(every.row, new).tolist(), len(every.row)])
        self._lp.add_rows(
            [
                Vector(every.column[first:end], every.value[first:end], -np.inf, upper)
                for (first, end), upper in zip(spans, room.tolist(), strict=True)
            ]
        )
        self._place[new], self._height = self._height + np.arange(len(new)), self._height + len(new)
        self.rows, self._left = np.append(self.rows, new), self._left & ~chosen
        self._free, self._room = np.append(self._free, game.free[new]), np.append(self._room, room)

    def _by_signal(self, plays: np.ndarray) -> list[np.ndarray]:
        ordered = plays[np.argsort(self._signal_of, kind="stable")]
        return [ordered[first:end] for first, end in pairwise([0, *self._counts.cumsum().tolist()])]

    def solve(self, stop: Stop) -> tuple[list[Floats], Floats, Floats]:
        """Each signal's probabilities, the rules' variables, and the duals. May raise ``Stopped``."""
        if (found := self._lp.solve(stop)) is None:
            raise FalselyInfeasible(f"{self._name} wrongly called the master infeasible")
        own, duals = self._game.variables, np.zeros(len(self._place))
        duals[self.rows], self._levels = -found.duals[self._place[self.rows]], found.values[:2]
        if not abs(duals[self._game.free].sum() - 1) < 1e-3:
            raise SolveFailed(f"{self._name} gave duals of the master that are no attack")
        duals[duals < NEGLIGIBLE_DUAL] = 0
        # The attack needs a weight on these targets that may be too small for the solver to see.
        duals[self._outsized & ~self._left] += 2 * self._lp.tolerance / LARGEST_COEFFICIENT
        plays = found.values[self._first_play :] * self._weights
        plays *= plays > NEGLIGIBLE
        if self._game.absence:
            self._stay_put(plays, found.values[self._first_play - 1] * self._away_weight)
        if not (totals := np.bincount(self._signal_of, plays, len(self._counts))).all():
            raise SolveFailed(f"{self._name} left a signal with no route in the master")
        variables = found.values[2 : 2 + len(own.lower)].clip(own.lower, own.upper)
        return (
            self._by_signal(plays / totals[self._signal_of]),
            variables,
            self._game.normalised(duals / self._row_unit),
        )

    def _stay_put(self, plays: Floats, away: float) -> None:
        """The LP may count time as away that is not. To stay put for its alarms is no worse."""
        assert self._game.absence
        rates, every = self._game.absence.rates, self._by_signal(np.arange(len(plays)))
        timed = np.flatnonzero(rates).tolist()
        idle = away - sum(
            rates[s] * plays[every[s]] @ self._columns[s].duration[: len(every[s])] for s in timed
        )
        # At rates that leave next to no time at the post, a signal may have no play at all.
        lacking = np.bincount(self._signal_of, plays, len(every)) == 0
        for signal in np.flatnonzero(lacking | (idle > NEGLIGIBLE)).tolist():
            duration = self._columns[signal].duration[: len(own := every[signal])]
            if lacking[signal] or not duration.min():
                # Where time does not count, the likeliest play takes up the rest.
                plays[own[np.lexsort((-plays[own], duration))[0]]] += max(idle, NEGLIGIBLE)
