"""Answer an alarm now, from a saved result. Imports nothing heavy, so that it is instant."""

import math
import random
from collections.abc import Collection
from dataclasses import replace

from patrol_models.basics.checks import as_count, as_id
from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.game.result import Play, Responses, Result, joint_name
from patrol_models.game.rounds import Rounds, chain_faults, places
from patrol_models.game.sensing import JOINER
from patrol_models.game.valuation import TOLERANCE


def respond(
    result: Result | Rounds, signal: str | Collection[str], seed: int | None = None, *, at: str | None = None
) -> Play:
    """Draw the routes to walk when ``signal`` is raised: one for each of ``result.posts``, in order.

    For a plan against two attacks or a decoy, ``signal`` may list all that ring, in any order.
    For rounds, ``at`` is the vertex where the patroller is, or that ends the move under way.
    The draw uses the operating system's randomness. Give a ``seed`` only for tests and drills:
    an attacker who can predict the draw defeats the strategy.
    """
    given, result = signal_ids(signal), plan_at(result, at)
    chance = random.SystemRandom() if seed is None else random.Random(as_count(seed, "the seed"))
    lotteries = result.lotteries()
    names = list(dict.fromkeys(signal_named(result, name) for name in given))
    own = result.independent_responses
    if not result.posts or (own is not None and len(own) != len(result.posts)):
        raise _damaged("the posts and their responses do not match")
    drawn = []
    for posts, responses in lotteries:
        answers = [_plays_of(responses, name) for name in names]
        plays = _joint_plays(result, names) if len(names) > 1 else answers[0]
        _check_plays(posts, plays, joint_name(names, responses))
        drawn += chance.choices(plays, [play.probability for play in plays])
    return Play(
        math.prod(play.probability for play in drawn),
        tuple(route for play in drawn for route in play.routes),
        duration=drawn[0].duration,
    )


def signal_ids(signal: str | Collection[str]) -> list[str]:
    """One id or several, without repeats."""
    several = signal if isinstance(signal, Collection) and not isinstance(signal, str | bytes) else [signal]
    if not (names := [as_id(name, "the signal") for name in several]):
        raise InputError("no signal is given; name the one that was raised")
    return list(dict.fromkeys(names))


def no_joint_response(result: Result | Rounds, names: Collection[str]) -> InputError:
    """Why the plan has no response to these signals together."""
    given = f"the signals {some_of(names)}"
    if isinstance(result, Rounds) or (most := (result.attacks or 1) + (result.decoys or 0)) == 1:
        return InputError(
            f"the plan answers one signal at a time, and has no response to {given} together; "
            "give one of them, or plan for several with `patrol solve --attacks 2` or `--decoys 1`"
        )
    if len(names) > most:
        wider = "" if most > 2 else ", or solve with both --attacks 2 and --decoys 1"
        return InputError(
            f"the plan is for at most {most} signals at once, but {len(names)} are given; give {most}{wider}"
        )
    return InputError(
        f"{given} cannot ring together in the plan's game, since too few targets raise them; "
        "give fewer of them"
    )


def _joint_plays(result: Result, names: list[str]) -> tuple[Play, ...]:
    for own in result.joint_responses or ():
        if set(own.signals) == set(names):
            return own.plays
    if result.attacks and result.joint_responses is None:
        raise _damaged("the result has no joint responses")
    error = no_joint_response(result, names)
    if (one := signal_named(result, JOINER.join(names))) in result.lotteries()[0][1]:
        raise InputError(f"{error}. If one attack set off all these sensors, the signal is {one!r}")
    raise error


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


def _plays_of(responses: Responses, signal: str) -> tuple[Play, ...]:
    if not responses:
        raise _damaged("the result has no responses")
    if signal not in responses:
        raise InputError(
            f"signal {signal!r} is not in the result{suggestion(signal, responses)}; "
            f"choose from {some_of(responses, 10)}"
        )
    return responses[signal]


def _check_plays(posts: tuple[str, ...], plays: tuple[Play, ...], signal: str) -> None:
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
        if not 0 <= (play.duration or 0) < math.inf:
            raise _damaged(f"a play under signal {signal!r} has the duration {play.duration}")


def _damaged(fault: str) -> InputError:
    return InputError(f"{fault}; use a result as `patrol solve -o` writes it")
