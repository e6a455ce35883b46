from typing import Any

import click

from patrol_models.cli.output import deliver, echo_lines, json_option, output_option
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import SECTIONS, solver_flags, solving


@click.command("robustness", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@solver_flags("robustness")
@json_option
@output_option()
def command(instance: str, as_json: bool, output: str | None, **flags: Any) -> None:
    """Find the miss rate up to which standing still is proven best."""
    with solving(instance, flags) as job:
        from patrol_models import robustness
        from patrol_models.basics.records import plain
        from patrol_models.report.wording import number, post_names, question_scope_text

        answer = robustness(job.game, job.options)
        post, runner_up = post_names(job.game, [answer.post, answer.runner_up or answer.post])
        second = f"{runner_up} (loss {number(answer.runner_up_loss or 0)})"
        lines = [f"status: {answer.status}", f"post: {post} (loss {number(answer.loss)})"]
        lines.append(f"runner-up: {'none' if answer.runner_up is None else second}")
        if answer.status == "heuristic" and not answer.exact_threshold:
            lines.append("standing still is not proven best at any miss rate")
        else:
            among = " among patrols of the candidate posts" if job.game.candidate_posts else ""
            lines += [
                f"standing still is best{among} up to a missed-detection rate of",
                f"  {number(answer.threshold)} by the paper's threshold",
                f"  {number(answer.exact_threshold)} by the exact standing loss",
            ]
        lines += filter(None, [question_scope_text(job.game, (), job.options)])
        deliver(plain(answer), as_json, lambda: echo_lines(lines), output)
