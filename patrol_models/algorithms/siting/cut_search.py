"""Place a team by Benders cuts that are linear in its posts."""

import math

import numpy as np

from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import gap_tolerance
from patrol_models.algorithms.siting.benders import Ending, generate_cuts
from patrol_models.algorithms.siting.cut_rows import CutRows
from patrol_models.algorithms.siting.summed_game import summed_duals
from patrol_models.algorithms.siting.team_state import TeamState
from patrol_models.backends.solver import Solvers
from patrol_models.basics.arrays import Ints
from patrol_models.game.stopping import Stop

FIRST_INTERIM_BOUND_SECONDS, INTERIM_SLACK = 3.0, 0.05
# Once cuts are known to fall short, they get this share of the time left, unless most of the gap is theirs.
LOOSE_SHARE = 0.4


class CutSearch:
    """No cut rules out a team below its loss in the summed game. The least such loss seen is ``floor``."""

    def __init__(self, state: TeamState, solvers: Solvers) -> None:
        self._state, self._solvers, self._router = state, solvers, state.router
        self._rng, self._floor = np.random.default_rng(self._router.seed), math.inf
        self._starts: list[Ints] = []
        self._allowed: Stop | None = None
        self._clock, self._next_interim_bound = Stop(), FIRST_INTERIM_BOUND_SECONDS

    @property
    def level(self) -> float:
        """The highest bound that is both of use and within reach of cuts."""
        return min(self._state.cutoff, self._floor - 0.9 * float(gap_tolerance(self._floor)))

    def run(self, stop: Stop) -> None:
        """Go on until the bound is at the level. May raise ``Stopped``."""
        if not self.separate(self._state.best_team, stop):
            generate_cuts(self, stop)

    def separate(self, team: Ints, stop: Stop) -> Ending | None:
        state, pool, value = self._state, self._state.pool, 0.0
        with self._router.stats.timing("bound_seconds"):
            game = ResponseGame.of(state.travel, state.travel.names(team), pool.payoff)
            if found := summed_duals(game, self.level, self._router, self._solvers.master, stop):
                cut = pool.add_cut(pool.add_duals(found[0], team, stop), found[1], stop)
                value = cut.gain - float(cut.saved[team].sum())
        stop.check()
        self._starts.append(team[len(state.kept) :])
        if tuple(team) not in state.proven and state.bounds(team[None])[0] < state.cutoff:
            state.solve(team[None])
        self._floor = min(self._floor, max(value, float(game.sure_loss.max())))
        self._allowed = (self._allowed or stop.portion(LOOSE_SHARE)) if self.level < state.cutoff else None
        is_spent = (
            self._allowed and self._allowed.due and self.level - state.bound < state.cutoff - self.level
        )
        if state.over or is_spent or state.bound >= self.level:
            return Ending.FOUND
        if self._clock.elapsed > self._next_interim_bound:
            # A bound a little under what swaps reach is likely to hold, and to be quickly proven.
            estimate = min(self._swapped(stop)[1], self.level)
            if estimate - state.bound > (self.level - state.bound) / 4 and estimate < self.level:
                level = estimate - (estimate - state.bound) * INTERIM_SLACK
                self.by_milp(stop.within(self._clock.elapsed / 4), level)
            self._next_interim_bound = 1.4 * self._clock.elapsed
        return None

    def by_swaps(self, stop: Stop) -> Ints | None:
        team, estimate = self._swapped(stop)
        return team if estimate < self.level else None

    def _swapped(self, stop: Stop) -> tuple[Ints, float]:
        """A team that the cuts rate well, and that rating. Cuts on single targets are added as they break."""
        state = self._state
        starts = [state.best_team[len(state.kept) :], *self._starts[-3:]]
        while True:
            rows = CutRows(state.pool.cuts, state.kept, state.candidates, self.level)
            starts[0] = rows.by_swaps(starts, self._rng, stop)
            team, estimate = state.teams(starts[0][None])[0], rows.estimate(starts[0])
            if estimate >= rows.level or stop.due or not state.pool.add_sure_cuts(team, rows.level):
                return team, estimate

    def by_milp(self, stop: Stop, level: float | None = None) -> tuple[Ints | None, bool]:
        """A proof raises the bound to the level."""
        state, level, is_proof = self._state, level or self.level, False
        while not stop.due:
            self._router.stats["milp_solves"] += 1
            with self._router.stats.timing("posts_milp_seconds"):
                rows = CutRows(state.pool.cuts, state.kept, state.candidates, level)
                free, is_proof = rows.by_milp(state.count, self._solvers.pricing, stop)
            if is_proof:
                state.raise_bound(level)
            # A solver's tolerance may let a team through that fails by a hair, and it would do so again.
            if free is None or rows.estimate(free) >= level:
                break
            if not state.pool.add_sure_cuts(team := state.teams(free[None])[0], level):
                return team, False
        return None, is_proof
