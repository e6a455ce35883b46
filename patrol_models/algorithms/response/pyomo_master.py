"""The maxmin LP for any solver that gives duals."""

from collections.abc import Iterable

import numpy as np

from patrol_models.backends.session import Termination
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.basics.errors import SolverError
from patrol_models.game.stopping import Stop
from patrol_models.models.maxmin import maxmin_model

# Outside solvers work to tolerances near 1e-7, so they get losses in a smaller unit.
PYOMO_SCALE = 1e3


class PyomoMaster:
    """The same LP as ``HighsMaster``, declared in Pyomo.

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
