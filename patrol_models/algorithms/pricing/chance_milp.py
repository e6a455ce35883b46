"""Pricing under a spread by the time-indexed Pyomo model, which is refined until it is exact."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from patrol_models.algorithms.pricing.discovery import heaviest_order, relaxations
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem, Prover
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import Solver
from patrol_models.game.routing import Column
from patrol_models.models.clock import Block
from patrol_models.models.pricing import pricing_model
from patrol_models.models.route_rules import RouteRows
from patrol_models.models.time_network import COARSE, Discretisation

# The prize that the best known plan misses is this inside the model, far above solvers' tolerances.
SCALE = 1e3
# As shares of that prize: a gap that is never worth a proof, one that is close enough for a new best plan,
# and how much more than all of it one miss may cost.
LEAST_GAP, CLOSE, HEADROOM = 1e-9, 1e-7, 1e-3
MOST_KEPT_POINTS = 300

# By signal, the posts that it was last priced from, and the grid that this came to.
Grids = dict[str, tuple[tuple[str, ...], Discretisation]]


class ChanceMilp:
    """One pricing problem. Its best plan so far misses ``least``, and a bound of ``goal`` will do."""

    def __init__(
        self, problem: PricingProblem, rows: RouteRows | None, keeps: Callable[[Sequence[str]], bool] | None
    ) -> None:
        self._problem, self._rows, self._keeps = problem, rows, keeps
        self._grid, self._total = Discretisation(COARSE), float(problem.prizes.sum())
        self._least = self._missed(problem.known)
        self._goal = min(self._total - problem.settled, self._least * (1 - LEAST_GAP))
        # The prize that is 1 in the model last declared.
        self._unit = self._least / SCALE

    def solve(self, solver: Solver, stats: Statistics, earlier: Grids) -> Priced:
        """It goes on from the ``earlier`` grid of this signal and these posts, and leaves its own there."""
        problem, plans, bound = self._problem, [], 0.0
        posts, grid = earlier.get(problem.signal, ((), self._grid))
        if posts == problem.routing.posts and sum(map(len, grid.points.values())) <= MOST_KEPT_POINTS:
            self._grid = grid
        earlier[problem.signal] = problem.routing.posts, self._grid
        stats["milp_solves"] += 1
        gap = min(CLOSE, 1 - self._goal / (self._least or 1.0))
        solves = relaxations(self._declared, solver, problem.stop, SCALE * gap / 2, self._keeps)
        while bound < self._goal and (relaxed := next(solves, None)):
            bound = max(bound, self._unit * min(relaxed.bound, relaxed.model.beats_known.ub))
            if relaxed.is_loaded and (plan := self._improvement(relaxed.model)):
                plans.append(plan)
                self._least = self._missed(plan)
                if self._least < self._goal:
                    self._goal = self._least * (1 - gap)
                if self._total - self._least > problem.wanted:
                    break
        most = self._total - min(bound, self._least)
        return Priced(plans, most, Prover("milp", solver.name, "time-indexed"))

    def _missed(self, plan: Column) -> float:
        return float(self._problem.prizes @ self._problem.routing.misses(plan))

    def _improvement(self, model: Block) -> Column | None:
        routing, keeps = self._problem.routing, self._keeps
        plan = tuple(heaviest_order(block, routing, k) for k, block in model.route.items())
        if self._missed(plan) >= self._least:
            return None
        return plan if not keeps or all(keeps([routing.targets[t] for t in own]) for own in plan) else None

    def _declared(self) -> Block:
        """Stated in the unit of the plan to beat, however far apart the prizes are."""
        routing, prizes, most = self._problem.routing, self._problem.prizes, self._least * (1 + HEADROOM)
        self._unit = self._least / SCALE
        ceilings = dict(zip(routing.targets, (most / np.maximum(prizes, most)).tolist(), strict=True))
        scaled = dict(zip(routing.targets, (np.minimum(prizes, most) / self._unit).tolist(), strict=True))
        grid, check = replace(self._grid, ceilings=ceilings), self._problem.stop.check
        model = pricing_model(routing, scaled, checkpoint=check, rules=self._rows, grid=grid)
        model.beats_known = pyo.Constraint(expr=model.missed_prize.expr <= self._goal / self._unit)
        return model
