from typing import Any

import click

from patrol_models.cli.checked_command import Output
from patrol_models.cli.output import (
    BAD_INPUT,
    FAILED_CHECK,
    SOLVER_FAILURE,
    json_option,
    output_option,
)
from patrol_models.cli.result_output import all_routes_option, deliver_result
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import SECTIONS, solver_flags, solving, starts_option


@click.command("solve", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@starts_option("The post, or a position X,Y; repeat it for a team.")
@solver_flags("solve")
@click.option(
    "--iterations", metavar="FILE", type=Output(), help="Save each iteration's bounds and timings as CSV."
)
@all_routes_option
@json_option
@output_option("Also save the result to this file.")
def command(
    instance: str,
    starts: tuple[str, ...],
    iterations: str | None,
    all_routes: bool,
    as_json: bool,
    output: str | None,
    **flags: Any,
) -> None:
    """Find where to wait, and the best random routes for each signal.

    INSTANCE is a JSON file or the name of a bundled example. With no --start, the post is chosen too.

    \b
    Examples:
      # The best post, with the result saved
      patrol solve fair-site -o plan.json
      # A given post, checked by enumeration
      patrol solve hourglass --start v0 --cross-check
      # A team of two, placed within a minute
      patrol solve fair-site --patrollers 2 --time-limit 60
      # Of the optimal plans, the one that bears the slowest walk
      patrol solve fair-site --margin most
      # Stop within 1% of the largest value
      patrol solve fair-site --gap 1%
    """
    with solving(instance, flags, starts) as job:
        from patrol_models import Iteration, solve
        from patrol_models.files.iteration_file import iterations_bytes
        from patrol_models.report.progress import live_progress

        history: list[Iteration] = []
        with live_progress(job.game) as show:

            def note(iteration: Iteration) -> None:
                history.append(iteration)
                if show:
                    show(iteration)

            result = solve(job.game, job.starts, job.options, on_iteration=note)
        deliver_result(
            job.game, result, as_json, output, all_routes, {iterations: lambda: iterations_bytes(history)}
        )
        if result.cross_check and result.cross_check["agrees"] is False:
            click.echo("error: the two methods disagree; please report this game", err=True)
            raise SystemExit(FAILED_CHECK)
        if result.cross_check and result.cross_check["status"] in ("refused", "failed"):
            raise SystemExit(BAD_INPUT if result.cross_check["status"] == "refused" else SOLVER_FAILURE)
