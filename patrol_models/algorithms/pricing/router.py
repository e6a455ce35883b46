"""The means by which a run finds routes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from patrol_models.algorithms.pricing.completion_bounds import Multipliers
from patrol_models.algorithms.pricing.listed import ListedOracle
from patrol_models.algorithms.pricing.oracle import Priced, PricingOracle, PricingProblem, checked_answer
from patrol_models.algorithms.pricing.route_rules import RouteRules
from patrol_models.algorithms.statistics import Statistics
from patrol_models.algorithms.workers import Workers
from patrol_models.basics.arrays import Ints
from patrol_models.game.routing import Column, Routing
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel

WORKERS_FROM_TARGETS = 10


@dataclass(frozen=True, eq=False)
class Router:
    """The oracle, and whether a local search with this ``seed`` goes before it.

    ``limit`` is the stop of the whole run. If it ``restricts_routes``, no other source of routes may be used.
    The oracle is ``named`` if the user chose a solver or a formulation, which then gives the closing proof.
    """

    travel: Travel
    oracle: PricingOracle
    searches: bool
    seed: int
    stats: Statistics
    workers: Workers
    limit: Stop
    restricts_routes: bool
    named: bool
    rules: RouteRules | None
    multipliers: dict[str, Multipliers] = field(default_factory=lambda: defaultdict(Multipliers))

    @property
    def listings(self) -> ListedOracle | None:
        """The oracle, if it looks through the routes of one of the paper's enumerations."""
        return self.oracle if isinstance(self.oracle, ListedOracle) else None

    def first_column(self, signal: str, routing: Routing, stop: Stop) -> Column:
        """Staying put, unless rules forbid that. May raise ``NoRoute``."""
        team = range(len(routing.posts))
        return tuple(self.rules.first_order(signal, routing, k, stop) if self.rules else () for k in team)

    def completed(self, signal: str, routing: Routing, plans: list[Column], wanted: Ints) -> list[Column]:
        """The columns without their late stops, and with each of ``wanted`` inserted where it may be."""
        if self.rules:
            return self.rules.completed(signal, routing, plans, wanted, self.limit)
        return routing.filled(plans, wanted[:0] if self.restricts_routes else wanted, self.limit)

    def price(self, problems: Sequence[PricingProblem]) -> list[Priced]:
        """The oracle's checked answers."""
        large = sum(len(problem.routing) >= WORKERS_FROM_TARGETS for problem in problems)
        with self.stats.timing("oracle_seconds"):
            if large < 2 or self.listings or self.workers.available < 2:
                return [self._price(problem) for problem in problems]
            # Workers have their own travel times, so only the names are sent.
            tasks = [
                (vars(p) | {"routing": None}, p.routing.posts, p.routing.targets, p.routing.is_timed)
                for p in problems
            ]
            answers = self.workers.map(self._price_by_names, tasks, problems[0].stop)
            return [answer or Priced([]) for answer in answers]

    def _price(self, problem: PricingProblem) -> Priced:
        return Priced([]) if problem.stop.due else checked_answer(problem, self.oracle(problem))

    def _price_by_names(
        self, fields: dict[str, Any], posts: Sequence[str], targets: Sequence[str], timed: bool
    ) -> Priced:
        fields["routing"] = Routing.of(self.travel, posts, targets, timed)
        return self._price(PricingProblem(**fields))
