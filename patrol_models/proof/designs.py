"""Decide whether a certificate holds every design of sensors to its bounds on the loss and on the cost.

An attack on targets that fire the same sensors raises the signals that it would with no new sensor. So it
keeps its gain unless some chosen sensor sees a part of its targets, and a better design must split them all.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, compress

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import some_of
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Target
from patrol_models.game.precision import Precision, margin
from patrol_models.game.sensing import as_added, silent_targets, unsplit
from patrol_models.game.sensor_design import SensorDesign
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.variations import as_planned, as_solved
from patrol_models.proof.attacks import Attack, Tables
from patrol_models.proof.bound import ROUNDING, Proof, SecondSolver, Verdict
from patrol_models.proof.chance_attacks import ChanceAttack, any_gains
from patrol_models.proof.prizes import Prizes
from patrol_models.proof.site import Site

# Sums of costs may pass a budget by the first share, and costs within the second are equal.
COST_ROUNDING, COST_TIE = 1e-9, 1e-5


def check_design(
    instance: Instance, design: SensorDesign, stop: Stop, most_states: int, solver: SecondSolver | None
) -> Proof:
    """The ``instance`` is the one that the sensors were chosen for, without them."""
    if design.certificate is None:
        return Proof(Verdict.UNDECIDED, "the design has no certificate")
    zero, unit = Precision.of(instance).zero, instance.largest_value
    # Each claim is a loss, a budget within which every design loses at least that, and targets left out.
    least = design.loss if design.avoidable_loss is None else design.avoidable_loss
    level = least + max(ROUNDING / 2 * margin(least, unit), ROUNDING * zero)
    spent = sum(sensor.cost for sensor in design.certificate.candidates if sensor.fixed)
    claims = [(level, design.cost_bound * (1 - COST_TIE), design.lost)] * (design.cost_bound > spent)
    for bound, lost in ((design.loss_bound, ()), (design.avoidable_bound or 0.0, design.lost)):
        claims += [(bound - ROUNDING * margin(bound, unit), design.budget, lost)] * (bound >= zero)
    if not claims:
        return Proof(Verdict.HOLDS, "no loss is under 0, and no cost under that of the fixed sensors")
    if design.certificate.shortlist:
        return Proof(Verdict.UNDECIDED, "the posts came from a shortlist, so no attacks rule out every team")
    try:
        check = _Check(instance, design, stop, most_states, solver)
        for level, budget, lost in claims:
            if found := check.passing(level, budget * (1 + COST_ROUNDING), lost):
                sensors, posts = found
                reason = f"no attack gains {level:.6g} against {some_of(posts)} with [{some_of(sensors, 10)}]"
                if check.is_exact:
                    return Proof(Verdict.REFUTED, reason, check.used_solver)
                return Proof(
                    Verdict.UNDECIDED, f"some attacks have too many targets for the DP, and {reason}"
                )
    except Stopped:
        return Proof(
            Verdict.UNDECIDED, "the time ran out" + "; --solver may decide sooner" * (solver is None)
        )
    how = "the DP and a second solver" if check.used_solver else "the DP on the attacked targets"
    return Proof(Verdict.HOLDS, f"re-derived for every choice of sensors by {how}", check.used_solver)


def as_designed(instance: Instance, design: SensorDesign) -> Instance:
    """With the spreads, the margin and the closed edges that the design was made for."""
    spread = as_solved(design.instance, design.result)
    if spread.has_spread or instance.has_spread:
        sds = {target.id: target.deadline_sd for target in spread.targets}
        targets = [replace(t, deadline_sd=sds.get(t.id, t.deadline_sd)) for t in instance.targets]
        instance = replace(instance, targets=targets, travel_spread=spread.travel_spread)
    return as_planned(instance, design.result.margin, design.result.closed)


@dataclass(frozen=True)
class _Row:
    struck: set[str]
    foils: list[bool]
    gains: Floats
    attack: Attack | ChanceAttack | None = None


class _Check:
    """Row r gains ``gains[r, p]`` against the posts ``teams[p]``, unless one of its ``foils`` is chosen.

    A team's routes are first taken to save their sum, and are counted together only where that is not enough.
    """

    def __init__(
        self,
        instance: Instance,
        design: SensorDesign,
        stop: Stop,
        most_states: int,
        solver: SecondSolver | None,
    ) -> None:
        own, plan, index = design.certificate, design.result, instance.vertex_index
        assert own
        site = Site(unsplit(as_designed(instance, design), own.replace), plan.miss_rate, stop)
        self._stop, self._solver, self.used_solver, self.is_exact = stop, solver, False, True
        self._site, self._names = site, list(index)
        self._tried: dict[tuple[ChanceAttack, tuple[int, ...], float], bool | None] = {}
        self._sensors = sensors = as_added(instance, own.candidates, own.replace)
        free = combinations_with_replacement(
            instance.candidate_posts or index, len(design.posts) - len(own.starts)
        )
        self._teams = teams = np.array([[index[name] for name in (*own.starts, *team)] for team in free])
        rows = list[_Row]()
        for target in compress(site.instance.targets, silent_targets(instance, own.replace)):
            foils = [target.id in sensor.targets for sensor in sensors]
            rows.append(_Row({target.id}, foils, target.value * self._is_away(target)))
        tables = Tables(site, np.unique(teams), most_states)
        for weights in own.attacks:
            prizes, struck = Prizes.on(site, weights, {}), {name for name in weights if weights[name] > 0}
            attack: Attack | ChanceAttack
            if site.instance.has_spread:
                attack = ChanceAttack(site, prizes, most_states, len(design.posts))
                total, saved = attack.rows.pop()
            else:
                attack = Attack(tables, prizes)
                total, saved = attack.total, attack.saved_alone()
                self.is_exact &= attack.exact
            foils = [0 < len(struck & {*sensor.targets}) < len(struck) for sensor in sensors]
            rows.append(_Row(struck, foils, total - saved[teams].sum(axis=1), attack))
        fixed, self._costs = np.array([s.fixed for s in sensors]), np.array([s.cost for s in sensors])
        self._rows = [row for row in rows if not np.array(row.foils)[fixed].any()]
        self._spent = float(self._costs[fixed].sum())

    def _is_away(self, target: Target) -> Floats:
        return np.asarray(~np.isin(self._teams, self._site.spot(target.id)).any(axis=1), dtype=float)

    def _sure(self, lost: Collection[str]) -> "_Row":
        sure = np.zeros(len(self._teams))
        for target in (target for target in self._site.instance.targets if target.id not in lost):
            sure = np.maximum(sure, self._site.sure_losses_of(target)[self._teams].min(axis=1))
        return _Row(set(), [False] * len(self._sensors), sure)

    def passing(
        self, level: float, budget: float, lost: Collection[str]
    ) -> tuple[list[str], list[str]] | None:
        """Sensors within the budget, and posts, that pass every row with no ``lost`` target."""
        if (left := budget - self._spent) < 0:
            return None
        rows = [self._sure(lost), *(row for row in self._rows if row.struck.isdisjoint(lost))]
        foils, beaten = (
            np.array([row.foils for row in rows]),
            np.array([row.gains >= level for row in rows]).T,
        )
        hopeful = np.flatnonzero(~(beaten & ~foils.any(axis=1)).any(axis=1))
        refused = np.empty((0, len(rows)), dtype=bool)
        for team in hopeful[np.argsort(beaten[hopeful].sum(axis=1), kind="stable")].tolist():
            own, posts = beaten[team], self._teams[team].tolist()
            # Posts that must split more attacks than others that already failed need no search.
            while not (refused <= own).all(axis=1).any():
                if (chosen := self._splitting(foils[own], left)) is None:
                    refused = np.vstack([refused, own])
                    break
                unsplit_rows = np.flatnonzero(~foils[:, list(chosen)].any(axis=1)).tolist()
                if not (beating := self._beating({r: rows[r] for r in unsplit_rows}, posts, level)):
                    return [self._sensors[j].id for j in chosen], [self._names[v] for v in posts]
                own[beating] = True
        return None

    def _beating(self, rows: Mapping[int, _Row], posts: list[int], level: float) -> list[int]:
        """Some of these rows that gain the level after all, once the routes are counted exactly."""
        beating = []
        for number, row in sorted(rows.items()):
            if isinstance(row.attack, Attack) and len(posts) > 1:
                beating += [number] * (row.attack.gain_against(posts) >= level)
            elif isinstance(row.attack, ChanceAttack):
                if (key := (row.attack, tuple(posts), level)) not in self._tried:
                    self._tried[key] = any_gains([row.attack], posts, level)
                    row.attack.rows.clear()
                self.is_exact &= self._tried[key] is not None
                if self._tried[key]:
                    return [number]
        return beating

    def _splitting(self, foils: Bools, budget: float) -> Sequence[int] | Ints | None:
        if self._solver and len(foils):
            chosen, is_proof = self._solver.sensors_splitting(foils, self._costs, budget)
            self.used_solver = True
            if is_proof or chosen is not None:
                return chosen
        return self._search(foils, budget)

    def _search(self, foils: Bools, budget: float) -> list[int] | None:
        """Depth first: some sensor must split the row that fewest do."""
        self._stop.check()
        if not len(foils):
            return []
        foils = foils & (self._costs <= budget)
        foils = foils[np.argsort(foils.sum(axis=1), kind="stable")]
        if not foils[0].any():
            return None
        # Dual ascent: each row claims what is left of its cheapest sensor, so the claims bound the cost.
        unclaimed, least = self._costs.astype(float), 0.0
        for row in foils:
            claim = unclaimed[row].min()
            unclaimed[row] -= claim
            if (least := least + claim) > budget:
                return None
        foils[:, least + unclaimed > budget] = False
        for sensor in sorted(np.flatnonzero(foils[0]).tolist(), key=lambda j: -foils[:, j].sum()):
            if (rest := self._search(foils[~foils[:, sensor]], budget - self._costs[sensor])) is not None:
                return [sensor, *rest]
            foils[:, sensor] = False
        return None
