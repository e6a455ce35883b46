import click

from patrol_models.cli.output import emit_json, json_option


@click.command("respond")
@click.argument("result")
@click.option("--signal", required=True, metavar="S", help="The signal that was raised.")
@click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="Repeat a draw. For drills only: it is predictable."
)
@json_option
def command(result: str, signal: str, seed: int | None, as_json: bool) -> None:
    """Draw the route to walk now, in answer to a signal."""
    from patrol_models import Result, respond
    from patrol_models.basics.records import plain
    from patrol_models.basics.text import naming
    from patrol_models.report.wording import route_text, walk_text

    plan = Result.load(result)
    with naming(result):
        play = respond(plan, signal, seed)
    emit_json({"signal": signal, "posts": list(plan.posts), **plain(play)}, as_json)
    if as_json:
        return
    for patroller, route in enumerate(play.routes, 1):
        click.echo(f"{f'Patroller {patroller}' if len(play.routes) > 1 else 'Route'}: {route_text(route)}")
        if len(route.path) > 1:
            click.echo(f"  walk: {walk_text(route.path)}")
