from typing import Any

import click

from patrol_models.cli.output import deliver, echo_lines, json_option, output_option
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import SECTIONS, solver_flags, solving, starts_option


@click.command("route", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@starts_option(required=True)
@click.option("--signal", metavar="S", help="Count this signal's targets; without it, all of them.")
@solver_flags("route")
@json_option
@output_option()
def command(
    instance: str,
    starts: tuple[str, ...],
    signal: str | None,
    as_json: bool,
    output: str | None,
    **flags: Any,
) -> None:
    """Find the route that covers most value, or one for each of a team."""
    with solving(instance, flags, starts, signal) as job:
        from patrol_models import best_route
        from patrol_models.basics.records import plain
        from patrol_models.questions.checks import as_asked
        from patrol_models.report.wording import number, question_scope_text, route_lines

        answer = best_route(job.game, job.starts, signal, job.options)
        document, game = plain(answer), as_asked(job.game, job.options)
        if game.has_spread:
            document |= {"travel_spread": game.travel_spread, "deadline_spread": job.options.deadline_spread}
        lines = [
            f"status: {answer.status}",
            f"value: {number(answer.value)} (no route covers more than {number(answer.value_bound)})",
            *route_lines(job.game, answer.routes),
            *["Each stop has its planned time and its chance of being in time, by which its value counts."]
            * game.has_spread,
            *filter(None, [question_scope_text(job.game, job.starts, job.options, about_routes=True)]),
        ]
        deliver(document, as_json, lambda: echo_lines(lines), output)
