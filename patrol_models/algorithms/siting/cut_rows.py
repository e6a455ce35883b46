"""The cuts that a team must pass to lose less than some level, and two ways to find one that does."""

import numpy as np

from patrol_models.algorithms.siting.attacks import Lessons
from patrol_models.backends.session import Termination
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.kernels.unions import undominated_rows
from patrol_models.models.post_cuts import post_cut_model

SHARPNESS = 20.0
RESTARTS = 12
TARGETS_PER_ROUND = 10
# Smaller shares are rounded up to this, which rules out no team, so that no solver drops them.
LEAST_SHARE = 1e-6


class CutRows:
    """Under row r, a team loses at least ``gain[r]`` less the sum of ``saved[r]`` over its chosen posts.

    Columns are the candidates. The first rows are the cuts, and the others the sure losses of single targets.
    """

    def __init__(self, lessons: Lessons, kept: Ints, candidates: Ints, level: float) -> None:
        self.level, self._candidates = level, candidates
        travel, values = lessons.travel, lessons.values
        cuts = [cut for cut in lessons.cuts if cut.gain - cut.saved[kept].sum() >= level]
        unreached = np.flatnonzero((values.whole >= level) & np.isinf(travel.to_target[:, kept]).all(axis=1))
        unstaffed = np.flatnonzero((values.undetected >= level) & ~np.isin(travel.target_vertex, kept))
        gains = [cut.gain - cut.saved[kept].sum() for cut in cuts]
        self._gain = np.concatenate([gains, values.whole[unreached], values.undetected[unstaffed]])
        self._saved = np.vstack(
            [
                np.reshape([cut.saved[candidates] for cut in cuts], (len(cuts), len(candidates))),
                np.isfinite(travel.to_target[unreached])[:, candidates] * values.whole[unreached, None],
                (travel.target_vertex[unstaffed, None] == candidates) * values.undetected[unstaffed, None],
            ]
        )
        self._cut_count = len(cuts)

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
            if attempt >= len(starts):
                columns[rng.integers(len(columns), size=2)] = rng.integers(len(self._candidates), size=2)
            _descend(terms, factors, columns, rng.permutation(len(columns)), stop)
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
        # Single targets are many, so they join the model only when a solution leaves them out.
        hardest_first = self._cut_count + np.argsort(
            (shares[self._cut_count :] > 0).sum(axis=1), kind="stable"
        )
        rows = [*range(self._cut_count), *hardest_first[:TARGETS_PER_ROUND].tolist()]
        while not stop.due:
            columns = _undominated(shares[rows], stop)
            model = post_cut_model(
                {
                    str(r): {
                        str(c): s for c, s in zip(columns, shares[r, columns].tolist(), strict=True) if s
                    }
                    for r in rows
                },
                list(map(str, columns)),
                count,
            )
            outcome = solver.session(model).solve(stop, gap=count, good_enough=count + 0.5)
            if outcome.objective is None:
                return None, outcome.termination == Termination.INFEASIBLE
            staffed = np.repeat(columns, [round(staff.value or 0) for staff in model.staff.values()])
            staffed = np.resize(staffed if len(staffed) else columns, count)
            broken = hardest_first[self._gains(staffed)[hardest_first] >= self.level]
            if not len(new := broken[~np.isin(broken, rows)]):
                return self._candidates[staffed], False
            rows += new[:TARGETS_PER_ROUND].tolist()
        return None, False


def _descend(terms: Floats, factors: np.ndarray, columns: Ints, order: Ints, stop: Stop) -> None:
    """Move each post in turn to its best place, until none moves."""
    unmoved, turn = 0, 0
    while unmoved < len(columns) and not stop.due:
        own, turn = order[turn % len(order)], turn + 1
        weights = terms * factors[:, np.delete(columns, own)].prod(axis=1, dtype=float)
        totals = (weights / max(weights.max(initial=0), 1e-300)).astype(np.float32) @ factors
        moved = totals.min() < totals[columns[own]] * (1 - 1e-4)
        columns[own], unmoved = (totals.argmin(), 1) if moved else (columns[own], unmoved + 1)


def _undominated(shares: Floats, stop: Stop) -> Ints:
    """Posts can be shared, so one that another matches in every row is never needed."""
    order = np.argsort(-shares.sum(axis=0), kind="stable")
    kept = np.empty(len(order), dtype=np.int64)
    undominated_rows.affordable(shares.size * 10, lambda: stop.remaining)
    return order[kept[: undominated_rows(np.ascontiguousarray(shares[:, order].T), kept)]]
