"""The game in which a team's coverage is the sum of its members', up to 1.

It loses no more than the true game, and needs routes for one patroller at a time. Its duals are prizes
under which the members' best routes may simply be added up, which makes a cut that is linear in the posts.
"""

from itertools import compress

import numpy as np

from patrol_models.algorithms.pricing.local_search import improved_plans
from patrol_models.algorithms.response.columns import Columns
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.scaled_lp import maxmin_lp
from patrol_models.backends.highs_master import Column as LPColumn
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.routing import Column, Routing, renumbered, restricted
from patrol_models.game.stopping import Stop

# Stakes count up to this many times the loss in question. Lower stakes only weaken a cut.
LARGEST_STAKE = 1e3
IMPROVEMENT = 1e-8
SEARCH_EFFORTS = (1, 4)
# An attack that seems to clear the unit by this share of the most that any could is cut enough.
ENOUGH = 0.8


class _Member:
    """One patroller under one signal. ``rows`` are those of the LP for the targets that it reaches."""

    def __init__(self, routing: Routing, rows: Ints, stakes: Floats) -> None:
        self.routing, self.rows, self._stakes = routing, rows, stakes
        self.columns = Columns(len(routing))

    def add(self, plans: list[Column], prizes: Floats, stop: Stop) -> list[Ints]:
        """Fill the plans and keep the new ones; return the rows that each covers."""
        filled = self.routing.filled(plans, np.lexsort((-self._stakes, -prizes)), stop)
        return [self.rows[missed == 0] for missed in self.columns.add(filled)]

    def best(self, prizes: Floats) -> float:
        return float(prizes.sum() - (self.columns.missed @ prizes).min())

    def better_plans(self, prizes: Floats, effort: int, rng: np.random.Generator, stop: Stop) -> list[Column]:
        kept, missed = np.flatnonzero(prizes), self.columns.missed @ prizes
        if missed.min() <= IMPROVEMENT:
            return []
        starts = [((),), *(restricted(self.columns.plans[c], kept) for c in np.argsort(missed)[:3])]
        found = improved_plans(self.routing.subset(kept), prizes[kept], starts, effort, rng, stop)
        plans = [renumbered(plan, kept) for plan in dict.fromkeys(found)]
        return list(compress(plans, self.columns.misses(plans) @ prizes < missed.min() - IMPROVEMENT))


class RelaxedGame:
    """The maxmin LP with more rows: after the targets, one for each signal and target, which is covered
    by the members' routes or else missed. Each member mixes its own routes, as a signal's are mixed.
    """

    def __init__(self, game: ResponseGame, unit: float, solver: Solver, seed: int, stop: Stop) -> None:
        self._game, self._unit, self._stop, self._rng = game, unit, stop, np.random.default_rng(seed)
        self._first_row = np.cumsum([len(game.sure_loss), *map(len, game.routings)])
        self._members, misses = [], []
        for routing, stakes, first in zip(game.routings, game.stakes, self._first_row.tolist(), strict=False):
            stakes = np.minimum(stakes / unit, LARGEST_STAKE)
            for k, times in enumerate(routing.from_post):
                if len(own := np.flatnonzero(np.isfinite(times))):
                    self._members.append(_Member(routing.alone(k), first + own, stakes[own]))
            for position, (target, stake) in enumerate(zip(routing.rows, stakes, strict=True)):
                misses.append((0, 0.0, np.array([target, first + position]), np.array([stake, -1.0])))
        self._free = np.arange(self._first_row[-1]) < len(game.sure_loss)
        self._room = np.full(len(self._free), -1.0)
        self._room[self._free] = -np.minimum(game.sure_loss / unit, LARGEST_STAKE)
        self._lp = maxmin_lp(len(self._free), len(self._members), solver)
        self._lp.add(misses)
        for k, member in enumerate(self._members):
            # Each target in turn goes first, so that the LP starts with a way to cover any.
            firsts: list[Column] = [((target,),) for target in range(len(member.rows))]
            self._lp.add(self._columns(k, firsts, np.zeros(len(firsts))))

    def attack(self) -> tuple[Floats, dict[int, Floats]] | None:
        """The best attack, and its cut's prizes by signal and target. None without routes or without time."""
        if not self._members or (duals := self._solve()) is None:
            return None
        weights, prizes = duals[self._free] / duals[self._free].sum(), {}
        for signal, (routing, first) in enumerate(zip(self._game.routings, self._first_row, strict=False)):
            if weights[routing.rows].any():
                prizes[signal] = np.full(len(weights), np.inf)
                prizes[signal][routing.rows] = duals[first : first + len(routing)] * self._unit
        return weights, prizes

    def _solve(self) -> Floats | None:
        self._lp.set_rows(self._room, self._free)
        while not self._stop.due and (solution := self._lp.solve(self._stop)):
            duals = np.where(solution[1] > 1e-10, solution[1], 0)
            prized = [(k, m, duals[m.rows]) for k, m in enumerate(self._members) if duals[m.rows].any()]
            loss = self._gain(duals, prized)
            for effort in SEARCH_EFFORTS:
                found = [(k, m.better_plans(p, effort, self._rng, self._stop), p) for k, m, p in prized]
                if columns := [c for k, plans, prizes in found for c in self._columns(k, plans, prizes)]:
                    self._lp.add(columns)
                    break
            if not columns or (effort == 1 and 1 < 1 + ENOUGH * (loss - 1) <= self._gain(duals, prized)):
                return duals
        return None

    def _gain(self, duals: Floats, prized: list[tuple[int, _Member, Floats]]) -> float:
        """What these duals prove if no member has a better route than those known."""
        return float(-duals @ self._room) - sum(member.best(prizes) for _, member, prizes in prized)

    def _columns(self, member: int, plans: list[Column], prizes: Floats) -> list[LPColumn]:
        covered = self._members[member].add(plans, prizes, self._stop) if plans else []
        return [(member, 1.0, rows, np.full(len(rows), -1.0)) for rows in covered]
