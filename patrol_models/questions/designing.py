"""The steps from candidate sensors to a design, its rival and its curve."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.solution import GAP_SHARE, Criteria, gap_tolerance
from patrol_models.algorithms.siting.sensors.catalogue import Catalogue
from patrol_models.algorithms.siting.sensors.cells import Cells
from patrol_models.algorithms.siting.sensors.search import Judged, SensorSearch
from patrol_models.basics.arrays import Bools, Ints
from patrol_models.basics.errors import SolverError, warn
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Sensor
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, Status
from patrol_models.game.sensor_design import Layout, SensorDesign
from patrol_models.game.stopping import Stop
from patrol_models.questions.run import Run

COVERAGE_SECONDS, MOST_CURVE_STEPS = 3.0, 12
# The losses within reach get this long, or as long as the worst loss took.
LOWER_SECONDS = 5.0


@dataclass(frozen=True)
class Found:
    """The ``bound`` is a share of the largest value. Targets that are written off do not count.

    ``reason`` says why a step was cut short, if one was.
    """

    best: Judged
    budget: float
    bound: float
    cost_bound: float
    covering: Bools
    reason: Status | None


class Designer:
    """If its ``sets`` of posts are only a shortlist, ``outside`` is a bound on the loss from any."""

    def __init__(
        self, run: Run, sets: Ints, outside: float | None, candidates: Sequence[Sensor], catalogue: Catalogue
    ) -> None:
        self.run, self.names, self.catalogue = run, [sensor.id for sensor in candidates], catalogue
        self.unit, self.precision = run.instance.largest_value, Precision.of(run.instance)
        self.outside, self.lost = outside, np.zeros(len(run.instance.targets), dtype=bool)
        cells = Cells(dataclasses.replace(run.mixed, progress=Progress.silent()), run.payoff, catalogue, sets)
        zero = GAP_SHARE * self.precision.zero / self.unit
        self.search = SensorSearch(cells, run.solvers.pricing, run.progress, zero, run.options.seed)
        self.criteria = Criteria(run.options.gap)

    def best(self, budget: float, wanted: float | None, stop: Stop) -> Found:
        """With a ``wanted`` loss that can be had, the budget is first lowered to the least that it takes."""
        search, cost_bound, reason = self.search, None, None
        search.at_best_post(self.catalogue.fixed, stop.portion(0.03))
        covering = self._most_covering(budget, stop)
        if wanted is not None:
            level = wanted / self.unit + gap_tolerance(wanted / self.unit)
            if search.reaches(level, budget, stop.portion(0.5)):
                turn = stop.portion(0.7)
                cost_bound, reason = search.least_cost(level, turn), turn.reason
                budget = search.cheapest_under(level).cost
                covering = self._most_covering(budget, stop)
        turn = stop.portion(0.95)
        bound, reason = search.least_loss(budget, self.criteria, turn), turn.reason or reason
        best = search.best_within(budget)
        if cost_bound is None:
            level = best.loss + gap_tolerance(best.loss) / 4
            cost_bound, best = search.least_cost(level, stop), search.cheapest_under(level)
        return Found(best, budget, bound, min(cost_bound, best.cost), covering, stop.reason or reason)

    def within_reach(self, found: Found, budget: float, wanted: float | None, stop: Stop) -> Found:
        """While a target that no sensor can save sets the loss, write it off and choose again."""
        search, cells, stop = self.search, self.search.cells, stop.within(max(LOWER_SECONDS, stop.elapsed))
        possible = self.catalogue.affordable(self.catalogue.fixed, budget) | self.catalogue.fixed
        while self.precision.meets(loss := found.best.loss * self.unit, found.bound * self.unit):
            lost = cells.beyond_help(cells.sets[[found.best.design.post]], possible)
            lost &= cells.payoff.whole >= found.best.loss - gap_tolerance(found.best.loss)
            if not lost.any() or self.precision.meets(loss, wanted or 0) or stop.due:
                break
            self.lost |= lost | cells.beyond_help(cells.sets, possible)
            search.write_off(self.lost, found.best, self.run.stop)
            found = self.best(budget, wanted, stop)
        return found

    def _most_covering(self, budget: float, stop: Stop) -> Bools:
        turn = stop.within(min(COVERAGE_SECONDS, stop.remaining / 20))
        chosen = self.catalogue.most_covering(
            self.search.cells.payoff.whole, budget, self.run.solvers.pricing, turn
        )
        self.search.at_best_post(chosen, stop.portion(0.05))
        return chosen

    def curve(self, found: Found, stop: Stop) -> tuple[Layout, ...]:
        """From the largest budget down, since a bound for one holds for all below it."""
        least, step = self.catalogue.cost(self.catalogue.fixed), self.catalogue.cost_step
        budgets = np.linspace(least, found.budget, MOST_CURVE_STEPS + 1)[:-1]
        if step:
            stride = step * max(1, math.ceil((found.budget - least) / step / MOST_CURVE_STEPS - 1e-9))
            budgets = np.arange(least, found.budget - 1e-9 * stride, stride)
        bounds = {found.budget: found.bound}
        for left, budget in reversed(list(enumerate(np.unique(budgets[budgets < found.budget]).tolist(), 1))):
            bounds[budget] = self.search.least_loss(
                budget, self.criteria, stop.portion(1 / left), max(bounds.values()), reported=False
            )
        return tuple(
            self.layout(self.search.best_within(budget), budget, bounds[budget]) for budget in sorted(bounds)
        )

    def layout(self, judged: Judged, budget: float, bound: float) -> Layout:
        chosen, loss = judged.design.chosen, self.precision.rounded(judged.loss * self.unit)
        seen = self.run.payoff.whole[self.catalogue.sees[chosen].any(axis=0)].sum() * self.unit
        posts = self.run.travel.names(self.search.cells.sets[judged.design.post])
        return Layout(
            tuple(compress(self.names, chosen)),
            posts,
            judged.cost,
            budget,
            loss,
            min(loss, self._for_all_posts(bound) * self.unit),
            float(seen),
        )

    def _for_all_posts(self, bound: float) -> float:
        return bound if self.outside is None else self.outside

    def design(
        self,
        first: Found,
        found: Found,
        wanted: float | None,
        curve: tuple[Layout, ...],
        instance: Instance,
        result: Result,
    ) -> SensorDesign:
        """``first`` is the design for the worst loss, and ``found`` that for the losses within reach."""
        own, bound = (
            self.layout(found.best, first.budget, found.bound),
            self._for_all_posts(first.bound) * self.unit,
        )
        stop = self.run.stop
        cost_bound = found.cost_bound if self.outside is None else self.catalogue.cost(self.catalogue.fixed)
        if not self.precision.meets(bound, result.loss):
            raise SolverError(
                f"the bound {bound:.9g} is above a design's loss of {result.loss:.9g}; it is not valid"
            )
        status = first.reason or (
            Status.GAP
            if self.criteria.gap and self.criteria.met(first.best.loss, bound / self.unit)
            else Status.HEURISTIC
        )
        is_cheapest = cost_bound >= own.cost - 1.01 * self.catalogue.tie(own.cost)[1]
        if self.precision.meets(result.loss, bound) and (is_cheapest or self.lost.any()):
            status = Status.OPTIMAL
        reached = None
        if wanted is not None and not (reached := self.precision.meets(result.loss, wanted)):
            warn(
                f"no design {'' if bound > wanted else 'found '}gets down to {wanted:g}; "
                f"this one loses {result.loss:g}"
            )
        covering, least = self.search.at_best_post(found.covering, stop.portion(0.3))
        design = SensorDesign(
            status,
            result.loss,
            min(bound, result.loss),
            own.sensors,
            own.cost,
            result.posts,
            cost_bound,
            first.budget,
            reached,
            own.seen_value,
            {
                self.names[j]: self._loss_without(found.best, j, stop)
                for j in np.flatnonzero(found.best.design.chosen).tolist()
            },
            self.layout(covering, first.budget, least),
            curve,
            instance,
            result,
        )
        return self._with_lost(design, own) if self.lost.any() else design

    def _with_lost(self, design: SensorDesign, own: Layout) -> SensorDesign:
        """The figures so far left those targets out. With them, no design escapes the worst loss."""
        rival, without = design.most_coverage, design.loss_without
        return dataclasses.replace(
            design,
            lost=tuple(compress(self.run.instance.target_index, self.lost)),
            avoidable_loss=own.loss,
            avoidable_bound=own.loss_bound if self.outside is None else 0.0,
            avoidable_without=without,
            loss_without={
                name: None if loss is None else max(loss, design.loss) for name, loss in without.items()
            },
            most_coverage=dataclasses.replace(
                rival,
                loss=max(rival.loss, design.loss),
                loss_bound=max(rival.loss_bound, design.loss_bound),
                avoidable_loss=rival.loss,
            ),
        )

    def _loss_without(self, best: Judged, sensor: int, stop: Stop) -> float | None:
        if stop.due:
            return None
        judged, bound = self.search.at_best_post(
            best.design.chosen & (np.arange(len(self.names)) != sensor), stop
        )
        loss = self.precision.rounded(judged.loss * self.unit)
        return loss if self.precision.meets(loss, bound * self.unit) else None
