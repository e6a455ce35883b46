"""The restricted master problem: the maxmin LP on the columns found so far."""

from collections.abc import Iterable

import numpy as np

from patrol_models.algorithms.response.columns import Columns
from patrol_models.algorithms.response.post_game import PostGame
from patrol_models.algorithms.response.pyomo_master import PyomoMaster
from patrol_models.algorithms.response.solution import Strategy
from patrol_models.algorithms.tally import Tally
from patrol_models.backends.highs_master import HighsMaster
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.routing import Plan, renumbered, restricted
from patrol_models.game.stopping import Stop

NEGLIGIBLE = 1e-11
# Idle columns are dropped when there are this many for each row of the LP.
COLUMNS_PER_ROW = 6


class Master:
    """Always holds a valid strategy once every signal has a column: at first, each signal's first."""

    def __init__(self, game: PostGame, solver: Solver, tally: Tally, loss_cap: float | None = None) -> None:
        self.game, self._tally = game, tally
        self.columns = [Columns(len(routing)) for routing in game.routings]
        # The duals of the targets' rows, which sum to 1 unless the loss is capped.
        self.attack = np.zeros(len(game.sure_loss))
        self._loss: float | None = None
        self._capped = loss_cap is not None
        self._signal_of = np.empty(0, dtype=np.int64)
        self._loss_at_last_drop = np.inf
        self._lp: HighsMaster | PyomoMaster = (
            HighsMaster(game.sure_loss, len(game.signals), loss_cap, solver.options)
            if solver.direct
            else PyomoMaster(game.sure_loss, loss_cap, solver)
        )
        self._waiting: list[tuple[int, Ints, Floats]] = []

    def adopt(self, strategy: Strategy) -> None:
        """Begin with a strategy from the same posts."""
        for signal, plays in enumerate(strategy):
            columns, rows = self.columns[signal], self.game.routings[signal].rows
            for probability, plan in plays:
                if self.add(signal, [restricted(plan, rows)]):
                    columns.probability[-1] = probability
            columns.probability /= columns.probability.sum()

    def add(self, signal: int, plans: Iterable[Plan]) -> int:
        """Return how many of the plans were new."""
        columns, rows, stakes = (
            self.columns[signal],
            self.game.routings[signal].rows,
            self.game.stakes[signal],
        )
        new = columns.add(plans) * stakes
        if len(columns.plans) == len(new) > 0:
            columns.probability[0] = 1
        self._waiting += [(signal, rows[shares > 0], shares[shares > 0]) for shares in new]
        return len(new)

    @property
    def has_new_columns(self) -> bool:
        return bool(self._waiting)

    def solve(self, stop: Stop) -> bool:
        """Update the strategy and the attack; return False, and keep both, if time runs out."""
        with self._tally.timing("master_seconds"):
            solved = self._solve_lp(stop)
            if solved and not self._capped:
                self.attack /= self.attack.sum()
                self._drop_idle_columns()
        return solved

    def _solve_lp(self, stop: Stop) -> bool:
        self._lp.add(self._waiting)
        signals = np.array([signal for signal, _, _ in self._waiting], dtype=np.int64)
        self._signal_of, self._waiting = np.concatenate([self._signal_of, signals]), []
        solution = None if stop.due else self._lp.solve(stop)
        if solution is None:
            return False
        probability, self.attack = (np.where(part > NEGLIGIBLE, part, 0.0) for part in solution)
        for signal, columns in enumerate(self.columns):
            own = probability[self._signal_of == signal]
            columns.probability = own / own.sum()
        self._loss = None
        return True

    @property
    def loss(self) -> float:
        """The strategy's worst loss, recomputed from its columns."""
        if self._loss is None:
            self._loss = float(self.target_losses().max())
        return self._loss

    def target_losses(self) -> Floats:
        losses = self.game.sure_loss.copy()
        for columns, routing, stakes in zip(self.columns, self.game.routings, self.game.stakes, strict=True):
            losses[routing.rows] += stakes * (columns.probability @ columns.missed)
        return losses

    def strategy(self) -> Strategy:
        return [
            [
                (float(columns.probability[c]), renumbered(columns.plans[c], routing.rows))
                for c in np.flatnonzero(columns.probability)
            ]
            for columns, routing in zip(self.columns, self.game.routings, strict=True)
        ]

    def _drop_idle_columns(self) -> None:
        """Just after a solve, and if columns are many, drop the half that the attack punishes most."""
        crowded = len(self._signal_of) > COLUMNS_PER_ROW * (len(self.attack) + len(self.columns)) + 100
        # Dropping only after progress rules out cycling.
        if not crowded or self.loss > self._loss_at_last_drop - 1e-9:
            return
        self._loss_at_last_drop = self.loss
        regret = np.zeros(len(self._signal_of))
        for signal, columns in enumerate(self.columns):
            missed = columns.missed @ self.game.prizes(signal, self.attack)
            regret[self._signal_of == signal] = np.where(columns.probability > 0, 0, missed - missed.min())
        idle = regret > max(float(np.median(regret)), 1e-8)
        for signal, columns in enumerate(self.columns):
            columns.keep(np.flatnonzero(~idle[self._signal_of == signal]))
        self._lp.remove(np.flatnonzero(idle))
        self._signal_of = self._signal_of[~idle]
