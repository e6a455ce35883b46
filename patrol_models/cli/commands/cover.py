from collections.abc import Collection
from typing import Any

import click

from patrol_models.cli.output import deliver, echo_lines, json_option, output_option
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import SECTIONS, solver_flags, solving, starts_option

ANSWERS = {True: "yes", False: "no (proven)", None: "undecided"}


class TakesManyTargets(Sectioned):
    """Reads ``--targets a b`` as ``--targets a --targets b``; click has no options of open length."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        for word in args:
            if spelled[-2:-1] == ["--targets"] and not word.startswith("-"):
                spelled.append("--targets")
            spelled.append(word)
        return super().parse_args(ctx, spelled)


def _split(words: tuple[str, ...], known: Collection[str]) -> list[str]:
    return [name for word in words for name in ([word] if word in known else map(str.strip, word.split(",")))]


@click.command("cover", cls=TakesManyTargets, sections=SECTIONS)
@click.argument("instance")
@starts_option(required=True)
@click.option("--signal", metavar="S", help="Cover this signal's targets; without it, all of them.")
@click.option("--targets", multiple=True, metavar="T...", help="Cover these, parted by spaces or commas.")
@click.option("--maximal", is_flag=True, help="Also decide whether no further target could be added.")
@solver_flags("cover")
@json_option
@output_option()
def command(
    instance: str,
    starts: tuple[str, ...],
    signal: str | None,
    targets: tuple[str, ...],
    maximal: bool,
    as_json: bool,
    output: str | None,
    **flags: Any,
) -> None:
    """Decide whether one route, or one for each of a team, covers a set of targets."""
    with solving(instance, flags, starts, signal) as job:
        from patrol_models import cover
        from patrol_models.basics.records import plain
        from patrol_models.report.wording import question_scope_text, route_lines

        wanted = _split(targets, job.game.target_index) if targets else None
        answer = cover(job.game, job.starts, signal, wanted, job.options, maximal=maximal)
        lines = [f"covered: {ANSWERS[answer.covered]}"]
        lines += [f"maximal: {ANSWERS[answer.maximal]}"] * bool(maximal and answer.covered)
        lines += route_lines(job.game, answer.routes)
        lines += filter(None, [question_scope_text(job.game, job.starts, job.options, about_routes=True)])
        deliver(plain(answer), as_json, lambda: echo_lines(lines), output)
