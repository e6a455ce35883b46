import click

from patrol_models.cli.output import emit_json, json_option


@click.command("solvers")
@json_option
def command(as_json: bool) -> None:
    """Show which solvers are installed, and how to get the rest."""
    from dataclasses import asdict

    from patrol_models import list_solvers

    solvers = list_solvers()
    emit_json({"solvers": [asdict(solver) for solver in solvers]}, as_json)
    if not as_json:
        click.echo(f"{'name':<13}{'version':<15}description")
        for solver in solvers:
            click.echo(f"{solver.name:<13}{solver.version or 'not installed':<15}{solver.description}")
            if not solver.installed:
                click.echo(f"{'':<28}get it with {solver.install}")
