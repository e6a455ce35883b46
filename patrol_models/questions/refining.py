"""The work after the worst loss is settled. If it fails, the plan in hand is kept."""

from dataclasses import replace

from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.refinement import Refinement
from patrol_models.algorithms.response.solution import Criteria, Solution
from patrol_models.algorithms.siting.placement import Placement, Siting
from patrol_models.algorithms.siting.ties import champions, descend
from patrol_models.basics.errors import optional_stage, warn
from patrol_models.models.payoff import Payoff
from patrol_models.questions.run import Run


def protect_the_rest(
    run: Run, siting: Siting, placement: Placement, payoff: Payoff, criteria: Criteria, pure: bool
) -> Solution:
    """A solution with the same worst loss and the lowest next ones, and duals that prove its bound."""
    first = best = placement.best
    # The callback is told of the worst loss only.
    silent = Progress.silent()
    mixed = replace(run.mixed, progress=silent, router=run.quick_router)
    siting = replace(
        siting, responder=replace(run.pure, progress=silent) if pure else mixed, every_post=False
    )
    finished = criteria.met(first.loss, placement.bound)
    if run.rulebook.has_objective:
        stage = Refinement(mixed, run.rulebook.payoff_within(first.loss))
        with optional_stage("lowering the losses that the objective leaves free"):
            levels = stage.levels(first)
            best = replace(best, strategy=stage.finish(levels, stage.budget(levels, run.stop)).strategy)
        return best
    stage = Refinement(mixed, payoff, pure)

    def with_proof(found: Solution) -> Solution:
        """Other posts need duals of their own. Without the time to prove those, they are not taken."""
        if found.posts == best.posts or pure:
            return replace(best, posts=found.posts, strategy=found.strategy)
        proof = mixed.solve(found.posts, payoff, criteria, run.stop, replace(found, centre=first.duals))
        proven = proof.bound >= min(placement.bound, criteria.bound_needed(first.loss))
        return replace(proof, strategy=found.strategy) if proven else best

    with optional_stage("lowering the losses below the worst"), run.stats.timing("later_seconds"):
        # A question about a utility is decided already, so it gets no second solve.
        seconds = run.stop.remaining if run.options.at_least is None else 0
        descent = descend(siting, placement, payoff, criteria, run.stop.within(seconds))
        levels = stage.levels(descent.best, solved=True, as_it_is=not finished)
        best = with_proof(stage.solution(levels))
        budget = stage.budget(levels, run.stop)
        # Posts that tie under joint attacks would each need those solved anew.
        if finished and payoff.attacks == payoff.targets:
            levels = [levels, *champions(stage, levels, descent, budget.half())][-1]
        best = with_proof(stage.finish(levels, budget))
    return best


def with_named_proof(run: Run, best: Solution, bound: float, payoff: Payoff, criteria: Criteria) -> Solution:
    """A named solver proves anew a bound that our own searches gave while these posts were rivals."""
    wanted = run.options.formulation
    if not run.router.named or all(own.model and wanted in ("auto", own.model) for own in best.proved_by):
        return best
    responder = replace(run.mixed, progress=Progress.silent())
    start = replace(best, bound=0.0, centre=best.duals, proved_by=())
    proof = responder.solve(best.posts, payoff, criteria, run.stop, start)
    if proof.bound >= min(bound, best.bound, criteria.bound_needed(best.loss)):
        return replace(proof, strategy=best.strategy)
    warn(f"{run.solvers.pricing.name} did not finish the closing proof, so our own searches give the bound")
    return best
