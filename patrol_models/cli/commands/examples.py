import click

from patrol_models.cli.output import emit_json, json_option


@click.command("examples")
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
    emit_json({"examples": rows}, as_json)
    if not as_json:
        line = "{name:<24}{vertices:>8}{targets:>9}{signals:>9}  {description}"
        click.echo(line.format_map({column: column for column in rows[0]}))
        for row in rows:
            click.echo(line.format_map(row))
