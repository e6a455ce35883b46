"""Pick the oracle that the options name, and check whatever it answers."""

import math
from dataclasses import replace
from numbers import Integral

from patrol_models.algorithms.options import Options
from patrol_models.algorithms.pricing.labeling import LabelingOracle
from patrol_models.algorithms.pricing.milp import MilpOracle
from patrol_models.algorithms.pricing.oracle import Priced, PricingOracle, PricingProblem
from patrol_models.algorithms.tally import Tally
from patrol_models.backends.solver import Solver
from patrol_models.basics.errors import SolverError
from patrol_models.game.routing import Plan, Routing
from patrol_models.game.stopping import Stop
from patrol_models.models.clock import DoesNotFit

SMALL_UP_TO = 10
# The length of each oracle's first turn.
MILP_SECONDS, LABELING_SECONDS = 2.0, 20.0


def choose_oracle(options: Options, solver: Solver, tally: Tally) -> PricingOracle:
    if not isinstance(options.pricing, str):
        return options.pricing
    if options.pricing == "labeling":
        return LabelingOracle(tally)
    return (
        AutoOracle(solver, tally) if options.pricing == "auto" else MilpOracle(options.pricing, solver, tally)
    )


class AutoOracle:
    """The MILP that suits the problem, taking turns with labeling where it stalls on differing deadlines.

    Labeling goes first for posts that are only being ruled out.
    """

    def __init__(self, solver: Solver, tally: Tally) -> None:
        self._milp, self._labeling = MilpOracle("auto", solver, tally), LabelingOracle(tally)
        self._stalled = False

    def __call__(self, problem: PricingProblem) -> Priced:
        common = problem.routing.has_common_deadline
        small = len(problem.routing) <= SMALL_UP_TO
        first_turn = math.inf if common and not small else MILP_SECONDS
        turns: list[tuple[PricingOracle, float]] = [
            (self._milp, first_turn),
            (self._labeling, LABELING_SECONDS),
        ]
        if first_turn < math.inf and (problem.ruling_out or (self._stalled and not small)):
            turns.reverse()
        answer = Priced([])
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
        except DoesNotFit:
            return Priced([])


def _joined(first: Priced, second: Priced) -> Priced:
    return Priced([*first.plans, *second.plans], min(first.bound, second.bound))


def _conclusive(problem: PricingProblem, answer: Priced) -> bool:
    improved = any(problem.worth(plan) > problem.settled for plan in answer.plans)
    return improved or answer.bound <= problem.settled + 1e-9 * problem.prizes.sum() or problem.stop.due


def checked_answer(problem: PricingProblem, answer: Priced) -> Priced:
    """Refuse late plans, and a bound that a known plan disproves."""
    where = f"the pricing oracle's answer for signal {problem.signal!r}"
    if not isinstance(answer, Priced):
        raise SolverError(f"{where} is a {type(answer).__name__}; return a Priced")
    plans = [_checked_plan(problem.routing, plan, where) for plan in answer.plans]
    best = max(map(problem.worth, [problem.known, *plans]))
    if not answer.bound >= best - 1e-6 * problem.prizes.sum():
        raise SolverError(f"{where} has the bound {answer.bound:.9g}, but a plan is worth {best:.9g}")
    return Priced(plans, max(answer.bound, best))


def _checked_plan(routing: Routing, plan: Plan, where: str) -> Plan:
    if len(plan) != len(routing.posts) or any(isinstance(order, Integral) for order in plan):
        raise SolverError(f"{where} has the plan {plan!r}; give one sequence of targets for each post")
    for patroller, order in enumerate(plan):
        known = all(isinstance(target, Integral) and 0 <= target < len(routing) for target in order)
        if not known or len(set(order)) < len(order):
            raise SolverError(f"{where} has the order {order!r}; give distinct positions in routing.targets")
        if not routing.in_time(order, patroller):
            raise SolverError(f"{where} has the order {order!r}, which misses a deadline")
    return tuple(tuple(map(int, order)) for order in plan)
