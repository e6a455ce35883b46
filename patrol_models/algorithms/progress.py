"""Tell a user's callback how a run is going."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from patrol_models.algorithms.statistics import Statistics
from patrol_models.game.stopping import Stop

COUNTED = ("columns", "milp_solves", "master_seconds", "search_seconds", "oracle_seconds")


@dataclass(frozen=True)
class Iteration:
    """One iteration of a run. ``loss`` and ``loss_bound`` are the best so far for the whole question."""

    number: int
    seconds: float
    posts: tuple[str, ...]
    loss: float
    loss_bound: float
    columns: int
    milp_solves: int
    master_seconds: float
    search_seconds: float
    oracle_seconds: float


class Progress:
    """Keeps the best loss and bound that it is told of, as shares of ``unit`` above ``origin``."""

    def __init__(
        self, on_iteration: Callable[[Iteration], object] | None, unit: float, stats: Statistics, clock: Stop
    ) -> None:
        self._on_iteration, self.unit, self._stats, self._clock = on_iteration, unit, stats, clock
        self._loss, self._bound, self._count, self.origin = math.inf, 0.0, 0, 0.0

    @classmethod
    def silent(cls) -> "Progress":
        return cls(None, 1.0, Statistics(), Stop())

    def report(self, posts: tuple[str, ...], loss: float, bound: float) -> None:
        """``loss`` is achieved at these posts, and ``bound`` holds for all allowed ones."""
        if self._on_iteration is None or min(self._loss, loss) == math.inf:
            return
        self._loss = min(self._loss, loss)
        self._bound = min(self._loss, max(self._bound, bound))
        self._count += 1
        loss, bound = (self.origin + own * self.unit for own in (self._loss, self._bound))
        figures = self._clock.elapsed, posts, loss, bound
        self._on_iteration(Iteration(self._count, *figures, **{name: self._stats[name] for name in COUNTED}))
