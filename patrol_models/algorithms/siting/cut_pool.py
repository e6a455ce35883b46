"""What attacks prove about teams other than the one that they were found against."""

from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np

from patrol_models.algorithms.pricing.subsets import MOST_TARGETS
from patrol_models.algorithms.response.response_game import Values
from patrol_models.algorithms.siting.areas import Areas
from patrol_models.algorithms.siting.evidence import CutSource
from patrol_models.algorithms.siting.post_bounds import ROUNDING, sure_loss_rows
from patrol_models.algorithms.siting.reach_table import ReachTable
from patrol_models.algorithms.siting.savings import Saving, Summed, Tabled
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.travel import Travel

# A table of this many targets always has few enough sets.
SURE_TO_FIT = 16
MOST_SETS = 1 << SURE_TO_FIT
# Where a signal's targets do not fit, its best ones get a table too if they hold this share of its prize.
WORTH_A_TABLE = 0.9
# The weight of a target that no known attack strikes, but that must not be left out of reach.
FAINT_DOUBT = 1e-3


@dataclass(frozen=True, eq=False)
class BendersCut:
    """Every team loses at least ``gain`` less the sum of ``saved`` over its posts, by vertex."""

    gain: float
    saved: Floats


@dataclass(frozen=True, eq=False)
class DualBound:
    """``savings`` has one or more bounds for each signal struck, the first of them on all its prizes.

    ``shares`` are the parts of its value that lie on each target. Only a post saves what is ``unanswered``.
    """

    weights: Floats
    shares: Floats
    savings: dict[int, list[Saving]]
    unanswered: Floats


class CutPool:
    """The attacks and cuts learnt about one site. They hold for a team of any size.

    Without ``tables``, a patroller is taken to save every target within its reach.
    """

    def __init__(self, travel: Travel, values: Values, tables: bool) -> None:
        self.travel, self.values, self.areas = travel, values, Areas(travel, values)
        self.attacks: list[DualBound] = []
        self.cuts: list[BendersCut] = []
        self.cut_sources: list[CutSource] = []
        self._routes_count = tables
        self._too_many: dict[int, int] = {}
        self._tables: dict[bytes, ReachTable] = {}
        index = travel.instance.target_index
        self._signals = [
            (
                np.array([index[t] for t in signal.targets], dtype=np.int64),
                np.array(list(signal.targets.values())),
            )
            for signal in travel.instance.signals
        ]

    def add_attack(self, weights: Floats, stop: Stop) -> DualBound:
        """``weights`` are the targets' probabilities. May raise ``Stopped``."""
        savings, answered = {}, weights * self.values.detected
        for signal, (rows, chances) in enumerate(self._signals):
            if (struck := answered[rows] * chances > 0).any():
                savings[signal] = self._savings(
                    signal, rows[struck], (answered[rows] * chances)[struck], stop
                )
        shares = weights * self.values.whole / (float(weights @ self.values.whole) or 1.0)
        self.attacks.insert(0, DualBound(weights, shares, savings, weights * self.values.undetected))
        return self.attacks[0]

    def _savings(self, signal: int, rows: Ints, prizes: Floats, stop: Stop) -> list[Saving]:
        if table := self._table(signal, rows, stop):
            return [Tabled(table, prizes)]
        savings: list[Saving] = [Summed(self.travel, rows, prizes, self._routes_count, stop)]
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

    def add_cut(self, attack: DualBound, most_prizes: dict[int, Floats], stop: Stop) -> BendersCut:
        """Count each patroller's best route alone, under prizes lowered to these, by signal and target."""
        gain, saved = float(attack.unanswered.sum()), np.zeros(len(self.travel.instance.vertices))
        saved[self.travel.target_vertex] = attack.unanswered
        lowered: dict[int, dict[int, float]] = {}
        self.cut_sources.append((attack.weights, lowered))
        for signal, (saving, *_) in attack.savings.items():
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
        self.cuts.append(BendersCut(gain * (1 - ROUNDING), saved))
        return self.cuts[-1]

    def add_sure_cuts(self, team: Ints, level: float) -> bool:
        """Add cuts for the remotest targets whose sure loss under this team reaches the level, if any."""
        travel, values = self.travel, self.values
        sure = sure_loss_rows(travel, values, team[None])[0]
        lost = np.flatnonzero(sure >= level)
        # Only a post at a target helps against attacks that raise no signal.
        helping = np.isfinite(travel.to_target[lost]) & (values.undetected[lost, None] < level)
        helping[np.arange(len(lost)), travel.target_vertex[lost]] = True
        taken = np.zeros(helping.shape[1], dtype=bool)
        for row in np.argsort(helping.sum(axis=1), kind="stable"):
            # Targets that one post could save together teach much the same.
            if not (helping[row] & taken).any():
                taken |= helping[row]
                target = lost[row]
                gain = float(
                    values.undetected[target] if values.undetected[target] >= level else sure[target]
                )
                self.cuts.append(BendersCut(gain, helping[row] * gain))
        return bool(len(lost))

    def gains(self, attack: DualBound, teams: Ints, stop: Stop) -> Floats:
        """What the attack is sure to gain against each row of areas. May raise ``Stopped``."""
        gains, in_use = np.zeros(len(teams)), np.flatnonzero(np.bincount(teams.ravel()))
        for savings in attack.savings.values():
            missed = (
                s.prizes.sum() * (1 - ROUNDING) - s.together(self.areas, teams, in_use, stop) for s in savings
            )
            gains += reduce(np.maximum, missed, np.zeros(len(teams)))
        for target in np.flatnonzero(attack.unanswered):
            gains += attack.unanswered[target] * ~self.areas.holds[teams, target].any(axis=1)
        return gains

    def bounds(self, teams: Ints, cutoff: float, stop: Stop) -> tuple[Floats, Floats]:
        """A bound on the loss of each row of areas; no more is done for one that reaches the cutoff.

        Also, for each of its areas, how much the most dangerous attacks depend on where in it one waits.
        """
        bounds, struck = self.areas.sure_losses(teams), {}
        left, (in_use, place) = np.flatnonzero(bounds < cutoff), np.unique(teams, return_inverse=True)
        spread, place = self.areas.spread[in_use], place.reshape(teams.shape)
        doubts = (
            FAINT_DOUBT * (spread @ (self.values.whole >= cutoff) + 1e-3 * self.areas.width[in_use])[place]
        )
        with suppress(Stopped):
            for attack in self.attacks:
                if not len(left) or stop.due:
                    break
                gains = self.gains(attack, teams[left], stop)
                bounds[left] = np.maximum(bounds[left], gains)
                danger = np.maximum(gains / cutoff, 0.05)[:, None] ** 2
                doubts[left] += danger * (spread @ attack.shares)[place[left]]
                before, left = len(left), left[bounds[left] < cutoff]
                struck[id(attack)] = 1 - len(left) / before
        # Attacks that have just ruled teams out are the likeliest to do so again.
        self.attacks.sort(key=lambda attack: -struck.get(id(attack), 0.0))
        return bounds, doubts
