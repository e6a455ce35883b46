"""The pricing oracles that are Pyomo MILPs: on routes, or for a team on the sets that its members cover."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from patrol_models.algorithms.pricing.chance_milp import ChanceMilp, Grids
from patrol_models.algorithms.pricing.graded_milp import GradedMilp
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem, Prover
from patrol_models.algorithms.pricing.prizes import reachable_below
from patrol_models.algorithms.pricing.route_milp import (
    formulations,
    has_late_tour,
    loaded_order,
    solve_routes,
)
from patrol_models.algorithms.pricing.route_rules import RouteRules
from patrol_models.algorithms.pricing.subsets import MOST_TARGETS, CoveredSets, as_rows, byte_worths
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.session import Outcome
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Ints
from patrol_models.game.stopping import Stopped
from patrol_models.kernels.unions import best_unions
from patrol_models.models.clock import Block
from patrol_models.models.pricing import pricing_model
from patrol_models.models.set_choice import set_choice_model

# Prizes sum to this inside the model, far above solvers' tolerances.
TOTAL_PRIZE, ROW_LEEWAY = 1e3, 1e-4
OUTRIGHT_UP_TO, MOST_SETS, SEARCH_STEPS = 6, 70_000, 5_000_000


@dataclass(frozen=True, eq=False)
class MilpOracle:
    formulation: str
    solver: Solver
    stats: Statistics
    rules: RouteRules | None = None
    grids: Grids = field(default_factory=dict, kw_only=True)

    def __call__(self, problem: PricingProblem) -> Priced:
        routing, rules = problem.routing, self.rules
        rows, keeps = (
            (rules.rows[problem.signal], partial(rules.keeps, problem.signal)) if rules else (None, None)
        )
        self.stats["milp_solves"] += routing.is_graded
        if routing.has_spread:
            return ChanceMilp(problem, rows, keeps).solve(self.solver, self.grids)
        if routing.is_timed:
            return GradedMilp(problem, rows, keeps).solve_once(self.formulation, self.solver)
        prizes = _scaled_prizes(problem)
        # A small problem is solved outright, which gives the exact bound for the same time.
        most_missed = math.inf if len(routing) <= OUTRIGHT_UP_TO else _missed_at(problem, problem.settled)
        required = [target for target, prize in prizes.items() if prize > most_missed]
        with suppress(Stopped):
            declare = partial(pricing_model, required=required, checkpoint=problem.stop.check, rules=rows)
            model = declare(routing, prizes, self.formulation)
            solve = partial(solve_routes, model, self.solver, problem.stop, keeps)
            is_found, bound = self._solved(problem, model, most_missed, solve)
            if is_found and has_late_tour(model):
                return replace(self, formulation="flow")(problem)
            plan = (loaded_order(model.route[k], routing, k) for k in model.PATROLLERS)
            prover = Prover("milp", self.solver.name, formulations(model))
            return Priced([tuple(plan)] if is_found else [], bound, prover)
        return Priced([])

    def _solved(
        self, problem: PricingProblem, model: Block, most_missed: float, solve: Callable[..., Outcome]
    ) -> tuple[bool, float]:
        """Whether a solution is loaded, and a bound on the prize."""
        hints, total = {}, float(problem.prizes.sum())
        if most_missed < math.inf:
            # Only better columns are feasible, so "infeasible" is the proof. Solvers cut well on such a row.
            most = reachable_below(problem.prizes * (TOTAL_PRIZE / total), most_missed) + ROW_LEEWAY
            model.beats_known = pyo.Constraint(expr=model.missed_prize.expr <= min(most_missed, most))
            hints["gap"] = max(0.0, _missed_at(problem, problem.worth(problem.known)) - most_missed)
            if math.isfinite(problem.wanted):
                hints["good_enough"] = _missed_at(problem, problem.wanted)
        self.stats["milp_solves"] += 1
        outcome = solve(**hints)
        return outcome.objective is not None, total - min(most_missed, outcome.bound) / (TOTAL_PRIZE / total)


@dataclass(frozen=True, eq=False)
class SetOracle(MilpOracle):
    """List each patroller's covering sets and pick one each. With too many sets it gives no bound.

    If it ``searches``, a short depth-first search goes before the MILP.
    """

    searches: bool = True

    def __call__(self, problem: PricingProblem) -> Priced:
        routing, rules, listed = problem.routing, self.rules, dict[str, CoveredSets]()
        if (
            routing.is_graded
            or len(routing) > MOST_TARGETS
            or (rules and (routing.spares_others or not rules.are_simple))
        ):
            return Priced([])
        allowed = partial(rules.keeping, problem.signal, routing.targets) if rules else None
        with suppress(Stopped):
            for k, post in enumerate(routing.posts):
                if not (
                    own := listed.get(post) or CoveredSets.of(routing, k, MOST_SETS, problem.stop, allowed)
                ):
                    return Priced([])
                listed[post] = own
            return self._best(problem, [listed[post] for post in routing.posts])
        return Priced([])

    def _best(self, problem: PricingProblem, team: list[CoveredSets]) -> Priced:
        names, prover = np.array(problem.routing.targets), Prover("covering sets")
        sets = [own.maximal[np.argsort(-(as_rows(own.maximal, len(names)) @ problem.prizes))] for own in team]
        picked, bound = _searched(problem, sets) if self.searches else ([], math.inf)
        if not picked and bound > problem.settled:
            named = [[names[row].tolist() for row in as_rows(own, len(names))] for own in sets]
            model = set_choice_model(named, _scaled_prizes(problem))
            solve = partial(self.solver.session(model).solve, problem.stop)
            is_found, bound = self._solved(problem, model, _missed_at(problem, problem.settled), solve)
            picked = [int(sets[k][i]) for k, i in model.SETS if is_found and model.pick[k, i].value > 0.5]
            prover = Prover("milp", self.solver.name, "set-choice")
        return Priced([tuple(map(CoveredSets.order, team, picked))] if picked else [], bound, prover)


def _scaled_prizes(problem: PricingProblem) -> dict[str, float]:
    scaled = problem.prizes * (TOTAL_PRIZE / float(problem.prizes.sum()))
    return dict(zip(problem.routing.targets, scaled.tolist(), strict=True))


def _missed_at(problem: PricingProblem, worth: float) -> float:
    return (float(problem.prizes.sum()) - worth) * (TOTAL_PRIZE / float(problem.prizes.sum()))


def _searched(problem: PricingProblem, sets: list[Ints]) -> tuple[list[int], float]:
    """Each patroller's set in a union worth more than ``settled``, if one is found; and a bound."""
    every, ends = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
    spans, team = np.column_stack([ends[:-1], ends[1:]]), np.arange(len(sets))[None]
    bound, chosen = np.empty(1), np.full(len(sets), -1)
    steps = min(SEARCH_STEPS, len(every) * math.prod(map(len, sets)) + 100)
    steps = best_unions.affordable(steps, lambda: problem.stop.remaining)
    best_unions(byte_worths(problem.prizes), every, spans, team, problem.settled, steps, bound, chosen)
    return every[chosen].tolist() if chosen[0] >= 0 else [], float(bound[0])
