"""When column generation searches, and when it calls the oracle. That decides its speed, never its truth.

An attack's *estimate* is its gain against the best known plans, which is the most that it can prove.
The *centre* is the attack with the best estimate so far. Searching between it and the master's own
attack keeps the duals from swinging. `benchmarks/tuning.py` measures what each constant is worth.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.response.bounds import LowerBound
from patrol_models.algorithms.response.pricer import Pricer
from patrol_models.algorithms.response.solution import Criteria, gap_tolerance
from patrol_models.basics.arrays import Floats
from patrol_models.game.last_deadline import only_last_matters
from patrol_models.game.stopping import Stop

# Each round tries these in turn until one gives a column: the weight of the centre against the
# master's attack, and the effort of the local search.
SEARCHES = ((0.8, 1), (0.4, 1), (0.0, 1))
# Tried before a proof, to spare calls of the oracle. Among rival posts they cost more than they save.
LAST_SEARCHES = ((0.0, 4), (0.0, 16))
# Once an attack has so many targets, equal prizes are tried on all but these shares of the cheapest.
LEVEL_FROM_TARGETS, LEVELLED_QUANTILES = 12, (0.02, 0.08, 0.2, 0.4)
# Against rival posts, the centre's weight on a target is dropped below this share of the largest.
FAINT = 0.02
# An estimate this far above the level it must reach is not searched again.
CLEARLY_ABOVE = 0.02
# Bounds along the way may fall this far short of their estimate, which makes them much cheaper.
FIRST_INTERIM_BOUND_SECONDS, INTERIM_SLACK = 2.0, 4e-3
# An attack from other posts is put to the oracle at once if it seems to pass the cutoff by this much.
ROOM = 2e-3
# A long search that need not prove anything ends at a rough gap.
ROUGH_AFTER_ROUNDS, ROUGH_GAP = 12, 6e-3


def gap_scale(loss: float) -> float:
    """The gaps above are shares of the largest value. They shrink with a loss that is small beside it."""
    return min(1.0, 20 * loss)


@dataclass(frozen=True, eq=False)
class ExactPricing:
    """Ask the oracle to show that ``attack`` gains at least ``needed``."""

    attack: Floats
    needed: float
    stop: Stop


class PricingStrategy:
    """The textbook's schedule: no search, and the oracle prices the master's attack in every round."""

    def __init__(
        self, pricer: Pricer, bound: LowerBound, centre: Floats, criteria: Criteria, stop: Stop
    ) -> None:
        self.centre = centre
        self._pricer, self._master, self._bound = pricer, pricer.master, bound
        self._criteria, self._stop = criteria, stop

    def opening_call(self) -> ExactPricing | None:
        """Before the first round."""
        return None

    def search(self, attack: Floats) -> bool:
        """Add columns without the oracle; return whether another round can use them."""
        return False

    def early_call(self) -> ExactPricing | None:
        """After each search, whatever it found."""
        return None

    def closing_call(self, attack: Floats) -> ExactPricing | None:
        """When nothing else gives a column. None ends the run."""
        self.centre = attack
        return ExactPricing(attack, self._needed, self._stop)

    @property
    def _needed(self) -> float:
        return self._criteria.bound_needed(self._master.loss)


class _Searching(PricingStrategy):
    """The stabilised local search that both schedules below run."""

    _centre_efforts: tuple[int, ...] = (1, 4)
    _levelled = False

    @property
    def _scale(self) -> float:
        return gap_scale(min(self._master.loss, self._criteria.cutoff))

    def _search_around_centre(self, attack: Floats, searches: Sequence[tuple[float, int]]) -> bool:
        pricer, added = self._pricer, False
        if not self._levelled and np.count_nonzero(attack) >= LEVEL_FROM_TARGETS:
            self._levelled = True
            self._try_levelled_attacks()
        best = pricer.estimate(self.centre)
        for weight, effort in searches:
            blend = weight * self.centre + (1 - weight) * attack
            if self._criteria.cutoff < math.inf:
                # Faint traces of other posts' attacks would only make the pricing problems larger.
                blend[(attack == 0) & (blend < FAINT * blend.max())] = 0
                blend = self._master.game.normalised(blend)
            added = pricer.search(blend, attack, effort, self._stop)
            if (estimate := pricer.estimate(blend)) > best + pricer.least_gain:
                self.centre, best = blend, estimate
            if added or self._stop.due:
                break
        return added

    def _try_levelled_attacks(self) -> None:
        """Where only length matters, the best attacks have few distinct prizes. Start from some with one."""
        pricer, game = self._pricer, self._master.game
        is_far_off = pricer.estimate(self.centre) <= self._master.loss / 2
        if not (is_far_off and game.free.all() and only_last_matters(max(game.routings, key=len))):
            return
        worth = game.at_stake
        tried = [self.centre]
        for least in np.quantile(worth[worth > 0], LEVELLED_QUANTILES):
            attack = game.normalised((worth >= least) / np.maximum(worth, least))
            pricer.search(attack, attack, 1, self._stop)
            tried.append(attack)
        self.centre = max(tried[::-1], key=pricer.estimate)

    def _centre_clears(self, needed: float, share_of_gap: float) -> bool:
        """Whether the centre seems to gain what is needed, and this share of the way on to the loss."""
        room = (self._master.loss - needed) * share_of_gap
        if needed == self._criteria.cutoff:
            room = min(room, self._scale * ROOM)
        return room > gap_tolerance(self._master.loss) and self._centre_gains(needed + room)

    def _centre_gains(self, level: float) -> bool:
        """Whether the centre's estimate stays above the level when searched harder."""
        for effort in self._centre_efforts:
            if level <= self._pricer.estimate(self.centre) < level + self._scale * CLEARLY_ABOVE / effort:
                self._pricer.search(self.centre, self.centre, effort, self._stop)
        return self._pricer.estimate(self.centre) >= level

    def _improvable(self, attack: Floats) -> bool:
        """Whether columns found for other attacks since the last solve do better against this one."""
        master = self._master
        return (
            master.has_new_columns and self._pricer.estimate(attack) < master.loss - self._pricer.least_gain
        )


class SearchOnly(_Searching):
    """For trying posts out: the centre's estimate stands in for a bound, and the oracle is never called."""

    _rounds = 0
    _centre_suffices = False

    def opening_call(self) -> None:
        self._pricer.search(self.centre, self.centre, 1, self._stop)

    def search(self, attack: Floats) -> bool:
        self._rounds += 1
        added, needed = self._search_around_centre(attack, SEARCHES), self._needed
        if self._rounds > ROUGH_AFTER_ROUNDS:
            needed = min(needed, self._master.loss - self._scale * ROUGH_GAP)
        self._centre_suffices = self._centre_clears(needed, 0.5)
        return not self._centre_suffices and (added or self._improvable(attack))

    def closing_call(self, attack: Floats) -> None:
        if not self._centre_suffices:
            self.centre = attack


class SearchFirst(_Searching):
    """Search until that fails, and call the oracle early when the centre looks good enough."""

    _centre_efforts = (1, 4, 16)

    def __init__(
        self, pricer: Pricer, bound: LowerBound, centre: Floats, criteria: Criteria, stop: Stop
    ) -> None:
        super().__init__(pricer, bound, centre, criteria, stop)
        self._clock = Stop()
        self._next_interim_bound, self._reserve = FIRST_INTERIM_BOUND_SECONDS, stop.remaining / 8
        self._early: ExactPricing | None = None

    def opening_call(self) -> ExactPricing | None:
        self._pricer.search(self.centre, self.centre, 1, self._stop)
        cutoff = self._criteria.cutoff
        if self._bound.value < cutoff and self._centre_gains(cutoff + self._scale * ROOM):
            return ExactPricing(self.centre, cutoff, self._stop)
        return None

    def search(self, attack: Floats) -> bool:
        searches = SEARCHES + (LAST_SEARCHES if self._criteria.cutoff == math.inf else ())
        added, needed = self._search_around_centre(attack, searches), self._needed
        self._early = None
        # Posts that will lose anyway are not worth as many rounds as the best ones.
        if self._centre_clears(needed, 0.8 if needed < self._criteria.cutoff else 0.5):
            self._early = ExactPricing(self.centre, needed, self._stop)
        elif added and self._interim_bound_due():
            interim = self._pricer.estimate(self.centre) - self._scale * INTERIM_SLACK
            self._early = ExactPricing(self.centre, interim, self._stop.within(self._clock.elapsed / 4))
        return added or self._improvable(attack)

    def early_call(self) -> ExactPricing | None:
        return self._early

    def closing_call(self, attack: Floats) -> ExactPricing | None:
        return ExactPricing(attack, self._needed, self._stop)

    def _interim_bound_due(self) -> bool:
        """Long runs prove a bound at doubling intervals, and once more shortly before their limit."""
        if self._criteria.bound_elsewhere < self._master.loss - self._scale * INTERIM_SLACK:
            return False
        if self._stop.remaining < self._reserve < math.inf:
            self._reserve = 0
        elif self._clock.elapsed < self._next_interim_bound:
            return False
        self._next_interim_bound = 2 * self._clock.elapsed
        return True
