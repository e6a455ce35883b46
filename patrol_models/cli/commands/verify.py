import click

from patrol_models.cli.output import FAILED_CHECK, emit_json, json_option, printable


@click.command("verify")
@click.argument("instance")
@click.argument("result")
@json_option
def command(instance: str, result: str, as_json: bool) -> None:
    """Walk a result's paths and recompute its loss, with no solver."""
    from patrol_models import Result, load, verify
    from patrol_models.basics.records import plain
    from patrol_models.report.wording import number

    verdict = verify(load(instance), Result.load(result))
    emit_json(plain(verdict), as_json)
    if not as_json:
        click.echo(
            f"{'valid' if verdict.valid else 'NOT valid'}: the paths give a loss of {number(verdict.loss)}"
        )
        for problem in verdict.problems:
            click.echo(f"  {printable(problem)}")
    if not verdict.valid:
        raise SystemExit(FAILED_CHECK)
