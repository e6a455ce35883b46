"""The worst loss, then the next worst, among deterministic responses."""

from contextlib import suppress

import numpy as np

from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.pricing.tabled import TabledOracle
from patrol_models.algorithms.response.leximin import exact_oracle, is_lower
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Solution, Strategy
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import restricted
from patrol_models.game.stopping import Stop, Stopped


class PureLevels:
    """One step does all: a depth-first search over each signal's maximal sets, where those can be listed."""

    def __init__(self, router: Router, game: ResponseGame, start: Solution) -> None:
        oracle = exact_oracle(router, game)
        self.game, self._oracle = game, oracle if isinstance(oracle, TabledOracle) else None
        starts = zip(start.strategy, game.routings, strict=True)
        self._plans = game.filled([restricted(plan, own.rows) for ((_, plan),), own in starts], router.limit)
        self.losses = game.losses_under(self._plans)
        self.floors = game.sure_loss if self._oracle else self.losses
        self.level = float(self.losses.max()) if self._oracle else 0.0

    def strategy(self) -> Strategy:
        return self.game.pure_strategy(self._plans)

    def step(self, stop: Stop) -> None:
        with suppress(Stopped):
            for signals in self._groups():
                self._search(signals, stop)
            self.floors, self.level = self.losses, 0.0

    def _groups(self) -> list[list[int]]:
        """Signals that share no target, directly or through others, can be searched apart."""
        group_of = np.arange(len(self.losses))
        for routing in filter(len, self.game.routings):
            group_of[np.isin(group_of, group_of[routing.rows])] = group_of[routing.rows[0]]
        groups: dict[int, list[int]] = {}
        for signal, routing in enumerate(self.game.routings):
            if len(routing):
                groups.setdefault(int(group_of[routing.rows[0]]), []).append(signal)
        return list(groups.values())

    def _search(self, signals: list[int], stop: Stop) -> None:
        assert self._oracle
        game = self.game
        tables = [self._oracle.table(game.signals[signal], stop) for signal in signals]
        rows = np.concatenate([table.routing.rows for table in tables])
        floors = self.losses.copy()
        floors[rows] = game.sure_loss[rows]
        # Each entry is a choice of sets for the first signals, and the losses that it already implies.
        stack: list[tuple[tuple[int, ...], Floats]] = [((), floors)]
        while stack:
            stop.check()
            chosen, losses = stack.pop()
            if not is_lower(losses, self.losses):
                continue
            if len(chosen) == len(signals):
                for signal, table, row in zip(signals, tables, chosen, strict=True):
                    self._plans[signal] = table.plan(row)
                self.losses = losses
                continue
            table = tables[len(chosen)]
            own = losses[table.routing.rows] + ~table.covers * game.stakes[signals[len(chosen)]]
            for row in np.lexsort(np.sort(own, axis=1).T)[::-1].tolist():
                following = losses.copy()
                following[table.routing.rows] = own[row]
                stack.append(((*chosen, row), following))
