"""An exact oracle for a team whose members each have few covering sets: list them, and pick one each."""

import math
from contextlib import suppress

import numpy as np
import pyomo.environ as pyo

from patrol_models.algorithms.pricing.milp import TOTAL_PRIZE
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem
from patrol_models.algorithms.pricing.subsets import MOST_TARGETS, CoveredSets, as_rows, byte_worths
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Ints
from patrol_models.game.stopping import Stopped
from patrol_models.kernels.unions import best_unions
from patrol_models.models.set_choice import set_choice_model

MOST_SETS = 70_000
SEARCH_STEPS = 5_000_000


class TeamOracle:
    """A short depth-first search goes first, and a MILP finishes. With too many sets it gives no bound."""

    def __init__(self, solver: Solver, stats: Statistics) -> None:
        self._solver, self._stats = solver, stats

    def __call__(self, problem: PricingProblem) -> Priced:
        routing, listed = problem.routing, dict[str, CoveredSets]()
        with suppress(Stopped):
            for k, post in enumerate(routing.posts if len(routing) <= MOST_TARGETS else ()):
                if (own := listed.get(post) or CoveredSets.of(routing, k, MOST_SETS, problem.stop)) is None:
                    return Priced([])
                listed[post] = own
            if listed:
                return self._best(problem, [listed[post] for post in routing.posts])
        return Priced([])

    def _best(self, problem: PricingProblem, team: list[CoveredSets]) -> Priced:
        n = len(problem.routing)
        sets = [own.maximal[np.argsort(-(as_rows(own.maximal, n) @ problem.prizes))] for own in team]
        picked, bound = _searched(problem, sets)
        if picked is None and bound > problem.settled:
            picked, bound = self._solved(problem, sets)
        if picked is None:
            return Priced([], bound)
        return Priced([tuple(own.order(covered) for own, covered in zip(team, picked, strict=True))], bound)

    def _solved(self, problem: PricingProblem, sets: list[Ints]) -> tuple[list[int] | None, float]:
        names, total = np.array(problem.routing.targets), float(problem.prizes.sum())
        scale = TOTAL_PRIZE / total
        model = set_choice_model(
            [[names[row].tolist() for row in as_rows(own, len(names))] for own in sets],
            dict(zip(names.tolist(), (problem.prizes * scale).tolist(), strict=True)),
        )
        most_missed = (total - problem.settled) * scale
        model.beats_known = pyo.Constraint(expr=model.missed_prize.expr <= most_missed)
        self._stats["milp_solves"] += 1
        outcome = self._solver.session(model).solve(
            problem.stop,
            gap=max(0.0, problem.settled - problem.worth(problem.known)) * scale,
            good_enough=(total - problem.wanted) * scale if math.isfinite(problem.wanted) else None,
        )
        bound = total - min(most_missed, outcome.bound) / scale
        if outcome.objective is None:
            return None, bound
        return [int(sets[k][i]) for k, i in model.SETS if model.pick[k, i].value > 0.5], bound


def _searched(problem: PricingProblem, sets: list[Ints]) -> tuple[list[int] | None, float]:
    """Each patroller's set in a union worth more than ``settled``, if one is found; and a bound."""
    every, ends = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
    spans, team = np.column_stack([ends[:-1], ends[1:]]), np.arange(len(sets))[None]
    bound, chosen = np.empty(1), np.full(len(sets), -1)
    steps = min(SEARCH_STEPS, len(every) * math.prod(map(len, sets)) + 100)
    steps = best_unions.affordable(steps, lambda: problem.stop.remaining)
    best_unions(byte_worths(problem.prizes), every, spans, team, problem.settled, steps, bound, chosen)
    return every[chosen].tolist() if chosen[0] >= 0 else None, float(bound[0])
