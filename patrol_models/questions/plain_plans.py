"""Plans that are made for a plainer game than the real one, for ``compare`` to value in the real one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import median

from patrol_models.basics.errors import some_of, warn
from patrol_models.game.distances import times_from
from patrol_models.game.instance import Instance
from patrol_models.game.result import Play, Responses, Result, Route
from patrol_models.game.threat import is_wider, ringings, with_threat
from patrol_models.game.timetable import visits
from patrol_models.game.variations import as_planned, with_rate, with_spreads
from patrol_models.questions.answer import Extent, answer_as_planned
from patrol_models.questions.margin import at_normal_speed
from patrol_models.questions.options import Options

# The margins that are tried, in standard deviations. No one size suits every site: on some, a large one puts
# a valuable target out of reach.
DEVIATIONS = (0.25, 0.5, 1.0)


@dataclass(frozen=True)
class Simplification:
    """The ``game`` as a planner sees it who leaves something out, and makes up for it with a ``margin``."""

    name: str
    game: Instance
    margin: float | None = None


def simplifications(game: Instance) -> list[Simplification]:
    """Those of one name compete for one row. There are none of a plain game.

    Each is for one attack, with no decoy and no false alarms.
    Like every rival, they are not held to floors on protection.
    """
    if not (game.has_spread or is_wider(game)):
        return []
    narrow = with_threat(with_rate(game, 0), 1, 0)
    if narrow.floors:
        narrow = replace(narrow, targets=[replace(target, min_protection=0) for target in narrow.targets])
    if not game.has_spread:
        return [Simplification("plain", narrow)]
    certain = with_spreads(narrow, 0, 0)
    shares = [target.deadline_sd / target.deadline for target in game.targets if target.deadline_sd]
    # The standard deviation of the time to spare, as a share of a typical deadline.
    deviation = math.hypot(game.travel_spread, median(shares or [0]))
    margins = sorted({max(0.01, round(part * deviation, 2)) for part in DEVIATIONS})
    return [
        Simplification("plain" if is_wider(game) else "certain-times", certain),
        *(Simplification("margin", certain, m) for m in margins),
        *[Simplification("spreads-only", narrow)] * is_wider(game),
    ]


def plan_for(simple: Simplification, real: Instance, given: Sequence[str], options: Options) -> Result:
    """The plan that ``solve`` gives for the simple game, with its routes timed as in the ``real`` one.

    Its loss and its status are still those of the simple game. In a wider game a plan is valued from its
    paths alone, so they are left as they are.
    """
    options = replace(options, false_alarms=None, attacks=1, decoys=0)
    settings = replace(options, travel_spread=None, deadline_spread=None, rules=None, route_rules=None)
    plan = answer_as_planned(as_planned(simple.game, simple.margin, None), given, settings, Extent())
    return plan if is_wider(real) else at_normal_speed(real, plan, 0.0)


def carried_over(game: Instance, responses: Responses, name: str) -> Responses:
    """The plan of this ``name`` as it is followed in a wider game, for which it need not have been made.

    Where it has no response to a set of signals, it answers one of them at random. After a signal with false
    alarms, a route ends at its last stop with a way back, lest one such alarm empty the post for good.
    """
    ways_back = cache(lambda post: times_from(game, [post], backwards=True))

    def returning(route: Route) -> Route:
        if route.path[-1] in (back := ways_back(route.path[0])):
            return route
        steps = {v.target.id: v.step for v in visits(game, route) if v.target.id in back}
        kept = {stop: time for stop, time in zip(route.targets, route.arrivals, strict=True) if stop in steps}
        return Route(
            tuple(kept), tuple(kept.values()), route.path[: max(map(steps.__getitem__, kept), default=0) + 1]
        )

    followed, cut = dict(responses), []
    for own in ringings(game):
        if own.id not in responses:
            plays = (play for signal in own.signals for play in responses[signal])
            followed[own.id] = tuple(Play(play.probability / len(own.signals), play.routes) for play in plays)
        elif own.false_alarm_rate:
            followed[own.id] = tuple(
                replace(play, routes=tuple(map(returning, play.routes))) for play in responses[own.id]
            )
            cut += [own.id] * (followed[own.id] != responses[own.id])
    if cut:
        warn(
            f"a route of the plan {name!r} for signal {some_of(cut)} has no way back to the post; "
            "it is valued as ending at its last stop that has one"
        )
    return followed
