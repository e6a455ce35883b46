"""Sets of posts, with what is known of the loss of each."""

import math

import numpy as np

from patrol_models.algorithms.siting.post_bounds import remoteness, sure_losses
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.travel import Travel
from patrol_models.models.payoff import Payoff

RANKED_UP_TO = 100_000
MOST_TIED = 2000


class PostTable:
    """Each row of ``sets`` holds vertex indices. ``lower`` is a proven bound on its loss.

    ``guess`` is an unproven one, no smaller, from the attack numbered ``guessed_by`` (-1 for none).
    """

    def __init__(self, travel: Travel, payoff: Payoff, sets: Ints) -> None:
        self.sets = sets
        self.lower = sure_losses(travel, payoff, sets)
        self.guess, self.guessed_by = self.lower.copy(), np.full(len(sets), -1)
        self.tried = np.zeros(len(sets), dtype=bool)
        self.rank = remoteness(travel, payoff, sets) if 1 < len(sets) <= RANKED_UP_TO else np.zeros(len(sets))
        self._travel = travel

    def holding(self, posts: tuple[str, ...]) -> Bools:
        return np.equal(self.sets, self._travel.vertices(posts)).all(axis=1).ravel()

    def bound(self, but: list[int] | None = None) -> float:
        """The bound on the loss of all allowed sets, ``but`` those in these rows."""
        return float(np.delete(self.lower, but or []).min(initial=math.inf))

    def untried(self, cutoff: float) -> Ints:
        return np.flatnonzero(~self.tried & (self.guess < cutoff))

    def tied(self, best: tuple[str, ...], level: float) -> tuple[Ints, bool]:
        """The sets that may lose no more than the level, the ``best`` first; and whether those are all."""
        own = self.holding(best)
        rows = np.flatnonzero((self.lower <= level) & ~own)
        rows = rows[np.argsort(self.rank[rows], kind="stable")]
        return np.vstack([self.sets[own], self.sets[rows[:MOST_TIED]]]), len(rows) <= MOST_TIED

    def likeliest(self, among: Ints, count: int) -> list[int]:
        """The rows with the lowest guesses; rank settles ties."""
        if len(among) > count:
            among = among[self.guess[among] <= np.partition(self.guess[among], count - 1)[count - 1]]
        return among[np.lexsort((self.rank[among], self.guess[among]))[:count]].tolist()

    def learn(self, rows: Ints, bounds: Floats, likely_excess: float = 0.0, attack: int = -1) -> None:
        self.lower[rows] = np.maximum(self.lower[rows], bounds)
        better = bounds + likely_excess > self.guess[rows]
        self.guess[rows[better]], self.guessed_by[rows[better]] = bounds[better] + likely_excess, attack
