from typing import Any

import click

from patrol_models.cli.output import emit_json, json_option, output_option, printable, refuse_overwrite
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import GAME, SECTIONS, solver_flags, solving


@click.command("robustness", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@solver_flags(*GAME)
@json_option
@output_option()
def command(instance: str, as_json: bool, output: str | None, **flags: Any) -> None:
    """Find the miss rate up to which standing still is proven best."""
    refuse_overwrite(output, instance)
    with solving(instance, flags) as job:
        from patrol_models import robustness
        from patrol_models.basics.records import plain
        from patrol_models.report.wording import number

        answer = robustness(job.game, job.options)
        emit_json(plain(answer), as_json, output)
        if not as_json:
            second = (
                "none"
                if answer.runner_up is None
                else f"{answer.runner_up} (loss {number(answer.runner_up_loss or 0)})"
            )
            click.echo(
                printable(f"status: {answer.status}\npost: {answer.post} (loss {number(answer.loss)})")
            )
            click.echo(printable(f"runner-up: {second}"))
            if answer.status == "heuristic" and not answer.exact_threshold:
                click.echo("standing still is not proven best at any miss rate")
                return
            among = " among patrols of the candidate posts" if job.game.candidate_posts else ""
            click.echo(f"standing still is best{among} up to a missed-detection rate of")
            click.echo(f"  {number(answer.threshold)} by the paper's threshold")
            click.echo(f"  {number(answer.exact_threshold)} by the exact standing loss")
