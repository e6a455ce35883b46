"""Which single route covers the most value?"""

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import repeat
from typing import Unpack

import numpy as np

from patrol_models.algorithms.pricing.best_plan import best_plan
from patrol_models.algorithms.response.solution import Criteria
from patrol_models.algorithms.response.walking import staying_at, walked
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Route, Status
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop, Stopped, deferred_interrupts
from patrol_models.game.timetable import retimed
from patrol_models.game.travel import Travel
from patrol_models.questions.checks import Start, as_asked, asked, check_fit, planned, watched_targets
from patrol_models.questions.options import OptionKeywords, Options, takes_options
from patrol_models.questions.run import running, solvers_of


@dataclass(frozen=True)
class BestRoute:
    """The ``routes``, one from each start, cover ``value``, and none cover more than ``value_bound``.

    ``route`` is the first of them. Under a spread, each value counts with the chance of being in time.
    """

    status: Status
    value: float
    value_bound: float
    route: Route
    routes: tuple[Route, ...] = ()


@takes_options
def best_route(
    instance: Instance,
    start: Start,
    signal: str | int | None = None,
    options: Options | None = None,
    **changes: Unpack[OptionKeywords],
) -> BestRoute:
    """Find the route that covers the most value among the signal's targets, or else among all.

    Several starts make a team, and a target that several of its routes cover counts once.
    """
    posts, options = asked("route", instance, start, options, changes)
    (name, watched), unit = watched_targets(instance, signal), instance.largest_value
    values = {target: instance.targets[instance.target_index[target]].value for target in watched}
    routes, reachable, least_missed = tuple(staying_at(post, values) for post in posts), list(values), 0.0
    stop, solvers, spread = (
        Stop.for_run(options.time_limit),
        solvers_of(options),
        as_asked(instance, options),
    )
    with deferred_interrupts():
        with (
            suppress(Stopped),
            running(Travel(planned(instance, options), stop), options, solvers, stop) as run,
        ):
            check_fit(run.travel, posts, [watched], options)
            routing = Routing.of(run.travel, posts, watched)
            prizes = np.array([values[target] for target in routing.targets]) / unit
            plan, share = best_plan(
                run.router, name, routing, prizes, stop, Criteria(options.gap).bound_needed
            )
            routes, reachable = walked(routing, plan, prizes, stop), list(routing.targets)
            least_missed = share * unit
        # The loss here is the value within reach that the route leaves out.
        covered: dict[str, float] = {}
        routes = tuple(retimed(spread, route, route.targets, options.slowdown) for route in routes)
        for route in routes:
            for target, chance in zip(route.targets, route.chances or repeat(1.0), strict=False):
                covered[target] = max(chance, covered.get(target, 0.0))
        missed = math.fsum(values[target] * (1 - covered.get(target, 0.0)) for target in reachable)
        gap = max(0.0, missed - least_missed)
        status = stop.reason or (Status.GAP if gap <= options.gap * unit else Status.HEURISTIC)
    value = math.fsum(values[target] * chance for target, chance in covered.items())
    optimal = Precision.of(instance).meets(missed, least_missed)
    return BestRoute(Status.OPTIMAL if optimal else status, value, value + gap, routes[0], routes)
