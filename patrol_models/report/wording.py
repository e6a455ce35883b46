"""How every kind of report writes a number, a time, a post, a route and its premises."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate, repeat
from typing import TYPE_CHECKING

from patrol_models.basics.quantities import SECONDS_IN as SECONDS_IN
from patrol_models.basics.quantities import duration
from patrol_models.basics.quantities import number as number
from patrol_models.game.instance import Instance
from patrol_models.game.place_names import name_and_position
from patrol_models.game.precision import Precision
from patrol_models.game.result import Play, Result, Route
from patrol_models.game.rounds import Rounds
from patrol_models.game.scope import named, premises, premises_of, spreads_of, threats

if TYPE_CHECKING:
    from patrol_models.questions.options import Options

# A probability this close to 0 or 1 differs from it only by rounding.
NOISE = 1e-13
# Overviews only count the stops at a route's end whose chances are all under this.
SLIM_CHANCE = 0.05
RETURN = "Then return to the post by the quickest way."
STAY = "Staying is part of the plan: this signal has false alarms, and whoever is out misses the next alarm."
# Control characters, line separators, overrides of the writing direction, and what XML forbids.
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]",
)


def shown(text: object) -> str:
    """A user's text on one line, with invisible characters spelled out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def time_text(time: float, unit: str, *, late: bool = False) -> str:
    """A ``duration`` that is safe to print, whatever the unit is called."""
    return shown(duration(time, unit, late=late))


def percent(share: float) -> str:
    """Never rounds a small chance to 0% or a large one to 100%."""
    if NOISE < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1 - NOISE:
        return ">99.9%"
    return f"{100 * max(0.0, share):.1f}".removesuffix(".0") + "%"


def chance_text(chance: float) -> str:
    """A stop's chance of being in time, in whole percents. Only a sure one is 100%."""
    return ">99%" if 0.99 < chance < 1 else f"{chance:.0%}"


def likely_stops(route: Route) -> int:
    """How many stops come before the tail of those with a slim chance. The first always counts."""
    if route.chances is None:
        return len(route.targets)
    first = min(len(route.targets), 1 + (route.targets[:1] == route.path[:1]))
    return max([first, *(n for n, chance in enumerate(route.chances, 1) if chance >= SLIM_CHANCE)])


def loss_text(instance: Instance, loss: float, digits: int = 4) -> str:
    return number(Precision.of(instance).rounded(loss), digits)


def utility_text(utility: float) -> str:
    """Never rounds up to 1, which would say that nothing is lost."""
    return number(utility, 4 if utility < 0.999 else 6 if utility < 0.9999 else 15)


def post_text(post: str, place: str) -> str:
    """Such as "Mill Lane, by Bank (6572484794)". ``place`` is the post's description, as in a guide."""
    return shown(name_and_position(post, place)[0])


def post_names(instance: Instance, posts: Sequence[str]) -> list[str]:
    """The ``post_text`` of each."""
    return list(map(shown, named(instance, posts)))


def post_labels(instance: Instance, posts: Sequence[str]) -> list[str]:
    """For a map, which shows the rest: the first part of each post's name."""
    return [
        name if name == shown(post) else name.removesuffix(f" ({shown(post)})").split(", ")[0]
        for post, name in zip(posts, post_names(instance, posts), strict=True)
    ]


def scope_text(
    *,
    given: Sequence[str] = (),
    chosen: int = 0,
    margin: float | None = None,
    closed: Sequence[Sequence[str]] | None = None,
    miss_rate: float = 0.0,
    spreads: Sequence[str] = (),
) -> str:
    """The sentence "These figures rest on ...", or "". ``chosen`` counts the posts besides the ``given``."""
    return _resting_on(
        premises(
            given=given, chosen=chosen, margin=margin, closed=closed, miss_rate=miss_rate, spreads=spreads
        )
    )


def plan_scope_text(instance: Instance, result: Result | Rounds) -> str:
    return _resting_on(premises_of(instance, result))


def question_scope_text(
    instance: Instance, starts: Sequence[str], options: "Options", *, about_routes: bool = False
) -> str:
    """The ``scope_text`` of an answer that is no plan. False alarms do not bear on one ``about_routes``."""
    wider = (
        [] if about_routes else threats(instance, options.rate_in(instance), options.attacks, options.decoys)
    )
    return scope_text(
        given=post_names(instance, starts),
        margin=None if isinstance(options.margin, str) else options.margin,
        closed=options.close,
        miss_rate=options.miss_rate,
        spreads=[*spreads_of(instance, options), *wider],
    )


def recorded_spreads(result: Result) -> list[str]:
    """The ``spreads_of`` a plan, for readers who lack its instance."""
    return _recorded(result, "spreads")


def recorded_game(result: Result) -> list[str]:
    """The ``recorded_spreads``, and likewise the ``threats_of`` the plan."""
    return recorded_spreads(result) + _recorded(result, "threats")


def _recorded(result: Result, key: str) -> list[str]:
    phrases = result.run.get(key)
    return list(map(str, phrases)) if isinstance(phrases, list | tuple) else []


def game_fields(result: Result) -> dict[str, float | None]:
    """For JSON that is drawn from a plan: its spreads, false alarms and threat, if it has any."""
    spreads = {"travel_spread": result.travel_spread, "deadline_spread": result.deadline_spread}
    wider = {name: getattr(result, name) for name in ("false_alarms", "time_away", "attacks", "decoys")}
    return (spreads if result.has_spread else {}) | {
        name: value for name, value in wider.items() if value is not None
    }


def duty_notes(result: Result, play: Play) -> list[str]:
    """What a patroller is told after the routes of a play."""
    notes = [chances_text(result)]
    if result.time_away is not None and any(len(route.path) > 1 for route in play.routes):
        notes.append(RETURN)
        if play.duration:
            trip = time_text(play.duration, result.guide.time_unit if result.guide else "")
            notes[-1] += f" The {'longest' if len(play.routes) > 1 else 'whole'} trip takes {trip}."
    elif play.duration is not None:
        notes.append(STAY)
    if result.is_wider and (game := premises(spreads=_recorded(result, "threats"))):
        notes.append(f"The plan is for {shown(game)}.")
    return list(filter(None, notes))


def chances_text(result: Result) -> str:
    """What the percentages on a plan's routes mean; "" if times are certain."""
    if not result.has_spread:
        return ""
    basis = premises(margin=result.margin, spreads=recorded_spreads(result)) or "random times"
    return f"Each stop has its planned time, and its chance of being in time under {shown(basis)}."


def _resting_on(text: str) -> str:
    return f"These figures rest on {shown(text)}." if text else ""


def joined(names: Sequence[str]) -> str:
    """Names may have commas of their own."""
    return ("; " if any("," in name for name in names) else ", ").join(names)


def posts_text(result: Result, instance: Instance | None = None) -> str:
    """Without the instance, the names come from the result's guide."""
    if instance:
        return joined(post_names(instance, result.posts))
    places = dict(zip(result.posts, result.guide.posts if result.guide else (), strict=False))
    return joined([post_text(post, places.get(post, "")) for post in result.posts])


def start_text(post: str, name: str) -> str:
    """What a route calls its start, once the post's ``name`` has been given in full."""
    return shown(post) if name.startswith(shown(post)) and not name.endswith(f"({shown(post)})") else "post"


def route_text(
    route: Route,
    width: float = math.inf,
    time: Callable[[float], str] = number,
    start: str = "",
    *,
    brief: bool = False,
) -> str:
    """One line: the ``start``, then each target with its arrival time, and its chance if times are random.

    Stops past ``width`` are only counted, and in a ``brief`` line so is the tail of slim chances.
    """
    post = route.path[0]
    start = start or shown(post)
    if len(route.path) == 1:
        return f"stay at {start}"
    chances = [f", {chance_text(chance)}" for chance in route.chances] if route.chances else repeat("")
    stops = [
        f"{shown(name)} (at {time(arrival)}{chance})"
        for name, arrival, chance in zip(route.targets, route.arrivals, chances, strict=False)
        if name != post
    ]
    ends = accumulate(len(f" -> {stop}") for stop in stops)
    kept = max(1, sum(len(start) + end <= width for end in ends))
    slim = len(route.targets) - likely_stops(route) if brief else 0
    if slim > 1 and kept >= len(stops) - slim:
        stops[-slim:] = [f"{slim} more under {SLIM_CHANCE:.0%}"]
    elif len(stops) > kept + 1:
        stops[kept:] = [f"{len(stops) - kept} more"]
    return " -> ".join([start, *(stops or [shown(route.path[-1])])])


def walk_text(path: Iterable[str]) -> str:
    return " -> ".join(map(shown, path))


def excess_text(instance: Instance, loss: float, least: float) -> str:
    """How much more a rival loses than the plan."""
    meets = Precision.of(instance).meets
    if meets(loss, least):
        return "the same" if meets(least, loss) else f"{number(least - loss)} less"
    return f"{percent(loss / least - 1)} more" if least else f"{number(loss)} more"


def route_lines(instance: Instance, routes: Sequence[Route]) -> list[str]:
    """One route, or one for each of a team."""
    who = [f"patroller {number}" for number in range(1, len(routes) + 1)] if len(routes) > 1 else ["route"]
    names, time = (
        post_names(instance, [r.path[0] for r in routes]),
        partial(time_text, unit=instance.time_unit),
    )
    return [
        f"{own}: {route_text(route, time=time, start=start_text(route.path[0], name))}"
        for own, route, name in zip(who, routes, names, strict=False)
    ]
