from typing import Any

import click

from patrol_models.cli.output import json_option, output_option, refuse_overwrite
from patrol_models.cli.result_output import all_routes_option, emit_result
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import MILP, SECTIONS, solver_flags, solving


@click.command("pure", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@click.option("--start", metavar="V", help="The post; without it, the best one is chosen.")
@solver_flags(*MILP, "gap", "workers", "at_least", "all_posts", "miss_rate")
@all_routes_option
@json_option
@output_option("Also save the result to this file.")
def command(
    instance: str, start: str | None, all_routes: bool, as_json: bool, output: str | None, **flags: Any
) -> None:
    """Find the best deterministic response."""
    refuse_overwrite(output, instance)
    with solving(instance, flags, () if start is None else (start,)) as job:
        from patrol_models import best_pure
        from patrol_models.report.progress import live_progress

        with live_progress() as show:
            result = best_pure(job.game, job.starts, job.options, on_iteration=show)
        emit_result(job.game, result, as_json, output, all_routes)
