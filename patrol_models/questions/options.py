"""The options of a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, TypedDict

from patrol_models.algorithms.progress import Iteration
from patrol_models.basics.checks import as_choice, as_count, as_id, as_number, as_share
from patrol_models.basics.errors import InputError, suggestion, warn
from patrol_models.basics.frozen import FrozenDict, settle
from patrol_models.basics.keywords import keywords_of
from patrol_models.basics.text import FilePath
from patrol_models.game.chances import as_spread
from patrol_models.game.instance import Instance
from patrol_models.game.rates import as_rate, read_rate
from patrol_models.game.result import Result
from patrol_models.game.threat import checked_threat
from patrol_models.questions.rules_file import ROLES, FileFunction, read_rules

if TYPE_CHECKING:
    from patrol_models.algorithms.pricing.oracle import PricingOracle

METHODS = ("cg", "dp", "bnb", "monotonic", "greedy")
FORMULATIONS = ("time-indexed", "flow", "tour")
PRICINGS = ("auto", "milp", *FORMULATIONS, "labeling")
COORDINATIONS = ("full", "none")
MOST = "most"
LARGEST_MARGIN = 1000.0
RATE = "the rate of false alarms"
SPREADS = ("travel_spread", "deadline_spread")


class _Unnamed(str):
    """The solver where the user names none. Our own searches may then stand in for it."""


DEFAULT_SOLVER = _Unnamed("highs")


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to solve. Every function that takes ``options`` also takes these fields as keywords.

    What is asked:
        patrollers: The size of the team. Posts that ``start`` does not give are chosen.
        coordination: "full" if a team shares one random draw, "none" if each patroller draws alone.
        miss_rate: The share of attacks that raise no signal, from 0 to 1.
        margin: Plan for edges that take this share longer; "most" for the optimal plan with the most slack.
        travel_spread: The standard deviation of a response's pace, as a share; None for the instance's own.
        deadline_spread: That of each deadline, as a share of it; None for each target's ``deadline_sd``.
        false_alarms: A rate for every signal, in place of its own: per unit of time, or such as "2/day".
        attacks: How many targets the attacker may strike at once, 1 or 2.
        decoys: How many signals it may set off besides, 0 or 1.
        close: Pairs of vertices whose edge is shut, both ways.
        all_posts: Give the loss of every candidate post, as ``post_values``.
        rules: A function that adds linear rows, variables or an objective to the Pyomo model of the game; or
            the path of a Python file that defines ``rules``, ``route_rules`` or both.
        route_rules: A function of a route and a signal's id, which adds MILP rows on each patroller's route.

    When to stop:
        time_limit: Seconds for the whole call, or None for no limit.
        gap: Stop once the loss and its bound are this close, as a share of the largest value.
        at_least: Stop once it is known whether the defender's utility can reach this.

    The algorithm:
        method: "cg" for column generation, or the paper's "dp", "bnb", "monotonic" or "greedy".
        pricing: What proves the best route: "auto"; "milp" for the Pyomo formulation that suits it, or
            "time-indexed", "flow" or "tour" for that one; "labeling"; or a ``PricingOracle`` of your own.
        local_search: Look for routes by local search first. Without it the oracle finds them all.
        cross_check: Answer again by the DP, or by "cg" if the method is "dp", and compare.
        seed: Seeds the local search and the random restarts.
        workers: How many processes solve posts or price signals, and how many threads share a search.
        warm_start: A ``Result`` to begin from. Its bound is not trusted.
        on_iteration: Called with an ``Iteration`` after each iteration.

    The solvers:
        solver: A name from ``list_solvers()``, or the path of a profile. One that you name gives the
            closing proof.
        master_solver: Another solver for the maxmin LP.
        pricing_solver: Another solver for the MILPs.
        solver_options: Options under the pricing solver's own names, such as {"presolve": "off"}.

    The paper's methods:
        max_states: "dp" refuses to keep more states than this for one post and signal.
        rho: The share of "bnb"'s insertions that are greedy; 0 is exact.
        delta: "bnb" and "greedy" first insert targets whose deadline is under delta times their distance.
        restarts: How many random rankings "monotonic" tries.
    """

    patrollers: int | None = None
    coordination: str = "full"
    miss_rate: float = 0.0
    time_limit: float | None = None
    gap: float = 0.0
    at_least: float | None = None
    all_posts: bool = False
    method: str = "cg"
    pricing: "str | PricingOracle" = "auto"
    local_search: bool = True
    cross_check: bool = False
    seed: int = 0
    workers: int = 1
    warm_start: Result | None = None
    on_iteration: Callable[[Iteration], object] | None = None
    solver: FilePath = DEFAULT_SOLVER
    master_solver: FilePath | None = None
    pricing_solver: FilePath | None = None
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    max_states: int = 2_000_000
    rho: float = 0.0
    delta: float = 2.0
    restarts: int = 10
    margin: float | str = 0.0
    close: Sequence[tuple[str, str]] = ()
    rules: Callable[..., object] | FilePath | None = None
    route_rules: Callable[..., object] | None = None
    travel_spread: float | None = None
    deadline_spread: float | None = None
    false_alarms: float | str | None = None
    attacks: int = 1
    decoys: int = 0

    def __post_init__(self) -> None:
        as_choice(self.method, "method", METHODS)
        as_choice(self.coordination, "coordination", COORDINATIONS)
        if not callable(self.pricing):
            as_choice(self.pricing, "pricing", PRICINGS)
        if self.warm_start is not None and not isinstance(self.warm_start, Result):
            raise InputError("warm_start is not a Result; read a saved one with Result.load")
        if self.on_iteration is not None and not callable(self.on_iteration):
            raise InputError("on_iteration is not a function; give one that takes an Iteration")
        if isinstance(self.rules, str | PathLike):
            own, found = self.route_rules, read_rules(self.rules)
            if own and not isinstance(own, FileFunction) and found["route_rules"]:
                raise InputError(f"route_rules is given twice, once in {self.rules}; keep one")
            settle(
                self, **found | ({"route_rules": own} if own and not isinstance(own, FileFunction) else {})
            )
        for name in ROLES:
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise InputError(
                    f"{name} is not a function; give one, or give the path of a Python file as `rules`"
                )
        settle(
            self,
            miss_rate=as_share(self.miss_rate, "the miss rate", 1),
            margin=MOST if self.margin == MOST else as_share(self.margin, "the margin", LARGEST_MARGIN),
            close=_pairs(self.close),
            gap=as_share(self.gap, "the gap"),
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
        for name in SPREADS:
            if (spread := getattr(self, name)) is not None:
                settle(self, **{name: as_spread(spread, f"the {name.replace('_', ' ')}")})
        if self.false_alarms is not None:
            count, seconds = read_rate(self.false_alarms, RATE)
            settle(self, false_alarms=self.false_alarms if seconds else count)
        attacks, decoys = checked_threat(self.attacks, self.decoys)
        settle(self, attacks=attacks, decoys=decoys)
        if self.at_least is not None:
            settle(self, at_least=as_share(self.at_least, "the utility asked for", 1))
        if self.time_limit is not None:
            unlimited = self.time_limit == float("inf")
            settle(self, time_limit=None if unlimited else as_number(self.time_limit, "the time limit", 0))

    @property
    def rule_functions(self) -> tuple[Callable[..., object] | None, Callable[..., object] | None]:
        return self.rules if callable(self.rules) else None, self.route_rules

    @property
    def names_solver(self) -> bool:
        """Whether the user chose the solver of the MILPs, or its options, and so wants to see it at work."""
        return not isinstance(self.solver, _Unnamed) or bool(self.pricing_solver or self.solver_options)

    @property
    def formulation(self) -> str:
        """That of the route blocks, where "auto" picks one for each problem."""
        return str(self.pricing) if self.pricing in FORMULATIONS else "auto"

    @property
    def slowdown(self) -> float:
        """The margin, for a question that cannot search for it."""
        assert not isinstance(self.margin, str)
        return self.margin

    def rate_in(self, instance: Instance) -> float | None:
        """The rate of false alarms that was given, in the instance's unit of time."""
        return None if self.false_alarms is None else as_rate(self.false_alarms, instance.time_unit, RATE)

    def recorded(self) -> dict[str, Any]:
        """The options as JSON values, for a result's ``run``."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "on_iteration"}
        return values | {
            "pricing": self.pricing if isinstance(self.pricing, str) else "custom",
            **{name: getattr(values[name], "path", values[name] and "custom") for name in ROLES},
            "warm_start": self.warm_start is not None,
            "close": [list(pair) for pair in self.close],
            "solver_options": dict(self.solver_options),
            **{key: str(values[key]) for key in ("solver", "master_solver", "pricing_solver") if values[key]},
        }


def _pairs(given: Any) -> tuple[tuple[str, str], ...]:
    if not isinstance(given, list | tuple) or any(
        not isinstance(p, list | tuple) or len(p) != 2 for p in given
    ):
        raise InputError(f"close is {given!r}; give a list of pairs of vertices, such as [('hall', 'yard')]")
    return tuple(
        (as_id(tail, "a closed edge's end"), as_id(head, "a closed edge's end")) for tail, head in given
    )


class OptionKeywords(TypedDict, total=False):
    """The fields of ``Options`` again, in the one form that type checkers accept for keywords."""

    patrollers: int | None
    coordination: str
    miss_rate: float
    time_limit: float | None
    gap: float
    at_least: float | None
    all_posts: bool
    method: str
    pricing: "str | PricingOracle"
    local_search: bool
    cross_check: bool
    seed: int
    workers: int
    warm_start: Result | None
    on_iteration: Callable[[Iteration], object] | None
    solver: FilePath
    master_solver: FilePath | None
    pricing_solver: FilePath | None
    solver_options: Mapping[str, Any]
    max_states: int
    rho: float
    delta: float
    restarts: int
    margin: float | str
    close: Sequence[tuple[str, str]]
    rules: Callable[..., object] | FilePath | None
    route_rules: Callable[..., object] | None
    travel_spread: float | None
    deadline_spread: float | None
    false_alarms: float | str | None
    attacks: int
    decoys: int


takes_options = keywords_of(Options, "These keywords are applied on top of ``options``.")


def merged(options: Options | None, changes: Mapping[str, Any]) -> Options:
    """Apply a function's keyword options on top of its ``options`` argument."""
    known = [f.name for f in fields(Options)]
    for name in changes:
        if name not in known:
            raise TypeError(f"unknown option {name!r}{suggestion(name, known)}")
    options = replace(options or Options(), **changes)
    if options.gap >= 1:
        warn(
            f"a gap of {options.gap:g} means {options.gap:.0%} of the largest value, which any plan meets; "
            f"for {options.gap:g}%, write {options.gap:g}% or {options.gap / 100:g}"
        )
    return options
