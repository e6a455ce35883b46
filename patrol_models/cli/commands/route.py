from typing import Any

import click

from patrol_models.cli.output import emit_json, json_option, output_option, refuse_overwrite
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import METHOD, MILP, SECTIONS, solver_flags, solving


@click.command("route", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@click.option("--start", required=True, metavar="V", help="The post.")
@click.option("--signal", metavar="S", help="Count this signal's targets; without it, all of them.")
@solver_flags(*MILP, *METHOD, "gap")
@json_option
@output_option()
def command(
    instance: str, start: str, signal: str | None, as_json: bool, output: str | None, **flags: Any
) -> None:
    """Find the one route that covers most value."""
    refuse_overwrite(output, instance)
    with solving(instance, flags, (start,), signal) as job:
        from patrol_models import best_route
        from patrol_models.basics.records import plain
        from patrol_models.report.wording import number, route_text

        answer = best_route(job.game, job.starts[0], signal, job.options)
        emit_json(plain(answer), as_json, output)
        if not as_json:
            click.echo(f"status: {answer.status}")
            click.echo(
                f"value: {number(answer.value)} (no route covers more than {number(answer.value_bound)})"
            )
            click.echo(f"route: {route_text(answer.route)}")
