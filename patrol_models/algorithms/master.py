"""The restricted master problem: the maxmin LP on the columns found so far."""

from collections.abc import Iterable

import numpy as np

from patrol_models.algorithms.post_game import Columns, PostGame
from patrol_models.algorithms.solution import Strategy
from patrol_models.backends.highs_master import HighsMaster
from patrol_models.backends.session import Termination
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.basics.errors import SolverError
from patrol_models.game.routing import Plan, renumbered, restricted
from patrol_models.game.stopping import Stop
from patrol_models.models.maxmin import maxmin_model

NEGLIGIBLE = 1e-11
# Idle columns are dropped when there are this many for each row of the LP.
COLUMNS_PER_ROW = 6
# Outside solvers work to tolerances near 1e-7, so they get losses in a smaller unit.
PYOMO_SCALE = 1e3


class Master:
    """Always holds a valid strategy once every signal has a column: at first, each signal's first."""

    def __init__(self, game: PostGame, solver: Solver, loss_cap: float | None = None) -> None:
        self.game = game
        self.columns = [Columns(len(routing)) for routing in game.routings]
        self.attack = np.zeros(len(game.sure_loss))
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
        return True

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

    def drop_idle_columns(self, loss: float) -> None:
        """Just after a solve, and if columns are many, drop the half that the attack punishes most."""
        crowded = len(self._signal_of) > COLUMNS_PER_ROW * (len(self.attack) + len(self.columns)) + 100
        # Dropping only after progress rules out cycling.
        if not crowded or loss > self._loss_at_last_drop - 1e-9:
            return
        self._loss_at_last_drop = loss
        regret = np.zeros(len(self._signal_of))
        for signal, columns in enumerate(self.columns):
            missed = columns.missed @ self.game.prizes(signal, self.attack)
            regret[self._signal_of == signal] = np.where(columns.probability > 0, 0, missed - missed.min())
        idle = regret > max(float(np.median(regret)), 1e-8)
        for signal, columns in enumerate(self.columns):
            columns.keep(np.flatnonzero(~idle[self._signal_of == signal]))
        self._lp.remove(np.flatnonzero(idle))
        self._signal_of = self._signal_of[~idle]


class PyomoMaster:
    """The same LP as ``HighsMaster``, declared in Pyomo for any solver that gives duals.

    It is declared anew for each solve: most of Pyomo's interfaces cannot add a column.
    """

    def __init__(self, sure_loss: Floats, loss_cap: float | None, solver: Solver) -> None:
        self._sure_loss = {str(t): float(loss) * PYOMO_SCALE for t, loss in enumerate(sure_loss)}
        self._loss_cap = None if loss_cap is None else loss_cap * PYOMO_SCALE
        self._solver = solver
        self._columns: list[tuple[str, dict[str, float]]] = []

    def add(self, columns: Iterable[tuple[int, Ints, Floats]]) -> None:
        for signal, missed, shares in columns:
            losses = dict(zip(map(str, missed), (shares * PYOMO_SCALE).tolist(), strict=True))
            self._columns.append((str(signal), losses))

    def remove(self, columns: Ints) -> None:
        for index in columns[::-1]:
            del self._columns[index]

    def solve(self, stop: Stop) -> tuple[Floats, Floats] | None:
        misses: dict[str, list[dict[str, float]]] = {}
        keys = []
        for signal, losses in self._columns:
            keys.append((signal, len(misses.setdefault(signal, []))))
            misses[signal].append(losses)
        model = maxmin_model(self._sure_loss, misses, self._loss_cap)
        outcome = self._solver.session(model).solve(stop, duals=True)
        if outcome.termination == Termination.LIMIT:
            return None
        if outcome.termination != Termination.OPTIMAL or outcome.duals is None:
            raise SolverError(f"{self._solver.name} ended the maxmin LP as {outcome.termination}")
        return (
            np.array([model.play[key].value or 0.0 for key in keys]),
            -np.array([outcome.duals.get(row, 0.0) for row in model.attack.values()]),
        )
