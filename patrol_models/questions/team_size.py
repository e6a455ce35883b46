"""How many patrollers does a site need?"""

import heapq
import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from patrol_models.algorithms.siting.cut_pool import CutPool
from patrol_models.algorithms.siting.placement import candidate_names
from patrol_models.algorithms.siting.post_cover import fewest_posts
from patrol_models.basics.checks import as_count, as_number
from patrol_models.basics.errors import Infeasible, InputError, PatrolWarning, optional_stage, some_of, warn
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, Status
from patrol_models.game.stopping import Stop, deferred_interrupts
from patrol_models.game.threat import is_wider, threat_of
from patrol_models.game.travel import Travel
from patrol_models.game.variations import with_spreads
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
    Under a spread, to reach a target is to have at least an even chance of being in time.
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
    Under a spread or false alarms some risk nearly always remains, so a ``loss`` of 0 needs
    ``max_patrollers``.
    """
    _, options = asked("team-size", instance, None, options, changes)
    wanted = 0.0 if loss is None else as_number(loss, "the loss to get down to", 0)
    if max_patrollers is not None:
        as_count(max_patrollers, "the largest team", 1)
    game, precision = planned(instance, options), Precision.of(instance)
    risk = "under a spread any trip may be late" if game.has_spread else ""
    risk = risk or "with false alarms any trip may miss an attack" * game.has_false_alarms
    if risk and loss is not None and wanted < precision.zero and max_patrollers is None:
        raise InputError(
            f"{risk}, so a loss of {wanted:g} can take a patroller at every "
            f"target; ask for a larger loss, such as {instance.largest_value / 100:.3g} (1% of the largest "
            "value), or limit the team with --max"
        )
    stop = Stop.for_run(options.time_limit)
    with deferred_interrupts():
        travel = on_time = travel_or_refusal(game, stop)
        if game.has_spread:
            # To arrive by the mean deadline is to have an even chance, whatever the spread.
            on_time = travel_or_refusal(with_spreads(game, 0.0, 0.0), stop)
        names = candidate_names(instance)
        possible = on_time.reachable(names)
        unreachable = tuple(instance.targets[row] for row in np.flatnonzero(~possible).tolist())
        if unreachable:
            how = "with an even chance" if game.has_spread else "in time"
            warn(f"no candidate post reaches target {some_of(target.id for target in unreachable)} {how}")
        solver = solvers_of(options).pricing
        counting = stop.portion(0.25)
        cover = fewest_posts(on_time, travel.vertices(names), np.flatnonzero(possible), solver, counting)
        status = Status.OPTIMAL if cover.least >= len(cover.posts) else counting.reason or Status.HEURISTIC
        # No team does better than the best target that nobody reaches.
        least, weakest = max((target.value for target in unreachable), default=0.0), tuple[str, ...]()
        if game.has_spread or is_wider(game):
            least, weakest = _least_loss(travel, names, options.miss_rate)
        wanted = max(wanted, least)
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
    if loss is not None and weakest and not precision.meets(least, loss):
        cause = f"target {weakest[0]!r} loses {least:g} even from its nearest post"
        if len(weakest) > 1:
            cause = f"targets {weakest[0]!r} and {weakest[1]!r} lose {least:g} even from their nearest posts"
        warn(f"no team gets down to {loss:g}: {cause}")
    elif loss is not None and not precision.meets(results[-1].loss, loss):
        warn(f"no team tried gets down to {loss:g}; the largest loses {results[-1].loss:g}")
    posts = tuple(instance.vertices[vertex].id for vertex in cover.posts)
    return TeamSize(status, len(posts), cover.least, posts, tuple(t.id for t in unreachable), tuple(results))


def _least_loss(travel: Travel, posts: Sequence[str], miss_rate: float) -> tuple[float, tuple[str, ...]]:
    """A bound for any team: each target has a patroller to itself. Also the targets that set it."""
    game, vertices, alone, late = travel.instance, travel.vertices(posts), [], []
    alarms: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for signal in game.signals:
        for name, chance in signal.targets.items():
            alarms[name].append((chance, signal.false_alarm_rate))
    for row in np.flatnonzero(~travel.guarded(vertices)).tolist():
        target, arrival = game.targets[row], float(travel.to_target[row, vertices].min())
        missed = game.chance_missed(target.id, arrival) if arrival < math.inf else 1.0
        answered = target.detection * (1 - miss_rate)
        if game.has_false_alarms:
            trip = arrival + target.check_time + float(travel.from_target[row, vertices].min())
            answered *= _most_answered(alarms[target.id], trip)
        alone.append((target.value * (1 - answered + answered * missed), (target.id,)))
        late.append((target.value * missed, target.id))
    if threat_of(game)[0] > 1 and len(late) > 1:
        # One target's alarm may reveal a silent attack on the other, so only lateness counts for a pair.
        losses, pair = zip(*heapq.nlargest(2, late), strict=True)
        alone += [(sum(losses), pair)] * all(losses)
    return max(alone, default=(0.0, ()))


def _most_answered(alarms: Sequence[tuple[float, float]], trip: float) -> float:
    """The largest share of a target's alarms that are answered, if each answer takes this round ``trip``.

    ``alarms`` has the chance and the rate of each of its signals. It is best to answer those with the
    fewest false alarms for their chance, and to ignore the others.
    """
    most = share = load = 0.0
    for chance, rate in sorted(alarms, key=lambda own: own[1] / own[0]):
        share, load = share + chance, load + (rate and rate * trip)
        most = max(most, share / (1 + load))
    return most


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
    rulebook = rulebook_of(travel.instance, options)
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
