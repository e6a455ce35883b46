"""Does walking rounds beat standing still, when alarms can fail?"""

import warnings
from dataclasses import replace
from typing import Unpack

import numpy as np

from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.solution import gap_tolerance
from patrol_models.algorithms.response.walking import responses_of
from patrol_models.algorithms.rounds.answers import Answers
from patrol_models.algorithms.rounds.bounds import VertexBounds
from patrol_models.algorithms.rounds.patrol_graph import PatrolGraph
from patrol_models.algorithms.rounds.search import RandomWalk, WalkSearch
from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError, PatrolWarning, SolverError, warn
from patrol_models.game.instance import Instance
from patrol_models.game.landmarks import guide_along
from patrol_models.game.precision import Precision
from patrol_models.game.result import Responses, Result, Route, Status
from patrol_models.game.round_loss import exposures
from patrol_models.game.rounds import AT_ANY_MOMENT, IN_TURNS, Move, Rounds, State, places
from patrol_models.game.steps import checked_step, is_in_turns
from patrol_models.game.stopping import Stop, Stopped, deferred_interrupts
from patrol_models.game.timetable import retimed
from patrol_models.game.travel import Travel
from patrol_models.game.variations import with_silence
from patrol_models.kernels.walks import add_slopes, fill_unmet
from patrol_models.questions.answer import Extent
from patrol_models.questions.checks import asked, planned
from patrol_models.questions.options import OptionKeywords, Options, takes_options
from patrol_models.questions.run import Run, running, solvers_of
from patrol_models.questions.solve import answer

# The bound's turns before and after the search, and the time for the last responses.
FIRST_BOUND_SECONDS, BOUND_SECONDS, POLISH_SECONDS = 2.0, 30.0, 15.0


@takes_options
def rounds(
    instance: Instance,
    options: Options | None = None,
    *,
    step: float | None = None,
    **changes: Unpack[OptionKeywords],
) -> Rounds:
    """Find a walk for one patroller between alarms, which loses no more than standing still does.

    Attacks go undetected as each target's ``detection`` and the ``miss_rate`` say. The walk goes in steps of
    time; by default the ``step`` is the times' common one, or a hundredth of the longest deadline. An attack
    may begin at any moment. The game is in turns only with no ``time_unit``, and edges and a step of 1.
    """
    _, options = asked("rounds", instance, None, options, changes)
    if step is not None and not as_number(step, "the step", 0):
        raise InputError("the step is 0; use a positive time")
    game, step = planned(instance, options), step and float(step)
    in_turns = not options.margin and is_in_turns(instance, options.miss_rate, step)
    step = checked_step(game, options.miss_rate, 1.0 if in_turns else step)
    stop = Stop.for_run(options.time_limit)
    with deferred_interrupts():
        with warnings.catch_warnings(action="ignore", category=PatrolWarning):
            standing = answer(instance, None, replace(options, time_limit=stop.remaining / 4), Extent())
        found, bound = _standing(instance, standing, step, in_turns), 0.0
        try:
            with running(Travel(game, stop), replace(options, workers=1), solvers_of(options), stop) as run:
                found, bound = _searched(run, instance, standing, found)
        except Stopped:
            pass
        unless_optimal = Status.INTERRUPTED if stop.reason == Status.INTERRUPTED else Status.HEURISTIC
    precision, bound = Precision.of(instance), min(bound, standing.loss_bound)
    if not precision.meets(bound, found.loss):
        raise SolverError(
            f"the bound {bound:.9g} is above a walk's loss of {found.loss:.9g}; it is not valid"
        )
    kept = ("solver", "master_solver", "seed", "instance_hash", "versions")
    record = {name: standing.run[name] for name in kept} | {
        "seconds": stop.elapsed,
        "options": options.recorded(),
    }
    routes = [Route((), (), found.path(state, move)) for state in found.states for move in state.next]
    routes += [
        route for own in found.responses for plays in own.values() for play in plays for route in play.routes
    ]
    # An earlier release reads rounds in turns, and would take the first description for that of every place.
    described = [] if in_turns else list(places(found))
    status = Status.OPTIMAL if precision.meets(found.loss, bound) else unless_optimal
    return replace(
        found,
        status=status,
        loss_bound=min(bound, found.loss),
        run=record,
        guide=guide_along(instance, routes, described),
    )


def _standing(instance: Instance, plan: Result, step: float, in_turns: bool) -> Rounds:
    is_heard = any(target.exposure(0, plan.miss_rate) < 1 for target in instance.targets)
    state = State(plan.posts[0], (Move(0, 1.0, 1),), 0 if is_heard else None)
    return Rounds(
        Status.HEURISTIC,
        plan.loss,
        0.0,
        plan.loss,
        step,
        (state,),
        (plan.responses,) * is_heard,
        plan.miss_rate,
        timing=IN_TURNS if in_turns else AT_ANY_MOMENT,
        margin=plan.margin,
        closed=plan.closed,
    )


def _searched(run: Run, given: Instance, plan: Result, standing: Rounds) -> tuple[Rounds, float]:
    """The best rounds found, and a bound on all that move. May raise ``Stopped`` before there are any.

    The run has the game as planned, and ``given`` is that before the margin and the closed edges.
    """
    instance, stop, unit = run.instance, run.stop, run.instance.largest_value
    if not plan.loss or not (run.payoff.undetected.any() or instance.candidate_posts):
        return standing, plan.loss_bound
    site, silent = PatrolGraph(run.travel, run.payoff, standing.step, standing.in_turns), Progress.silent()
    informed = Run(
        Travel(with_silence(instance, plan.miss_rate), stop),
        replace(run.options, miss_rate=0, on_iteration=None),
        run.solvers,
        stop,
    )
    bounds = VertexBounds(
        site,
        replace(informed.mixed, router=informed.quick_router),
        informed.payoff,
        instance.vertex_index[plan.posts[0]],
    )
    answers = Answers(site, replace(run.mixed, progress=silent, router=run.quick_router))
    search = WalkSearch(site, answers, bounds, plan.loss / unit, run.progress, run.options.seed)
    first_turn = stop.within(min(FIRST_BOUND_SECONDS, stop.remaining / 8))
    if search.is_open():
        bounds.raise_to(search.loss - gap_tolerance(search.loss) / 2, first_turn)
    was_cut_short = first_turn.remaining < first_turn.elapsed
    if search.is_open() and not stop.due:
        # These are small enough to compile on the spot, and far too slow interpreted.
        for kernel in (own for own in (fill_unmet, add_slopes) if not own.compiled):
            kernel.load()
        search.try_cycles(run.solvers.pricing, stop.portion(0.25))
        search.try_random_walks(stop.portion(0.8))
        search.polish(stop.within(min(POLISH_SECONDS, 0.4 * stop.remaining)))
    # With no limit, more time goes to the bound only where it may prove that standing is best.
    if was_cut_short and search.is_open() and not stop.due and (run.options.time_limit or not search.best):
        seconds = 0.7 * stop.remaining if run.options.time_limit else BOUND_SECONDS
        bounds.raise_to(search.loss - gap_tolerance(search.loss) / 2, stop.within(seconds))
    if search.was_too_large and not search.best:
        warn("some walks were too large to search; a longer --step makes them smaller")
    walking = search.best and _walking(given, run.router, site, search.best, standing, stop)
    return walking if walking and walking.loss < standing.loss else standing, bounds.bound * unit


def _walking(
    instance: Instance, router: Router, site: PatrolGraph, walk: RandomWalk, standing: Rounds, stop: Stop
) -> Rounds:
    """The walk in the instance's own terms, with its loss worked out anew from those."""
    chain = walk.chain
    responses = [
        _at_normal_speed(instance, responses_of(router, game, found.strategy, stop), standing.margin or 0)
        for game, found in walk.responses.values()
    ]
    numbers, states = {vertex: number for number, vertex in enumerate(walk.responses)}, []
    for state, vertex in enumerate(chain.vertex.tolist()):
        moves = []
        for move in range(chain.first_move[state], chain.first_move[state + 1]):
            path = chain.paths.get((vertex, int(chain.vertex[chain.head[move]])), ())
            named = site.travel.names(path) if len(path) > 2 else None
            moves.append(
                Move(int(chain.head[move]), float(chain.chance[move]), int(chain.steps[move]), named)
            )
        states.append(State(site.travel.names([vertex])[0], tuple(moves), numbers.get(vertex)))
    found = replace(standing, states=tuple(states), responses=tuple(responses))
    losses = exposures(instance, found) * np.array([target.value for target in instance.targets])
    return replace(found, loss=Precision.of(instance).rounded(float(losses.max())))


def _at_normal_speed(instance: Instance, responses: Responses, margin: float) -> Responses:
    """As in a result, arrivals are those with no margin."""
    return {
        signal: tuple(
            replace(play, routes=tuple(retimed(instance, own, own.targets, margin) for own in play.routes))
            for play in plays
        )
        for signal, plays in responses.items()
    }
