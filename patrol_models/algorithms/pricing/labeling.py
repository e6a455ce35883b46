"""The labeling oracle: exact, and independent of every solver.

A lone patroller's problem goes to forward labeling if that suits it. Otherwise relaxed labels bound the prize
that is still to come, and a depth-first search over true routes does the rest. Under a spread or a price
on time, ``chances`` has its own form of both.
"""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice

from patrol_models.algorithms.pricing.chances.oracle import ChanceOracle
from patrol_models.algorithms.pricing.completion_bounds import Multipliers
from patrol_models.algorithms.pricing.exact_search import ExactSearch
from patrol_models.algorithms.pricing.forward_labeling import ForwardLabeling, suits_forward
from patrol_models.algorithms.pricing.network import Network
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem, Prover, joined
from patrol_models.algorithms.pricing.relaxation import SHORT_MEMORY, Labels, Relaxation
from patrol_models.algorithms.statistics import Statistics
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Column
from patrol_models.game.stopping import Stopped

LONG_MEMORY, PROVER = 7, Prover("labeling")
COLD_PASSES, WARM_PASSES = 8, 4
# With rough bounds, the search gets a small part of the time that making fine ones would take.
ROUGH_SEARCH_STEPS = 20_000_000
MOST_KEPT_BYTES, MOST_KEPT_SIGNALS = 300_000_000, 8


@dataclass(eq=False)
class Prepared:
    """Bounds for one set of prizes. For a lone patroller they hold from any post."""

    search: ExactSearch
    fine: bool = False


class LabelingOracle:
    def __init__(self, stats: Statistics) -> None:
        self._stats = stats
        self._prepared: dict[object, Prepared] = {}
        self._multipliers: dict[str, Multipliers] = defaultdict(Multipliers)
        self._forward_for = lru_cache(MOST_KEPT_SIGNALS)(lambda _: ForwardLabeling())
        self._under_spread = ChanceOracle(stats)

    def __call__(self, problem: PricingProblem) -> Priced:
        if problem.routing.is_graded:
            return self._under_spread(problem)
        self._stats["labeling_solves"] += 1
        forward = Priced([])
        if len(problem.routing.posts) == 1 and suits_forward(problem.routing, problem.stop):
            forward = self._forward_for(problem.signal)(problem)
            best = max([problem.settled, *map(problem.worth, forward.plans)])
            if forward.bound <= best * (1 + 1e-12) or best > problem.wanted or problem.stop.due:
                return replace(forward, prover=PROVER)
        pricing = _Pricing(problem)
        with suppress(Stopped):
            self._close(pricing)
        return replace(joined(forward, Priced(pricing.plans, pricing.bound)), prover=PROVER)

    def _close(self, pricing: "_Pricing") -> None:
        problem, routing = pricing.problem, pricing.problem.routing
        team = routing.posts if len(routing.posts) > 1 else None
        numbers = (problem.prizes, routing.capped_deadlines, routing.between)
        key = (routing.targets, *(own.tobytes() for own in numbers), team)
        prepared = self._prepared.pop(key, None) or Prepared(
            pricing.prepare(SHORT_MEMORY, 0 * problem.prizes)
        )
        self._prepared[key] = prepared
        while sum(kept.search.bytes for kept in self._prepared.values()) > MOST_KEPT_BYTES:
            del self._prepared[next(iter(self._prepared))]
        if not prepared.fine:
            pricing.search(prepared.search, ROUGH_SEARCH_STEPS)
            if pricing.is_closed:
                return
            penalties = pricing.tuned_penalties(self._multipliers[problem.signal])
            prepared.search, prepared.fine = pricing.prepare(LONG_MEMORY, penalties), True
        pricing.search(prepared.search, math.inf)


class _Pricing:
    """One call of the oracle, with the best plans and bound so far."""

    def __init__(self, problem: PricingProblem) -> None:
        self.problem, self.network = problem, Network.of(problem.routing)
        self.plans: list[Column] = []
        self.floor, self.bound = problem.settled, math.inf

    @property
    def is_closed(self) -> bool:
        return self.bound <= self.floor

    def prepare(self, memory: int, penalties: Floats) -> ExactSearch:
        routing, prizes, stop = self.problem.routing, self.problem.prizes, self.problem.stop
        network = Network.from_anywhere(routing) if len(routing.posts) == 1 else self.network
        relaxation = Relaxation(network, routing.between, prizes, memory)
        plain = self._noted(relaxation.labels(0 * prizes, stop))
        penalised = self._noted(relaxation.labels(penalties, stop)) if penalties.any() else None
        return ExactSearch(relaxation, plain, penalised)

    def tuned_penalties(self, kept: Multipliers) -> Floats:
        routing, prizes, stop = self.problem.routing, self.problem.prizes, self.problem.stop
        penalties, least = prizes * kept.of(routing), math.inf
        passes = Relaxation(self.network, routing.between, prizes, SHORT_MEMORY).descent(
            penalties, self.floor, stop
        )
        for found in islice(passes, WARM_PASSES if kept.by_target else COLD_PASSES):
            if found.bound < least:
                least, penalties = found.bound, found.penalties
                self._noted(found)
        kept.keep(routing, penalties / prizes)
        return penalties

    def search(self, search: ExactSearch, most_steps: float) -> None:
        if self.is_closed:
            return
        floor = self.floor
        paths, complete = search.better_than(self.network, floor, most_steps, self.problem.stop)
        for path in paths:
            plan = self.network.plan(self.problem.routing, path)
            if (worth := self.problem.worth(plan)) > self.floor:
                self.plans.append(plan)
                # Sums of the same prizes in another order differ in their last digits.
                self.floor = worth * (1 + 1e-13)
        if complete:
            worths = (float(self.problem.prizes[self.network.item[path]].sum()) for path in paths)
            self.bound = min(self.bound, max(worths, default=floor))
        self.problem.stop.check()

    def _noted(self, found: Labels | None) -> Labels | None:
        if found:
            self.bound = min(self.bound, float(found.bounds_from(self.network.opens[None])[0]))
        return found
