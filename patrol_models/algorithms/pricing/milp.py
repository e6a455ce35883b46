"""The MILP pricing oracle."""

import math

import pyomo.environ as pyo

from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem
from patrol_models.algorithms.pricing.prizes import reachable_below
from patrol_models.algorithms.pricing.route_milp import has_late_tour, loaded_order, solve_routes
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import Solver
from patrol_models.game.stopping import Stopped
from patrol_models.models.pricing import pricing_model

# Prizes sum to this inside the model, far above solvers' tolerances.
TOTAL_PRIZE = 1e3
OUTRIGHT_UP_TO = 6
ROW_LEEWAY = 1e-4


class MilpOracle:
    def __init__(self, formulation: str, solver: Solver, stats: Statistics) -> None:
        self._formulation, self._solver, self._stats = formulation, solver, stats

    def __call__(self, problem: PricingProblem) -> Priced:
        routing, total = problem.routing, float(problem.prizes.sum())
        scale = TOTAL_PRIZE / total
        prizes = dict(zip(routing.targets, (problem.prizes * scale).tolist(), strict=True))
        # A small problem is solved outright, which gives the exact bound for the same time.
        exact = len(routing) <= OUTRIGHT_UP_TO
        most_missed = math.inf if exact else (total - problem.settled) * scale
        required = [target for target, prize in prizes.items() if prize > most_missed]
        try:
            model = pricing_model(
                routing, prizes, self._formulation, required=required, checkpoint=problem.stop.check
            )
        except Stopped:
            return Priced([])
        hints = {}
        if not exact:
            # Only better plans are feasible, so "infeasible" is the proof. Solvers cut well on such a row.
            most = min(most_missed, reachable_below(problem.prizes * scale, most_missed) + ROW_LEEWAY)
            model.beats_known = pyo.Constraint(expr=model.missed_prize.expr <= most)
            hints["gap"] = max(0.0, problem.settled - problem.worth(problem.known)) * scale
            if math.isfinite(problem.wanted):
                hints["good_enough"] = (total - problem.wanted) * scale
        self._stats["milp_solves"] += 1
        outcome = solve_routes(model, self._solver, problem.stop, **hints)
        if outcome.objective is not None and has_late_tour(model):
            return MilpOracle("flow", self._solver, self._stats)(problem)
        bound = total - min(most_missed, outcome.bound) / scale
        if outcome.objective is None:
            return Priced([], bound)
        return Priced([tuple(loaded_order(model.route[k], routing, k) for k in model.PATROLLERS)], bound)
