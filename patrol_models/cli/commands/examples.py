import click

from patrol_models.cli.checked_command import CheckedCommand
from patrol_models.cli.output import deliver, echo_lines, json_option


@click.command("examples", cls=CheckedCommand)
@json_option
def command(as_json: bool) -> None:
    """List the bundled instances."""
    from patrol_models import examples, load

    games = {name: load(name) for name in examples()}
    rows: list[dict[str, object]] = [
        {
            "name": name,
            "vertices": len(game.vertices),
            "targets": len(game.targets),
            "signals": len(game.signals),
            "description": game.name,
        }
        for name, game in games.items()
    ]
    line = "{name:<24}{vertices:>8}{targets:>9}{signals:>9}  {description}"
    lines = [line.format_map({column: column for column in rows[0]}), *map(line.format_map, rows)]
    deliver({"examples": rows}, as_json, lambda: echo_lines(lines))
