"""The restricted master problem: the maxmin LP on the columns found so far."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from patrol_models.algorithms.response.columns import Columns
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.scaled_lp import ScaledLP
from patrol_models.algorithms.response.solution import Strategy, gap_tolerance
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.basics.errors import SolverError
from patrol_models.game.routing import Column, renumbered, restricted
from patrol_models.game.stopping import Stop

# The LP is scaled anew once the loss has fallen to this share of its unit.
RESCALE_BELOW = 1 / 16
# If the LP fails, it is solved from scratch with the caps raised by each of these shares in turn.
LEEWAYS = (0.0, 1e-9, 1e-8, 5e-8)


class Master:
    """Always holds a valid strategy once every signal has a column: at first, each signal's first.

    Its losses are recomputed from the columns, so no solver's error can make them false.
    """

    def __init__(self, game: ResponseGame, solver: Solver, stats: Statistics) -> None:
        self.game, self._solver, self._stats = game, solver, stats
        self.columns = [Columns(len(routing)) for routing in game.routings]
        self.attack = game.normalised(game.free.astype(float))
        self._lp: ScaledLP | None = None
        # The signal of each column of the LP, and the columns that it has yet to get.
        self._signal_of = np.empty(0, dtype=np.int64)
        self._waiting: list[tuple[int, Floats]] = []
        self._losses: Floats | None = None

    def adopt(self, strategy: Strategy) -> None:
        """Begin with a strategy from the same posts."""
        for signal, plays in enumerate(strategy):
            plans = [restricted(plan, self.game.routings[signal].rows) for _, plan in plays]
            self.add(signal, plans)
            self.columns[signal].play(plans, [probability for probability, _ in plays])

    def snapshot(self) -> list[Floats]:
        return [columns.probability for columns in self.columns]

    def restore(self, snapshot: list[Floats]) -> None:
        """Go back to an earlier strategy."""
        for columns, probability in zip(self.columns, snapshot, strict=True):
            columns.probability = np.pad(probability, (0, len(columns.plans) - len(probability)))
        self._losses = None

    def add(self, signal: int, plans: Iterable[Column]) -> int:
        """Return how many of the plans were new."""
        columns = self.columns[signal]
        if len(new := columns.add(plans)):
            self._waiting.append((signal, new))
        if len(columns.plans) == len(new) > 0:
            columns.probability[0] = 1
        return len(new)

    def cap(self, targets: Ints) -> None:
        """From now on these targets may lose what they lose now, and ``loss`` is the worst of the others."""
        caps, losses = self.game.caps, self.losses
        # The strategy may be over earlier caps by a solver's tolerance, and it must stay feasible.
        self.game.set_caps(np.where(np.isin(np.arange(len(caps)), targets), losses, np.maximum(caps, losses)))
        if self._lp and self.game.free.any():
            self._lp.update_rows()

    @property
    def has_new_columns(self) -> bool:
        return bool(self._waiting)

    @property
    def losses(self) -> Floats:
        """Each target's loss under the strategy."""
        if self._losses is None:
            self._losses = self._losses_under([columns.probability for columns in self.columns])
        return self._losses

    @property
    def loss(self) -> float:
        """The worst loss among the free targets."""
        return float(self.losses.max(where=self.game.free, initial=0))

    def strategy(self) -> Strategy:
        return [
            [
                (float(columns.probability[c]), renumbered(columns.plans[c], routing.rows))
                for c in np.flatnonzero(columns.probability)
            ]
            for columns, routing in zip(self.columns, self.game.routings, strict=True)
        ]

    def solve(self, stop: Stop) -> bool:
        """Update the strategy and the attack; return False if time runs out first."""
        with self._stats.timing("master_seconds"):
            solved = False
            while self.loss > 0 and (not solved or self._needs_scaling):
                if stop.due or not (solved := self._solve_somehow(stop)):
                    return False
        return True

    @property
    def _needs_scaling(self) -> bool:
        return self._lp is None or self.loss < RESCALE_BELOW * self._lp.unit

    def _solve_somehow(self, stop: Stop) -> bool:
        with suppress(SolverError):
            return self._solve_lp(
                self._new_lp() if self._lp is None or self._needs_scaling else self._lp, stop
            )
        *leeways, last = LEEWAYS if not self.game.free.all() else LEEWAYS[:1]
        for leeway in leeways:
            with suppress(SolverError):
                return self._solve_lp(self._new_lp(leeway), stop)
        return self._solve_lp(self._new_lp(last), stop)

    def _new_lp(self, leeway: float | None = None) -> ScaledLP:
        if leeway:
            self.game.set_caps(self.game.caps * (1 + leeway))
        self._lp = ScaledLP(self.game, self.loss, self._solver, cold=leeway is not None)
        self._signal_of = np.empty(0, dtype=np.int64)
        self._waiting = [(signal, columns.missed) for signal, columns in enumerate(self.columns)]
        return self._lp

    def _solve_lp(self, lp: ScaledLP, stop: Stop) -> bool:
        lp.add(self._waiting)
        signals = [np.full(len(missed), signal) for signal, missed in self._waiting]
        self._signal_of, self._waiting = np.concatenate([self._signal_of, *signals]), []
        if (solution := lp.solve(stop)) is None:
            return False
        probability, attack = solution
        parts = [probability[self._signal_of == signal] for signal in range(len(self.columns))]
        if not all(part.any() for part in parts):
            raise SolverError(f"{self._solver.name} left a signal with no route in the maxmin LP")
        parts = [part / part.sum() for part in parts]
        losses, allowed = self._losses_under(parts), np.where(self.game.free, self.loss, self.game.caps)
        # Within the solver's tolerance of a tie, the strategy in hand is as good an answer.
        if (losses <= allowed + gap_tolerance(allowed) / 8).all():
            self._losses = losses
            for columns, part in zip(self.columns, parts, strict=True):
                columns.probability = part
        elif (losses > allowed * (1 + 1e-3)).any():
            raise SolverError(f"{self._solver.name} gave a solution of the maxmin LP that breaks its rows")
        self.attack = attack
        return True

    def _losses_under(self, probabilities: list[Floats]) -> Floats:
        losses = self.game.sure_loss.copy()
        for signal, (columns, probability) in enumerate(zip(self.columns, probabilities, strict=True)):
            losses[self.game.routings[signal].rows] += self.game.stakes[signal] * (
                probability @ columns.missed
            )
        return losses
