from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from patrol_models.cli.checked_command import refuse_table_name
from patrol_models.cli.output import deliver, echo_lines, json_option, output_option
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import SECTIONS, solver_flags, solving


@click.command("rounds", cls=Sectioned, sections=SECTIONS)
@click.argument("files", nargs=-1, required=True, metavar="INSTANCE | ROUNDS")
@click.option(
    "--step", type=float, metavar="TIME", help="Walk in steps of this; travel is rounded up to them."
)
@click.option(
    "--schedule", metavar="DURATION", help="Draw a tour for a shift, such as 8h, from saved ROUNDS."
)
@solver_flags("rounds", own=["seed"])
@click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="Seed of the search; or of a tour, for drills only."
)
@json_option
@output_option("Also save the rounds; or the tour, as .csv, .gpx, .json or .txt.", is_json=False)
def command(
    files: tuple[str, ...],
    step: float | None,
    schedule: str | None,
    seed: int | None,
    as_json: bool,
    output: str | None,
    **flags: Any,
) -> None:
    """Find a walk between alarms, for when alarms can fail.

    \b
    Examples:
      # A third of the attacks raise no signal
      patrol rounds site.json --miss-rate 0.33 -o rounds.json
      # Tonight's tour
      patrol rounds rounds.json --schedule 8h -o tonight.gpx
    """
    if len(files) > 1 + (schedule is not None):
        raise click.UsageError("give one file: an instance, or saved rounds with --schedule")
    if schedule is not None:
        ctx = click.get_current_context()
        for flag in (p for p in ctx.command.params if p.name in ("step", *flags)):
            if ctx.get_parameter_source(flag.name or "") != ParameterSource.DEFAULT:
                raise click.UsageError(
                    f"{flag.opts[0]} is for finding rounds, and --schedule draws from those that were saved; "
                    "leave it out, or find the rounds again with it"
                )
        return _draw(files, schedule, seed, as_json, output)
    refuse_table_name(output, "-o")
    with solving(files[0], flags | {"seed": seed or 0}) as job:
        from patrol_models import rounds
        from patrol_models.report.progress import live_progress
        from patrol_models.report.rounds import print_rounds

        with live_progress(job.game) as show:
            found = rounds(job.game, job.options, step=step, on_iteration=show)
        deliver(found.to_dict(), as_json, lambda: print_rounds(job.game, found), output)
    return None


def _draw(files: tuple[str, ...], duration: str, seed: int | None, as_json: bool, output: str | None) -> None:
    """With an instance before them, the rounds are first checked against it."""
    from patrol_models import Rounds, load
    from patrol_models.basics.errors import InputError
    from patrol_models.basics.json_file import json_text
    from patrol_models.basics.records import plain
    from patrol_models.basics.text import naming
    from patrol_models.report import schedule
    from patrol_models.report.writer import checked_rounds

    rounds, game = Rounds.load(files[-1]), load(files[0]) if len(files) > 1 else None
    with naming(files[-1]):
        rounds = checked_rounds(game, rounds) if game else rounds
        calls = schedule.draw_schedule(rounds, duration, seed)
        text, document = "\n".join(schedule.schedule_lines(rounds, calls)), {"calls": plain(calls)}
        forms = {
            ".csv": lambda: schedule.schedule_csv(rounds, calls),
            ".gpx": lambda: schedule.schedule_gpx(rounds, calls),
            ".json": lambda: json_text(document),
            ".txt": lambda: text + "\n",
        }
        if output and Path(output).suffix.casefold() not in forms:
            raise InputError(f"{output} is no kind of tour; end the name in one of {', '.join(forms)}")
        content = forms[Path(output).suffix.casefold()]() if output else ""
    deliver(document, as_json, lambda: echo_lines([text]), others={output: content.encode})
