"""Baseline rules: responses by a rule of thumb, which need no optimisation."""

from collections.abc import Callable, Sequence

import numpy as np

from patrol_models.game.parts import Target
from patrol_models.game.result import Play, Responses, Route
from patrol_models.game.routing import Routing
from patrol_models.game.threat import Ringing, ringings
from patrol_models.game.travel import Travel

# What each rule goes to first. Ties go to the earliest arrival, the higher value, the earlier deadline,
# the shorter check and the target nearer the others, so that they hang on no list's order and no unit.
RULES: dict[str, Callable[[Target], float]] = {
    "nearest-first": lambda target: 0,
    "most-valuable-first": lambda target: -target.value,
    "earliest-deadline-first": lambda target: target.deadline,
}


def by_rule(travel: Travel, posts: Sequence[str], rule: str) -> Responses:
    """Go on to the rule's first choice among the targets that some patroller can still reach in time.

    Under a spread that is judged by the mean times, and after those come the targets with any chance left.
    Signals that ring together pool their targets. One with false alarms has no stop without a way back.
    """
    return {s.id: (Play(1.0, _routes_by_rule(travel, posts, s, rule)),) for s in ringings(travel.instance)}


def _routes_by_rule(travel: Travel, posts: Sequence[str], signal: Ringing, rule: str) -> tuple[Route, ...]:
    routing = Routing.of(travel, posts, signal.targets, signal.false_alarm_rate > 0)
    targets = [travel.instance.targets[row] for row in routing.rows]
    deadlines = np.array([target.latest_arrival for target in targets])
    unit = deadlines.max(initial=0) or 1
    ranks, values = np.array([RULES[rule](t) for t in targets]), np.array([t.value for t in targets])
    remote = np.round(np.minimum(routing.between / unit, 1).sum(axis=0), 9)
    ties = np.array([remote, routing.checks, deadlines, -values])
    arrivals, left = routing.from_post.copy(), np.ones(len(routing), dtype=bool)
    orders: list[list[int]] = [[] for _ in posts]
    routes = [routing.route((), patroller) for patroller in range(len(posts))]
    while True:
        left[[routing.position[name] for route in routes for name in route.targets]] = False
        if routing.home is not None:
            arrivals[np.isinf(routing.home)] = np.inf
        soonest = arrivals.min(axis=0)
        if not len(possible := np.flatnonzero(left & (soonest <= routing.deadlines))):
            return tuple(routes)
        if len(expected := possible[soonest[possible] <= deadlines[possible]]):
            possible = expected
        target = int(
            possible[
                np.lexsort((*ties[:, possible], np.round(soonest[possible] / unit, 9), ranks[possible]))[0]
            ]
        )
        patroller = int(arrivals[:, target].argmin())
        orders[patroller].append(target)
        arrivals[patroller], left[target] = arrivals[patroller, target] + routing.between[target], False
        routes[patroller] = routing.route(orders[patroller], patroller)
