"""The sets of posts among which a design of sensors chooses."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np

from patrol_models.algorithms.siting.areas import Areas
from patrol_models.algorithms.siting.placement import candidate_names
from patrol_models.basics.arrays import Ints
from patrol_models.basics.errors import PatrolWarning, warn
from patrol_models.game.instance import Instance
from patrol_models.game.stopping import Stop
from patrol_models.questions.answer import Extent
from patrol_models.questions.checks import posts_to_choose
from patrol_models.questions.run import Run
from patrol_models.questions.solve import answer

# Every cut holds a number for each team.
MOST_TEAMS, SHORTLIST = 20_000, 1_000
SHORTLIST_SECONDS = 10.0


def allowed_sets(
    run: Run, given: Sequence[str], designs: Iterable[Instance], stop: Stop
) -> tuple[Ints, float | None]:
    """Every allowed set of posts, one to a row; or a shortlist, with a bound on the loss from any set.

    The first of two ``designs`` has every sensor, and so loses no more than any other.
    """
    travel, count = run.travel, posts_to_choose(given, run.options)
    candidates, kept = np.sort(travel.vertices(candidate_names(run.instance))), travel.vertices(given)
    teams, bound = math.comb(len(candidates) + count - 1, count), None
    if count < 2 or teams <= MOST_TEAMS:
        free = np.array(list(combinations_with_replacement(candidates, count)), dtype=np.int64)
    else:
        warn(
            f"the posts are chosen from a shortlist, since {teams:,} teams are over the limit of "
            f"{MOST_TEAMS:,}; fewer candidate posts, or some given ones, make the choice exact"
        )
        options = replace(run.options, on_iteration=None, cross_check=False)
        options = replace(options, time_limit=min(SHORTLIST_SECONDS, stop.remaining / 2))
        with warnings.catch_warnings(action="ignore", category=PatrolWarning):
            plans = [answer(design, given, options, Extent(refine=False)) for design in designs]
        areas, bound = Areas(travel, run.payoff), plans[0].loss_bound / run.instance.largest_value
        near = [_near(areas, travel.vertices(plan.posts[len(given) :]), candidates) for plan in plans]
        free = np.unique(np.sort(np.vstack(near), axis=1), axis=0)
    return np.hstack([np.tile(kept, (len(free), 1)), free]), bound


def _near(areas: Areas, team: Ints, candidates: Ints) -> Ints:
    """The teams in which one post moves some way, and those in which all move a little."""
    places = [np.append(post, candidates[areas.nearest(post, candidates)]) for post in team]
    teams = list(product(*(own[: int(SHORTLIST ** (1 / len(team)))] for own in places)))
    for k, own in enumerate(places):
        teams += [(*team[:k], post, *team[k + 1 :]) for post in own[: SHORTLIST // len(team)]]
    return np.array(teams, dtype=np.int64)
