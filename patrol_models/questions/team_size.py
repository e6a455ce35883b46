"""How many patrollers does a site need?"""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from patrol_models.algorithms.siting.cut_pool import CutPool
from patrol_models.algorithms.siting.placement import candidate_names
from patrol_models.algorithms.siting.post_cover import fewest_posts
from patrol_models.basics.checks import as_count, as_number
from patrol_models.basics.errors import Infeasible, PatrolWarning, optional_stage, some_of, warn
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, Status
from patrol_models.game.stopping import Stop, deferred_interrupts
from patrol_models.game.travel import Travel
from patrol_models.questions.answer import Extent
from patrol_models.questions.checks import MAX_PATROLLERS, asked, planned, travel_or_refusal
from patrol_models.questions.options import OptionKeywords, Options, takes_options
from patrol_models.questions.run import rulebook_of, solvers_of
from patrol_models.questions.solve import answer


@dataclass(frozen=True)
class TeamSize:
    """The ``fewest`` patrollers, at ``posts``, that reach every target but the ``unreachable`` ones.

    Fewer than ``fewest_bound`` are proven not to. ``results[k - 1]`` is the best team of k found.
    Under rules, ``results`` begins with the smallest team that can keep them.
    """

    status: Status
    fewest: int
    fewest_bound: int
    posts: tuple[str, ...]
    unreachable: tuple[str, ...]
    results: tuple[Result, ...]


@takes_options
def team_size(
    instance: Instance,
    options: Options | None = None,
    *,
    max_patrollers: int | None = None,
    loss: float | None = None,
    **changes: Unpack[OptionKeywords],
) -> TeamSize:
    """Solve for 1, 2, ... patrollers: up to ``max_patrollers``, down to ``loss``, or else up to the fewest.

    A time limit is for the whole call; each size gets an equal part of what is left.
    """
    _, options = asked("team-size", instance, None, options, changes)
    wanted = 0.0 if loss is None else as_number(loss, "the loss to get down to", 0)
    if max_patrollers is not None:
        as_count(max_patrollers, "the largest team", 1)
    stop = Stop.for_run(options.time_limit)
    with deferred_interrupts():
        travel = travel_or_refusal(planned(instance, options), stop)
        names = candidate_names(instance)
        possible = travel.reachable(names)
        unreachable = tuple(instance.targets[row] for row in np.flatnonzero(~possible).tolist())
        if unreachable:
            warn(f"no candidate post reaches target {some_of(target.id for target in unreachable)} in time")
        solver = solvers_of(options).pricing
        counting = stop.portion(0.25)
        cover = fewest_posts(travel, travel.vertices(names), np.flatnonzero(possible), solver, counting)
        status = Status.OPTIMAL if cover.least >= len(cover.posts) else counting.reason or Status.HEURISTIC
        # No team does better than the best target that nobody reaches.
        wanted = max([wanted, *(target.value for target in unreachable)])
        most = max_patrollers or (max(1, len(cover.posts)) if loss is None else len(instance.targets))
        results = _by_size(
            instance,
            travel,
            options,
            min(most, MAX_PATROLLERS),
            min(max_patrollers or len(instance.targets), MAX_PATROLLERS),
            wanted,
            max_patrollers or len(cover.posts),
            stop,
        )
    if loss is not None and not Precision.of(instance).meets(results[-1].loss, loss):
        warn(f"no team tried gets down to {loss:g}; the largest loses {results[-1].loss:g}")
    posts = tuple(instance.vertices[vertex].id for vertex in cover.posts)
    return TeamSize(status, len(posts), cover.least, posts, tuple(t.id for t in unreachable), tuple(results))


def _by_size(
    instance: Instance,
    travel: Travel,
    options: Options,
    most: int,
    last: int,
    wanted: float,
    likely: int,
    stop: Stop,
) -> list[Result]:
    results = list[Result]()
    # What an attack proves about posts holds for a team of any size. Under rules it depends on a penalty.
    rulebook = rulebook_of(instance, options)
    shared = Extent(pool=None if rulebook.given else CutPool(travel, rulebook.payoff, options.method == "cg"))

    def add(size: int) -> None:
        share = stop.remaining / max(1 if size == most else 2, likely - size + 1)
        # Starting from the smaller team means that a larger one never does worse.
        earlier = results[-1] if results else options.warm_start
        settings = replace(options, patrollers=size, warm_start=earlier, time_limit=share)
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", ".*(cannot be reached in time|the plan has a slack)", PatrolWarning
            )
            results.append(answer(instance, None, settings, shared))

    # Unless the user set a limit, the team grows until it keeps the rules.
    for smallest in range(1, last + 1):
        with suppress(*[Infeasible] * (smallest < last)):
            add(smallest)
            break
    with optional_stage("the table of larger teams"):
        while len(results[-1].posts) < most and not (
            stop.due or Precision.of(instance).meets(results[-1].loss, wanted)
        ):
            add(len(results[-1].posts) + 1)
    return results
