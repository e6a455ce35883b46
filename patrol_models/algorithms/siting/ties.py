"""Once the worst loss is settled, choose the posts and routes that do best for the other targets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from patrol_models.algorithms.response.leximin import TIE, Levels, is_lower
from patrol_models.algorithms.response.refinement import Refinement
from patrol_models.algorithms.response.solution import Criteria, Solution
from patrol_models.algorithms.siting.placement import Placement, Siting
from patrol_models.algorithms.siting.post_bounds import constant_losses, sure_loss_rows
from patrol_models.basics.arrays import Ints
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Payoff

# Posts move for each new level of sure losses until that has taken this long, or as long as the run before.
MOVING_SECONDS = 3.0


@dataclass(frozen=True, eq=False)
class Descent:
    """The ``best`` solution at the lowest level reached, and sets of posts that may yet do as well."""

    best: Solution
    rivals: Ints
    solutions: dict[tuple[str, ...], Solution]


def descend(siting: Siting, placement: Placement, payoff: Payoff, criteria: Criteria, stop: Stop) -> Descent:
    """While losses that no route changes set the level, write those off and solve the rest as fully."""
    travel, moving = siting.travel, Stop(max(MOVING_SECONDS, stop.elapsed))
    rivals: list[Ints] = []
    solutions = dict(placement.solutions)
    while True:
        best = placement.best
        if stop.due or best.loss == 0:
            return Descent(best, np.vstack([travel.vertices(best.posts), *reversed(rivals)]), solutions)
        tied, all_tied = placement.tied(best.loss * (1 + TIE))
        sure = sure_loss_rows(travel, payoff, tied)
        setting = sure >= (1 - TIE) * best.loss
        if not setting[0].any():
            return Descent(best, np.vstack([tied, *reversed(rivals)]), solutions)
        if moving.due:
            siting, chosen = replace(siting, given=best.posts, count=0), 0
            constant = constant_losses(travel, payoff, tied[:1])
        else:
            # Of the tied posts, those that leave the least to sure losses are the most promising.
            chosen = min(
                np.flatnonzero(setting.any(axis=1)).tolist(), key=lambda row: sorted(sure[row], reverse=True)
            )
            constant = constant_losses(travel, payoff, tied if all_tied else siting.allowed_posts[None])
        at_chosen = constant_losses(travel, payoff, tied[[chosen]])
        if payoff.is_wider and (setting[chosen] & ~at_chosen).any():
            return Descent(best, np.vstack([tied, *reversed(rivals)]), solutions)
        payoff = payoff.without(constant | (setting[chosen] & at_chosen), setting[chosen] & ~at_chosen)
        # A team's posts are hard to prove, so only its routes are solved to the end.
        allowed = stop.within(moving.remaining) if siting.places_a_team else stop
        placement = siting.place(payoff, criteria, allowed, best.as_warm_start())
        if allowed.due and not stop.due:
            siting = replace(siting, given=placement.best.posts, count=0)
            placement = siting.place(payoff, criteria, stop, placement.best)
        if placement.best.loss > (1 + TIE) * best.loss or placement.best.broken:
            return Descent(best, np.vstack([tied, *reversed(rivals)]), solutions)
        # The next placement judges the posts that have the same sure losses.
        rivals.append(tied[~setting[:, setting[chosen]].all(axis=1)])
        solutions |= placement.solutions


def champions(stage: Refinement, champion: Levels, descent: Descent, stop: Stop) -> Iterator[Levels]:
    """Yield the levels of each set of posts whose losses are lower than those of all before it."""
    travel, tried = stage.travel, {descent.best.posts}
    for vertices in descent.rivals:
        posts = travel.names(vertices)
        if stop.due:
            return
        if posts in tried or not is_lower(
            sure_loss_rows(travel, stage.payoff, vertices[None])[0], champion.losses
        ):
            continue
        tried.add(posts)
        start = stage.start_at(posts, descent.solutions.get(posts) or descent.best.facing(posts), stop)
        if start and _beats(rival := stage.levels(start), champion, stop):
            yield (champion := rival)


def _beats(rival: Levels, champion: Levels, stop: Stop) -> bool:
    """Work both down their levels, only as far as it takes to tell them apart."""
    while is_lower(rival.floors, champion.losses) and not is_lower(rival.losses, champion.floors):
        if stop.due or rival.level == champion.level == 0:
            return False
        max(rival, champion, key=lambda levels: levels.level).step(stop)
    return is_lower(rival.losses, champion.losses)
