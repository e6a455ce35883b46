from typing import Any

import click

from patrol_models.cli.output import json_option, output_option
from patrol_models.cli.result_output import all_routes_option, deliver_result
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import SECTIONS, solver_flags, solving, starts_option


@click.command("pure", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@starts_option("The post; repeat it for a team. Without it, the best one is chosen.")
@solver_flags("pure")
@all_routes_option
@json_option
@output_option("Also save the result to this file.")
def command(
    instance: str, starts: tuple[str, ...], all_routes: bool, as_json: bool, output: str | None, **flags: Any
) -> None:
    """Find the best deterministic response."""
    with solving(instance, flags, starts) as job:
        from patrol_models import best_pure
        from patrol_models.report.progress import live_progress

        with live_progress(job.game) as show:
            result = best_pure(job.game, job.starts, job.options, on_iteration=show)
        deliver_result(job.game, result, as_json, output, all_routes)
