"""The maxmin LP for any solver that gives duals."""

from collections.abc import Iterable

import numpy as np

from patrol_models.backends.highs_master import Column
from patrol_models.backends.session import Termination
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Bools, Floats
from patrol_models.basics.errors import SolverError
from patrol_models.game.stopping import Stop
from patrol_models.models.maxmin import maxmin_model

# Outside solvers work to tolerances near 1e-7, so they get losses in a smaller unit.
SCALE = 1e3


class PyomoMaster:
    """The same LP as ``HighsMaster``, declared in Pyomo.

    It is declared anew for each solve: most of Pyomo's interfaces cannot add a column.
    """

    tolerance = 1e-7

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._columns: list[tuple[str, float, dict[str, float]]] = []

    def set_rows(self, room: Floats, free: Bools) -> None:
        rows = list(zip(map(str, range(len(room))), (room * SCALE).tolist(), free, strict=True))
        self._sure_loss = {target: -amount if is_free else 0.0 for target, amount, is_free in rows}
        self._caps = {target: amount for target, amount, is_free in rows if not is_free}

    def add(self, columns: Iterable[Column]) -> None:
        for signal, weight, missed, losses in columns:
            named = dict(zip(map(str, missed), (losses * SCALE).tolist(), strict=True))
            self._columns.append((str(signal), weight, named))

    def solve(self, stop: Stop) -> tuple[Floats, Floats] | None:
        misses: dict[str, list[dict[str, float]]] = {}
        weights = {}
        for signal, weight, losses in self._columns:
            weights[signal, len(misses.setdefault(signal, []))] = weight
            misses[signal].append(losses)
        model = maxmin_model(self._sure_loss, misses, caps=self._caps, weights=weights)
        outcome = self._solver.session(model).solve(stop, duals=True)
        if outcome.termination == Termination.LIMIT and stop.due:
            return None
        if outcome.termination != Termination.OPTIMAL or outcome.duals is None:
            raise SolverError(f"{self._solver.name} ended the maxmin LP as {outcome.termination}")
        duals = [outcome.duals.get(model.attack[t], 0.0) if t in model.attack else 0.0 for t in model.TARGETS]
        return np.array([model.play[key].value or 0.0 for key in weights]), -np.array(duals)
