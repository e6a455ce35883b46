"""Check an answer by another method."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from patrol_models.basics.errors import Infeasible, InputError, PatrolWarning, SolverError, warn
from patrol_models.game.precision import OF_LARGEST_VALUE, Precision
from patrol_models.game.result import Result, Status
from patrol_models.game.stopping import Stop
from patrol_models.game.verification import verify
from patrol_models.questions.options import Options
from patrol_models.questions.outcome import brief
from patrol_models.questions.run import Run, running

# A cross-check gives the whole DP this long before it turns to the attacked targets alone.
WHOLE_DP_SECONDS, PROOF_SECONDS = 3.0, 60.0


def cross_check(
    first: Run, given: Sequence[str], result: Result, again: Callable[[Run], Result], stop: Stop
) -> dict[str, Any]:
    """Answer the same question by the DP or, if that was the method, by column generation.

    Where the whole DP would not finish, the DP on the attacked targets re-derives the bound.
    """
    # These bring networkx, which would slow the start of every solve.
    from patrol_models.proof.bound import Verdict, check_bound
    from patrol_models.questions.proving import MOST_STATES

    if first.options.method == "dp":
        return _answered_again(first, result, again, stop)
    with warnings.catch_warnings(action="ignore", category=PatrolWarning):
        whole = _answered_again(first, result, again, stop.within(min(WHOLE_DP_SECONDS, stop.remaining / 3)))
    if whole["agrees"] is not None:
        return whole
    cap = MOST_STATES if first.options.max_states == Options.max_states else first.options.max_states
    claim = replace(result, run={"starts": list(given)})
    proof = check_bound(
        first.instance,
        claim,
        stop.within(min(PROOF_SECONDS, 0.7 * stop.remaining)),
        cap,
        None,
        first.rulebook if first.rulebook.given else None,
    )
    if proof.verdict == Verdict.UNDECIDED:
        return _answered_again(first, result, again, stop)
    walked = verify(first.instance, claim)
    holds = proof.verdict == Verdict.HOLDS and walked.valid
    figures = {
        "status": result.status.value,
        "loss": walked.loss,
        "loss_bound": result.loss_bound if holds else None,
    }
    return {"method": "dp", "scope": "attacked targets", **figures, "agrees": holds}


def _answered_again(first: Run, result: Result, again: Callable[[Run], Result], stop: Stop) -> dict[str, Any]:
    method = "cg" if first.options.method == "dp" else "dp"
    options = replace(first.options, method=method, gap=0, at_least=None, all_posts=False)
    options = replace(options, warm_start=None, on_iteration=None)
    try:
        with running(first.travel, options, first.solvers, stop, first.rulebook) as run:
            other = again(run)
    except Infeasible:
        return {
            "method": method,
            "scope": "whole",
            "status": "infeasible",
            "loss": None,
            "loss_bound": None,
            "agrees": False,
        }
    except (InputError, SolverError) as refusal:
        warn(f"the cross-check could not be made: {refusal}")
        status = "refused" if isinstance(refusal, InputError) else "failed"
        return {
            "method": method,
            "scope": "whole",
            "status": status,
            "loss": None,
            "loss_bound": None,
            "agrees": None,
        }
    bound, loss = max(result.loss_bound, other.loss_bound), min(result.loss, other.loss)
    agrees: bool | None = Precision.of(first.instance).meets(bound, loss)
    if first.rulebook.has_objective:
        signed = [
            [first.rulebook.sign * (x or 0) for x in (own.objective, own.objective_bound)]
            for own in (result, other)
        ]
        agrees = (
            max(own[1] for own in signed) - min(own[0] for own in signed)
            <= OF_LARGEST_VALUE * first.rulebook.unit
        )
    if agrees and other.status != Status.OPTIMAL:
        agrees = None
    return {"method": method, "scope": "whole", **brief(other), "agrees": agrees}
