"""What attacks prove about teams other than the one that they were found against.

An attack's targets are parted into groups, each within one signal, and every group gets routes of its
own. With one group a signal that is exact, and with more it only helps the team; so the gains are bounds.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.pricing.subsets import byte_worths
from patrol_models.algorithms.response.post_game import Values
from patrol_models.algorithms.siting.areas import Areas
from patrol_models.algorithms.siting.post_bounds import ROUNDING, sure_loss_rows
from patrol_models.algorithms.siting.reach_table import ReachTable
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.travel import Travel
from patrol_models.kernels.unions import best_unions

GROUP_SIZES, MOST_SETS = (40, 24, 19, 16), 1 << 16
UNION_STEPS = 20_000


@dataclass(frozen=True, eq=False)
class Cut:
    """Every team loses at least ``gain`` less the sum of ``saved`` over its posts, by vertex."""

    gain: float
    saved: Floats


@dataclass(frozen=True, eq=False)
class Attack:
    """A group is a table, its signal and its prizes. Only a post saves what is ``unanswered``."""

    weights: Floats
    groups: list[tuple[ReachTable, int, Floats]]
    worths: list[Floats]
    unanswered: Floats


class Lessons:
    """The attacks and cuts learnt about one site. They hold for a team of any size.

    Without ``tables``, a patroller is taken to save every target within its reach.
    """

    def __init__(self, travel: Travel, values: Values, tables: bool) -> None:
        self.travel, self.values, self.areas = travel, values, Areas(travel, values)
        self.attacks: list[Attack] = []
        self.cuts: list[Cut] = []
        self._sizes = GROUP_SIZES if tables else (1,)
        self._tables: dict[bytes, ReachTable | None] = {}
        index = travel.instance.target_index
        self._signals = [
            (
                np.array([index[t] for t in signal.targets], dtype=np.int64),
                np.array(list(signal.targets.values())),
            )
            for signal in travel.instance.signals
        ]

    def add_attack(self, weights: Floats, stop: Stop) -> Attack:
        """``weights`` are the targets' probabilities. May raise ``Stopped``."""
        groups, answered = [], weights * self.values.detected
        for signal, (rows, chances) in enumerate(self._signals):
            prizes = np.zeros(len(weights))
            prizes[rows] = answered[rows] * chances
            groups += [(table, signal, prizes[table.rows]) for table in self._tables_for(prizes, stop)]
        worths = [byte_worths(prizes) for _, _, prizes in groups]
        self.attacks.insert(0, Attack(weights, groups, worths, weights * self.values.undetected))
        return self.attacks[0]

    def _tables_for(self, prizes: Floats, stop: Stop) -> Iterator[ReachTable]:
        left = np.argsort(-prizes, kind="stable")[: np.count_nonzero(prizes)]
        while len(left):
            for size in self._sizes:
                rows = np.sort(left[:size])
                if rows.tobytes() not in self._tables:
                    self._tables[rows.tobytes()] = ReachTable.of(self.travel, rows, MOST_SETS, stop)
                if table := self._tables[rows.tobytes()]:
                    yield table
                    left = left[size:]
                    break

    def add_cut(self, attack: Attack, most_prizes: dict[int, Floats]) -> Cut:
        """Count each patroller's best route alone, under prizes lowered to these, by signal and target."""
        gain, saved = float(attack.unanswered.sum()), np.zeros(len(self.travel.instance.vertices))
        saved[self.travel.target_vertex] = attack.unanswered
        for table, signal, prizes in attack.groups:
            prizes = np.minimum(prizes, most_prizes[signal][table.rows]) if signal in most_prizes else prizes
            gain += float(prizes.sum())
            saved += table.best_prizes(prizes, self.travel.to_target[table.rows])
        self.cuts.append(Cut(gain * (1 - ROUNDING), saved))
        return self.cuts[-1]

    def add_sure_cuts(self, team: Ints, level: float) -> bool:
        """Add cuts for the remotest targets whose sure loss under this team reaches the level, if any."""
        travel, values = self.travel, self.values
        lost = np.flatnonzero(sure_loss_rows(travel, values, team[None])[0] >= level)
        reaching = np.isfinite(travel.to_target[lost])
        covered = np.zeros(reaching.shape[1], dtype=bool)
        for row in np.argsort(reaching.sum(axis=1), kind="stable"):
            # Targets that one post could save together teach much the same.
            if not (reaching[row] & covered).any():
                covered |= reaching[row]
                saved = reaching[row] * values.detected[lost[row]]
                saved[travel.target_vertex[lost[row]]] = values.whole[lost[row]]
                self.cuts.append(Cut(float(values.whole[lost[row]]), saved))
        return bool(len(lost))

    def gains(self, attack: Attack, teams: Ints, stop: Stop) -> Floats:
        """What the attack is sure to gain against each row of areas. May raise ``Stopped``."""
        gains, saved, chosen = np.zeros(len(teams)), np.empty(len(teams)), np.empty(teams.shape[1], np.int64)
        in_use = np.flatnonzero(np.bincount(teams.ravel()))
        best_unions.affordable(200 * len(teams), lambda: stop.remaining)
        for (table, _, prizes), worths in zip(attack.groups, attack.worths, strict=True):
            best_unions(
                worths, *table.sets_from(self.areas, in_use, stop), teams, 0.0, UNION_STEPS, saved, chosen
            )
            gains += np.maximum(0, prizes.sum() * (1 - ROUNDING) - saved)
        for target in np.flatnonzero(attack.unanswered):
            gains += attack.unanswered[target] * ~self.areas.holds[teams, target].any(axis=1)
        return gains

    def bounds(self, teams: Ints, cutoff: float, stop: Stop) -> Floats:
        """A bound on the loss of each row of areas. No more is done for one that reaches the cutoff."""
        bounds, struck = self.areas.sure_losses(teams), {}
        left = np.flatnonzero(bounds < cutoff)
        for attack in self.attacks:
            if not len(left) or stop.due:
                break
            with suppress(Stopped):
                bounds[left] = np.maximum(bounds[left], self.gains(attack, teams[left], stop))
            before, left = len(left), left[bounds[left] < cutoff]
            struck[id(attack)] = 1 - len(left) / before
        # Attacks that have just ruled teams out are the likeliest to do so again.
        self.attacks.sort(key=lambda attack: -struck.get(id(attack), 0.0))
        return bounds
