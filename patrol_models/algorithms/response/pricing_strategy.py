"""When column generation searches, and when it calls the oracle. That decides its speed, never its truth.

The *estimate* of some duals is their Lagrangian value over the known columns, which is the most that they can
prove. The stability *centre* is the duals with the best estimate so far. Searching between it and the
master's duals is dual smoothing. `benchmarks/tuning.py` measures what each constant is worth.
"""

import math
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.response.pricer import Pricer
from patrol_models.algorithms.response.solution import Criteria, gap_tolerance
from patrol_models.basics.arrays import Floats
from patrol_models.game.last_deadline import only_last_matters
from patrol_models.game.stopping import Stop

# Each iteration tries these weights of the centre against the master's duals, until one gives a column.
SMOOTHING = (0.8, 0.4, 0.0)
# Then the master's duals are searched with these efforts, since the oracle is slow to find a column.
# Among rival posts that costs more than it saves.
HARDER_EFFORTS = (4, 16)
# Once an attack has so many targets, equal prizes are tried on all but these shares of the cheapest.
LEVEL_FROM_TARGETS, LEVELLED_QUANTILES = 12, (0.02, 0.08, 0.2, 0.4)
# Against rival posts, the centre's weight on a target is dropped below this share of the largest.
FAINT = 0.02
# An estimate this far above the level it must reach is not searched again.
CLEARLY_ABOVE = 0.02
# Bounds along the way may fall this far short of their estimate, which makes them much cheaper.
FIRST_INTERIM_BOUND_SECONDS, INTERIM_SLACK = 2.0, 4e-3
# Duals from other posts are put to the oracle at once if they seem to pass the cutoff by this much.
ROOM = 2e-3
# Duals that seem to clear a level by this share of the most that any could give a deep enough cut.
DEEP = 0.8


def gap_scale(loss: float) -> float:
    """The gaps above are shares of the largest value. They shrink with a loss that is small beside it."""
    return min(1.0, 20 * loss)


@dataclass(frozen=True, eq=False)
class ExactPricing:
    """Ask the oracle to show that these duals prove a bound of at least ``needed``."""

    duals: Floats
    needed: float
    stop: Stop


class PricingStrategy:
    """The textbook's: no search, and the oracle prices the master's duals in every iteration."""

    def __init__(self, pricer: Pricer, centre: Floats, criteria: Criteria, stop: Stop) -> None:
        self.pricer, self.master, self.centre, self.criteria = pricer, pricer.master, centre, criteria
        self.stop = stop
        self.early_call: ExactPricing | None = None

    def opening_call(self) -> ExactPricing | None:
        """Before the first iteration."""
        return None

    def search(self, duals: Floats) -> bool:
        """Insert columns without the oracle, and return whether to go on. It may set an ``early_call``."""
        return False

    def closing_call(self, duals: Floats) -> ExactPricing | None:
        """When nothing else gives a column. None ends the run."""
        self.centre = duals
        return ExactPricing(duals, self._needed, self.stop)

    @property
    def _needed(self) -> float:
        return self.criteria.bound_needed(self.master.loss)


class SearchUntilDeep(PricingStrategy):
    """For a cut at the ``level``: search the master's own duals, and never call the oracle."""

    level = 0.0

    def search(self, duals: Floats) -> bool:
        if not self.pricer.search(duals, duals, 1, self.stop):
            return self.pricer.search(duals, duals, 4, self.stop)
        return not 0 < DEEP * (self.master.loss - self.level) <= self.pricer.estimate(duals) - self.level

    def closing_call(self, duals: Floats) -> None:
        return None


class _Smoothing(PricingStrategy):
    """The local search with smoothed duals that both strategies below run."""

    _centre_efforts: tuple[int, ...] = (1, 4)
    _levelled = False

    @property
    def _scale(self) -> float:
        return gap_scale(min(self.master.loss, self.criteria.cutoff))

    def _search_around_centre(self, duals: Floats, harder: tuple[int, ...] = ()) -> bool:
        pricer, inserted, targets = self.pricer, False, self.master.game.payoff.attacks
        if not self._levelled and np.count_nonzero(duals) >= LEVEL_FROM_TARGETS:
            self._levelled = True
            self._try_levelled_attacks()
        best = pricer.estimate(self.centre)
        for weight, effort in (*((weight, 1) for weight in SMOOTHING), *((0.0, effort) for effort in harder)):
            blend = weight * self.centre + (1 - weight) * duals
            if self.criteria.cutoff < math.inf:
                # Faint traces of other posts' attacks would only make the pricing problems larger.
                attack = blend[:targets]
                attack[(duals[:targets] == 0) & (attack < FAINT * attack.max())] = 0
                blend = self.master.game.normalised(blend)
            inserted = pricer.search(blend, duals, effort, self.stop)
            if (estimate := pricer.estimate(blend)) > best + pricer.least_gain:
                self.centre, best = blend, estimate
            if inserted or self.stop.due:
                break
        return inserted

    def _try_levelled_attacks(self) -> None:
        """Where only length matters, the best attacks have few distinct prizes. Start from some with one."""
        pricer, game = self.pricer, self.master.game
        is_far_off = pricer.estimate(self.centre) <= self.master.loss / 2 and not game.payoff.names
        is_far_off &= not (game.travel.instance.has_spread or game.payoff.is_wider)
        if not (is_far_off and game.free.all() and only_last_matters(max(game.routings, key=len))):
            return
        worth, tried = game.at_stake, [self.centre]
        for least in np.quantile(worth[worth > 0], LEVELLED_QUANTILES):
            tried.append(attack := game.normalised((worth >= least) / np.maximum(worth, least)))
            pricer.search(attack, attack, 1, self.stop)
        self.centre = max(tried[::-1], key=pricer.estimate)

    def _centre_clears(self, share_of_gap: float) -> bool:
        """Whether the centre seems to prove what is needed, and this share of the way on to the loss."""
        room = (self.master.loss - (needed := self._needed)) * share_of_gap
        if needed == self.criteria.cutoff:
            room = min(room, self._scale * ROOM)
        return room > gap_tolerance(self.master.loss) and self._centre_gains(needed + room)

    def _centre_gains(self, level: float) -> bool:
        """Whether the centre's estimate stays above the level when searched harder."""
        for effort in self._centre_efforts:
            if level <= self.pricer.estimate(self.centre) < level + self._scale * CLEARLY_ABOVE / effort:
                self.pricer.search(self.centre, self.centre, effort, self.stop)
        return self.pricer.estimate(self.centre) >= level

    def _improvable(self, duals: Floats) -> bool:
        """Whether columns found for other duals since the last solve have a negative cost under these."""
        master, pricer = self.master, self.pricer
        return bool(master.waiting) and pricer.estimate(duals) < master.loss - pricer.least_gain


class SearchOnly(_Smoothing):
    """For trying posts out: the centre's estimate stands in for a bound, and the oracle is never called."""

    _centre_suffices = False

    def opening_call(self) -> None:
        self.pricer.search(self.centre, self.centre, 1, self.stop)

    def search(self, duals: Floats) -> bool:
        inserted = self._search_around_centre(duals)
        self._centre_suffices = self._centre_clears(0.5)
        return not self._centre_suffices and (inserted or self._improvable(duals))

    def closing_call(self, duals: Floats) -> None:
        if not self._centre_suffices:
            self.centre = duals


class SearchFirst(_Smoothing):
    """Search until that fails, and call the oracle early when the centre looks good enough."""

    _centre_efforts = (1, 4, 16)

    def opening_call(self) -> ExactPricing | None:
        self._clock, self._reserve = Stop(), self.stop.remaining / 8
        self._next_interim_bound, cutoff = FIRST_INTERIM_BOUND_SECONDS, self.criteria.cutoff
        self.pricer.search(self.centre, self.centre, 1, self.stop)
        if self.pricer.bound < cutoff and self._centre_gains(cutoff + self._scale * ROOM):
            later = self.criteria.later_cutoff
            is_clear = later > cutoff and self._centre_gains(later + self._scale * ROOM / 4)
            return ExactPricing(self.centre, later if is_clear else cutoff, self.stop)
        return None

    def search(self, duals: Floats) -> bool:
        harder = HARDER_EFFORTS if self.criteria.cutoff == math.inf else ()
        inserted, self.early_call = self._search_around_centre(duals, harder), None
        # Posts that will lose anyway are not worth as many iterations as the best ones.
        if self._centre_clears(0.8 if self._needed < self.criteria.cutoff else 0.5):
            self.early_call = ExactPricing(self.centre, self._needed, self.stop)
        elif inserted and self._interim_bound_due():
            interim = self.pricer.estimate(self.centre) - self._scale * INTERIM_SLACK
            self.early_call = ExactPricing(self.centre, interim, self.stop.within(self._clock.elapsed / 4))
        return inserted or self._improvable(duals)

    def closing_call(self, duals: Floats) -> ExactPricing | None:
        return ExactPricing(duals, self._needed, self.stop)

    def _interim_bound_due(self) -> bool:
        """Long runs prove a bound at doubling intervals, and once more shortly before their limit."""
        if self.criteria.bound_elsewhere < self.master.loss - self._scale * INTERIM_SLACK:
            return False
        if self.stop.remaining < self._reserve < math.inf:
            self._reserve = 0
        elif self._clock.elapsed < self._next_interim_bound:
            return False
        self._next_interim_bound = 2 * self._clock.elapsed
        return True
