"""The restricted master problem: the game's LP on the columns found so far."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np

from patrol_models.algorithms.response.columns import Columns
from patrol_models.algorithms.response.response_game import KEPT, ResponseGame
from patrol_models.algorithms.response.scaled_lp import FalselyInfeasible, ScaledLP
from patrol_models.algorithms.response.solution import Solution, Strategy, gap_tolerance
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import Solver, choose_solvers
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.basics.errors import SolveFailed, SolverError, warn
from patrol_models.game.routing import Column, restricted
from patrol_models.game.stopping import Stop, Stopped

# The LP is scaled anew once the loss has fallen to this share of its unit.
RESCALE_BELOW = 1 / 16
# If the LP fails, it is solved from scratch with the caps raised by each of these shares in turn.
LEEWAYS = (0.0, 1e-9, 1e-8, 5e-8)
# A rule whose dual is under this share of the largest is not named as one in conflict.
FAINT = 1e-6


class Master:
    """It always holds a strategy once every signal has a column: at first, each signal's first.

    The rows' activity is recomputed from the columns, so no solver's error can make a loss false.
    """

    def __init__(self, game: ResponseGame, solver: Solver, stats: Statistics) -> None:
        self.game, self._solver, self._stats = game, solver, stats
        self.columns = [Columns(routing) for routing in game.routings]
        self.variables = np.clip(0.0, game.variables.lower, game.variables.upper)
        self.duals = game.normalised(game.free.astype(float))
        self._lp: ScaledLP | None = None
        # For each batch of columns that the LP has yet to get, its signal and its size.
        self.waiting: list[tuple[int, int]] = []

    def adopt(self, solution: Solution) -> None:
        """Begin with a solution from the same posts."""
        for signal, plays in enumerate(solution.strategy):
            plans = [restricted(plan, self.game.routings[signal].rows) for _, plan in plays]
            self.add(signal, plans)
            self.columns[signal].play(plans, [probability for probability, _ in plays])
        self.variables = self.variables if solution.variables is None else solution.variables

    def snapshot(self) -> tuple[list[Floats], Floats, Floats]:
        return [columns.probability for columns in self.columns], self.variables, self.activity

    def restore(self, probabilities: list[Floats], variables: Floats, activity: Floats) -> None:
        for columns, probability in zip(self.columns, probabilities, strict=True):
            later = len(columns.plans) - len(probability)
            columns.probability = np.append(probability, np.zeros(later)) if later else probability
        self.variables, self.activity, self.loss = variables, activity, self.game.loss(activity)

    def add(self, signal: int, plans: Iterable[Column]) -> int:
        """Return how many of the columns were new."""
        columns = self.columns[signal]
        if new := columns.add(plans):
            self.waiting.append((signal, new))
        if len(columns.plans) == new > 0:
            columns.probability[0] = 1
        return new

    def cap(self, rows: Ints, level: float = 0.0) -> None:
        """From now on these rows may rise only to the level, and ``loss`` is the worst of the others."""
        caps = self.game.caps.copy()
        caps[rows] = level
        # The strategy may be over earlier caps by a solver's tolerance, and it must stay feasible.
        self.game.set_caps(np.maximum(caps, self.activity))
        self.loss = self.game.loss(self.activity)
        if self._lp and self.game.free.any():
            self._lp.update_rows()

    @cached_property
    def activity(self) -> Floats:
        return self._activity_under([columns.probability for columns in self.columns], self.variables)

    @cached_property
    def loss(self) -> float:
        return self.game.loss(self.activity)

    @property
    def broken(self) -> tuple[str, ...]:
        """If the strategy breaks the rules, those in conflict: the ones whose duals are largest."""
        if not self.game.violation(self.activity):
            return ()
        weights = self.game.elastic * (self.duals if self.duals[self.game.elastic].any() else self.activity)
        rows = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > FAINT * weights.max())]
        return tuple(self.game.payoff.names[row - self.game.payoff.attacks] for row in rows)

    def strategy(self) -> Strategy:
        return [columns.strategy() for columns in self.columns]

    def solve(self, stop: Stop) -> bool:
        """Update the strategy and the duals; return False if time runs out first."""
        with self._stats.timing("master_seconds"), suppress(Stopped):
            solved = False
            while self.loss > 0 and (not solved or self._needs_scaling):
                stop.check()
                self._solve_somehow(stop)
                solved = True
            return True
        return False

    @property
    def _needs_scaling(self) -> bool:
        return self._lp is None or self.loss < RESCALE_BELOW * self._lp.unit

    def _solve_somehow(self, stop: Stop) -> None:
        with suppress(SolverError):
            return self._solve_lp(
                self._new_lp() if self._lp is None or self._needs_scaling else self._lp, stop
            )
        for leeway in LEEWAYS if np.isfinite(self.game.caps).any() else LEEWAYS[:1]:
            try:
                return self._solve_lp(self._new_lp(leeway), stop)
            except SolveFailed as error:
                failure = error
        if self._solver.direct or not isinstance(failure, FalselyInfeasible):
            raise failure
        warn(f"highs takes over a master LP, since {failure}")
        self._solver = choose_solvers().master
        return self._solve_lp(self._new_lp(0.0), stop)

    def _new_lp(self, leeway: float | None = None) -> ScaledLP:
        if leeway:
            self.game.set_caps(self.game.caps + leeway * np.where(self.game.is_attack, self.game.caps, 0.1))
        rows, away = self._lp.rows if self._lp else None, self._time_away()
        self._lp = ScaledLP(self.game, self.columns, self.loss, away, rows, self._solver, leeway is not None)
        self.waiting = [(signal, len(columns.plans)) for signal, columns in enumerate(self.columns)]
        return self._lp

    def _time_away(self) -> float:
        if not self.game.absence:
            return 0.0
        load = self.game.absence.rates @ self._durations([own.probability for own in self.columns])
        return float(load / (1 + load))

    def _solve_lp(self, lp: ScaledLP, stop: Stop) -> None:
        lp.add(self.waiting)
        game, self.waiting = self.game, []
        while True:
            parts, variables, duals = lp.solve(stop)
            if not lp.add_broken_rows(activity := self._activity_under(parts, variables)):
                break
        loss, over = game.loss(activity), activity - game.caps
        size = np.where(game.is_attack & ~game.free, game.caps, 1)
        slack = np.where(game.is_attack, gap_tolerance(size) / 8, KEPT)
        # Within the solver's tolerance of a tie, the strategy in hand is as good an answer.
        if loss <= self.loss + gap_tolerance(self.loss) / 8 and (over <= slack).all():
            self.restore(parts, variables, activity)
        elif loss > self.loss * (1 + 1e-3) or (over > 1e-3 * size).any():
            raise SolveFailed(f"{self._solver.name} gave a solution of the master that breaks its rows")
        self.duals = duals

    def _activity_under(self, probabilities: list[Floats], variables: Floats) -> Floats:
        missed = [own @ columns.missed for own, columns in zip(probabilities, self.columns, strict=True)]
        durations = self._durations(probabilities) if self.game.absence else None
        return self.game.activity(missed, variables, durations)

    def _durations(self, probabilities: list[Floats]) -> Floats:
        return np.array([p @ own.duration for p, own in zip(probabilities, self.columns, strict=True)])
