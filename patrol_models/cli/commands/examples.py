import click

from patrol_models.cli.output import emit_json, json_option


@click.command("examples")
@json_option
def command(as_json: bool) -> None:
    """List the bundled games."""
    from patrol_models import examples, load

    games = {name: load(name) for name in examples()}
    rows = [
        {
            "name": name,
            "vertices": len(game.vertices),
            "targets": len(game.targets),
            "signals": len(game.signals),
            "description": game.name,
        }
        for name, game in games.items()
    ]
    emit_json({"examples": rows}, as_json)
    if not as_json:
        line = "{name:<24}{vertices:>8}{targets:>9}{signals:>9}  {description}"
        for row in [{column: column for column in rows[0]}, *rows]:
            click.echo(line.format_map(row))
