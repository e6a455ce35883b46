"""What an attack is sure to gain against any posts, worked out from the instance alone."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from typing import Protocol

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.parts import Target
from patrol_models.game.result import Duals
from patrol_models.proof.covering import CoveringSets, TooLarge
from patrol_models.proof.prizes import Prizes
from patrol_models.proof.site import Site

# Where a signal's attacked targets are too many for the DP, it takes so many of the best.
FEWER_TARGETS = 16
# The tables that are kept for other attacks hold at most this many numbers.
MOST_KEPT_CELLS = 60_000_000


class Rules(Protocol):
    """What a proof needs of a user's rules. Their objective is ``sign`` times the one minimised here."""

    @property
    def has_objective(self) -> bool: ...

    @property
    def unit(self) -> float: ...

    @property
    def sign(self) -> int: ...

    @property
    def timed(self) -> list[str]:
        """The signals after which the time away counts."""

    def constant(self, duals: Duals, level: float) -> float:
        """If this and the prices of misses and of time away reach the level, so does the objective."""

    def needed(self, signal: str, targets: Sequence[str]) -> Bools | None:
        """The targets that may enable a route. None if no set of stops can be judged by itself."""

    def keeping(self, signal: str, targets: Sequence[str], sets: Bools) -> Bools: ...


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

    signal: str
    prizes: dict[str, float]
    tabled: list[Target]
    others: list[Target]

    @property
    def exact(self) -> bool:
        return not self.others


class Attack:
    """What some prizes gain where times are certain, and the time away does not count."""

    def __init__(self, tables: Tables, prizes: Prizes) -> None:
        self._tables, self._prizes, self.unanswered = tables, prizes, prizes.unanswered
        self.stakes = [
            self._stakes(signal, own, tables.site.targets(own)) for signal, own in prizes.by_signal.items()
        ]
        self.total = prizes.constant + prizes.at_stake

    def _stakes(self, signal: str, prizes: dict[str, float], targets: list[Target]) -> Stakes:
        if self._tables.of(targets):
            return Stakes(signal, prizes, targets, [])
        best = set(sorted(prizes, key=prizes.__getitem__)[-FEWER_TARGETS:])
        tabled = [target for target in targets if target.id in best]
        tabled = tabled if self._tables.of(tabled) else []
        return Stakes(signal, prizes, tabled, [target for target in targets if target not in tabled])

    @property
    def exact(self) -> bool:
        return all(own.exact for own in self.stakes)

    def saved_alone(self) -> Floats:
        """The most of ``total`` that one patroller saves from each vertex."""
        saved = self._prizes.saved_at_posts(self._tables.site)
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
            saved += table.best_together(
                np.array([own.prizes[t.id] for t in own.tabled]), map(table.maximal_from, team)
            )
        return saved

    def gain_against(self, team: Sequence[int]) -> float:
        at_posts = math.fsum(self.unanswered.get(name, 0.0) for name in self._tables.site.guarded(team))
        return self.total - at_posts - sum(self.saved_under(own, team) for own in self.stakes)

    def gain_under(self, rules: Rules, team: Sequence[int]) -> tuple[float, bool]:
        """Its gain if every route must keep the rules, and whether that is exact."""
        gain, exact, stakes = self.gain_against(team), True, {own.signal: own for own in self.stakes}
        for signal in self._tables.site.ringings:
            own = stakes.get(signal.id, Stakes(signal.id, {}, [], []))
            near = self._tables.site.near(signal, team)
            needed = rules.needed(signal.id, near)
            if (
                needed is not None
                and not own.prizes
                and rules.keeping(signal.id, [], np.zeros((1, 0), dtype=bool))[0]
            ):
                continue
            names = [] if needed is None else sorted({*compress(near, needed), *(own.prizes.keys() & near)})
            table = self._tables.of(self._tables.site.targets(names)) if names else None
            if needed is None or (names and not table):
                exact = False
                continue
            choices = [table.covered_from(post) if table else np.zeros(1, dtype=np.int64) for post in team]
            choices = [
                sets[rules.keeping(signal.id, names, sets[:, None] >> np.arange(len(names)) & 1 == 1)]
                for sets in choices
            ]
            if not all(map(len, choices)):
                return math.inf, True
            # A post is covered whether or not it is a stop.
            prizes = np.array([own.prizes.get(name, 0.0) for name in names])
            at_post = np.array([name in self._tables.site.guarded(team) for name in names], dtype=bool)
            saved = table.best_together(prizes * ~at_post, choices) if table else 0.0
            gain += self.saved_under(own, team) - saved - float(prizes[at_post].sum())
        return gain, exact
