"""Answer an alarm now, from a saved result. Imports nothing heavy, so that it is instant."""

import math
import random
from dataclasses import replace

from patrol_models.basics.checks import as_count, as_id
from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.game.result import Play, Responses, Result
from patrol_models.game.rounds import Rounds, chain_faults, places
from patrol_models.game.sensing import JOINER
from patrol_models.game.verification import TOLERANCE


def respond(result: Result | Rounds, signal: str, seed: int | None = None, *, at: str | None = None) -> Play:
    """Draw the routes to walk when ``signal`` is raised: one for each of ``result.posts``, in order.

    For rounds, ``at`` is the vertex where the patroller is, or that ends the move under way.
    The draw uses the operating system's randomness. Give a ``seed`` only for tests and drills:
    an attacker who can predict the draw defeats the strategy.
    """
    name, result = as_id(signal, "the signal"), plan_at(result, at)
    chance = random.SystemRandom() if seed is None else random.Random(as_count(seed, "the seed"))
    lotteries = result.lotteries()
    name = signal_named(result, name)
    own = result.independent_responses
    if not result.posts or (own is not None and len(own) != len(result.posts)):
        raise _damaged("the posts and their responses do not match")
    drawn = []
    for posts, responses in lotteries:
        plays = _checked_plays(posts, responses, name)
        drawn += chance.choices(plays, [play.probability for play in plays])
    return Play(
        math.prod(play.probability for play in drawn),
        tuple(route for play in drawn for route in play.routes),
    )


def plan_at(plan: Result | Rounds, at: str | None) -> Result:
    """The plan that holds at a vertex of some rounds."""
    if isinstance(plan, Result):
        if at is not None and as_id(at, "the vertex") not in plan.posts:
            raise InputError(f"the plan answers from {some_of(plan.posts)} only; --at is for rounds")
        return plan
    if faults := chain_faults(plan):
        raise InputError(f"{faults[0]}; use a file as `patrol rounds -o` writes it")
    known = places(plan)
    if at is None and len(known) > 1:
        raise InputError(f"say where the patroller is with --at: one of {some_of(known, 10)}")
    if (vertex := next(iter(known)) if at is None else as_id(at, "the vertex")) not in known:
        ends = dict.fromkeys(m.path[-1] for s in plan.states for m in s.next if m.path and vertex in m.path)
        if ends:
            raise InputError(f"{vertex!r} is on the way to {some_of(ends)}; go on, and give the end")
        raise InputError(
            f"the rounds do not pass {vertex!r}{suggestion(vertex, known)}; use {some_of(known, 10)}"
        )
    number, *others = dict.fromkeys(state.response for state in plan.states if state.vertex == vertex)
    if number is None:
        raise InputError("in these rounds no attack raises a signal, so they have no responses")
    if others:
        warn(f"the states at {vertex!r} have different responses; that of the first is taken")
    guide = plan.guide and replace(plan.guide, posts=(known[vertex],))
    standing = Result(plan.status, (vertex,), plan.loss, plan.loss_bound, 0.0, plan.responses[number])
    return replace(standing, miss_rate=plan.miss_rate, margin=plan.margin, closed=plan.closed, guide=guide)


def signal_named(result: Result, text: str) -> str:
    """Sensors that fired together may be named in any order."""

    def sensors(name: str) -> list[str]:
        return sorted(part.strip() for part in name.split(JOINER))

    names = [name for _, responses in result.lotteries()[:1] for name in responses]
    alike = [name for name in names if JOINER in name and sensors(name) == sensors(text)]
    return alike[0] if text not in names and len(alike) == 1 else text


def _checked_plays(posts: tuple[str, ...], responses: Responses, signal: str) -> tuple[Play, ...]:
    if not responses:
        raise _damaged("the result has no responses")
    if signal not in responses:
        raise InputError(
            f"signal {signal!r} is not in the result{suggestion(signal, responses)}; "
            f"choose from {some_of(responses, 10)}"
        )
    plays = responses[signal]
    chances = [play.probability for play in plays]
    if not abs(sum(chances) - 1) <= TOLERANCE or min(chances) < 0:
        raise _damaged(f"the probabilities under signal {signal!r} are negative or do not sum to 1")
    for play in plays:
        if [route.path[:1] for route in play.routes] != [(post,) for post in posts]:
            raise _damaged(f"signal {signal!r} does not have one route from each post")
        if any(len(route.targets) != len(route.arrivals) for route in play.routes):
            raise _damaged(f"a route under signal {signal!r} does not have one arrival for each target")
        for route in (route for route in play.routes if route.chances is not None):
            if [0 <= chance <= 1 for chance in route.chances or ()] != [True] * len(route.targets):
                raise _damaged(f"a route under signal {signal!r} does not have one chance for each target")
    return plays


def _damaged(fault: str) -> InputError:
    return InputError(f"{fault}; use a result as `patrol solve -o` writes it")
