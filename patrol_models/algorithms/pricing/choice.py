"""Pick the oracle that the options name."""

import math
from dataclasses import replace

from patrol_models.algorithms.pricing.branch_and_cut import BranchAndCut
from patrol_models.algorithms.pricing.labeling import LabelingOracle
from patrol_models.algorithms.pricing.milp import MilpOracle
from patrol_models.algorithms.pricing.oracle import (
    Priced,
    PricingOracle,
    PricingProblem,
    is_conclusive,
    joined,
)
from patrol_models.algorithms.pricing.symmetric import is_symmetric
from patrol_models.algorithms.pricing.team import TeamOracle
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import Solver
from patrol_models.basics.errors import SolveFailed, warn
from patrol_models.game.stopping import Stop
from patrol_models.models.clock import DoesNotFit

SMALL_UP_TO, MOST_SYMMETRIC_TARGETS = 10, 400
# The length of each oracle's first turn.
MILP_SECONDS, LABELING_SECONDS, BRANCHING_SECONDS = 2.0, 20.0, 4.0


def choose_oracle(pricing: str | PricingOracle, solver: Solver, stats: Statistics) -> PricingOracle:
    if not isinstance(pricing, str):
        return pricing
    if pricing == "labeling":
        return LabelingOracle(stats)
    return AutoOracle(solver, stats) if pricing == "auto" else MilpOracle(pricing, solver, stats)


class AutoOracle:
    """The oracles that suit the problem take turns of growing length. For a team, listed sets go first."""

    def __init__(self, solver: Solver, stats: Statistics) -> None:
        self._milp, self._labeling = MilpOracle("auto", solver, stats), LabelingOracle(stats)
        self._team, self._stats = TeamOracle(solver, stats), stats
        # Whoever chooses a solver or its options wants to see that at work.
        self._may_branch = solver.direct and not solver.options

    def __call__(self, problem: PricingProblem) -> Priced:
        answer = Priced([])
        if len(problem.routing.posts) > 1:
            answer = self._within(self._team, problem, problem.stop)
            if is_conclusive(problem, answer):
                return answer
        turns = self._turns(problem)
        while turns:
            oracle, seconds = turns.pop(0)
            turn = problem.stop.within(seconds)
            answer = joined(answer, self._within(oracle, problem, turn))
            if is_conclusive(problem, answer):
                break
            if turn.due:
                turns.append((oracle, 4 * seconds))
        return answer

    def _turns(self, problem: PricingProblem) -> list[tuple[PricingOracle, float]]:
        routing = problem.routing
        milp, labeling = (self._milp, MILP_SECONDS), (self._labeling, LABELING_SECONDS)
        if len(routing) <= SMALL_UP_TO:
            return [labeling, milp] if problem.ruling_out else [milp, labeling]
        if self._may_branch and len(routing) <= MOST_SYMMETRIC_TARGETS and is_symmetric(routing):
            branching = BranchAndCut(self._stats), BRANCHING_SECONDS
            return [branching, milp if routing.has_common_deadline else (self._labeling, MILP_SECONDS / 2)]
        return [(self._milp, math.inf), labeling] if routing.has_common_deadline else [labeling, milp]

    @staticmethod
    def _within(oracle: PricingOracle, problem: PricingProblem, stop: Stop) -> Priced:
        try:
            return oracle(replace(problem, stop=stop))
        except SolveFailed as failure:
            warn(f"another oracle takes over a pricing problem, since {failure}")
            return Priced([])
        except DoesNotFit:
            return Priced([])
