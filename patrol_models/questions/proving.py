"""Is a result's bound true?"""

from collections.abc import Callable
from dataclasses import replace

from patrol_models.basics.checks import as_count, as_number
from patrol_models.basics.errors import InputError
from patrol_models.basics.text import FilePath
from patrol_models.game.instance import Instance
from patrol_models.game.result import Result
from patrol_models.game.rounds import Rounds
from patrol_models.game.scope import premises_of
from patrol_models.game.sensor_design import SensorDesign
from patrol_models.game.stopping import Stop, deferred_interrupts
from patrol_models.game.variations import as_planned, as_solved
from patrol_models.proof.bound import Proof, SecondSolver, Verdict, check_bound
from patrol_models.proof.designs import check_design
from patrol_models.questions.verifying import rulebook_for

MOST_STATES = 12_000_000


def verify_proof(
    instance: Instance,
    result: Result | Rounds | SensorDesign,
    *,
    time_limit: float | None = 60.0,
    solver: FilePath | None = None,
    max_states: int = MOST_STATES,
    rules: Callable[..., object] | FilePath | None = None,
    route_rules: Callable[..., object] | None = None,
) -> Proof:
    """Re-derive ``result.loss_bound`` from the instance and the result's certificate, with no solver.

    The verdict is "holds", "refuted" or "undecided". A ``solver`` decides where the DP would need more than
    ``max_states``, and whether any team passes the cuts. A result that was solved under ``rules`` or
    ``route_rules`` needs them again. For a design of sensors, give the instance that they were chosen for.
    """
    proof = _checked(instance, result, time_limit, solver, max_states, rules, route_rules)
    # These come from the result under test, and may make its claim narrower than a reader expects.
    if isinstance(result, SensorDesign):
        # A design's own instance may hold the spreads that it was made for.
        instance, result = result.instance if result.instance.has_spread else instance, result.result
    scope = premises_of(instance, result)
    return replace(proof, reason=f"{proof.reason}; the bound rests on {scope}") if scope else proof


def _checked(
    instance: Instance,
    result: Result | Rounds | SensorDesign,
    time_limit: float | None,
    solver: FilePath | None,
    max_states: int,
    rules: Callable[..., object] | FilePath | None,
    route_rules: Callable[..., object] | None,
) -> Proof:
    has_rules = rules is not None or route_rules is not None
    if has_rules and not isinstance(result, Result):
        raise InputError("only the result of a solve is planned under rules; leave the rules out")
    if isinstance(result, Rounds):
        return (
            Proof(Verdict.UNDECIDED, "rounds have no certificate")
            if result.loss_bound
            else Proof(Verdict.HOLDS, "no loss is under 0")
        )
    stop = Stop.for_run(
        None if time_limit in (None, float("inf")) else as_number(time_limit, "the time limit", 0)
    )
    plan = result.result if isinstance(result, SensorDesign) else result
    cap = as_count(max_states, "the state cap", 1)
    judge: SecondSolver | None = None
    if solver is not None:
        from patrol_models.questions.second_solver import MilpJudge

        judge = MilpJudge(as_planned(as_solved(instance, plan), plan.margin, plan.closed), solver, stop)
    with deferred_interrupts():
        if isinstance(result, SensorDesign):
            return check_design(instance, result, stop, cap, judge)
        if result.needs_rules and not has_rules:
            return Proof(
                Verdict.UNDECIDED,
                "the bound was not checked, since it rests on rules; give them with --rules",
            )
        rulebook = rulebook_for(instance, result, rules, route_rules) if has_rules or result.rules else None
        if rulebook and (rulebook.record or {}).get("hash") != (result.rules or {}).get("hash"):
            return Proof(Verdict.UNDECIDED, "these are not the rules that the result was solved under")
        return check_bound(instance, result, stop, cap, judge, rulebook)
