"""The options of a run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from patrol_models.basics.checks import as_choice, as_count, as_number
from patrol_models.basics.errors import InputError, suggestion
from patrol_models.basics.frozen import FrozenDict, settle
from patrol_models.game.result import Result

if TYPE_CHECKING:
    from patrol_models.algorithms.pricing.oracle import PricingOracle

METHODS = ("cg", "dp", "bnb", "monotonic", "greedy")
PRICINGS = ("auto", "time-indexed", "flow", "tour", "labeling")
COORDINATIONS = ("full", "none")


@dataclass(frozen=True)
class Iteration:
    """One round of a run. ``loss`` and ``loss_bound`` are the best so far for the whole question."""

    number: int
    seconds: float
    posts: tuple[str, ...]
    loss: float
    loss_bound: float
    columns: int
    milp_solves: int
    master_seconds: float
    search_seconds: float
    oracle_seconds: float


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to solve. Every function that takes ``options`` also takes these fields as keywords."""

    # The game
    patrollers: int | None = None
    coordination: str = "full"
    miss_rate: float = 0.0
    # When to stop
    time_limit: float | None = None
    gap: float = 0.0
    at_least: float | None = None
    all_posts: bool = False
    # The algorithm
    method: str = "cg"
    pricing: "str | PricingOracle" = "auto"
    local_search: bool = True
    cross_check: bool = False
    seed: int = 0
    workers: int = 1
    warm_start: Result | None = None
    on_iteration: Callable[[Iteration], object] | None = None
    # The solvers: a name, or the path of a profile
    solver: str = "highs"
    master_solver: str | None = None
    pricing_solver: str | None = None
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    # The paper's enumerations
    max_states: int = 2_000_000
    rho: float = 0.0
    delta: float = 2.0
    restarts: int = 10

    def __post_init__(self) -> None:
        as_choice(self.method, "method", METHODS)
        as_choice(self.coordination, "coordination", COORDINATIONS)
        if not callable(self.pricing):
            as_choice(self.pricing, "pricing", PRICINGS)
        if self.warm_start is not None and not isinstance(self.warm_start, Result):
            raise InputError("warm_start is not a Result; read a saved one with Result.load")
        if self.on_iteration is not None and not callable(self.on_iteration):
            raise InputError("on_iteration is not a function; give one that takes an Iteration")
        settle(
            self,
            miss_rate=as_number(self.miss_rate, "the miss rate", 0, 1),
            gap=as_number(self.gap, "the gap", 0),
            rho=as_number(self.rho, "rho", 0, 1),
            delta=as_number(self.delta, "delta", 0),
            seed=as_count(self.seed, "the seed"),
            workers=as_count(self.workers, "the number of workers", 1),
            max_states=as_count(self.max_states, "the state cap", 1),
            restarts=as_count(self.restarts, "the number of restarts"),
            solver_options=FrozenDict(self.solver_options),
        )
        if self.patrollers is not None:
            settle(self, patrollers=as_count(self.patrollers, "the number of patrollers", 1))
        if self.at_least is not None:
            settle(self, at_least=as_number(self.at_least, "the utility asked for", 0, 1))
        if self.time_limit is not None:
            unlimited = self.time_limit == float("inf")
            settle(self, time_limit=None if unlimited else as_number(self.time_limit, "the time limit", 0))

    def recorded(self) -> dict[str, Any]:
        """The options as JSON values, for a result's ``run``."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "on_iteration"}
        return values | {
            "pricing": self.pricing if isinstance(self.pricing, str) else "custom",
            "warm_start": self.warm_start is not None,
            "solver_options": dict(self.solver_options),
            **{key: str(values[key]) for key in ("solver", "master_solver", "pricing_solver") if values[key]},
        }


def merged(options: Options | None, changes: Mapping[str, Any]) -> Options:
    """Apply a function's keyword options on top of its ``options`` argument."""
    known = [f.name for f in fields(Options)]
    for name in changes:
        if name not in known:
            raise TypeError(f"unknown option {name!r}{suggestion(name, known)}")
    return replace(options or Options(), **changes)
