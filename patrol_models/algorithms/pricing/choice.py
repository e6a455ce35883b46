"""Oracles that take turns on a pricing problem, and the choice among them."""

import math
from dataclasses import replace
from functools import partial

from patrol_models.algorithms.pricing.branch_and_cut import BranchAndCut
from patrol_models.algorithms.pricing.labeling import LabelingOracle
from patrol_models.algorithms.pricing.milp import MilpOracle, SetOracle
from patrol_models.algorithms.pricing.oracle import (
    Priced,
    PricingOracle,
    PricingProblem,
    is_conclusive,
    joined,
)
from patrol_models.algorithms.pricing.ruled_orders import search_ruled_orders
from patrol_models.algorithms.pricing.symmetric import is_symmetric
from patrol_models.basics.errors import SolveFailed, warn
from patrol_models.game.threat import Threatened
from patrol_models.models.clock import DoesNotFit

SMALL_UP_TO, MOST_SYMMETRIC_TARGETS = 10, 400
NAMED_SHARE = 0.7
# The length of each oracle's first turn.
MILP_SECONDS, LABELING_SECONDS, BRANCHING_SECONDS = 2.0, 20.0, 4.0


class AutoOracle:
    """The oracles that suit the problem take turns of growing length.

    A ``milp`` that the user ``named`` prices the posts in hand, and the others only rule posts out. Unless it
    is ``forced``, they also take over when it fails, or when it has had most of the time.
    """

    def __init__(self, milp: MilpOracle, named: bool = False, forced: bool = False) -> None:
        self._milp, self._labeling, self._named = milp, LabelingOracle(milp.stats), named
        self._forced = forced
        self._sets = SetOracle(milp.formulation, milp.solver, milp.stats, milp.rules)

    def _by_milp(self, problem: PricingProblem) -> Priced:
        is_for_sets = len(problem.routing.posts) > 1 and self._milp.formulation == "auto"
        answer = replace(self._sets, searches=False)(problem) if is_for_sets else Priced([])
        return answer if is_conclusive(problem, answer) else self._milp(problem)

    def __call__(self, problem: PricingProblem) -> Priced:
        answer, is_team = Priced([]), len(problem.routing.posts) > 1
        if self._named and not problem.ruling_out:
            if self._forced:
                return self._by_milp(problem)
            answer = _attempt(self._by_milp, replace(problem, stop=problem.stop.portion(NAMED_SHARE)))
            if is_conclusive(problem, answer):
                return answer
        turns = [(self._sets, math.inf)] * (is_team or bool(self._milp.rules)) + self._turns(problem)
        while turns:
            oracle, seconds = turns.pop(0)
            turn = problem.stop.within(seconds)
            answer = joined(answer, _attempt(oracle, replace(problem, stop=turn)))
            if is_conclusive(problem, answer):
                break
            if turn.due:
                turns.append((oracle, 4 * seconds))
        return answer

    def _turns(self, problem: PricingProblem) -> list[tuple[PricingOracle, float]]:
        routing = problem.routing
        milp, labeling = (self._milp, MILP_SECONDS), (self._labeling, LABELING_SECONDS)
        if rules := self._milp.rules:
            searches = routing.is_graded and rules.are_simple and len(routing.posts) == 1
            search = partial(search_ruled_orders, rules.rows[problem.signal])
            return [(search, math.inf), (self._milp, math.inf)] if searches else [(self._milp, math.inf)]
        if routing.is_graded:
            return [(self._labeling, math.inf)]
        if len(routing) <= SMALL_UP_TO:
            # Sets of signals make hundreds of small problems, and each MILP would have to be built.
            is_one_of_many = problem.ruling_out or isinstance(routing.travel.instance, Threatened)
            return [labeling, milp] if is_one_of_many else [milp, labeling]
        if len(routing) <= MOST_SYMMETRIC_TARGETS and is_symmetric(routing):
            branching = BranchAndCut(self._milp.stats), BRANCHING_SECONDS
            return [branching, milp if routing.has_common_deadline else (self._labeling, MILP_SECONDS / 2)]
        return [(self._milp, math.inf), labeling] if routing.has_common_deadline else [labeling, milp]


def _attempt(oracle: PricingOracle, problem: PricingProblem) -> Priced:
    try:
        return oracle(problem)
    except SolveFailed as failure:
        warn(f"another oracle takes over a pricing problem, since {failure}")
        return Priced([])
    except DoesNotFit:
        return Priced([])
