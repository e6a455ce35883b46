"""What the algorithms aim for and hand to each other. Losses are shares of the largest value."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from patrol_models.algorithms.pricing.oracle import Prover
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.progress import Progress
from patrol_models.basics.arrays import Floats
from patrol_models.game.precision import OF_LARGEST_VALUE, OF_LOSS
from patrol_models.game.routing import Column
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Payoff

# For each signal, its probabilities and columns. These number targets as the instance does.
Strategy = list[list[tuple[float, Column]]]

# Bounds have met within this share of what `optimal` allows, which leaves room for rounding.
GAP_SHARE = 0.4


def gap_tolerance(loss: Any) -> Any:
    """The gap that counts as none at this loss, or at each of an array."""
    return GAP_SHARE * np.minimum(OF_LARGEST_VALUE, OF_LOSS * loss)


@dataclass(frozen=True)
class Criteria:
    """The stopping criteria: stop at ``gap``, a bound of ``cutoff`` or a loss of ``enough``.

    ``precision`` scales the gap that counts as none.

    Without ``exact``, the local search's opinion stands in for the bound.
    A ``rival`` is a set of posts other than the best so far, and ``bound_elsewhere`` is proven
    for all allowed posts but these. A ``later_cutoff`` will be asked for next, and may be proven at once.
    """

    gap: float = 0.0
    cutoff: float = math.inf
    enough: float = -math.inf
    exact: bool = True
    rival: bool = False
    bound_elsewhere: float = math.inf
    precision: float = 1.0
    later_cutoff: float = 0.0

    def gap_allowed(self, loss: float) -> float:
        return float(max(self.precision * gap_tolerance(loss), self.gap - gap_tolerance(loss)))

    def bound_needed(self, loss: float) -> float:
        return min(self.cutoff, loss - self.gap_allowed(loss))

    def met(self, loss: float, bound: float) -> bool:
        return loss <= self.enough or bound >= self.bound_needed(loss)


@dataclass(frozen=True, eq=False)
class Solution:
    """A strategy from ``posts``, and ``duals`` that prove the ``bound`` there, as ``proved_by`` says.

    Without rules, duals are an attack. ``centre`` has the most promising ones, proven or not, and
    ``likely_gain`` is their estimate. If the strategy and its ``variables`` break rules, ``broken`` names
    some. An infinite ``loss`` marks a mere warm start, whose columns may be late.
    """

    posts: tuple[str, ...]
    strategy: Strategy
    loss: float
    bound: float
    duals: Floats
    centre: Floats
    likely_gain: float = 0.0
    variables: Floats | None = None
    broken: tuple[str, ...] = ()
    proved_by: tuple[Prover, ...] = ()

    def solves(self, posts: tuple[str, ...]) -> bool:
        return posts == self.posts and self.loss < math.inf and all(self.strategy)

    def as_warm_start(self) -> "Solution":
        return replace(self, loss=math.inf, bound=0.0)

    def facing(self, posts: tuple[str, ...]) -> "Solution":
        """This solution as a warm start for other posts: a patroller who keeps a post keeps its routes."""
        if self.solves(posts):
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
        self,
        posts: Sequence[str],
        payoff: Payoff,
        criteria: Criteria,
        stop: Stop,
        warm_start: Solution | None,
    ) -> Solution: ...
