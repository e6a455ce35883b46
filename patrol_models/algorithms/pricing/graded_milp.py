"""Pricing by the Pyomo model where the order of stops counts: with a price on time, or under a spread."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem, Prover
from patrol_models.algorithms.pricing.route_milp import formulations, loaded_order, solve_routes
from patrol_models.backends.solver import Solver
from patrol_models.game.routing import Column, Routing
from patrol_models.game.stopping import Stopped
from patrol_models.models.clock import Block
from patrol_models.models.pricing import pricing_model
from patrol_models.models.route_rules import RouteRows
from patrol_models.models.time_network import Discretisation

# The cost of the best known plan is this inside the model, far above solvers' tolerances.
SCALE = 1e3
# As shares of that cost: a gap that is never worth a proof, one that is close enough for a new best plan,
# and how much more than all of it one miss may cost.
LEAST_GAP, CLOSE, HEADROOM = 1e-9, 1e-7, 1e-3


class GradedMilp:
    """One pricing problem. Its best plan so far costs ``least``, and a bound of ``goal`` will do.

    A plan costs the prize that it misses, and the price of its time away.
    """

    def __init__(
        self, problem: PricingProblem, rows: RouteRows | None, keeps: Callable[[Sequence[str]], bool] | None
    ) -> None:
        self._problem, self._rows, self._keeps = problem, rows, keeps
        self._total, self._plans = float(problem.prizes.sum()), list[Column]()
        self._least = problem.cost(problem.known)
        self._goal = min(self._total - problem.settled, self._least * (1 - LEAST_GAP))
        self._gap = min(CLOSE, 1 - self._goal / (self._least or 1.0))
        # The cost that is 1 in the model last declared.
        self._unit = self._least / SCALE

    def solve_once(self, formulation: str, solver: Solver) -> Priced:
        """With certain times the model is exact as it stands."""
        problem = self._problem
        if self._goal <= 0:
            return self._answer(0.0, Prover("sure loss"))
        with suppress(Stopped):
            model, hints = self._declared(formulation), {"gap": SCALE * self._gap / 2}
            if np.isfinite(problem.wanted):
                hints["good_enough"] = (self._total - problem.wanted) / self._unit
            outcome = solve_routes(model, solver, problem.stop, self._keeps, model.beats_known, **hints)
            if outcome.objective is not None:
                self._offer(tuple(loaded_order(own, problem.routing, k) for k, own in model.route.items()))
            bound = min(self._unit * outcome.bound, self._goal)
            return self._answer(max(0.0, bound), Prover("milp", solver.name, formulations(model)))
        return Priced([])

    def _offer(self, plan: Column) -> bool:
        """Keep the plan if it is the best so far, and return whether it is."""
        targets, keeps, cost = self._problem.routing.targets, self._keeps, self._problem.cost(plan)
        if cost >= self._least or (keeps and not all(keeps([targets[t] for t in own]) for own in plan)):
            return False
        self._plans.append(plan)
        self._least = cost
        return True

    def _answer(self, bound: float, prover: Prover) -> Priced:
        return Priced(self._plans, self._total - min(bound, self._least), prover)

    def _declared(self, formulation: str, grid: Discretisation | None = None) -> Block:
        """Stated in the unit of the plan to beat, however far apart the prizes are."""
        problem, most = self._problem, self._least * (1 + HEADROOM)
        routing, prizes, self._unit = problem.routing, problem.prizes.copy(), self._least / SCALE
        prizes[routing.guarded] = 0
        ceilings = dict(zip(routing.targets, (most / np.maximum(prizes, most)).tolist(), strict=True))
        model = pricing_model(
            _back_within(routing, most / problem.time_price) if problem.time_price else routing,
            dict(zip(routing.targets, (np.minimum(prizes, most) / self._unit).tolist(), strict=True)),
            formulation,
            time_price=problem.time_price / self._unit,
            checkpoint=problem.stop.check,
            rules=self._rows,
            grid=grid and replace(grid, ceilings=ceilings),
        )
        model.beats_known = pyo.Constraint(expr=model.missed_prize.expr <= self._goal / self._unit)
        return model


def _back_within(routing: Routing, longest: float) -> Routing:
    """Without the stops and arrivals from which nobody is back at the post within this time."""
    assert routing.home is not None
    latest = longest - routing.home
    return replace(
        routing,
        deadlines=np.clip(latest.max(axis=0), 0, routing.deadlines),
        from_post=np.where(routing.from_post <= latest, routing.from_post, np.inf),
    )
