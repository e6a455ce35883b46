"""The optional work after the worst loss is settled. If it fails, the plan in hand is kept."""

from dataclasses import replace

from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.refinement import Refinement
from patrol_models.algorithms.response.solution import Criteria, Solution
from patrol_models.algorithms.siting.placement import Placement, Siting
from patrol_models.algorithms.siting.ties import champions, descend
from patrol_models.basics.errors import optional_stage
from patrol_models.questions.run import Run


def protect_the_rest(
    run: Run, siting: Siting, placement: Placement, criteria: Criteria, pure: bool
) -> Solution:
    """A solution with the same worst loss and the lowest next ones, and an attack that proves its bound."""
    first = best = placement.best
    # The callback is told of the worst loss only.
    silent = Progress.silent()
    mixed = replace(run.mixed, progress=silent)
    siting = replace(
        siting, responder=replace(run.pure, progress=silent) if pure else mixed, every_post=False
    )
    finished = criteria.met(first.loss, placement.bound)
    stage = Refinement(mixed, run.values, pure)

    def with_proof(found: Solution) -> Solution:
        """Other posts need an attack of their own. Without the time to prove one, they are not taken."""
        if found.posts == best.posts or pure:
            return replace(best, posts=found.posts, strategy=found.strategy)
        proof = mixed.solve(found.posts, run.values, criteria, run.stop, replace(found, centre=first.attack))
        proven = proof.bound >= min(placement.bound, criteria.bound_needed(first.loss))
        return replace(proof, strategy=found.strategy) if proven else best

    with optional_stage("lowering the losses below the worst"), run.stats.timing("later_seconds"):
        # A question about a utility is decided already, so it gets no second solve.
        seconds = run.stop.remaining if run.options.at_least is None else 0
        descent = descend(siting, placement, run.values, criteria, run.stop.within(seconds))
        levels = stage.levels(descent.best, solved=True, as_it_is=not finished)
        best = with_proof(stage.solution(levels))
        budget = stage.budget(levels, run.stop)
        if finished:
            levels = [levels, *champions(stage, levels, descent, budget.half())][-1]
        best = with_proof(stage.finish(levels, budget))
    return best
