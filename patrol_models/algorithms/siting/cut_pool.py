"""The dual bounds and Benders cuts that the search for a team has found."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.pricing.subsets import MOST_TARGETS
from patrol_models.algorithms.siting.areas import Areas
from patrol_models.algorithms.siting.dual_bound import ROUNDING, DualBound, Saving, Summed
from patrol_models.algorithms.siting.post_bounds import sure_loss_rows
from patrol_models.algorithms.siting.reach_table import ReachTable, Tabled
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.travel import Travel
from patrol_models.models.payoff import Payoff

# A table of this many targets always has few enough sets.
SURE_TO_FIT = 16
MOST_SETS = 1 << SURE_TO_FIT
# Where a signal's targets do not fit, its best ones get a table too if they hold this share of its prize.
WORTH_A_TABLE = 0.9
# The weight of a target that no known duals strike, but that must not be left out of reach.
FAINT_DOUBT = 1e-3

# Duals, and by signal and target the shares of their prizes that a cut counts.
CutSource = tuple[Floats, dict[int, dict[int, float]]]


@dataclass(frozen=True, eq=False)
class BendersCut:
    """Every team loses at least ``gain`` less the sum of ``saved`` over its posts, by vertex."""

    gain: float
    saved: Floats
    duals: Floats | None = None


class CutPool:
    """What is known about one site, for a team of any size.

    Without ``tables``, a patroller is taken to save every target within its reach.
    """

    def __init__(self, travel: Travel, payoff: Payoff, tables: bool) -> None:
        self.travel, self.payoff, self.areas = travel, payoff, Areas(travel, payoff)
        self._routes_count = tables
        self.dual_bounds: list[DualBound] = []
        self.cuts: list[BendersCut] = []
        self.cut_sources: list[CutSource] = []
        self._too_many: dict[int, int] = {}
        self._tables: dict[bytes, ReachTable] = {}

    def add_duals(self, duals: Floats, team: Ints, stop: Stop, level: float = np.inf) -> DualBound:
        """Duals that were found against this team, to rule others out at the level. May raise ``Stopped``."""
        bound = DualBound(self.travel, self.payoff, duals, level)
        if not self.travel.instance.has_spread:
            bound.savings = {
                s: self._savings(s, own.rows, own.prizes, stop) for s, (own,) in bound.savings.items()
            }
        elif self._routes_count:
            bound.sharpen(self.travel, self.travel.names(team), team, stop, {})
        bound.searches = self._routes_count
        self.dual_bounds.insert(0, bound)
        return bound

    def _savings(self, signal: int, rows: Ints, prizes: Floats, stop: Stop) -> list[Saving]:
        if table := self._table(signal, rows, stop):
            return [Tabled(table, prizes)]
        savings: list[Saving] = [summed := Summed(rows, prizes)]
        if self._routes_count:
            summed.sharpen(self.travel, slice(None), stop)
        best = np.sort(np.argsort(-prizes, kind="stable")[:SURE_TO_FIT])
        if prizes[best].sum() >= WORTH_A_TABLE * prizes.sum() and (
            table := self._table(signal, rows[best], stop)
        ):
            savings.append(Tabled(table, prizes[best]))
        return savings

    def _table(self, signal: int, rows: Ints, stop: Stop) -> ReachTable | None:
        fits = self._routes_count and len(rows) < self._too_many.get(signal, MOST_TARGETS + 1)
        if fits and rows.tobytes() not in self._tables:
            if table := ReachTable.of(self.travel, rows, MOST_SETS, stop):
                self._tables[rows.tobytes()] = table
            else:
                self._too_many[signal] = len(rows)
        return self._tables.get(rows.tobytes())

    def add_cut(self, known: DualBound, most_prizes: dict[int, Floats], stop: Stop) -> BendersCut:
        """Count each patroller's best route alone, under prizes lowered to these, by signal and target."""
        gain, spot = float(known.unanswered.sum()), self.travel.spot
        saved = np.bincount(self.travel.target_spot, known.unanswered, len(spot))[spot].astype(float)
        lowered: dict[int, dict[int, float]] = {}
        self.cut_sources.append((known.duals, lowered))
        for signal, (saving, *_) in known.savings.items():
            rows, prizes = saving.rows, saving.prizes
            if signal in most_prizes and (most_prizes[signal][rows] < prizes * (1 - 1e-9)).any():
                prizes = np.minimum(prizes, most_prizes[signal][rows])
                shares = zip(rows.tolist(), (prizes / saving.prizes).tolist(), strict=True)
                lowered[signal] = {row: share for row, share in shares if share < 1}
                if not prizes.any():
                    continue
                if rows.tobytes() not in self._tables:
                    rows, prizes = rows[prizes > 0], prizes[prizes > 0]
                saving = self._savings(signal, rows, prizes, stop)[0]
            gain += float(prizes.sum())
            saved += saving.alone(self.travel.to_target[rows])
        self.cuts.append(BendersCut(known.constant + gain * (1 - ROUNDING), saved, known.duals))
        return self.cuts[-1]

    def add_sure_cuts(self, team: Ints, level: float) -> bool:
        """Add cuts for the remotest targets whose sure loss under this team reaches the level, if any."""
        travel, payoff = self.travel, self.payoff
        sure = sure_loss_rows(travel, payoff, team[None])[0]
        lost = np.flatnonzero(sure >= level)
        # Only a post at a target helps against attacks that raise no signal.
        helping = np.isfinite(travel.to_target[lost]) & (payoff.undetected[lost, None] < level)
        helping |= travel.spot == travel.target_spot[lost, None]
        taken = np.zeros(helping.shape[1], dtype=bool)
        for row in np.argsort(helping.sum(axis=1), kind="stable"):
            # Targets that one post could save together teach much the same.
            if not (helping[row] & taken).any():
                taken |= helping[row]
                target = lost[row]
                gain = float(
                    payoff.undetected[target] if payoff.undetected[target] >= level else sure[target]
                )
                self.cuts.append(BendersCut(gain, helping[row] * gain))
        return bool(len(lost))

    def gains_at(self, posts: tuple[str, ...]) -> list[tuple[float, Floats]]:
        """What the known duals are proven to gain against this team."""
        team = self.travel.vertices(posts)
        areas = self.areas.of_posts(team[None])
        gains = [(float(own.gains(self.areas, areas, Stop())[0]), own.duals) for own in self.dual_bounds]
        return gains + [
            (c.gain - float(c.saved[team].sum()), c.duals) for c in self.cuts if c.duals is not None
        ]

    def bounds(self, teams: Ints, cutoff: float, stop: Stop) -> tuple[Floats, Floats]:
        """A bound on the loss of each row of areas; no more is done for one that reaches the cutoff.

        Also, for each of its areas, how much the most dangerous attacks depend on where in it one waits.
        """
        bounds, struck = self.areas.sure_losses(teams), {}
        left, (in_use, place) = np.flatnonzero(bounds < cutoff), np.unique(teams, return_inverse=True)
        spread, place = self.areas.spread[in_use], place.reshape(teams.shape)
        doubts = (
            FAINT_DOUBT * (spread @ (self.payoff.whole >= cutoff) + 1e-3 * self.areas.width[in_use])[place]
        )
        with suppress(Stopped):
            for known in self.dual_bounds:
                if not len(left) or stop.due:
                    break
                gains = known.gains(self.areas, teams[left], stop)
                bounds[left] = np.maximum(bounds[left], gains)
                danger = np.maximum(gains / cutoff, 0.05)[:, None] ** 2
                doubts[left] += danger * (spread @ known.shares)[place[left]]
                before, left = len(left), left[bounds[left] < cutoff]
                struck[id(known)] = 1 - len(left) / before
        # Duals that have just ruled teams out are the likeliest to do so again.
        self.dual_bounds.sort(key=lambda known: -struck.get(id(known), 0.0))
        return bounds, doubts
