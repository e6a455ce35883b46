"""Pricing under a spread by the time-indexed Pyomo model, which is refined until it is exact."""

from functools import partial

from patrol_models.algorithms.pricing.discovery import heaviest_order, relaxations
from patrol_models.algorithms.pricing.graded_milp import SCALE, GradedMilp
from patrol_models.algorithms.pricing.oracle import Priced, Prover
from patrol_models.backends.solver import Solver
from patrol_models.models.time_network import COARSE, Discretisation

MOST_KEPT_POINTS = 300

# By signal, the posts that it was last priced from, and the grid that this came to.
Grids = dict[str, tuple[tuple[str, ...], Discretisation]]


class ChanceMilp(GradedMilp):
    def solve(self, solver: Solver, earlier: Grids) -> Priced:
        """It goes on from the ``earlier`` grid of this signal and these posts, and leaves its own there."""
        problem, routing, bound = self._problem, self._problem.routing, 0.0
        posts, grid = earlier.get(problem.signal, ((), Discretisation(COARSE)))
        if posts != routing.posts or sum(map(len, grid.points.values())) > MOST_KEPT_POINTS:
            grid = Discretisation(COARSE)
        earlier[problem.signal] = routing.posts, grid
        declare = partial(self._declared, "time-indexed", grid)
        solves = relaxations(declare, solver, problem.stop, SCALE * self._gap / 2, self._keeps)
        while bound < self._goal and (relaxed := next(solves, None)):
            bound = max(bound, self._unit * min(relaxed.bound, relaxed.model.beats_known.ub))
            blocks = relaxed.model.route.items()
            if relaxed.is_loaded and self._offer(tuple(heaviest_order(own, routing, k) for k, own in blocks)):
                if self._least < self._goal:
                    self._goal = self._least * (1 - self._gap)
                if self._total - self._least > problem.wanted:
                    break
        return self._answer(bound, Prover("milp", solver.name, "time-indexed"))
