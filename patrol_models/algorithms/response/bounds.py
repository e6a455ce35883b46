"""What is proven about the loss from given posts. No schedule or threshold reaches into this file."""

from collections.abc import Mapping

import numpy as np

from patrol_models.algorithms.response.post_game import PostGame
from patrol_models.basics.arrays import Floats


class LowerBound:
    """Any attack proves a bound: its expected gain against the best plan for each signal.

    ``value`` is the highest gain proven so far, by ``attack``. The first strikes the largest sure loss.
    """

    def __init__(self, game: PostGame) -> None:
        self._game = game
        worst = int(game.sure_loss.argmax())
        self.value = float(game.sure_loss[worst])
        self.attack = (np.arange(len(game.sure_loss)) == worst).astype(float)

    def offer(self, attack: Floats, most_prize: Mapping[int, float]) -> None:
        """``most_prize`` bounds what any plan collects, by signal. Other signals may collect all."""
        gain = float(attack @ self._game.sure_loss)
        for signal, most in most_prize.items():
            gain += max(0.0, float(self._game.prizes(signal, attack).sum()) - most)
        self.adopt(attack, gain)

    def adopt(self, attack: Floats, gain: float) -> None:
        """Take a gain that has been proven for these same posts."""
        if gain > self.value:
            self.value, self.attack = gain, attack
