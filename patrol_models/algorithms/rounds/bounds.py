"""What every walk that moves is proven to lose. Losses are shares of the largest value."""

import numpy as np

from patrol_models.algorithms.response.solution import Criteria, Responder
from patrol_models.algorithms.rounds.patrol_graph import PatrolGraph
from patrol_models.algorithms.siting.dual_bound import ROUNDING
from patrol_models.algorithms.siting.post_bounds import remoteness, sure_losses
from patrol_models.algorithms.siting.post_search import PostSearch
from patrol_models.basics.arrays import Floats
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Payoff

HALVINGS = 50
MOST_TARGETS_TRIED = 12


class VertexBounds:
    """If silence were one more signal, the patroller would know more than a walk does.

    So a walk that visits vertex v loses at least ``least[v]``, a bound on that game from v.
    """

    def __init__(self, site: PatrolGraph, with_silence: Responder, payoff: Payoff, post: int) -> None:
        self._site, self._responder, self._post = site, with_silence, post
        self._travel = with_silence.router.travel
        self._payoff, self._sets = payoff, np.arange(len(site.target_at))[:, None]
        self.least = sure_losses(self._travel, self._payoff, self._sets)
        self._by_count = counting_bound(site)

    @property
    def bound(self) -> float:
        """A walk leaves the post, and either visits a target or loses all that goes undetected there."""
        by_target = np.minimum(self._site.payoff.undetected, self.least[self._travel.target_vertex])
        return max(
            float(np.delete(self.least, self._post).min(initial=np.inf)),
            float(by_target.max()),
            self._by_count,
        )

    def raise_to(self, level: float, stop: Stop) -> None:
        """Work on the bound, but not beyond the level."""
        undetected, vertices = self._site.payoff.undetected, self._travel.target_vertex
        remote = remoteness(self._travel, self._payoff, vertices[:, None])
        likeliest = np.lexsort((-remote, -np.minimum(undetected, level)))[: MOST_TARGETS_TRIED // 2].tolist()
        likeliest += [t for t in np.argsort(-remote * undetected).tolist() if t not in likeliest][
            : MOST_TARGETS_TRIED // 2
        ]
        if self.bound < level:
            others = np.delete(self._sets, self._post, axis=0)
            criteria = Criteria(cutoff=level, enough=self.bound)
            search = PostSearch(self._responder, others, self._payoff, criteria, stop.portion(0.5))
            search.run()
            self.least[others[:, 0]] = np.maximum(self.least[others[:, 0]], search.table.lower)
        for target in likeliest:
            if self.bound < (cutoff := min(level, undetected[target])) and not stop.due:
                criteria, vertex = Criteria(cutoff=cutoff, enough=self.bound, rival=True), vertices[target]
                found = self._responder.solve(
                    self._site.travel.names([vertex]), self._payoff, criteria, stop.portion(0.4), None
                )
                self.least[vertex] = max(self.least[vertex], found.bound)


def counting_bound(site: PatrolGraph) -> float:
    """The walk is in one place at a time.

    A visit to a target guards it for one deadline at most, and takes the way from the nearest other target.
    """
    undetected, travel = site.payoff.undetected, site.travel

    def is_too_busy(loss: float) -> bool:
        targets = np.flatnonzero(undetected > loss)
        apart: Floats = travel.between(targets) - travel.checks[targets, None]
        np.fill_diagonal(apart, np.inf)
        way_in = np.maximum(1, np.ceil(apart.min(axis=0, initial=np.inf) / site.step * (1 - 2e-9)))
        busy = np.minimum(1, way_in / np.maximum(1, site.deadlines[targets]))
        return float(busy @ (1 - loss / undetected[targets])) > 1 + ROUNDING * len(targets)

    low, high = 0.0, float(undetected.max())
    for _ in range(HALVINGS if len(undetected) <= 2000 else 0):
        low, high = (middle, high) if is_too_busy(middle := (low + high) / 2) else (low, middle)
    return low
