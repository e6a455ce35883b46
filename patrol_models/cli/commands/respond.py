import click

from patrol_models.cli.output import emit_json, json_option, printable, refuse_overwrite


@click.command("respond")
@click.argument("result")
@click.option("--signal", required=True, metavar="S", help="The signal that was raised.")
@click.option(
    "--at", metavar="V", help="For rounds: where the patroller is, or the end of the move under way."
)
@click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="Repeat a draw. For drills only: it is predictable."
)
@click.option("--gpx", "-o", metavar="FILE", help="Also save the route as a GPX track.")
@json_option
def command(
    result: str, signal: str, at: str | None, seed: int | None, gpx: str | None, as_json: bool
) -> None:
    """Draw the route to walk now, in answer to a signal."""
    from patrol_models import respond
    from patrol_models.basics.records import plain
    from patrol_models.basics.text import naming, write_text
    from patrol_models.game.rounds import load_plan
    from patrol_models.report.directions import Directions
    from patrol_models.report.gpx import gpx_text
    from patrol_models.report.response import plan_at

    refuse_overwrite(gpx, result)
    saved = load_plan(result)
    directions = Directions(saved.guide)
    with naming(result):
        plan = plan_at(saved, at)
        play = respond(plan, signal, seed)
        track = gpx_text(directions, play.routes, signal) if gpx else ""
    if gpx:
        write_text(gpx, track)
    emit_json({"signal": signal, "posts": list(plan.posts), **plain(play)}, as_json)
    for patroller, route in enumerate(() if as_json else play.routes):
        who = f"Patroller {patroller + 1}" if len(play.routes) > 1 else "Route"
        click.echo(printable(f"{who}: " + "\n  ".join(directions.lines(route, patroller))))
