"""Pick the oracle that the options name."""

import math
from dataclasses import replace

from patrol_models.algorithms.pricing.labeling import LabelingOracle
from patrol_models.algorithms.pricing.milp import MilpOracle
from patrol_models.algorithms.pricing.oracle import Priced, PricingOracle, PricingProblem
from patrol_models.algorithms.pricing.team import TeamOracle
from patrol_models.algorithms.tally import Tally
from patrol_models.backends.solver import Solver
from patrol_models.basics.errors import SolveFailed, warn
from patrol_models.game.stopping import Stop
from patrol_models.models.clock import DoesNotFit

SMALL_UP_TO = 10
# The length of each oracle's first turn.
MILP_SECONDS, LABELING_SECONDS = 2.0, 20.0


def choose_oracle(pricing: str | PricingOracle, solver: Solver, tally: Tally) -> PricingOracle:
    if not isinstance(pricing, str):
        return pricing
    if pricing == "labeling":
        return LabelingOracle(tally)
    return AutoOracle(solver, tally) if pricing == "auto" else MilpOracle(pricing, solver, tally)


class AutoOracle:
    """The MILP that suits the problem, taking turns with labeling where it stalls on differing deadlines.

    Labeling goes first for posts that are only being ruled out, and for a team, listed covering sets do.
    """

    def __init__(self, solver: Solver, tally: Tally) -> None:
        self._milp, self._labeling = MilpOracle("auto", solver, tally), LabelingOracle(tally)
        self._team, self._stalled = TeamOracle(solver, tally), False

    def __call__(self, problem: PricingProblem) -> Priced:
        answer = Priced([])
        if len(problem.routing.posts) > 1:
            answer = self._within(self._team, problem, problem.stop)
            if _conclusive(problem, answer):
                return answer
        common = problem.routing.has_common_deadline
        small = len(problem.routing) <= SMALL_UP_TO
        first_turn = math.inf if common and not small else MILP_SECONDS
        turns: list[tuple[PricingOracle, float]] = [
            (self._milp, first_turn),
            (self._labeling, LABELING_SECONDS),
        ]
        if first_turn < math.inf and (problem.ruling_out or (self._stalled and not small)):
            turns.reverse()
        while turns:
            oracle, seconds = turns.pop(0)
            turn = problem.stop.within(seconds)
            answer = _joined(answer, self._within(oracle, problem, turn))
            if _conclusive(problem, answer):
                break
            if turn.due:
                self._stalled |= oracle is self._milp and not small
                turns.append((oracle, 4 * seconds))
        return answer

    @staticmethod
    def _within(oracle: PricingOracle, problem: PricingProblem, stop: Stop) -> Priced:
        try:
            return oracle(replace(problem, stop=stop))
        except SolveFailed as failure:
            warn(f"labeling takes over a pricing problem, since {failure}")
            return Priced([])
        except DoesNotFit:
            return Priced([])


def _joined(first: Priced, second: Priced) -> Priced:
    return Priced([*first.plans, *second.plans], min(first.bound, second.bound))


def _conclusive(problem: PricingProblem, answer: Priced) -> bool:
    improved = any(problem.worth(plan) > problem.settled for plan in answer.plans)
    return improved or answer.bound <= problem.settled + 1e-9 * problem.prizes.sum() or problem.stop.due
