"""Put the parts of one run together, as its options say."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

from patrol_models.algorithms.enumeration.methods import Enumeration
from patrol_models.algorithms.pricing.choice import choose_oracle
from patrol_models.algorithms.pricing.listed import ListedOracle
from patrol_models.algorithms.pricing.oracle import PricingOracle
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.pure import PureResponder
from patrol_models.algorithms.response.response_game import Values
from patrol_models.algorithms.statistics import Statistics
from patrol_models.algorithms.workers import Workers
from patrol_models.backends.solver import Solvers, choose_solvers
from patrol_models.game.instance import Instance
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.questions.options import Options


class Run:
    """Only questions see a whole run. They hand each algorithm the parts that it needs."""

    def __init__(self, travel: Travel, options: Options, solvers: Solvers, stop: Stop) -> None:
        self.travel, self.options, self.solvers, self.stop = travel, options, solvers, stop
        self.instance = instance = travel.instance
        self.values = Values.of(instance, options.miss_rate)
        self.stats = stats = Statistics()
        self.progress = Progress(options.on_iteration, instance.largest_value, stats, stop)
        alone = replace(options, workers=1, on_iteration=None, warm_start=None)
        self.workers = Workers(options.workers, partial(_twins, instance, alone, solvers, stop), stats, stop)
        searches = options.local_search and options.method == "cg"
        inexact = options.method in ("monotonic", "greedy") or (options.method == "bnb" and options.rho > 0)
        restricts = inexact or (callable(options.pricing) and not searches)
        self.router = Router(
            travel, self._oracle(), searches, options.seed, stats, self.workers, stop, restricts
        )
        self.mixed = MixedResponder(self.router, solvers.master, self.progress)
        self.pure = PureResponder(self.router, str(options.pricing), solvers.pricing, self.progress)

    def _oracle(self) -> PricingOracle:
        options = self.options
        if options.method == "cg":
            return choose_oracle(options.pricing, self.solvers.pricing, self.stats)
        enumeration = Enumeration(
            options.method, options.max_states, options.rho, options.delta, options.restarts, options.seed
        )
        return ListedOracle(enumeration, self.stats, self.stop, options.time_limit)


@contextmanager
def running(travel: Travel, options: Options, solvers: Solvers, stop: Stop) -> Iterator[Run]:
    """A run whose worker processes end with the block."""
    run = Run(travel, options, solvers, stop)
    with closing(run.workers):
        yield run


def solvers_of(options: Options) -> Solvers:
    return choose_solvers(
        options.solver, options.master_solver, options.pricing_solver, options.solver_options
    )


def _twins(instance: Instance, options: Options, solvers: Solvers, stop: Stop) -> tuple[object, ...]:
    run = Run(Travel(instance), options, solvers, stop)
    return run.stats, run.router, run.mixed, run.pure
