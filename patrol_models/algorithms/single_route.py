"""Questions about one route: can it cover these targets, is that set maximal, and which covers most value?"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from patrol_models.algorithms.context import Context
from patrol_models.algorithms.enumeration.star import due_date_order, is_star
from patrol_models.algorithms.options import Options, merged
from patrol_models.algorithms.outcome import staying_at, walked
from patrol_models.algorithms.pricing.local_search import improved_plans
from patrol_models.algorithms.pricing.oracle import PricingProblem
from patrol_models.algorithms.question import check_fit, checked_targets, goal_of, solvers_of, watched_targets
from patrol_models.basics.arrays import Floats
from patrol_models.game.instance import Instance
from patrol_models.game.result import OPTIMAL_WITHIN, Route, Status
from patrol_models.game.routing import Plan, Routing
from patrol_models.game.stopping import Stop, Stopped, deferred_interrupts
from patrol_models.game.travel import Travel

SEARCH_EFFORTS = (1, 4, 16)
SEARCH_STARTS = 8


@dataclass(frozen=True)
class Cover:
    """``covered`` is True with a ``route``, False when proven impossible, and None when undecided.

    ``maximal`` answers in the same way if it was asked. If False, ``route`` covers a further target too.
    """

    covered: bool | None
    route: Route | None = None
    maximal: bool | None = None


@dataclass(frozen=True)
class BestRoute:
    """No route covers more than ``value_bound``."""

    status: Status
    value: float
    value_bound: float
    route: Route


def cover(
    instance: Instance,
    start: str | int,
    signal: str | int | None = None,
    targets: Iterable[str | int] | None = None,
    options: Options | None = None,
    *,
    maximal: bool = False,
    **changes: Any,
) -> Cover:
    """Decide whether one route covers all the ``targets``: by default the signal's, or else the game's.

    With ``maximal``, also decide whether no route covers them and another target of the signal.
    """
    name, watched = watched_targets(instance, signal)
    required = watched if targets is None else checked_targets(instance, targets)
    post = instance.checked_vertex(start, "start")
    try:
        with _context(instance, merged(options, changes)) as context:
            wide = Routing.of(context.travel, [post], dict.fromkeys([*required, *watched]))
            narrow = Routing.of(context.travel, [post], required)
            check_fit(context.travel, [post], [wide.targets if maximal else required], context.options)
            if len(narrow) < len(required):
                return Cover(False)
            covered, plan = _cover_all(context, name, narrow)
            if not covered:
                return Cover(covered)
            is_maximal = None
            if maximal:
                # The required targets come first in `wide`, and each outweighs all the others together.
                prizes = np.where(np.arange(len(wide)) < len(narrow), len(wide) - len(narrow) + 1.0, 1.0)
                extended, larger = _reaches(
                    context, name, wide, prizes, plan, prizes[: len(narrow)].sum() + 1
                )
                is_maximal, plan = None if extended is None else not extended, larger if extended else plan
            passed = wide.route(plan[0]).targets
            return Cover(True, wide.route([wide.position[target] for target in passed]), is_maximal)
    except Stopped:
        return Cover(None)


def best_route(
    instance: Instance,
    start: str | int,
    signal: str | int | None = None,
    options: Options | None = None,
    **changes: Any,
) -> BestRoute:
    """Find the route that covers the most value among the signal's targets, or else among all."""
    name, watched = watched_targets(instance, signal)
    post, unit = instance.checked_vertex(start, "start"), instance.largest_value
    values = {target: instance.targets[instance.target_index[target]].value for target in watched}
    settings = merged(options, changes)
    route = staying_at(post, values)
    bound, stop = sum(values.values()), Stop.for_run(settings.time_limit)
    with deferred_interrupts():
        try:
            with _context(instance, settings) as context:
                check_fit(context.travel, [post], [watched], settings)
                routing = Routing.of(context.travel, [post], watched)
                prizes = np.array([values[target] for target in routing.targets]) / unit
                plan, share = _best_plan(context, name, routing, prizes, ((),), None)
                (route,), bound = walked(routing, plan, prizes, context.stop), share * unit
        except Stopped:
            pass
        value = sum(values[target] for target in route.targets)
        status = stop.reason or (Status.GAP if bound - value <= settings.gap * unit else Status.HEURISTIC)
    optimal = bound - value <= OPTIMAL_WITHIN * unit
    return BestRoute(Status.OPTIMAL if optimal else status, float(value), max(float(value), bound), route)


@contextmanager
def _context(instance: Instance, options: Options) -> Iterator[Context]:
    stop, solvers = Stop.for_run(options.time_limit), solvers_of(options)
    with deferred_interrupts(), Context(Travel(instance, stop), options, solvers, stop) as context:
        yield context


def _cover_all(context: Context, signal: str, routing: Routing) -> tuple[bool | None, Plan]:
    if context.options.pricing == "auto" and not context.listings and is_star(routing):
        order = due_date_order(routing)
        return order is not None, (order or (),)
    return _reaches(context, signal, routing, np.ones(len(routing)), ((),), len(routing))


def _reaches(
    context: Context, signal: str, routing: Routing, prizes: Floats, known: Plan, goal: float
) -> tuple[bool | None, Plan]:
    """Whether some plan is worth ``goal``, where every prize is a whole number."""
    plan, bound = _best_plan(context, signal, routing, prizes, known, goal - 0.5)
    if prizes[list(plan[0])].sum() >= goal:
        return True, plan
    return (False if bound < goal - 0.25 else None), plan


def _best_plan(
    context: Context, signal: str, routing: Routing, prizes: Floats, known: Plan, level: float | None
) -> tuple[Plan, float]:
    """The best plan found and a bound on all. Given a ``level``, only their side of it matters."""
    stop, total = context.stop, float(prizes.sum())

    def worth(plan: Plan) -> float:
        return float(prizes[list(plan[0])].sum())

    def decided(plan: Plan) -> bool:
        return len(plan[0]) == len(routing) or (level is not None and not worth(plan) < level < total)

    if context.listings:
        context.listings.longest(signal, routing)
    rng = np.random.default_rng(context.options.seed)
    for effort in SEARCH_EFFORTS if context.searches else ():
        if not decided(known):
            known = max(
                improved_plans(routing, prizes, [known] * SEARCH_STARTS, effort, rng, stop), key=worth
            )
    bound, gap = total, goal_of(context.instance, context.options).gap
    while not decided(known):
        settled = worth(known) + gap if level is None else level
        if bound <= settled + 1e-9:
            break
        problem = PricingProblem(
            signal, routing, prizes, known, np.inf if level is None else level, settled, stop
        )
        (answer,) = context.price([problem])
        best, bound = max([known, *answer.plans], key=worth), min(bound, answer.bound)
        if best is known:
            break
        known = best
    return known, bound
