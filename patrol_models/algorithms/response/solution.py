"""What the algorithms aim for and hand to each other. Losses are shares of the largest value."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.post_game import Values
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Plan
from patrol_models.game.stopping import Stop

# For each signal, its probabilities and plans. These plans number targets as the instance does.
Strategy = list[list[tuple[float, Plan]]]

# Bounds this close have met. It leaves room for rounding below the 1e-6 that `optimal` promises.
CLOSED = 4e-7


@dataclass(frozen=True)
class Goal:
    """When to stop: at ``gap``, a bound of ``cutoff`` or a loss of ``enough``.

    Without ``prove``, the local search's opinion stands in for the bound.
    A ``rival`` is a set of posts other than the best so far, and ``bound_elsewhere`` is proven
    for all allowed posts but these.
    """

    gap: float = CLOSED
    cutoff: float = math.inf
    enough: float = -math.inf
    prove: bool = True
    rival: bool = False
    bound_elsewhere: float = math.inf

    def bound_needed(self, loss: float) -> float:
        return min(self.cutoff, loss - self.gap)

    def met(self, loss: float, bound: float) -> bool:
        return loss <= self.enough or bound >= self.bound_needed(loss)


@dataclass(frozen=True, eq=False)
class Solution:
    """A strategy from ``posts``, the proven ``bound`` on their loss, and the best attack found.

    ``likely_gain`` is what that attack gains against the routes known. An infinite ``loss``
    marks a mere warm start, whose plans may be late.
    """

    posts: tuple[str, ...]
    strategy: Strategy
    loss: float
    bound: float
    attack: Floats
    likely_gain: float = 0.0

    def facing(self, posts: tuple[str, ...]) -> "Solution":
        """This solution as a warm start for other posts: a patroller who keeps a post keeps its routes."""
        if posts == self.posts and self.loss < math.inf:
            return self
        unused = dict(enumerate((*self.posts, *[""] * len(posts))[: len(posts)]))
        same = [
            next((k for k in list(unused) if unused[k] == post and unused.pop(k)), None) for post in posts
        ]
        source = [unused.popitem()[0] if k is None else k for k in same]
        strategy = [[(p, tuple(plan[k] for k in source)) for p, plan in plays] for plays in self.strategy]
        return replace(self, posts=posts, strategy=strategy, loss=math.inf, bound=0.0)


class Responder(Protocol):
    """Solves the game from given posts, with mixed responses or with pure ones."""

    @property
    def router(self) -> Router: ...

    @property
    def progress(self) -> Progress: ...

    def solve(
        self, posts: Sequence[str], values: Values, goal: Goal, stop: Stop, warm_start: Solution | None
    ) -> Solution: ...
