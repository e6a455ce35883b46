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
MOST_MOVES_AHEAD = 50


class VertexBounds:
    """If silence were one more signal, the patroller would know more than a walk does.

    So a walk that visits vertex v loses at least ``least[v]``, a bound on that game from v.
    """

    def __init__(self, site: PatrolGraph, with_silence: Responder, payoff: Payoff, post: int) -> None:
        self._site, self._responder = site, with_silence
        self._away = site.travel.spot != site.travel.spot[post]
        self._travel = with_silence.router.travel
        self._payoff, self._sets = payoff, np.arange(len(self._away))[:, None]
        self.least = sure_losses(self._travel, self._payoff, self._sets)
        if not site.in_turns:
            self.least = moving_on(site, self.least)
        self._by_count = counting_bound(site)

    @property
    def bound(self) -> float:
        """A walk leaves the post, and either visits a target or loses all that goes undetected there."""
        by_target = np.minimum(self._site.payoff.undetected, self.least[self._travel.target_vertex])
        return max(
            float(self.least[self._away].min(initial=np.inf)),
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
            others = self._sets[self._away]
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


def moving_on(site: PatrolGraph, least: Floats) -> Floats:
    """Raise the bound of each vertex by what a walk must lose on the edges that take it onward.

    An attack just after the patroller sets out gains any target that is too far by way of the edge's end.
    """
    travel, whole = site.travel, site.payoff.whole
    leaves = travel.spot[travel.tails] != travel.spot[travel.heads]
    tails, heads, times = travel.tails[leaves], travel.heads[leaves], travel.arc_time[leaves]
    on_edge, undecided = np.zeros(len(times)), np.arange(len(times))
    for target in np.argsort(-whole).tolist():
        arrivals = times[undecided] + travel.to_target[target, heads[undecided]].clip(0)
        is_late = arrivals > travel.latest[target]
        on_edge[undecided[is_late]], undecided = whole[target], undecided[~is_late]
    for _ in range(MOST_MOVES_AHEAD):
        onward = np.full(len(least), whole.max())
        np.minimum.at(onward, travel.spot[tails], np.maximum(on_edge, least[heads]))
        if (onward[travel.spot] <= least).all():
            break
        least = np.maximum(least, onward[travel.spot])
    return least


def counting_bound(site: PatrolGraph) -> float:
    """The walk is in one place at a time.

    A visit to a target guards it for one deadline at most, and takes the way from the nearest other target.
    One target stands for each spot. At any moment nothing is rounded, so the bound holds for every step.
    """
    undetected, travel = site.payoff.undetected, site.travel
    ranked = np.lexsort((travel.latest, -undetected))
    ranked = ranked[np.unique(travel.target_spot[ranked], return_index=True)[1]]

    def is_too_busy(loss: float) -> bool:
        targets = ranked[undetected[ranked] > loss]
        apart: Floats = travel.between(targets) - travel.checks[targets, None]
        np.fill_diagonal(apart, np.inf)
        way_in, deadlines = apart.min(axis=0, initial=np.inf), travel.latest[targets]
        if site.in_turns:
            deadlines = np.maximum(1, site.deadlines[targets])
        busy = np.divide(way_in, deadlines, out=(way_in > 0) * 1.0, where=way_in < deadlines)
        return float(busy @ (1 - loss / undetected[targets])) > 1 + ROUNDING * len(targets)

    low, high = 0.0, float(undetected.max())
    for _ in range(HALVINGS if len(undetected) <= 2000 else 0):
        low, high = (middle, high) if is_too_busy(middle := (low + high) / 2) else (low, middle)
    return low
