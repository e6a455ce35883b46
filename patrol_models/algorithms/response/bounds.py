"""What is proven about the loss from given posts. No schedule or threshold reaches into this file."""

from collections.abc import Mapping

import numpy as np

from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.basics.arrays import Floats


class LowerBound:
    """Any attack proves a bound: its expected gain against the best plan for each signal.

    ``value`` is the highest gain proven so far, and ``attack`` is always the one that gains it.
    The first strikes the largest sure loss.
    """

    def __init__(self, game: ResponseGame) -> None:
        self._game = game
        worst = int(np.where(game.free, game.sure_loss, -1).argmax())
        self.value = float(game.sure_loss[worst])
        self.attack = (np.arange(len(game.sure_loss)) == worst).astype(float)

    def offer(self, attack: Floats, least_missed: Mapping[int, float]) -> None:
        """``least_missed`` is a prize that every plan misses, by signal. Under the others it is 0."""
        self.adopt(attack, float(attack @ self._game.baseline) + sum(least_missed.values()))

    def adopt(self, attack: Floats, gain: float) -> None:
        """Take a gain that this attack is proven to have against these same posts."""
        if gain > self.value:
            self.value, self.attack = gain, attack
