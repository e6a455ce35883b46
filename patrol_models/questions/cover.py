"""Can one route cover these targets, and is that set maximal?"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from patrol_models.algorithms.enumeration.star import due_date_order, is_star
from patrol_models.algorithms.pricing.best_plan import reaches
from patrol_models.game.instance import Instance
from patrol_models.game.result import Route
from patrol_models.game.routing import Column, Routing
from patrol_models.game.stopping import Stop, Stopped, deferred_interrupts
from patrol_models.game.timetable import retimed
from patrol_models.game.travel import Travel
from patrol_models.questions.checks import (
    Start,
    asked,
    check_fit,
    checked_targets,
    planned,
    watched_targets,
)
from patrol_models.questions.options import OptionKeywords, Options, takes_options
from patrol_models.questions.run import Run, running, solvers_of


@dataclass(frozen=True)
class Cover:
    """``covered`` is True with a ``route``, False when proven impossible, and None when undecided.

    ``maximal`` answers in the same way if it was asked. If False, ``route`` covers a further target too.
    A team has ``routes``, one from each start, of which ``route`` is the first.
    """

    covered: bool | None
    route: Route | None = None
    maximal: bool | None = None
    routes: tuple[Route, ...] = ()


@takes_options
def cover(
    instance: Instance,
    start: Start,
    signal: str | int | None = None,
    targets: Iterable[str | int] | None = None,
    options: Options | None = None,
    *,
    maximal: bool = False,
    **changes: Unpack[OptionKeywords],
) -> Cover:
    """Decide whether one route covers all the ``targets``: by default the signal's, or else every one.

    With ``maximal``, also decide whether no route covers them and another target of the signal.
    Several starts make a team, with one route each.
    """
    posts, options = asked("cover", instance, start, options, changes)
    name, watched = watched_targets(instance, signal)
    required = watched if targets is None else checked_targets(instance, targets)
    stop, solvers = Stop.for_run(options.time_limit), solvers_of(options)
    with (
        suppress(Stopped),
        deferred_interrupts(),
        running(Travel(planned(instance, options), stop), options, solvers, stop) as run,
    ):
        wide = Routing.of(run.travel, posts, dict.fromkeys([*required, *watched]))
        narrow = Routing.of(run.travel, posts, required)
        check_fit(run.travel, posts, [wide.targets if maximal else required], options)
        if len(narrow) < len(required):
            return Cover(False)
        covered, plan = _cover_all(run, name, narrow)
        if not covered:
            return Cover(covered)
        is_maximal = None
        if maximal:
            # The required targets come first in `wide`, and each outweighs all the others together.
            prizes = np.where(np.arange(len(wide)) < len(narrow), len(wide) - len(narrow) + 1.0, 1.0)
            one_more = prizes[: len(narrow)].sum() + 1
            extended, larger = reaches(run.router, name, wide, prizes, plan, one_more, stop)
            is_maximal, plan = None if extended is None else not extended, larger if extended else plan
        passed = (wide.route(order, patroller).targets for patroller, order in enumerate(plan))
        walks = (wide.route(wide.positions(own).tolist(), patroller) for patroller, own in enumerate(passed))
        routes = tuple(retimed(instance, route, route.targets) for route in walks)
        return Cover(True, routes[0], is_maximal, routes)
    return Cover(None)


def _cover_all(run: Run, signal: str, routing: Routing) -> tuple[bool | None, Column]:
    if run.options.pricing == "auto" and not (run.router.listings or run.router.named) and is_star(routing):
        order = due_date_order(routing)
        return order is not None, (order or (),)
    return reaches(run.router, signal, routing, np.ones(len(routing)), (), len(routing), run.stop)
