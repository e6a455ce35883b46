"""Which single route covers the most value?"""

import math
from contextlib import suppress
from dataclasses import dataclass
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
from patrol_models.questions.checks import check_fit, checked_start, planned, refuse_rules, watched_targets
from patrol_models.questions.options import OptionKeywords, Options, merged, takes_options
from patrol_models.questions.run import running, solvers_of


@dataclass(frozen=True)
class BestRoute:
    """``route`` covers ``value``, and no route covers more than ``value_bound``."""

    status: Status
    value: float
    value_bound: float
    route: Route


@takes_options
def best_route(
    instance: Instance,
    start: str | int,
    signal: str | int | None = None,
    options: Options | None = None,
    **changes: Unpack[OptionKeywords],
) -> BestRoute:
    """Find the route that covers the most value among the signal's targets, or else among all."""
    name, watched = watched_targets(instance, signal)
    post, unit = checked_start(instance, start), instance.largest_value
    values = {target: instance.targets[instance.target_index[target]].value for target in watched}
    options = merged(options, changes)
    refuse_rules(None, options, "the best route")
    route, reachable, least_missed = staying_at(post, values), list(values), 0.0
    stop, solvers = Stop.for_run(options.time_limit), solvers_of(options)
    with deferred_interrupts():
        with (
            suppress(Stopped),
            running(Travel(planned(instance, options), stop), options, solvers, stop) as run,
        ):
            check_fit(run.travel, [post], [watched], options)
            routing = Routing.of(run.travel, [post], watched)
            prizes = np.array([values[target] for target in routing.targets]) / unit
            plan, share = best_plan(
                run.router, name, routing, prizes, stop, Criteria(options.gap).bound_needed
            )
            (route,), reachable = walked(routing, plan, prizes, stop), list(routing.targets)
            least_missed = share * unit
        # The loss here is the value within reach that the route leaves out.
        missed = math.fsum(values[target] for target in set(reachable) - set(route.targets))
        gap = max(0.0, missed - least_missed)
        status = stop.reason or (Status.GAP if gap <= options.gap * unit else Status.HEURISTIC)
    value = float(sum(values[t] for t in route.targets))
    optimal = Precision.of(instance).meets(missed, least_missed)
    return BestRoute(
        Status.OPTIMAL if optimal else status, value, value + gap, retimed(instance, route, route.targets)
    )
