"""Place a team by linear cuts on its posts. Swaps find teams that pass them, and a MILP the proof."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from patrol_models.algorithms.response.post_game import PostGame
from patrol_models.algorithms.response.solution import closed
from patrol_models.algorithms.siting.cut_rows import CutRows
from patrol_models.algorithms.siting.relaxed_game import RelaxedGame
from patrol_models.algorithms.siting.trials import Trials
from patrol_models.backends.solver import Solvers
from patrol_models.basics.arrays import Ints
from patrol_models.game.stopping import Stop

CUTS_PER_TEAM = 4
FIRST_INTERIM_BOUND_SECONDS = 3.0


class CutSearch:
    """No cut rules out a team below its loss in the relaxed game. The least such loss seen is ``floor``."""

    def __init__(self, trials: Trials, solvers: Solvers) -> None:
        self._trials, self._solvers, self._router = trials, solvers, trials.responder.router
        self._rng = np.random.default_rng(self._router.seed)
        self._floor = math.inf
        self._starts: list[Ints] = []
        self._clock, self._next_interim_bound = Stop(), FIRST_INTERIM_BOUND_SECONDS

    @property
    def level(self) -> float:
        """The highest bound that is both of use and within reach of cuts."""
        return min(self._trials.cutoff, self._floor - 0.9 * float(closed(self._floor)))

    @property
    def is_loose(self) -> bool:
        return self.level < self._trials.cutoff

    def run(self, stop: Stop) -> Iterator[None]:
        """Try one team for each step, until the bound is at the level."""
        trials = self._trials
        assert trials.best
        team: Ints | None = trials.travel.vertices(trials.best.posts)
        while team is not None and not trials.over:
            self._try(team, stop)
            yield
            team = self._next_team(stop) if trials.bound < self.level and not stop.due else None

    def _try(self, team: Ints, stop: Stop) -> None:
        trials, lessons = self._trials, self._trials.lessons
        posts = [trials.travel.instance.vertices[vertex].id for vertex in team]
        with self._router.tally.timing("bound_seconds"):
            game = PostGame(trials.travel, posts, lessons.values)
            relaxed, value = RelaxedGame(game, self.level, self._solvers.master, self._router.seed, stop), 0.0
            for weights, prizes in islice(relaxed.attacks(), CUTS_PER_TEAM):
                cut = lessons.add_cut(lessons.add_attack(weights, stop), prizes)
                value = max(value, cut.gain - float(cut.saved[team].sum()))
        stop.check()
        self._starts.append(team[len(trials.kept) :])
        if tuple(team) not in trials.proven and trials.bounds(team[None])[0] < trials.cutoff:
            trials.solve(team[None], trials.stop)
        self._floor = min(self._floor, max(value, float(game.sure_loss.max())))

    def _next_team(self, stop: Stop) -> Ints | None:
        trials, level = self._trials, self.level
        assert trials.best
        rows = CutRows(trials.lessons, trials.kept, trials.candidates, level)
        starts = [trials.travel.vertices(trials.best.posts)[len(trials.kept) :], *self._starts[-3:]]
        free = rows.by_swaps(starts, self._rng, stop)
        if (estimate := rows.estimate(free)) >= level:
            return self._by_milp(rows, stop)
        if self._clock.elapsed > self._next_interim_bound and estimate > trials.bound:
            # A bound a little under what swaps reach is likely to hold, and to be quickly proven.
            lower = CutRows(
                trials.lessons, trials.kept, trials.candidates, estimate - (estimate - trials.bound) / 10
            )
            better = self._by_milp(lower, stop.within(self._clock.elapsed / 3))
            self._next_interim_bound = 1.5 * self._clock.elapsed
            if better is not None:
                return better
        return trials.teams(free[None])[0]

    def _by_milp(self, rows: CutRows, stop: Stop) -> Ints | None:
        """A team that passes the rows; or None, perhaps with the bound raised to their level."""
        trials = self._trials
        self._router.tally["milp_solves"] += 1
        with self._router.tally.timing("posts_milp_seconds"):
            free, is_proof = rows.by_milp(trials.count, self._solvers.pricing, stop)
        if is_proof:
            trials.raise_bound(rows.level)
        # A solver's tolerance may let a team through that fails by a hair, and it would do so again.
        return None if free is None or rows.estimate(free) >= rows.level else trials.teams(free[None])[0]
