"""Decide whether a certificate holds every design of sensors to its bounds on the loss and on the cost.

An attack on targets that fire the same sensors raises the signals that it would with no new sensor. So it
keeps its gain unless some chosen sensor sees a part of its targets, and a better design must split them all.
"""

from collections.abc import Sequence

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import some_of
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision, margin
from patrol_models.game.sensing import silent_targets, unsplit
from patrol_models.game.sensor_design import SensorDesign
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.variations import as_planned
from patrol_models.proof.attacks import Attack, Tables
from patrol_models.proof.bound import ROUNDING, Proof, SecondSolver, Verdict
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
    # Each claim is a loss, and a budget within which every design loses at least that.
    claims = [
        (
            design.loss + max(ROUNDING / 2 * margin(design.loss, unit), ROUNDING * zero),
            design.cost_bound * (1 - COST_TIE),
        )
    ]
    claims = claims[: design.cost_bound > 0]
    if design.loss_bound >= zero:
        claims.append((design.loss_bound - ROUNDING * margin(design.loss_bound, unit), design.budget))
    try:
        check = _Check(instance, design, stop, most_states, solver)
        for level, budget in claims:
            if found := check.passing(level, budget * (1 + COST_ROUNDING)):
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


class _Check:
    """Row r gains ``gains[r, p]`` against the posts ``teams[p]``, unless one of its ``foils`` is chosen."""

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
        site = Site(
            unsplit(as_planned(instance, plan.margin, plan.closed), own.replace), plan.miss_rate, stop
        )
        self._stop, self._solver, self.used_solver, self.is_exact = stop, solver, False, True
        self._sensors, self._names = own.candidates, list(index)
        named = [own.starts] if own.starts else [(name,) for name in instance.candidate_posts or index]
        self._teams = teams = np.array([[index[name] for name in team] for team in named])
        sure, rows = np.zeros(len(teams)), list[tuple[list[bool], Floats]]()
        for target, is_silent in zip(
            site.instance.targets, silent_targets(instance, own.replace), strict=True
        ):
            away = np.asarray(~np.isin(teams, site.spot(target.id)).any(axis=1))
            far = np.isinf(site.times_to(target)[teams]).all(axis=1)
            sure = np.maximum(
                sure, target.value * away * np.where(far, 1, target.exposure(0, plan.miss_rate))
            )
            if is_silent:
                rows.append(
                    (
                        [target.id in sensor.targets for sensor in own.candidates],
                        target.value * away.astype(float),
                    )
                )
        rows.append(([False] * len(own.candidates), sure))
        tables = Tables(site, np.unique(teams), most_states)
        for weights in own.attacks:
            attack, struck = Attack.on(tables, weights, {}), {name for name in weights if weights[name] > 0}
            self.is_exact &= attack.exact
            gains = (
                np.array([attack.gain_against(teams[0])])
                if own.starts
                else attack.total - attack.saved_alone()[teams[:, 0]]
            )
            rows.append(
                ([0 < len(struck & {*sensor.targets}) < len(struck) for sensor in own.candidates], gains)
            )
        fixed, costs = (
            np.array([getattr(sensor, name) for sensor in own.candidates]) for name in ("fixed", "cost")
        )
        foils, self._costs, self._spent = (
            np.array([foils for foils, _ in rows]),
            costs,
            float(costs[fixed].sum()),
        )
        standing = ~foils[:, fixed].any(axis=1)
        self._foils, self._gains = foils[standing], np.array([gains for _, gains in rows])[standing]

    def passing(self, level: float, budget: float) -> tuple[list[str], list[str]] | None:
        """Sensors within the budget, and posts, against which no row gains the level."""
        if (left := budget - self._spent) < 0:
            return None
        beaten, first = np.unique((self._gains >= level).T, axis=0, return_index=True)
        hopeful = ~(beaten & ~self._foils.any(axis=1)).any(axis=1)
        refused: list[Bools] = []
        for rows, team in sorted(
            zip(beaten[hopeful], first[hopeful], strict=True), key=lambda own: own[0].sum()
        ):
            # Posts that must split more attacks than others that already failed need no search.
            if not any((known <= rows).all() for known in refused):
                if (chosen := self._splitting(self._foils[rows], left)) is not None:
                    return [self._sensors[j].id for j in chosen], [self._names[v] for v in self._teams[team]]
                refused.append(rows)
        return None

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
