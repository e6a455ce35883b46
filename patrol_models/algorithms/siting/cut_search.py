"""Place a team by linear cuts on its posts. Swaps find teams that pass them, and a MILP the proof."""

import math
from collections.abc import Iterator

import numpy as np

from patrol_models.algorithms.response.post_game import PostGame
from patrol_models.algorithms.response.solution import closed
from patrol_models.algorithms.siting.cut_rows import CutRows
from patrol_models.algorithms.siting.relaxed_game import RelaxedGame
from patrol_models.algorithms.siting.trials import Trials
from patrol_models.backends.solver import Solvers
from patrol_models.basics.arrays import Ints
from patrol_models.game.stopping import Stop

# Near teams keep to this share of the candidates, if that gives each post enough. They are tried while
# the cuts rate one under this share of the level.
NEAR_SHARE, LEAST_NEAR, NEAR_PROMISE = 0.1, 50, 0.9
FIRST_INTERIM_BOUND_SECONDS, INTERIM_SLACK = 3.0, 0.05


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
            value = 0.0
            if found := RelaxedGame(game, self.level, self._solvers.master, self._router.seed, stop).attack():
                weights, prizes = found
                cut = lessons.add_cut(lessons.add_attack(weights, stop), prizes, stop)
                value = cut.gain - float(cut.saved[team].sum())
        stop.check()
        self._starts.append(team[len(trials.kept) :])
        if tuple(team) not in trials.proven and trials.bounds(team[None])[0] < trials.cutoff:
            trials.solve(team[None], trials.stop)
        self._floor = min(self._floor, max(value, float(game.sure_loss.max())))

    def _next_team(self, stop: Stop) -> Ints | None:
        trials = self._trials
        if self._clock.elapsed > self._next_interim_bound:
            # A bound a little under what swaps reach is likely to hold, and to be quickly proven.
            estimate = min(self._by_swaps(1.0, stop)[1], self.level)
            if estimate - trials.bound > (self.level - trials.bound) / 4 and estimate < self.level:
                level = estimate - (estimate - trials.bound) * INTERIM_SLACK
                self._by_milp(level, stop.within(self._clock.elapsed / 4))
            self._next_interim_bound = 1.4 * self._clock.elapsed
        # Cuts say little about teams far from those tried, so near ones go first while they promise a gain.
        for share, promise in ((NEAR_SHARE / trials.count, NEAR_PROMISE), (1.0, 1.0)):
            if share == 1 or share * len(trials.candidates) >= LEAST_NEAR:
                team, estimate = self._by_swaps(share, stop)
                if estimate < promise * self.level:
                    return team
        return self._by_milp(self.level, stop)

    def _rows(self, level: float) -> CutRows:
        return CutRows(self._trials.lessons.cuts, self._trials.kept, self._trials.candidates, level)

    def _by_swaps(self, share: float, stop: Stop) -> tuple[Ints, float]:
        """A team that the cuts rate well, and that rating. Cuts on single targets are added as they break.

        Each post keeps to this share of the candidates, those nearest to its place in the best team.
        """
        trials, count = self._trials, len(self._trials.candidates)
        assert trials.best
        starts = [trials.travel.vertices(trials.best.posts)[len(trials.kept) :]]
        regions = [np.arange(count)] * trials.count
        if share < 1:
            regions = [
                trials.lessons.areas.nearest(p, trials.candidates)[: int(share * count)] for p in starts[0]
            ]
        else:
            starts += self._starts[-3:]
        while True:
            rows = self._rows(self.level)
            starts[0] = rows.by_swaps(starts, regions, self._rng, stop)
            team, estimate = trials.teams(starts[0][None])[0], rows.estimate(starts[0])
            if estimate >= rows.level or stop.due or not trials.lessons.add_sure_cuts(team, rows.level):
                return team, estimate

    def _by_milp(self, level: float, stop: Stop) -> Ints | None:
        """A team that passes the cuts; or None, perhaps with the bound raised to the level."""
        trials = self._trials
        while not stop.due:
            self._router.tally["milp_solves"] += 1
            with self._router.tally.timing("posts_milp_seconds"):
                rows = self._rows(level)
                free, is_proof = rows.by_milp(trials.count, self._solvers.pricing, stop)
            if is_proof:
                trials.raise_bound(level)
            # A solver's tolerance may let a team through that fails by a hair, and it would do so again.
            if free is None or rows.estimate(free) >= level:
                break
            if not trials.lessons.add_sure_cuts(team := trials.teams(free[None])[0], level):
                return team
        return None
