"""What all parts of one run share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from types import TracebackType
from typing import Any

from patrol_models.algorithms.options import Iteration, Options
from patrol_models.algorithms.pricing.choice import checked_answer, choose_oracle
from patrol_models.algorithms.pricing.listed import ListedOracle
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem
from patrol_models.algorithms.tally import Tally
from patrol_models.algorithms.workers import Workers
from patrol_models.backends.solver import Solvers
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel

# Starting a process takes about a second, which only longer runs earn back.
WORKERS_AFTER_SECONDS = 0.5
WORKERS_FROM_TARGETS = 10


class Context:
    """The travel times, solvers, oracle, counts and worker processes of a run. Use it in a ``with``."""

    def __init__(self, travel: Travel, options: Options, solvers: Solvers, stop: Stop) -> None:
        self.travel, self.options, self.solvers, self.stop = travel, options, solvers, stop
        self.instance = travel.instance
        self.tally = Tally()
        self.listings = None if options.method == "cg" else ListedOracle(options, self.tally, stop)
        self.searches = options.local_search and not self.listings
        self.oracle = self.listings or choose_oracle(options, solvers.pricing, self.tally)
        # A proven bound for all posts other than those being solved.
        self.bound_elsewhere = math.inf
        self._best_loss, self._best_bound, self._reports = math.inf, 0.0, 0
        self._workers: Workers | None = None

    def __enter__(self) -> "Context":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._workers:
            self._workers.close()

    @property
    def parallel(self) -> bool:
        return self.options.workers > 1 and self.stop.elapsed >= WORKERS_AFTER_SECONDS

    def map(self, job: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], stop: Stop) -> list[Any]:
        """Call ``job(context, *task)`` for each task; None stands for one that ran out of time."""
        if len(tasks) < 2 or not self.parallel:
            return [job(self, *task) for task in tasks]
        if self._workers is None:
            alone = replace(self.options, workers=1, on_iteration=None, warm_start=None)
            self._workers = Workers(
                self.options.workers, _worker_context, self.instance, alone, self.solvers, self.stop
            )
        return self._workers.map(job, tasks, stop, self.tally)

    def price(self, problems: Sequence[PricingProblem]) -> list[Priced]:
        """The oracle's checked answers."""
        large = sum(len(problem.routing) >= WORKERS_FROM_TARGETS for problem in problems)
        with self.tally.timing("oracle_seconds"):
            if large < 2 or self.listings or not self.parallel:
                return [self._price(problem) for problem in problems]
            # Workers have their own travel times, so only the names are sent.
            tasks = [(vars(p) | {"routing": None}, p.routing.posts, p.routing.targets) for p in problems]
            return [answer or Priced([]) for answer in self.map(_price_by_names, tasks, problems[0].stop)]

    def _price(self, problem: PricingProblem) -> Priced:
        return Priced([]) if problem.stop.due else checked_answer(problem, self.oracle(problem))

    def report(self, posts: tuple[str, ...], loss: float, bound: float) -> None:
        """Tell the user's callback about the loss and the bound of these posts."""
        if self.options.on_iteration is None:
            return
        self._best_loss = min(self._best_loss, loss)
        self._best_bound = min(self._best_loss, max(self._best_bound, min(bound, self.bound_elsewhere)))
        self._reports += 1
        unit = self.instance.largest_value
        counted = ("columns", "milp_solves", "master_seconds", "search_seconds", "oracle_seconds")
        self.options.on_iteration(
            Iteration(
                self._reports,
                self.stop.elapsed,
                posts,
                self._best_loss * unit,
                self._best_bound * unit,
                **{name: self.tally[name] for name in counted},
            )
        )


def _worker_context(instance: Any, options: Options, solvers: Solvers, stop: Stop) -> Context:
    return Context(Travel(instance), options, solvers, stop)


def _price_by_names(
    context: Context, fields: dict[str, Any], posts: Sequence[str], targets: Sequence[str]
) -> Priced:
    fields["routing"] = Routing.of(context.travel, posts, targets)
    return context._price(PricingProblem(**fields))
