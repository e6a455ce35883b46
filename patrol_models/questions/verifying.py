"""Does a plan do what its result says, and keep its rules?"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import FilePath
from patrol_models.game import verification
from patrol_models.game.instance import Instance
from patrol_models.game.precision import OF_LARGEST_VALUE
from patrol_models.game.result import Result, Status
from patrol_models.game.rounds import Rounds
from patrol_models.game.variations import as_solved
from patrol_models.game.verification import Verification

if TYPE_CHECKING:
    from patrol_models.questions.rulebook import Rulebook


def verify(
    instance: Instance,
    result: Result | Rounds,
    *,
    rules: Callable[..., object] | FilePath | None = None,
    route_rules: Callable[..., object] | None = None,
) -> Verification:
    """Walk every path of the result, recompute its loss, and compare it with what the result claims.

    This proves that the strategy achieves its loss, and keeps each ``min_protection``. Given the ``rules``
    and ``route_rules`` that it was solved under, it checks those and the objective too. It cannot prove that
    a bound is true; ``verify_proof`` does.
    """
    found = verification.verify(instance, result)
    if rules is None and route_rules is None:
        return found
    if isinstance(result, Rounds):
        raise InputError("rounds are not planned under rules; leave the rules out")
    problems = found.problems or _rule_problems(rulebook_for(instance, result, rules, route_rules), result)
    return replace(found, valid=not problems, problems=tuple(problems))


def rulebook_for(
    instance: Instance,
    result: Result,
    rules: Callable[..., object] | FilePath | None,
    route_rules: Callable[..., object] | None,
) -> "Rulebook":
    # These bring Pyomo, which a plain check does without.
    from patrol_models.questions.options import Options
    from patrol_models.questions.rulebook import Rulebook

    return Rulebook(
        as_solved(instance, result),
        result.miss_rate,
        *Options(rules=rules, route_rules=route_rules).rule_functions,
    )


def _rule_problems(rulebook: "Rulebook", result: Result) -> list[str]:
    broken, objective = rulebook.judged(result)
    problems = [f"the plan breaks {name}" for name in broken]
    if (rulebook.record or {}).get("hash") != (result.rules or {}).get("hash"):
        problems.append("these are not the rules that the result was solved under")
    elif objective is not None:
        margin, claimed, bound = OF_LARGEST_VALUE * rulebook.unit, result.objective, result.objective_bound
        if claimed is None or bound is None or not abs(objective - rulebook.sign * claimed) <= margin:
            problems.append(
                f"the result claims an objective of {claimed}; its paths give {rulebook.sign * objective:.9g}"
            )
        elif rulebook.sign * bound > objective + margin:
            problems.append(f"the bound {bound:.9g} is beyond the objective {claimed:.9g}")
        elif result.status == Status.OPTIMAL and abs(claimed - bound) > margin:
            problems.append(f"the status is optimal, but the bound {bound:.9g} does not meet the objective")
    return problems
