"""Is a result's bound true?"""

from patrol_models.basics.checks import as_count, as_number
from patrol_models.basics.text import FilePath
from patrol_models.game.instance import Instance
from patrol_models.game.result import Result
from patrol_models.game.rounds import Rounds
from patrol_models.game.stopping import Stop, deferred_interrupts
from patrol_models.game.variations import as_planned
from patrol_models.proof.bound import Proof, SecondSolver, Verdict, check_bound

MOST_STATES = 12_000_000


def verify_proof(
    instance: Instance,
    result: Result | Rounds,
    *,
    time_limit: float | None = 60.0,
    solver: FilePath | None = None,
    max_states: int = MOST_STATES,
) -> Proof:
    """Re-derive ``result.loss_bound`` from the instance and the result's certificate, with no solver.

    The verdict is "holds", "refuted" or "undecided". A ``solver`` decides where the DP would need more than
    ``max_states``, and whether any team passes the cuts.
    """
    if isinstance(result, Rounds):
        return (
            Proof(Verdict.UNDECIDED, "rounds have no certificate")
            if result.loss_bound
            else Proof(Verdict.HOLDS, "no loss is under 0")
        )
    stop = Stop.for_run(
        None if time_limit in (None, float("inf")) else as_number(time_limit, "the time limit", 0)
    )
    judge: SecondSolver | None = None
    if solver is not None:
        from patrol_models.questions.second_solver import MilpJudge

        judge = MilpJudge(as_planned(instance, result.margin, result.closed), solver, stop)
    with deferred_interrupts():
        return check_bound(instance, result, stop, as_count(max_states, "the state cap", 1), judge)
