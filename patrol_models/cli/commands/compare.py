from typing import Any

import click

from patrol_models.cli.output import deliver, json_option, output_option
from patrol_models.cli.own_routes import own_routes, routes_options
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import SECTIONS, solver_flags, solving, starts_option


@click.command(
    "compare", cls=Sectioned, sections={**SECTIONS, "What is asked": (*SECTIONS["What is asked"], "columns")}
)
@click.argument("instance")
@starts_option()
@routes_options("plan")
@solver_flags("compare")
@json_option
@output_option("Also save the JSON, or with a name in .html the optimal plan's page.")
def command(
    instance: str,
    starts: tuple[str, ...],
    plan: str | None,
    columns: dict[str, str],
    as_json: bool,
    output: str | None,
    **flags: Any,
) -> None:
    """Set the optimal plan beside fixed routes, rules of thumb and your own.

    With --start, a last row gives the loss from the best post. Under a spread, two more rows give what the
    plan for certain times really loses, without and with a margin. With false alarms, two attacks or a decoy,
    the row "plain" gives what the plan made without them loses, and there is no fixed row.
    """
    with solving(instance, flags, starts) as job:
        from patrol_models import compare
        from patrol_models.basics.records import plain
        from patrol_models.report.progress import live_progress
        from patrol_models.report.terminal import print_comparison
        from patrol_models.report.wording import game_fields
        from patrol_models.report.writer import report_bytes

        own = own_routes(plan, columns)
        with live_progress(job.game) as show:
            answer = compare(job.game, job.starts, job.options, plan=own, on_iteration=show)
        is_page = (output or "").casefold().endswith(".html")
        page = output if is_page else None
        document = {"rows": plain(answer.rows), "best_post": plain(answer.best_post)}
        deliver(
            document | game_fields(answer.result),
            as_json,
            lambda: print_comparison(job.game, answer.all_rows, answer.result),
            None if is_page else output,
            {page: lambda: report_bytes(job.game, answer.result, page or "", comparison=answer)},
        )
