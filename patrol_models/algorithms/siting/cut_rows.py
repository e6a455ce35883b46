"""The cuts that a team must pass to lose less than some level, and two ways to find one that does."""

from itertools import compress, cycle

import numpy as np

from patrol_models.algorithms.siting.cut_pool import BendersCut
from patrol_models.backends.session import Termination
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.kernels.unions import undominated_rows
from patrol_models.models.post_cuts import post_cut_model

SHARPNESS = 20.0
RESTARTS = 12
# Smaller shares are rounded up to this, which rules out no team, so that no solver drops them.
LEAST_SHARE = 1e-6


class CutRows:
    """Under row r, a team loses at least ``gain[r]`` less the sum of ``saved[r]`` over its chosen posts.

    Columns are the candidates. Cuts that the kept posts alone hold below the level are left out.
    """

    def __init__(self, cuts: list[BendersCut], kept: Ints, candidates: Ints, level: float) -> None:
        self.level, self._candidates = level, candidates
        gains = np.array([cut.gain - cut.saved[kept].sum() for cut in cuts])
        self._gain = gains[gains >= level]
        saved = [cut.saved[candidates] for cut in compress(cuts, gains >= level)]
        self._saved = np.reshape(saved, (len(saved), len(candidates)))

    def _gains(self, columns: Ints) -> Floats:
        return self._gain - self._saved[:, columns].sum(axis=1)

    def estimate(self, posts: Ints) -> float:
        """The most that any row proves about a team with these chosen posts."""
        return float(self._gains(np.searchsorted(self._candidates, posts)).max(initial=0))

    def by_swaps(self, starts: list[Ints], rng: np.random.Generator, stop: Stop) -> Ints:
        """Lower a soft maximum of the gains. Its terms factor, so one product rates all moves of a post."""
        unit = np.maximum(self.level, (self._gain - self.level) / 2)[:, None] / SHARPNESS
        factors = np.exp(-np.minimum(self._saved, self._gain[:, None]) / unit, dtype=np.float32)
        terms = np.exp((self._gain - self.level) / unit[:, 0])
        best, least = starts[0], np.inf
        for attempt in range(RESTARTS):
            columns = np.searchsorted(self._candidates, starts[attempt] if attempt < len(starts) else best)
            for post in rng.integers(len(columns), size=2) if attempt >= len(starts) else ():
                columns[post] = rng.integers(len(self._candidates))
            unmoved = 0
            for post in cycle(rng.permutation(len(columns))):
                if unmoved == len(columns) or stop.due:
                    break
                weights = terms * factors[:, np.delete(columns, post)].prod(axis=1, dtype=float)
                weights = (weights / max(weights.max(initial=0), 1e-300)).astype(np.float32)
                totals, unmoved = weights @ factors, unmoved + 1
                if totals.min() < weights @ factors[:, columns[post]] * (1 - 1e-4):
                    columns[post], unmoved = totals.argmin(), 1
            if (gain := self._gains(columns).max(initial=0)) < least:
                best, least = self._candidates[columns], gain
        return best

    def by_milp(self, count: int, solver: Solver, stop: Stop) -> tuple[Ints | None, bool]:
        """Posts that pass every row, if found; and whether it is proven that there are none."""
        needed = np.maximum(self._gain - self.level, 1e-300)[:, None]
        shares = np.where(
            self._saved > 0, np.clip(np.minimum(self._saved, needed) / needed, LEAST_SHARE, 1), 0
        )
        if not shares.any(axis=1).all():
            return None, True
        if not len(shares):
            return np.resize(self._candidates, count), False
        columns = undominated(shares, stop)
        names = list(map(str, columns))
        rows = [dict(compress(zip(names, row.tolist(), strict=True), row)) for row in shares[:, columns]]
        model = post_cut_model({str(number): row for number, row in enumerate(rows)}, names, count)
        outcome = solver.session(model).solve(stop, gap=count, good_enough=count + 0.5)
        if outcome.objective is None:
            return None, outcome.termination == Termination.INFEASIBLE
        staffed = np.repeat(columns, [round(staff.value or 0) for staff in model.staff.values()])
        return self._candidates[np.resize(staffed, count)], False


def undominated(shares: Floats, stop: Stop) -> Ints:
    """The columns that no other matches in every row. A post that is matched is never needed."""
    order = np.argsort(-shares.sum(axis=0), kind="stable")
    kept = np.empty(len(order), dtype=np.int64)
    undominated_rows.affordable(shares.size * 10, lambda: stop.remaining)
    return order[kept[: undominated_rows(np.ascontiguousarray(shares[:, order].T), kept)]]
