"""Branch and bound over teams of areas, for where patrollers overlap and linear cuts fall short."""

import math

import numpy as np

from patrol_models.algorithms.siting.dual_bound import DualBound
from patrol_models.algorithms.siting.team_state import TeamState
from patrol_models.basics.arrays import Floats, Ints

BATCH = 2000
# Beyond this many open teams, the search goes depth first, which adds few more.
MOST_OPEN = 2_000_000


class AreaSearch:
    """Every team of posts lies within one of the open ``teams`` of areas, was tried, or is ruled out."""

    def __init__(self, state: TeamState) -> None:
        self._state, self._areas = state, state.pool.areas
        whole_site = [self._areas.add(state.candidates)] * state.count
        self._teams = np.array([[*self._areas.of_posts(state.kept), *whole_site]])
        self._lower = np.zeros(1)
        # For each team, the patroller whose area is to be halved.
        self._next = np.array([len(state.kept)])
        # The teams of single posts that were reached, and the least bound of those ruled out.
        self.reached: list[Ints] = []
        self._ruled_out_at = math.inf

    @property
    def bound(self) -> float:
        tried = (self._state.proven.get(tuple(team), 0.0) for team in self.reached)
        return min(float(self._lower.min(initial=self._ruled_out_at)), min(tried, default=math.inf))

    def step(self, depth_first: bool) -> bool:
        """Try one team of posts, or halve a batch of areas. Return False if nothing is open."""
        self._keep(self._lower < self._state.cutoff)
        if not len(self._teams):
            return False
        widths = self._areas.width[self._teams].sum(axis=1)
        depth_first |= len(widths) > MOST_OPEN
        size = min(BATCH, len(widths), 200 + len(widths) // 4)
        rows = np.argpartition(widths if depth_first else self._lower, size - 1)[:size]
        if len(posts := rows[widths[rows] == 0]):
            self._try(posts[np.argsort(self._lower[posts])][: self._state.router.workers.available])
        else:
            self._halve(rows)
        return True

    def learn(self, attacks: list[DualBound]) -> None:
        for attack in attacks:
            if len(self._teams):
                gains = attack.gains(self._areas, self._teams, self._state.stop)
                self._lower = np.maximum(self._lower, gains)

    def _keep(self, kept: np.ndarray) -> None:
        self._ruled_out_at = float(self._lower[~kept].min(initial=self._ruled_out_at))
        self._teams, self._lower, self._next = self._teams[kept], self._lower[kept], self._next[kept]

    def _replace(self, rows: Ints, teams: Ints, lower: Floats, to_halve: Ints) -> None:
        self._teams = np.vstack([np.delete(self._teams, rows, axis=0), teams])
        self._lower = np.append(np.delete(self._lower, rows), lower)
        self._next = np.append(np.delete(self._next, rows), to_halve)

    def _try(self, rows: Ints) -> None:
        state, kept = self._state, len(self._state.kept)
        teams = state.teams(
            np.array([[self._areas.members[a][0] for a in row[kept:]] for row in self._teams[rows]])
        )
        new = np.array([tuple(team) not in state.proven for team in teams])
        attacks = state.solve(teams[new])
        for team, lower in zip(teams, self._lower[rows].tolist(), strict=True):
            state.proven[tuple(team)] = max(lower, state.proven.get(tuple(team), 0.0))
        self.reached += list(teams)
        self._replace(rows, self._teams[:0], self._lower[:0], self._next[:0])
        self.learn(attacks)

    def _halve(self, rows: Ints) -> None:
        """Halve an area of each team. The patrollers in it may divide between the halves in any way."""
        state, teams = self._state, self._teams[rows]
        importance = sum((attack.shares for attack in state.pool.dual_bounds), 1e-3 * state.payoff.importance)
        chosen = teams[np.arange(len(teams)), self._next[rows]]
        distinct, which = np.unique(chosen, return_inverse=True)
        halves = np.array([self._areas.halves(area, importance) for area in distinct.tolist()])[which]
        inside = teams == chosen[:, None]
        rank, ways = inside.cumsum(axis=1), inside.sum(axis=1) + 1
        parent = np.repeat(np.arange(len(teams)), ways)
        in_first = np.arange(len(parent)) - np.repeat(ways.cumsum() - ways, ways)
        moved = np.where(rank[parent] <= in_first[:, None], halves[parent, :1], halves[parent, 1:])
        children = np.where(inside[parent], moved, teams[parent])
        with state.router.stats.timing("bound_seconds"):
            lower, doubts = state.pool.bounds(children, state.cutoff, state.stop)
        to_halve = np.where(self._areas.width[children] > 0, doubts, -1).argmax(axis=1)
        self._replace(rows, children, np.maximum(lower, self._lower[rows][parent]), to_halve)
