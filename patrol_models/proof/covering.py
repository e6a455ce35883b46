"""The paper's DP over covering sets, on a few targets and backwards, so that it serves every post at once.

A state is a set and the target where a route through it begins; it keeps the latest time of arriving there.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.parts import Target
from patrol_models.proof.site import Site

MOST_TARGETS = 62
# Times are subtracted here and added along a route, so this share is granted to the patroller.
ROUNDING = 1e-12


class TooLarge(Exception):
    """The DP would pass its cap of states."""


class CoveringSets:
    """``sets`` are bit masks, and a route through set i may reach j first by the time ``latest[i, j]``."""

    def __init__(self, site: Site, targets: Sequence[Target], posts: Ints, most_states: int) -> None:
        if len(targets) > MOST_TARGETS:
            raise TooLarge
        self._stop, self._maximal = site.stop, dict[int, Ints]()
        places = [site.instance.vertex_index[target.id] for target in targets]
        checks = np.array([target.check_time for target in targets])
        times = np.array([site.times_to(target) for target in targets])
        self._legs = times[:, places].T + checks[:, None]
        self._spared: dict[int, list[int]] = {}
        for j in np.flatnonzero(checks).tolist():
            for vertex in site.spot(targets[j].id):
                self._spared.setdefault(vertex, []).append(j)
        # To be spared one check is to arrive that much before the alarm. Several need sets of their own.
        for vertex, (j, *others) in list(self._spared.items()):
            if not others:
                times[j, vertex] = -checks[j]
            if not others or vertex not in posts:
                del self._spared[vertex]
        self.arrivals, self._earliest = times, times[:, posts].min(axis=1)
        self._deadlines = (
            np.array([target.latest_arrival for target in targets]) * (1 + ROUNDING) + ROUNDING * checks
        )
        self.sets, self.latest = self._all_states(most_states)

    def _all_states(self, most_states: int) -> tuple[Ints, Floats]:
        count = len(self._deadlines)
        # Only the empty set has no first target, and any may go before it.
        sets, latest = np.zeros(1, dtype=np.int64), np.full((1, count), -np.inf)
        layers, states = [(sets, latest)], 0
        while len(sets):
            grown = [self._with_first(target, sets, latest) for target in range(count)]
            if (states := states + sum(len(masks) for masks, _ in grown)) > most_states:
                raise TooLarge
            sets = np.unique(np.concatenate([masks for masks, _ in grown]))
            latest = np.full((len(sets), count), -np.inf, order="F")
            for target, (masks, times) in enumerate(grown):
                latest[np.searchsorted(sets, masks), target] = times
            layers.append((sets, latest))
        return np.concatenate([own for own, _ in layers]), np.vstack([own for _, own in layers])

    def _with_first(self, target: int, sets: Ints, latest: Floats) -> tuple[Ints, Floats]:
        self._stop.check()
        onward = np.where(sets == 0, np.inf, (latest - self._legs[target]).max(axis=1))
        times = np.minimum(onward, self._deadlines[target])
        possible = (times >= self._earliest[target]) & (sets & 1 << target == 0)
        return sets[possible] | 1 << target, times[possible]

    def best_alone(self, prizes: Floats) -> Floats:
        """The most that one route collects from each vertex; right only for the posts that were given."""
        worth, best = _worth(self.sets, prizes), np.zeros(self.arrivals.shape[1])
        richest_first = np.argsort(-worth)
        for arrivals, latest in zip(self.arrivals, self.latest.T, strict=True):
            # The first set whose route can wait for an arrival is the richest such.
            first = np.searchsorted(np.maximum.accumulate(latest[richest_first]), arrivals)
            best = np.maximum(best, np.append(worth[richest_first], 0)[first])
        for post, spared in self._spared.items():
            best[post] = _worth(self._walked_from(post), prizes).max() + prizes[spared].sum()
        return best

    def best_together(self, prizes: Floats, choices: Iterable[Ints]) -> float:
        """The most that the union of one set from each choice collects."""
        best = 0.0

        def extend(choices: list[Ints], covered: int, worth: float) -> None:
            nonlocal best
            self._stop.check()
            news = [np.unique(sets & ~covered) for sets in choices]
            gains = [_worth(sets, prizes) for sets in news]
            later = sum(float(own.max()) for own in gains[1:])
            ceiling = worth + float(
                _worth(np.bitwise_or.reduce(np.concatenate(news), keepdims=True), prizes)[0]
            )
            for index in np.argsort(-gains[0]):
                if min(ceiling, worth + gains[0][index] + later) <= best:
                    return
                if len(news) == 1:
                    best = worth + float(gains[0][index])
                else:
                    extend(news[1:], covered | int(news[0][index]), worth + float(gains[0][index]))

        extend(sorted(choices, key=len), 0, 0.0)
        return best

    def _walked_from(self, post: int) -> Ints:
        spared = sum(1 << j for j in self._spared.get(post, ()))
        in_time = (self.latest >= self.arrivals[:, post]).any(axis=1) | (self.sets == 0)
        return self.sets[in_time & (self.sets & spared == 0)]

    def covered_from(self, post: int) -> Ints:
        sets = self._walked_from(post)
        for j in self._spared.get(post, ()):
            self._stop.check()
            sets = np.append(sets, sets | 1 << j)
        return sets

    def maximal_from(self, post: int) -> Ints:
        if post not in self._maximal:
            covered = self._walked_from(post) | sum(1 << j for j in self._spared.get(post, ()))
            within = [covered[covered >> bit & 1 == 1] ^ 1 << bit for bit in range(len(self._deadlines))]
            self._maximal[post] = np.setdiff1d(covered, np.concatenate(within))
        return self._maximal[post]


def _worth(sets: Ints, prizes: Floats) -> Floats:
    worth = np.zeros(len(sets))
    for bit, prize in enumerate(prizes.tolist()):
        worth += prize * (sets >> bit & 1)
    return worth
