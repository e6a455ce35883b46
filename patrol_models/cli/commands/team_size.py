from typing import Any

import click

from patrol_models.cli.output import deliver, echo_lines, json_option, output_option
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import SECTIONS, solver_flags, solving


@click.command("team-size", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@click.option("--max", "most", type=int, metavar="K", help="Solve teams of up to K patrollers.")
@click.option("--loss", type=float, help="Add patrollers until the loss is at most this.")
@solver_flags("team-size")
@json_option
@output_option()
def command(
    instance: str, most: int | None, loss: float | None, as_json: bool, output: str | None, **flags: Any
) -> None:
    """Count the patrollers needed, and give the loss by team size."""
    with solving(instance, flags) as job:
        from patrol_models import team_size
        from patrol_models.questions.checks import as_asked
        from patrol_models.questions.outcome import brief
        from patrol_models.report.progress import live_progress
        from patrol_models.report.wording import joined, number, post_names, question_scope_text

        with live_progress(job.game) as show:
            answer = team_size(job.game, job.options, max_patrollers=most, loss=loss, on_iteration=show)
        rows = [{"patrollers": len(r.posts), **brief(r), "posts": list(r.posts)} for r in answer.results]
        if is_noisy := any(result.time_away is not None for result in answer.results):
            rows = [row | {"time_away": r.time_away} for row, r in zip(rows, answer.results, strict=True)]
        summary = {name: value for name, value in vars(answer).items() if name != "results"}
        proof = "" if answer.fewest == answer.fewest_bound else f", perhaps as few as {answer.fewest_bound}"
        how = " with at least an even chance" * as_asked(job.game, job.options).has_spread
        lines = [
            f"fewest patrollers that reach every reachable target{how}: {answer.fewest}{proof}",
            f"their posts: {joined(post_names(job.game, answer.posts))}",
            f"{'patrollers':>10} {'loss':>11} {'bound':>11}{'  time away' * is_noisy}  {'status':<11} posts",
        ]
        for row in rows:
            loss_text, bound = number(row["loss"]), number(row["loss_bound"])
            away = f"{number(100 * row['time_away'], 3):>10}%" if is_noisy else ""
            line = f"{row['patrollers']:>10} {loss_text:>11} {bound:>11}{away}  {row['status']:<11} "
            lines.append(line + joined(post_names(job.game, row["posts"])))
        lines += filter(None, [question_scope_text(job.game, (), job.options)])
        deliver(summary | {"table": rows}, as_json, lambda: echo_lines(lines), output)
