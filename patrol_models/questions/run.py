"""Put the parts of one run together, as its options say."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property, partial

from patrol_models.algorithms.enumeration.methods import Enumeration
from patrol_models.algorithms.pricing.choice import AutoOracle
from patrol_models.algorithms.pricing.labeling import LabelingOracle
from patrol_models.algorithms.pricing.listed import ListedOracle
from patrol_models.algorithms.pricing.milp import MilpOracle
from patrol_models.algorithms.pricing.oracle import PricingOracle
from patrol_models.algorithms.pricing.route_rules import RouteRules
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.pure import PureResponder
from patrol_models.algorithms.statistics import Statistics
from patrol_models.algorithms.workers import Workers
from patrol_models.backends.solver import Solvers, choose_solvers
from patrol_models.game.instance import Instance
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models.payoff import Payoff
from patrol_models.questions.options import FORMULATIONS, Options
from patrol_models.questions.rulebook import Rulebook


class Run:
    """Only questions see a whole run. They hand each algorithm the parts that it needs."""

    def __init__(
        self, travel: Travel, options: Options, solvers: Solvers, stop: Stop, rulebook: Rulebook | None = None
    ) -> None:
        self.travel, self.options, self.solvers, self.stop = travel, options, solvers, stop
        self.instance = instance = travel.instance
        self.rulebook = rulebook or rulebook_of(instance, options)
        self.stats, rules = Statistics(), self.rulebook.routes
        self.progress = Progress(options.on_iteration, instance.largest_value, self.stats, stop)
        alone = replace(options, workers=1, on_iteration=None, warm_start=None, rules=None, route_rules=None)
        self.workers = Workers(
            options.workers, partial(_twins, instance, alone, solvers, stop, rules), self.stats, stop
        )
        searches = options.local_search and options.method == "cg" and (not rules or rules.are_simple)
        own_routes = options.method != "cg" or bool(rules) or (callable(options.pricing) and not searches)
        named = options.method == "cg" and (
            options.pricing in ("milp", *FORMULATIONS) or (options.pricing == "auto" and options.names_solver)
        )
        oracle = self._oracle(named)
        self.router = Router(
            travel, oracle, searches, options.seed, self.stats, self.workers, stop, own_routes, named, rules
        )
        self.mixed = MixedResponder(self.router, solvers.master, self.progress)
        self.pure = PureResponder(self.router, options.formulation, solvers.pricing, self.progress)

    @property
    def payoff(self) -> Payoff:
        return self.rulebook.payoff

    @cached_property
    def quick_router(self) -> Router:
        """For work that proves nothing which the result claims, and so need not wait for a named solver."""
        return (
            replace(self.router, oracle=self._oracle(False), named=False)
            if self.router.named
            else self.router
        )

    def _oracle(self, named: bool) -> PricingOracle:
        options, rules = self.options, self.rulebook.routes
        if options.method != "cg":
            enumeration = Enumeration(
                options.method, options.max_states, options.rho, options.delta, options.restarts, options.seed
            )
            return ListedOracle(enumeration, self.stats, self.stop, options.time_limit, rules)
        if callable(options.pricing):
            return options.pricing
        if options.pricing == "labeling":
            return LabelingOracle(self.stats)
        return AutoOracle(
            MilpOracle(options.formulation, self.solvers.pricing, self.stats, rules),
            named,
            options.pricing != "auto",
        )


def rulebook_of(instance: Instance, options: Options) -> Rulebook:
    return Rulebook(instance, options.miss_rate, *options.rule_functions)


@contextmanager
def running(
    travel: Travel, options: Options, solvers: Solvers, stop: Stop, rulebook: Rulebook | None = None
) -> Iterator[Run]:
    """A run whose worker processes end with the block."""
    run = Run(travel, options, solvers, stop, rulebook)
    with closing(run.workers):
        yield run


def solvers_of(options: Options) -> Solvers:
    return choose_solvers(
        options.solver, options.master_solver, options.pricing_solver, options.solver_options
    )


def _twins(
    instance: Instance, options: Options, solvers: Solvers, stop: Stop, rules: RouteRules | None
) -> tuple[object, ...]:
    """A worker gets the payoff with each task, and the route rules compiled, so no user's code runs there."""
    rulebook = rulebook_of(instance, options)
    rulebook.routes = rules
    run = Run(Travel(instance), options, solvers, stop, rulebook)
    return run.stats, run.router, run.mixed, run.pure
