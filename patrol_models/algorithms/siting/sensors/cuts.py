"""Combinatorial Benders cuts: attacks that a design must split, and two ways to find one that does."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from patrol_models.algorithms.siting.cut_rows import undominated
from patrol_models.algorithms.siting.sensors.catalogue import Catalogue
from patrol_models.backends.session import Termination
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.models.sensor_choice import add_cover_cut, sensor_model

# A sensor that was just removed stays out for so many steps, and the post may move at this interval.
TABOO_STEPS, POST_PERIOD = 3, 25


@dataclass(frozen=True, eq=False)
class Design:
    """``post`` is an index into the allowed sets of posts."""

    chosen: Bools
    post: int


class CombinatorialCuts:
    """Each cut is an attack's gain against every post, which holds unless one of its sensors is chosen.

    ``sure`` is what each post loses under any sensors. ``attacks`` are those on several targets.
    """

    def __init__(self, sure: Floats) -> None:
        self.sure, self.attacks = sure, list[Floats]()
        self._foils: list[Bools] = []
        self._gains: list[Floats] = []
        self._struck: list[Ints] = []

    def __len__(self) -> int:
        return len(self._gains)

    def write_off(self, lost: Bools, sure: Floats) -> None:
        """Drop the cuts that rest on these targets. The certificate keeps their attacks."""
        kept = [not lost[struck].any() for struck in self._struck]
        self._foils, self._gains = list(compress(self._foils, kept)), list(compress(self._gains, kept))
        self._struck, self.sure = list(compress(self._struck, kept)), sure

    def add(self, struck: Ints, foils: Bools, gains: Floats) -> None:
        self._struck.append(struck)
        self._foils.append(foils)
        self._gains.append(gains)

    def unfoiled(self, chosen: Bools) -> list[tuple[Bools, Floats]]:
        return [cut for cut in zip(self._foils, self._gains, strict=True) if not cut[0][chosen].any()]

    def bounds(self, chosen: Bools) -> Floats:
        """What each post is proven to lose under these sensors."""
        return np.max([self.sure, *(gains for _, gains in self.unfoiled(chosen))], axis=0)

    def next_above(self, level: float) -> float:
        """The rows at a level stay as they are up to this one."""
        return min(
            float(gains.min(where=gains > level, initial=np.inf)) for gains in (self.sure, *self._gains)
        )


class DesignRows:
    """What a design within the budget must do to lose no more than the level."""

    def __init__(self, known: CombinatorialCuts, catalogue: Catalogue, level: float, budget: float) -> None:
        self._catalogue, self._budget = catalogue, budget
        self._sensors = np.flatnonzero(catalogue.affordable(catalogue.fixed, budget))
        cuts = known.unfoiled(catalogue.fixed)
        beaten = np.array([gains > level for _, gains in cuts], dtype=bool).reshape(
            len(cuts), len(known.sure)
        )
        foils = np.array([own[self._sensors] for own, _ in cuts], dtype=bool).reshape(
            len(cuts), len(self._sensors)
        )
        self.posts = np.flatnonzero((known.sure <= level) & ~beaten[~foils.any(axis=1)].any(axis=0))
        active = beaten[:, self.posts].any(axis=1)
        self._beaten, self._foils = beaten[active][:, self.posts], foils[active]

    def by_swaps(
        self, start: Design, rank: Floats, steps: int, rng: np.random.Generator, stop: Stop
    ) -> Design | None:
        """Swap sensors to meet the rows that are unmet, whose weights grow while they are."""
        catalogue, foils, columns = self._catalogue, self._foils, np.ascontiguousarray(self._foils.T)
        costs, left = catalogue.costs[self._sensors], catalogue.left(catalogue.fixed, self._budget)
        prices = np.maximum(costs, 1e-9 * (costs.max(initial=0) or 1))
        chosen: list[int] = np.flatnonzero(start.chosen[self._sensors]).tolist()
        counts, weights = columns[chosen].sum(axis=0), np.ones(len(foils))
        moved = np.full(len(costs), -TABOO_STEPS - 1)
        ties = np.where(self.posts == start.post, -1, rank[self.posts])
        post = int(ties.argmin())
        for step in range(steps):
            while costs[chosen].sum() > left:
                needed = columns[chosen][:, counts == 1] @ (weights * self._beaten[:, post])[counts == 1]
                needed = np.where(moved[chosen] == step - 1, np.inf, needed / prices[chosen])
                out = chosen.pop(int(np.lexsort((moved[chosen], needed))[0]))
                counts, moved[out] = counts - columns[out], step
            if step % POST_PERIOD == 0:
                post = int(np.lexsort((ties, weights[counts == 0] @ self._beaten[counts == 0]))[0])
                if stop.due:
                    break
            if not len(unmet := np.flatnonzero((counts == 0) & self._beaten[:, post])):
                return self._padded(chosen, post, counts)
            weights[unmet] += 1
            helpers = np.flatnonzero(foils[unmet[rng.integers(len(unmet))]])
            gains = (
                weights[unmet]
                @ foils[unmet][:, helpers]
                / prices[helpers]
                * (moved[helpers] < step - TABOO_STEPS)
            )
            chosen.append(new := int(helpers[np.lexsort((moved[helpers], -gains))[0]]))
            counts, moved[new] = counts + columns[new], step
        return None

    def _padded(self, columns: list[int], post: int, counts: Ints) -> Design:
        """Spend what is left on the rows that are barely met, since more such attacks are to come."""
        catalogue, chosen = self._catalogue, self._catalogue.fixed.copy()
        chosen[self._sensors[columns]] = True
        while True:
            gains = (
                np.where(counts < 3, 0.25**counts, 0)
                @ self._foils
                * catalogue.affordable(chosen, self._budget)[self._sensors]
            )
            if not gains.any():
                return Design(chosen, int(self.posts[post]))
            new = int(
                (gains / np.maximum(catalogue.costs[self._sensors], 1e-300 + 1e-9 * self._budget)).argmax()
            )
            chosen[self._sensors[new]], counts = True, counts + self._foils[:, new]

    def by_milp(self, solver: Solver, stop: Stop) -> tuple[Design | None, bool]:
        """A design that meets every row, if found; and whether it is proven that there is none."""
        posts = undominated((~self._beaten).astype(float), stop)
        costs, left = self._catalogue.model_costs(self._sensors[self._foils.any(axis=0)], self._budget)
        cuts = {
            str(number): (list(map(str, self.posts[posts[beaten]])), list(map(str, self._sensors[foils])))
            for number, (beaten, foils) in enumerate(zip(self._beaten[:, posts], self._foils, strict=True))
        }
        model = sensor_model(costs, list(map(str, self.posts[posts])), cuts, left)
        while (
            outcome := solver.session(model).solve(stop, gap=left, good_enough=left)
        ).objective is not None:
            chosen = self._catalogue.installed(model)
            if self._catalogue.left(chosen, self._budget) >= 0:
                return Design(chosen, int(max(model.POSTS, key=lambda v: model.wait[v].value or 0))), False
            # The solver's tolerance let a design through that is over the budget by a hair.
            add_cover_cut(model, costs, [j for j in costs if chosen[int(j)]])
        return None, outcome.termination == Termination.INFEASIBLE
