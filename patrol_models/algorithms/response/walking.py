"""From plans to routes along the edges, and what those routes protect."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.response.ordering import ordered_for_slack
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Strategy
from patrol_models.basics.arrays import Floats
from patrol_models.game.instance import Instance
from patrol_models.game.result import Play, Responses, Route, Stops
from patrol_models.game.routing import Column, Routing, restricted
from patrol_models.game.stopping import Stop
from patrol_models.game.threat import ringings
from patrol_models.game.timetable import Durations, retimed

NEGLIGIBLE = 1e-9
MOST_TIDYINGS = 20


def walked(routing: Routing, plan: Column, worth: Floats, stop: Stop, loss: float = 0.0) -> tuple[Route, ...]:
    """The plan's routes, with every target inserted that fits; those ``worth`` more go first.

    They are ordered for slack at the targets whose value is above the ``loss``.
    """
    wanted, targets = np.argsort(-worth, kind="stable"), routing.travel.instance.targets
    critical, covered = np.array([targets[row].value > loss for row in routing.rows], dtype=bool), -1
    # A walk may pass a target before its turn, and the order it really takes may have room for more.
    for _ in range(MOST_TIDYINGS):
        (planned,) = routing.filled([plan], wanted, stop)
        if (count := len({target for order in planned for target in order})) > covered:
            planned = planned if routing.is_graded else ordered_for_slack(routing, planned, critical, stop)
            settled, covered = False, count
        else:
            settled = True
        routes = routing.routes(planned)
        plan = tuple(tuple(map(routing.position.__getitem__, route.targets)) for route in routes)
        if settled and plan == planned:
            break
    return _with_chances(routing, routes)


def _with_chances(routing: Routing, routes: tuple[Route, ...]) -> tuple[Route, ...]:
    instance = routing.travel.instance
    return tuple(retimed(instance, own, own.targets) for own in routes) if instance.has_spread else routes


def verbatim(routing: Routing, plan: Column, only_stops_count: bool) -> tuple[Route, ...]:
    """The column's routes, with no stop inserted or moved."""
    if not only_stops_count:
        return _with_chances(routing, routing.routes(plan))
    travel, named = routing.travel, [tuple(routing.targets[target] for target in order) for order in plan]
    routes = (
        Stops(own, (), travel.walk(post, own, ()).path)
        for post, own in zip(routing.posts, named, strict=True)
    )
    return tuple(retimed(travel.instance, route, route.targets) for route in routes)


def responses_of(
    router: Router, game: ResponseGame, strategy: Strategy, stop: Stop, loss: float = 0.0
) -> Responses:
    responses, durations = {}, Durations(game.travel.instance)
    for signal, routing, stakes, plays in zip(
        game.signals, game.routings, game.stakes, strategy, strict=True
    ):
        chances: dict[tuple[Route, ...], float] = defaultdict(float)
        for probability, plan in plays:
            if probability > NEGLIGIBLE:
                own = restricted(plan, routing.rows)
                if router.rules or (router.restricts_routes and not router.listings):
                    chances[verbatim(routing, own, bool(router.rules))] += probability
                else:
                    chances[walked(routing, own, stakes, stop, loss)] += probability
        total = sum(chances.values())
        likeliest_first = sorted(chances, key=lambda routes: -chances[routes])
        responses[signal] = tuple(
            Play(chances[own] / total, own, duration=durations.of(own) if routing.is_timed else None)
            for own in likeliest_first
        )
    return responses


def staying_at(post: str, watched: Collection[str]) -> Route:
    return Route((post,), (0.0,), (post,)) if post in watched else Route((), (), (post,))


def standing_still(instance: Instance, posts: Sequence[str]) -> Responses:
    """The response when there was no time even to find travel times."""
    return {
        s.id: (Play(1.0, tuple(retimed(instance, staying_at(p, s.targets), s.targets) for p in posts)),)
        for s in ringings(instance)
    }


def chances_missed(instance: Instance, responses: Responses) -> list[float]:
    """For each signal and each of its targets in turn, the chance that no route of the draw is in time."""
    chances = []
    for signal in instance.signals:
        plays = [(play.probability, _late(instance, play)) for play in responses[signal.id]]
        chances += [sum(p * late.get(target, 1.0) for p, late in plays) for target in signal.targets]
    return chances


def _late(instance: Instance, play: Play) -> dict[str, float]:
    """For each target that the play lists, the chance that its first patroller is too late."""
    if not instance.has_spread:
        return {target: 0.0 for route in play.routes for target in route.targets}
    stops = (stop for route in play.routes for stop in zip(route.arrivals, route.targets, strict=True))
    return {target: instance.chance_missed(target, time) for time, target in sorted(stops, reverse=True)}


def exposure_of(
    instance: Instance, posts: Sequence[str], draws: Sequence[Responses], miss_rate: float
) -> Floats:
    """The chance that an attack on each target succeeds, when each of ``draws`` is drawn on its own."""
    alarms = [(instance.target_index[t], p) for signal in instance.signals for t, p in signal.targets.items()]
    missed = np.prod([[p for _, p in alarms], *(chances_missed(instance, own) for own in draws)], axis=0)
    totals = np.bincount(np.array([row for row, _ in alarms], dtype=np.int64), missed, len(instance.targets))
    exposure = np.array(
        [t.exposure(p, miss_rate) for t, p in zip(instance.targets, totals.tolist(), strict=True)]
    )
    exposure[
        [instance.target_index[t] for t in instance.guarded_from(posts) if t in instance.target_index]
    ] = 0
    return exposure


def strategy_of(instance: Instance, draws: Sequence[Responses], team: int) -> Strategy:
    """The plans behind these responses, as far as their signals and targets are the instance's."""
    index, strategy = instance.target_index, []
    for signal in ringings(instance):
        plays = []
        for play in (play for responses in draws for play in responses.get(signal.id, ())):
            orders = [tuple(index[t] for t in dict.fromkeys(r.targets) if t in index) for r in play.routes]
            plays.append((play.probability, tuple((orders + [()] * team)[:team])))
        strategy.append(plays)
    return strategy
