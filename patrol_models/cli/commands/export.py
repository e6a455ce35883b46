from typing import Any

import click

from patrol_models.cli.output import output_option
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import SECTIONS, solver_flags, solving, starts_option


@click.command("export", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@starts_option(required=True)
@click.option(
    "--model",
    "kind",
    required=True,
    type=click.Choice(["master", "pricing", "cover", "pure"]),
    help="Which model to write; master solves the instance first, to find its routes.",
)
@click.option("--signal", metavar="S", help="pricing, cover: this signal's targets; without it, all of them.")
@solver_flags("master model", "pure model", "pricing model", "cover model")
@output_option("The file to write: FILE.lp or FILE.mps.", required=True, is_json=False)
def command(
    instance: str, starts: tuple[str, ...], kind: str, signal: str | None, output: str, **flags: Any
) -> None:
    """Write a model as an LP or MPS file for another solver."""
    with solving(instance, flags, starts, signal) as job:
        from patrol_models import export_model

        export_model(job.game, job.starts, kind, output, job.options, signal=signal)
