from typing import Any

import click

from patrol_models.cli.output import emit_json, json_option, output_option, refuse_overwrite
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import GAME, SECTIONS, solver_flags, solving


@click.command("compare", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@click.option("--start", "starts", multiple=True, metavar="V", help="The post; repeat it for a team.")
@click.option("--plan", metavar="FILE", help="Your own routes: signal, order, target; or a route sheet.")
@solver_flags(*GAME, "patrollers", "miss_rate", "rules")
@json_option
@output_option("Also save the JSON, or with a name in .html the optimal plan's page.")
def command(
    instance: str, starts: tuple[str, ...], plan: str | None, as_json: bool, output: str | None, **flags: Any
) -> None:
    """Set the optimal plan beside fixed routes, rules of thumb and your own."""
    refuse_overwrite(output, instance, plan, flags["rules"])
    with solving(instance, flags, starts) as job:
        from patrol_models import compare, read_routes, write_report
        from patrol_models.basics.records import plain
        from patrol_models.report.progress import live_progress
        from patrol_models.report.terminal import print_comparison

        own = read_routes(plan) if plan else None
        with live_progress() as show:
            answer = compare(job.game, job.starts, job.options, plan=own, on_iteration=show)
        is_page = (output or "").casefold().endswith(".html")
        emit_json({"rows": plain(answer.rows)}, as_json, None if is_page else output)
        if output and is_page:
            write_report(job.game, answer.result, output, comparison=answer)
        if not as_json:
            print_comparison(job.game, answer.rows)
