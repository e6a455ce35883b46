"""Place a team by linear cuts on its posts. Swaps find teams that pass them, and a MILP the proof."""

import math
from collections.abc import Iterator

import numpy as np

from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import gap_tolerance
from patrol_models.algorithms.siting.cut_rows import CutRows
from patrol_models.algorithms.siting.relaxed_game import RelaxedGame
from patrol_models.algorithms.siting.team_state import TeamState
from patrol_models.backends.solver import Solvers
from patrol_models.basics.arrays import Ints
from patrol_models.game.stopping import Stop

# Near teams keep to this share of the candidates, if that gives each post enough. They are tried while
# the cuts rate one under this share of the level.
NEAR_SHARE, LEAST_NEAR, NEAR_PROMISE = 0.1, 50, 0.9
FIRST_INTERIM_BOUND_SECONDS, INTERIM_SLACK = 3.0, 0.05


class CutSearch:
    """No cut rules out a team below its loss in the relaxed game. The least such loss seen is ``floor``."""

    def __init__(self, state: TeamState, solvers: Solvers) -> None:
        self._state, self._solvers, self._router = state, solvers, state.responder.router
        self._rng = np.random.default_rng(self._router.seed)
        self._floor = math.inf
        self._starts: list[Ints] = []
        self._clock, self._next_interim_bound = Stop(), FIRST_INTERIM_BOUND_SECONDS

    @property
    def level(self) -> float:
        """The highest bound that is both of use and within reach of cuts."""
        return min(self._state.cutoff, self._floor - 0.9 * float(gap_tolerance(self._floor)))

    @property
    def is_loose(self) -> bool:
        return self.level < self._state.cutoff

    def run(self, stop: Stop) -> Iterator[None]:
        """Try one team for each step, until the bound is at the level."""
        state = self._state
        assert state.best
        team: Ints | None = state.travel.vertices(state.best.posts)
        while team is not None and not state.over:
            self._try(team, stop)
            yield
            team = self._next_team(stop) if state.bound < self.level and not stop.due else None

    def _try(self, team: Ints, stop: Stop) -> None:
        state, pool = self._state, self._state.pool
        posts = [state.travel.instance.vertices[vertex].id for vertex in team]
        with self._router.stats.timing("bound_seconds"):
            game = ResponseGame(state.travel, posts, pool.values)
            value = 0.0
            if found := RelaxedGame(game, self.level, self._solvers.master, self._router.seed, stop).attack():
                weights, prizes = found
                cut = pool.add_cut(pool.add_attack(weights, stop), prizes, stop)
                value = cut.gain - float(cut.saved[team].sum())
        stop.check()
        self._starts.append(team[len(state.kept) :])
        if tuple(team) not in state.proven and state.bounds(team[None])[0] < state.cutoff:
            state.solve(team[None], state.stop)
        self._floor = min(self._floor, max(value, float(game.sure_loss.max())))

    def _next_team(self, stop: Stop) -> Ints | None:
        state = self._state
        if self._clock.elapsed > self._next_interim_bound:
            # A bound a little under what swaps reach is likely to hold, and to be quickly proven.
            estimate = min(self._by_swaps(1.0, stop)[1], self.level)
            if estimate - state.bound > (self.level - state.bound) / 4 and estimate < self.level:
                level = estimate - (estimate - state.bound) * INTERIM_SLACK
                self._by_milp(level, stop.within(self._clock.elapsed / 4))
            self._next_interim_bound = 1.4 * self._clock.elapsed
        # Cuts say little about teams far from those tried, so near ones go first while they promise a gain.
        for share, promise in ((NEAR_SHARE / state.count, NEAR_PROMISE), (1.0, 1.0)):
            if share == 1 or share * len(state.candidates) >= LEAST_NEAR:
                team, estimate = self._by_swaps(share, stop)
                if estimate < promise * self.level:
                    return team
        return self._by_milp(self.level, stop)

    def _rows(self, level: float) -> CutRows:
        return CutRows(self._state.pool.cuts, self._state.kept, self._state.candidates, level)

    def _by_swaps(self, share: float, stop: Stop) -> tuple[Ints, float]:
        """A team that the cuts rate well, and that rating. Cuts on single targets are added as they break.

        Each post keeps to this share of the candidates, those nearest to its place in the best team.
        """
        state, count = self._state, len(self._state.candidates)
        assert state.best
        starts = [state.travel.vertices(state.best.posts)[len(state.kept) :]]
        regions = [np.arange(count)] * state.count
        if share < 1:
            regions = [state.pool.areas.nearest(p, state.candidates)[: int(share * count)] for p in starts[0]]
        else:
            starts += self._starts[-3:]
        while True:
            rows = self._rows(self.level)
            starts[0] = rows.by_swaps(starts, regions, self._rng, stop)
            team, estimate = state.teams(starts[0][None])[0], rows.estimate(starts[0])
            if estimate >= rows.level or stop.due or not state.pool.add_sure_cuts(team, rows.level):
                return team, estimate

    def _by_milp(self, level: float, stop: Stop) -> Ints | None:
        """A team that passes the cuts; or None, perhaps with the bound raised to the level."""
        state = self._state
        while not stop.due:
            self._router.stats["milp_solves"] += 1
            with self._router.stats.timing("posts_milp_seconds"):
                rows = self._rows(level)
                free, is_proof = rows.by_milp(state.count, self._solvers.pricing, stop)
            if is_proof:
                state.raise_bound(level)
            # A solver's tolerance may let a team through that fails by a hair, and it would do so again.
            if free is None or rows.estimate(free) >= level:
                break
            if not state.pool.add_sure_cuts(team := state.teams(free[None])[0], level):
                return team
        return None
