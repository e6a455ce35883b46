"""Close in on the least loss for a budget, or the least cost for a loss, by asking for designs in between."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.solution import Criteria, gap_tolerance
from patrol_models.algorithms.siting.benders import Ending, generate_cuts
from patrol_models.algorithms.siting.post_bounds import remoteness
from patrol_models.algorithms.siting.sensors.cells import Cells, passing_mark
from patrol_models.algorithms.siting.sensors.cuts import Design, DesignRows
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Bools
from patrol_models.game.stopping import Stop

# A question gets this long at first. With no time limit, the search ends once it would need the most.
FIRST_SECONDS, MOST_SECONDS = 2.0, 100.0
SWAPS, SWAPS_PER_SECOND = 300, 500


@dataclass(frozen=True, eq=False)
class Judged:
    """The design reaches this loss."""

    design: Design
    loss: float
    cost: float


class SensorSearch:
    """Designs and cuts carry over from one question to the next. Losses under ``zero`` count as none."""

    def __init__(self, cells: Cells, solver: Solver, progress: Progress, zero: float, seed: int) -> None:
        self.cells, self.catalogue, self.cuts = cells, cells.catalogue, cells.cuts
        self._solver, self._progress, self._zero = solver, progress, zero
        self._rank = remoteness(cells.travel, cells.payoff, cells.sets)
        self._rng = np.random.default_rng(seed)
        self._judged: list[Judged] = []

    def write_off(self, lost: Bools, best: Judged, stop: Stop) -> None:
        """From now on, the losses of these targets do not count."""
        self.cells.write_off(lost)
        self._rank = remoteness(self.cells.travel, self.cells.payoff, self.cells.sets)
        self._judge(best.design, math.inf, 0.0, stop)

    def best_within(self, budget: float) -> Judged:
        affordable = (own for own in self._judged if self.catalogue.left(own.design.chosen, budget) >= 0)
        return min(affordable, key=lambda own: (own.loss, own.cost))

    def cheapest_under(self, level: float) -> Judged:
        passing = (own for own in self._judged if own.loss <= passing_mark(max(level, self._zero / 2)))
        return min(passing, key=lambda own: (own.cost, own.loss))

    def reaches(self, level: float, budget: float, stop: Stop) -> bool:
        """Whether a design within the budget is found that loses no more than the level."""
        level, every = max(level, self._zero / 2), np.ones_like(self.catalogue.fixed)
        if self.catalogue.left(every, budget) >= 0 and self.best_within(budget).loss > passing_mark(level):
            self.at_best_post(every, stop)
        is_known = self.best_within(budget).loss <= passing_mark(level)
        return is_known or self._design(level, level, budget, stop) == Ending.FOUND

    def at_best_post(self, chosen: Bools, stop: Stop) -> tuple[Judged, float]:
        """These sensors with the best post found, and a bound on their loss."""
        bounds = self.cuts.bounds(chosen)
        best = self._judge(
            Design(chosen, int(np.lexsort((self._rank, bounds))[0])), math.inf, float(bounds.min()), stop
        )
        while best.loss > self._zero and bounds.min() <= (level := best.loss - gap_tolerance(best.loss)):
            design, known = Design(chosen, int(np.lexsort((self._rank, bounds))[0])), len(self.cuts)
            if stop.due:
                break
            if (found := self._judge(design, level, float(bounds.min()), stop)).loss <= passing_mark(level):
                best = found
            elif len(self.cuts) == known:
                break
            bounds = self.cuts.bounds(chosen)
        return best, float(bounds.min())

    def least_loss(
        self, budget: float, criteria: Criteria, stop: Stop, bound: float = 0.0, reported: bool = True
    ) -> float:
        """Return a bound on the loss within the budget, no lower than the one that is known."""
        every = self.catalogue.affordable(self.catalogue.fixed, budget) | self.catalogue.fixed
        bound = max(bound, float(self.cuts.bounds(every).min()))

        def span() -> tuple[float, float]:
            best = self.best_within(budget)
            if reported:
                self._progress.report(
                    self.cells.travel.names(self.cells.sets[best.design.post]), best.loss, bound
                )
            return bound, criteria.bound_needed(best.loss) if best.loss > self._zero else -math.inf

        def ask(level: float, turn: Stop) -> Ending:
            nonlocal bound
            answer = self._design(max(level, self._zero / 2), bound, budget, turn)
            if answer == Ending.NONE_PASSES:
                bound = self.cuts.next_above(max(level, self._zero / 2))
            return answer

        _narrow(span, ask, stop)
        return bound

    def least_cost(self, level: float, stop: Stop) -> float:
        """Return a bound on the cost of losing no more than the level, which some known design does."""
        bound, level = self.catalogue.cost(self.catalogue.fixed), max(level, self._zero / 2)
        step, _ = self.catalogue.tie(self.cheapest_under(level).cost)

        def span() -> tuple[float, float]:
            best = self.cheapest_under(level)
            return bound, best.cost - self.catalogue.tie(best.cost)[1] if best.cost else -math.inf

        def ask(budget: float, turn: Stop) -> Ending:
            nonlocal bound
            budget = math.floor(budget / step + 0.25) * step if step else budget
            answer = self._design(level, level, budget, turn)
            if answer == Ending.NONE_PASSES:
                bound = budget + step if step else math.nextafter(budget, math.inf)
            return answer

        _narrow(span, ask, stop)
        return bound

    def _design(self, level: float, floor: float, budget: float, stop: Stop) -> Ending:
        """Look for a design that loses no more than the level. Its loss matters down to the ``floor``."""
        self._level, self._floor, self._budget = level, floor, budget
        self._start = self.best_within(budget).design
        self._steps = SWAPS + int(SWAPS_PER_SECOND * min(stop.remaining, MOST_SECONDS))
        return generate_cuts(self, stop)

    def by_swaps(self, stop: Stop) -> Design | None:
        self._rows = rows = DesignRows(self.cuts, self.catalogue, self._level, self._budget)
        steps = min(self._steps, 10 * (len(self.cuts) + 1))
        return rows.by_swaps(self._start, self._rank, steps, self._rng, stop) if len(rows.posts) else None

    def by_milp(self, stop: Stop) -> tuple[Design | None, bool]:
        return self._rows.by_milp(self._solver, stop) if len(self._rows.posts) else (None, True)

    def separate(self, design: Design, stop: Stop) -> Ending | None:
        self._start, known = design, len(self.cuts)
        if self._judge(design, self._level, self._floor, stop).loss <= passing_mark(self._level):
            return Ending.FOUND
        return Ending.STUCK if len(self.cuts) == known else None

    def _judge(self, design: Design, level: float, floor: float, stop: Stop) -> Judged:
        loss = self.cells.loss(design, level, stop, learn=True) if level < math.inf else math.inf
        if floor < loss and (level == math.inf or loss <= passing_mark(level)):
            loss = min(loss, self.cells.loss(design, floor, stop, learn=False))
        judged = Judged(design, loss, self.catalogue.cost(design.chosen))
        is_allowed = design.chosen[self.catalogue.fixed].all()
        if is_allowed and not any(own.loss <= loss and own.cost <= judged.cost for own in self._judged):
            self._judged.append(judged)
        return judged


def _narrow(
    span: Callable[[], tuple[float, float]], ask: Callable[[float, Stop], Ending], stop: Stop
) -> None:
    """Ask at points from the bound up to just below the best design, until the ``span`` is empty.

    Questions near the optimum are the slow ones, so those further off go first.
    """
    seconds, too_slow, answer = FIRST_SECONDS, list[float](), Ending.FOUND
    while (ends := span())[0] <= ends[1] and answer != Ending.STUCK and not stop.due:
        low, high = ends
        too_slow = [point for point in too_slow if low <= point <= high]
        # After a proof, the best design may well be optimal.
        point = high if answer == Ending.NONE_PASSES else (low + high) / 2
        if too_slow:
            below, above = min(too_slow) - low, high - max(too_slow)
            point = low + below / 2 if below > above else high - above / 2
            if max(below, above) <= (high - low) / 4:
                seconds, too_slow, point = 3 * seconds, [], (low + high) / 2
        if seconds > MOST_SECONDS and stop.remaining == math.inf:
            return
        if (answer := ask(point, stop.within(seconds))) == Ending.OUT_OF_TIME:
            too_slow.append(point)
