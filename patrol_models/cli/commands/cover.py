from collections.abc import Collection
from typing import Any

import click

from patrol_models.cli.output import emit_json, json_option, output_option, refuse_overwrite
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import METHOD, MILP, SECTIONS, solver_flags, solving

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
@click.option("--start", required=True, metavar="V", help="The post.")
@click.option("--signal", metavar="S", help="Cover this signal's targets; without it, all of them.")
@click.option("--targets", multiple=True, metavar="T...", help="Cover these, parted by spaces or commas.")
@click.option("--maximal", is_flag=True, help="Also decide whether no further target could be added.")
@solver_flags(*MILP, *METHOD)
@json_option
@output_option()
def command(
    instance: str,
    start: str,
    signal: str | None,
    targets: tuple[str, ...],
    maximal: bool,
    as_json: bool,
    output: str | None,
    **flags: Any,
) -> None:
    """Decide whether one route covers a set of targets."""
    refuse_overwrite(output, instance)
    with solving(instance, flags, (start,), signal) as job:
        from patrol_models import cover
        from patrol_models.basics.records import plain
        from patrol_models.report.wording import route_text

        wanted = _split(targets, job.game.target_index) if targets else None
        answer = cover(job.game, job.starts[0], signal, wanted, job.options, maximal=maximal)
        emit_json(plain(answer), as_json, output)
        if not as_json:
            click.echo(f"covered: {ANSWERS[answer.covered]}")
            if maximal and answer.covered:
                click.echo(f"maximal: {ANSWERS[answer.maximal]}")
            if answer.route:
                click.echo(f"route: {route_text(answer.route)}")
