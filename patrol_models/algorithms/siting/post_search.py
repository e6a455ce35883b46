"""Search a lone patroller's posts best first, letting each one's duals rule others out."""

import math
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.response.pricing_strategy import ROOM, gap_scale
from patrol_models.algorithms.response.solution import Criteria, Responder, Solution
from patrol_models.algorithms.siting.areas import Places
from patrol_models.algorithms.siting.dual_bound import DualBound
from patrol_models.algorithms.siting.incumbent import Incumbent
from patrol_models.algorithms.siting.post_table import PostTable
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Payoff

LEAST_SHARPENING_SECONDS = 0.5
# A search that has proved slow first closes this gap everywhere, so that a stop finds a good bound.
FIRST_GAP = 0.009
SLOW_SECONDS = 3.0
# Proofs vary much in length, so workers get several at a time and wait less for each other.
PROOFS_PER_WORKER = 6


class PostSearch(Incumbent):
    """Good posts are found by local search alone, and then the search calls the oracle where it must.

    With ``every_post`` none is ruled out. Without ``labels``, no bound owes anything to the labeling code.
    """

    def __init__(
        self,
        responder: Responder,
        sets: Ints,
        payoff: Payoff,
        criteria: Criteria,
        stop: Stop,
        every_post: bool = False,
        labels: bool = True,
    ) -> None:
        super().__init__(responder, payoff, criteria, stop)
        self._every_post, self._labels, self._final = every_post, labels, criteria
        self._shared: list[Solution] = []
        self._latest_attack, self.table = -1, PostTable(self.travel, payoff, sets)
        self._sure, self._proofs = self.table.lower.copy(), list[tuple[Floats, Ints, Floats]]()

    def run(self, warm_start: Solution | None = None) -> Solution:
        self.warm_start, sets = warm_start, self.table.sets
        if warm_start and sets.shape[1] == 1:
            earlier = [self.travel.instance.vertex_index.get(post, -1) for post in warm_start.posts]
            self.table.rank[np.isin(sets[:, 0], earlier)] = -1
        if len(sets) > 1:
            self._explore()
        self._price_exactly()
        assert self.best
        return self.best

    @property
    def cutoff(self) -> float:
        return math.inf if self._every_post else super().cutoff

    @property
    def over(self) -> bool:
        return self.best is not None and (self.stop.due or self.best.loss <= self.criteria.enough)

    def _explore(self) -> None:
        table = self.table
        while not self.over and (rows := table.likeliest(table.untried(self.cutoff), self._batch(1))):
            table.tried[rows] = True
            self._visit(rows, exact=not self.router.searches)

    def _price_exactly(self) -> None:
        table, final = self.table, self._final
        slow = self.stop.elapsed > SLOW_SECONDS and len(table.sets) > 1
        slow &= self.router.searches and not self._every_post
        first_gap = FIRST_GAP * gap_scale(self.best.loss if self.best else 1.0)
        for gap in (first_gap, final.gap) if slow and final.gap < first_gap else (final.gap,):
            self.criteria = replace(final, gap=gap)
            done = np.zeros(len(table.sets), dtype=bool) if self.router.searches else table.tried.copy()
            while not self.over and (rows := self._unproven(~done)):
                done[rows] = True
                self._visit(rows, exact=True)

    def _batch(self, each: int) -> int:
        return each * workers if self.best and (workers := self.router.workers.available) > 1 else 1

    def _unproven(self, left: Bools) -> list[int]:
        table = self.table
        # The best posts get a proof of their own, from the chosen oracle, even if a shared bound would do.
        unproven_best = self.best and not self.criteria.met(self.best.loss, self.best.bound)
        if self.best and unproven_best and (own := table.holding(self.best.posts) & left).any():
            return [int(own.argmax())]
        rows = np.flatnonzero(left & (table.lower < self.cutoff))
        # Posts that one attack should rule out go together, since the oracle keeps its work on that attack.
        together = rows[table.guessed_by[rows] == self._latest_attack]
        chosen = table.likeliest(together if len(together) else rows, self._batch(PROOFS_PER_WORKER))
        self._latest_attack = table.guessed_by[chosen[0]] if chosen else -1
        return chosen

    def _visit(self, rows: list[int], exact: bool) -> None:
        table, clock = self.table, Stop()
        rival = self.best is not None and not table.holding(self.best.posts)[rows].any()
        criteria = replace(
            self.criteria, cutoff=min(self.cutoff, self.criteria.cutoff), exact=exact, rival=rival
        )
        if rival and exact and self.payoff.absence:
            # Shared bounds on timed routes are too weak to guess from.
            criteria = replace(criteria, later_cutoff=min(self._final_cutoff, self._final.cutoff))
        elif rival and exact and self._is_clearly_worse(rows):
            criteria = replace(criteria, gap=self._final.gap, cutoff=self._final_cutoff)
        criteria = replace(criteria, bound_elsewhere=table.bound(but=rows if len(rows) == 1 else None))
        starts = [self._warm_start(row) for row in rows]
        solutions = self.respond(
            [(table.sets[row], criteria, own) for row, own in zip(rows, starts, strict=True)]
        )
        seconds = clock.elapsed
        for row, start, solution in zip(rows, starts, solutions, strict=True):
            if solution:
                self._learn(solution.duals, np.array([row]), np.array([solution.bound]))
                if not (start and np.array_equal(start.centre, solution.centre)):
                    self._share(solution, seconds)
        self.report(table.bound())

    @property
    def _final_cutoff(self) -> float:
        return self._final.bound_needed(self.best.loss) if self.best and not self._every_post else math.inf

    def _is_clearly_worse(self, rows: list[int]) -> bool:
        """Such posts are ruled out for good at once, even while the others get only a rough bound."""
        cutoff = self._final_cutoff
        return bool(self.table.guess[rows].min() > cutoff + ROOM * gap_scale(cutoff))

    def _learn(
        self, attack: Floats, rows: Ints, gains: Floats, likely_excess: float = 0.0, shared: int = -1
    ) -> None:
        raised = gains > self.table.lower[rows]
        self._proofs.append((attack, rows[raised], gains[raised]))
        self.table.learn(rows, gains, likely_excess, shared)

    def proofs(self) -> list[Floats]:
        """Few duals that together prove the table's bound."""
        bound, chosen = self.table.bound(), []
        left, held = self._sure < bound, [rows[gains >= bound] for _, rows, gains in self._proofs]
        while any(left[rows].any() for rows in held):
            best = int(np.argmax([left[rows].sum() for rows in held]))
            chosen.append(self._proofs[best][0])
            left[held[best]] = False
        return chosen

    def gains_at(self, posts: tuple[str, ...]) -> list[tuple[float, Floats]]:
        """What each of the duals that raised the bound of these posts is proven to gain there."""
        own = self.table.holding(posts)
        return [(float(gain), duals) for duals, rows, gains in self._proofs for gain in gains[own[rows]]]

    def _warm_start(self, row: int) -> Solution | None:
        start = self.solutions.get(self.travel.names(self.table.sets[row]))
        guessed_by = self.table.guessed_by[row]
        if start is None and self.router.searches:
            start = self.best if guessed_by < 0 else self._shared[guessed_by]
        return start or self.warm_start

    def _share(self, solution: Solution, seconds: float) -> None:
        table, places = self.table, Places(self.travel)
        rows = np.flatnonzero(table.lower < self.cutoff)
        if self._every_post or self.over or len(rows) < 2:
            return
        own, bound = (
            self.travel.vertices(solution.posts)[None],
            DualBound(self.travel, self.payoff, solution.centre, (self.best or solution).loss),
        )
        if self.router.rules:
            bound.hold_to(self.router.rules, self.travel, self.stop)
        gains, likely_excess = bound.gains(places, table.sets[rows], self.stop), 0.0
        if self._labels and (left := gains < self.cutoff).sum() > 1:
            with self.router.stats.timing("bound_seconds"):
                turn = self.stop.within(max(LEAST_SHARPENING_SECONDS, seconds))
                bound.sharpen(
                    self.travel,
                    solution.posts,
                    np.union1d(table.sets[rows[left]], own),
                    turn,
                    self.router.multipliers,
                )
                sharper = bound.gains(places, np.vstack([own, table.sets[rows[left]]]), self.stop)
            likely = min(solution.likely_gain, bound.ceiling)
            gains[left], likely_excess = sharper[1:], max(0.0, likely - float(sharper[0]))
        self._learn(solution.centre, rows, gains, likely_excess, len(self._shared))
        self._shared.append(solution)
