import click

from patrol_models.cli.checked_command import CheckedCommand
from patrol_models.cli.output import deliver, echo_lines, json_option


@click.command("solvers", cls=CheckedCommand)
@json_option
def command(as_json: bool) -> None:
    """Show which solvers are installed, and how to get the rest."""
    from dataclasses import asdict

    from patrol_models import list_solvers

    solvers = list_solvers()
    lines = [f"{'name':<13}{'version':<15}description"]
    for solver in solvers:
        lines.append(f"{solver.name:<13}{solver.version or 'not installed':<15}{solver.description}")
        lines += [f"{'':<28}get it with {solver.install}"] * (not solver.installed)
    deliver({"solvers": [asdict(solver) for solver in solvers]}, as_json, lambda: echo_lines(lines))
