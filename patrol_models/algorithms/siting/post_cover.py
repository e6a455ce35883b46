"""The fewest posts that put targets within reach, and what that proves about a team of a given size."""

from dataclasses import dataclass

import numpy as np

from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models.post_cover import post_cover_model

TARGETS_PER_ROUND, BISECTIONS = 10, 7


@dataclass(frozen=True)
class PostCover:
    """``posts`` (vertex indices) reach all the targets, and no fewer than ``least`` posts do."""

    posts: list[int]
    least: int


def fewest_posts(travel: Travel, candidates: Ints, targets: Ints, solver: Solver, stop: Stop) -> PostCover:
    """Some candidate must reach each target."""
    return _cover(np.isfinite(travel.to_target[targets])[:, candidates], candidates, solver, stop)


def _cover(reach: Bools, candidates: Ints, solver: Solver, stop: Stop) -> PostCover:
    """``reach`` has a row for each target. Rows enter the MILP only when a solution breaks them."""
    hardest_first = np.argsort(reach.sum(axis=1), kind="stable")
    best, least = _completed(reach, []), min(1, len(reach))
    rows: list[int] = []
    chosen: list[int] = []
    while least < len(best) and not stop.due:
        broken = hardest_first[~reach[hardest_first][:, chosen].any(axis=1)]
        if not len(broken):
            # The solver's own limits or gap left the count unproven.
            break
        rows += broken[:TARGETS_PER_ROUND].tolist()
        distinct = np.unique(np.packbits(reach[rows], axis=0), axis=1, return_index=True)[1]
        model = post_cover_model(
            {str(row): list(map(str, distinct[reach[row, distinct]])) for row in rows},
            list(map(str, distinct)),
        )
        outcome = solver.session(model).solve(stop, gap=0.5)
        least = max(least, int(np.ceil(max(0, outcome.bound) - 1e-6)))
        if outcome.objective is None:
            break
        chosen = [int(post) for post in model.POSTS if (model.staff[post].value or 0) > 0.5]
        best = min(best, _completed(reach, chosen), key=len)
    return PostCover(candidates[best].tolist(), least)


def _completed(reach: Bools, chosen: list[int]) -> list[int]:
    chosen, left = list(chosen), ~reach[:, chosen].any(axis=1)
    while left.any():
        chosen.append(int(reach[left].sum(axis=0).argmax()))
        left &= ~reach[:, chosen[-1]]
    return chosen


def covering_posts(
    travel: Travel, values: Floats, candidates: Ints, kept: Ints, count: int, solver: Solver, stop: Stop
) -> tuple[list[int], float]:
    """Up to ``count`` posts that, with those ``kept``, reach as many top-valued targets as can be.

    Also a bound on the loss of any such team: the value of a target that it must leave out of reach.
    """
    left = np.isinf(travel.to_target[:, kept]).all(axis=1)
    possible = np.isfinite(travel.to_target)[:, candidates].any(axis=1)
    bound = float(values[left & ~possible].max(initial=0))
    targets = np.flatnonzero(left & possible & (values > 0))
    targets = targets[np.argsort(-values[targets], kind="stable")]
    posts: list[int] = []
    fits, too_many, trial = 0, len(targets) + 1, len(targets)
    while fits < trial and not stop.due:
        cover = fewest_posts(travel, candidates, targets[:trial], solver, stop)
        if len(cover.posts) <= count:
            fits, posts = trial, cover.posts
        else:
            too_many = trial
        if cover.least > count:
            bound = max(bound, float(values[targets[trial - 1]]))
        trial = (fits + too_many) // 2
    return posts, bound


def nearest_posts(
    direct: Floats, candidates: Ints, count: int, solver: Solver, stop: Stop
) -> tuple[list[int], float]:
    """Up to ``count`` posts that make the worst of the ``direct`` losses low, and a bound on that.

    Those are what each target, a row, loses from each candidate even if the patroller goes straight there.
    """
    bound, posts = float(direct.min(axis=1).max()), list[int]()
    low, high = bound, float(direct.max())
    for _ in range(BISECTIONS):
        if stop.due or low >= high:
            break
        cover = _cover(direct < (level := (low + high) / 2), candidates, solver, stop)
        if len(cover.posts) <= count:
            high, posts = level, cover.posts
        else:
            low, bound = level, level if cover.least > count else bound
    return posts, bound
