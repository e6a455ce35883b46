"""What an attack is sure to gain against any posts, worked out from the instance alone."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.parts import Target
from patrol_models.proof.covering import CoveringSets, TooLarge
from patrol_models.proof.site import Site

# Where a signal's attacked targets are too many for the DP, it takes so many of the best.
FEWER_TARGETS = 16
# The tables that are kept for other attacks hold at most this many numbers.
MOST_KEPT_CELLS = 60_000_000


class Tables:
    """The covering sets of groups of targets, for routes from these ``posts``."""

    def __init__(self, site: Site, posts: Ints, most_states: int) -> None:
        self.site, self._posts, self._most_states = site, posts, most_states
        self._kept: dict[tuple[str, ...], CoveringSets] = {}
        self._too_large: list[set[str]] = []

    def of(self, targets: Sequence[Target]) -> CoveringSets | None:
        key = tuple(target.id for target in targets)
        if key not in self._kept and not any(
            len(known - set(key)) <= len(known) // 10 for known in self._too_large
        ):
            while sum(table.latest.size for table in self._kept.values()) > MOST_KEPT_CELLS:
                del self._kept[next(iter(self._kept))]
            with suppress(TooLarge):
                self._kept[key] = CoveringSets(self.site, targets, self._posts, self._most_states)
                return self._kept[key]
            self._too_large.append(set(key))
        return self._kept.get(key)


@dataclass(frozen=True)
class Stakes:
    """The prizes under one signal. Without a table of them all they are not ``exact``.

    The targets that are left out of the table then count as saved whenever they are within reach.
    """

    prizes: dict[str, float]
    tabled: list[Target]
    others: list[Target]

    @property
    def exact(self) -> bool:
        return not self.others


class Attack:
    """``weights`` need not sum to 1. ``shares`` lower some prizes, by signal and target, as a cut does."""

    def __init__(
        self, tables: Tables, weights: Mapping[str, float], shares: Mapping[str, Mapping[str, float]]
    ) -> None:
        self._tables, site = tables, tables.site
        instance, index = site.instance, site.instance.target_index
        struck = {name: weight for name, weight in weights.items() if name in index and 0 < weight < math.inf}
        total, targets = math.fsum(struck.values()), {name: instance.targets[index[name]] for name in struck}
        at_stake = {name: struck[name] / total * target.value for name, target in targets.items()}
        self.unanswered = np.zeros(len(instance.vertices))
        for name, target in targets.items():
            self.unanswered[instance.vertex_index[name]] = at_stake[name] * target.exposure(0, site.miss_rate)
        self.stakes = []
        for signal in instance.signals:
            lowered = shares.get(signal.id, {})
            prizes = {
                name: at_stake[name]
                * targets[name].detection
                * (1 - site.miss_rate)
                * signal.targets[name]
                * min(1.0, lowered.get(name, 1.0))
                for name in sorted(targets)
                if name in signal.targets
            }
            if prizes := {name: prize for name, prize in prizes.items() if prize > 0}:
                self.stakes.append(self._stakes(prizes, [targets[name] for name in prizes]))
        self.total = float(self.unanswered.sum()) + math.fsum(
            p for own in self.stakes for p in own.prizes.values()
        )

    def _stakes(self, prizes: dict[str, float], targets: list[Target]) -> Stakes:
        if self._tables.of(targets):
            return Stakes(prizes, targets, [])
        best = set(sorted(prizes, key=prizes.__getitem__)[-FEWER_TARGETS:])
        tabled = [target for target in targets if target.id in best]
        tabled = tabled if self._tables.of(tabled) else []
        return Stakes(prizes, tabled, [target for target in targets if target not in tabled])

    @property
    def exact(self) -> bool:
        return all(own.exact for own in self.stakes)

    def saved_alone(self) -> Floats:
        """The most of ``total`` that one patroller saves from each vertex."""
        saved = self.unanswered.copy()
        for own in self.stakes:
            if table := own.tabled and self._tables.of(own.tabled):
                saved += table.best_alone(np.array([own.prizes[target.id] for target in own.tabled]))
            for target in own.others:
                saved += own.prizes[target.id] * np.isfinite(self._tables.site.times_to(target))
        return saved

    def saved_under(self, own: Stakes, team: Sequence[int]) -> float:
        """The most that a team saves under one signal."""
        times_to = self._tables.site.times_to
        saved = sum(own.prizes[t.id] for t in own.others if np.isfinite(times_to(t)[list(team)]).any())
        if table := own.tabled and self._tables.of(own.tabled):
            saved += table.best_together(np.array([own.prizes[target.id] for target in own.tabled]), team)
        return saved

    def gain_against(self, team: Sequence[int]) -> float:
        at_posts = float(self.unanswered[list(set(team))].sum())
        return self.total - at_posts - sum(self.saved_under(own, team) for own in self.stakes)
