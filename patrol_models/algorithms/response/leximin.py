"""An attacker who is denied the best target takes the next, so lower the worst loss, then the next worst.

Each level is the maxmin game again, among the targets that are still free. Those that its attack strikes
cannot lose less, so they are capped there.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Protocol

import numpy as np

from patrol_models.algorithms.pricing.chances.oracle import ChanceOracle
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.pricing.tabled import MOST_TARGETS, TabledOracle
from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Criteria, Solution, Strategy
from patrol_models.basics.arrays import Bools, Floats
from patrol_models.game.stopping import Stop
from patrol_models.models.clock import DoesNotFit

# Losses this close, as a share of either, are tied. Those below the worst inherit errors from above.
TIE, LOWER_TIE = 1e-7, 1e-6
# A target that the attack strikes less than this, against its heaviest, may be there by a solver's error.
FAINT = 1e-3
# An exact level is solved this much closer than `optimal` asks, since an error there picks the wrong targets.
EXACT_PRECISION = 1e-3
MOST_TARGETS_WITH_CHANCES = 12


class Levels(Protocol):
    """Lowers the losses from one set of posts, a step at a time.

    ``losses`` are those of ``strategy()``, and no later step takes any below its entry in ``floors``.
    """

    game: ResponseGame

    @property
    def losses(self) -> Floats: ...

    @property
    def floors(self) -> Floats: ...

    @property
    def level(self) -> float:
        """The worst loss that is yet to be worked on; 0 at the end."""
        ...

    def step(self, stop: Stop) -> None: ...

    def strategy(self) -> Strategy: ...


def is_lower(losses: Floats, others: Floats, tie: float = LOWER_TIE) -> bool:
    """Whether the first differing loss is lower, counting from the worst."""
    ours, theirs = np.sort(losses)[::-1], np.sort(others)[::-1]
    ties = np.append(tie * TIE / LOWER_TIE, np.full(len(ours) - 1, tie))
    differing = np.flatnonzero(np.abs(ours - theirs) > ties * np.maximum(ours, theirs))
    return bool(len(differing) and ours[differing[0]] < theirs[differing[0]])


def exact_oracle(router: Router, game: ResponseGame) -> TabledOracle | ChanceOracle | None:
    """None if a signal has too many targets, or if the user has chosen which routes there are."""
    is_complete = router.listings and router.listings.is_exact and not router.rules
    is_graded = any(routing.is_graded for routing in game.routings)
    most = MOST_TARGETS_WITH_CHANCES if is_graded else MOST_TARGETS
    if (router.restricts_routes and not is_complete) or max(map(len, game.routings)) > most:
        return None
    if is_graded:
        return ChanceOracle(router.stats)
    return TabledOracle(dict(zip(game.signals, game.routings, strict=True)))


class MixedLevels:
    """``attack``, if given, is taken to be that of the first level that routes can change."""

    def __init__(
        self, responder: MixedResponder, game: ResponseGame, start: Solution, attack: Floats | None
    ) -> None:
        self.game, router = game, responder.router
        oracle = exact_oracle(router, game)
        if oracle:
            router = replace(router, oracle=oracle, searches=False, restricts_routes=False)
        self._responder = replace(responder, router=router)
        self._criteria = Criteria(exact=not router.searches, precision=EXACT_PRECISION if oracle else 1.0)
        self._pricer = self._responder.pricer(game)
        self._pricer.seed(start, router.limit)
        self._master, self._known_attack = self._pricer.master, attack
        if (joint := np.flatnonzero(game.is_attack)[len(game.sure_loss) :]).size:
            # They are too many to work down, so only the attacks on one target are.
            self._master.cap(joint, min(start.loss, self._master.loss))
            self._known_attack = None
        # Rules are capped too, so that no level can trade them for a lower loss.
        self._master.cap(np.flatnonzero(np.append(game.at_stake == 0, game.elastic[len(game.sure_loss) :])))

    @property
    def _free(self) -> Bools:
        return self.game.free[: len(self.game.sure_loss)]

    @property
    def losses(self) -> Floats:
        return self._master.activity[: len(self.game.sure_loss)]

    @property
    def floors(self) -> Floats:
        return np.where(self._free, self.game.sure_loss, self.losses)

    @property
    def level(self) -> float:
        return self._master.loss

    def strategy(self) -> Strategy:
        return self._master.strategy()

    def step(self, stop: Stop) -> None:
        """Solve one level and cap its targets, unless time runs out."""
        if self._cap_sure_losses():
            return
        attack, self._known_attack = self._known_attack, None
        if attack is None or not attack[self.game.free].any():
            before, level, losses = self._master.snapshot(), self.level, self.losses
            self._pricer.forget_bound()
            with suppress(DoesNotFit):
                attack = self._responder.converge(self._pricer, self._criteria, stop).centre
            # A gain too small to tell from a tie, or an unfinished level, is not worth a loss further down.
            if (stop.due or self.level < level * (1 - 1e-12)) and is_lower(losses, self.losses):
                self._master.restore(*before)
            if stop.due or self._cap_sure_losses():
                return
        worst = self._free & (self.losses >= (1 - FAINT) * self.level)
        weights = np.where(worst, self.losses if attack is None else attack[: len(worst)], -1)
        self._master.cap(np.flatnonzero(weights >= FAINT * weights.max()))

    def _cap_sure_losses(self) -> bool:
        sure = np.flatnonzero(self._free & (self.game.sure_loss >= (1 - TIE) * self.level))
        if len(sure):
            self._master.cap(sure)
        return bool(len(sure))
