import click

from patrol_models.cli.checked_command import CheckedCommand, Output
from patrol_models.cli.output import deliver, echo_lines, json_option


@click.command("respond", cls=CheckedCommand)
@click.argument("result")
@click.option(
    "--signal",
    required=True,
    multiple=True,
    metavar="S",
    help="The signal that was raised. Repeat it if several ring, and the plan is for that.",
)
@click.option(
    "--at", metavar="V", help="For rounds: where the patroller is, or the end of the move under way."
)
@click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="Repeat a draw. For drills only: it is predictable."
)
@click.option("--gpx", "-o", metavar="FILE", type=Output(), help="Also save the route as a GPX track.")
@json_option
def command(
    result: str, signal: tuple[str, ...], at: str | None, seed: int | None, gpx: str | None, as_json: bool
) -> None:
    """Draw the route to walk now, in answer to a signal or to several."""
    from patrol_models import respond
    from patrol_models.basics.records import plain
    from patrol_models.basics.text import naming
    from patrol_models.game.result import joint_name
    from patrol_models.game.rounds import load_plan
    from patrol_models.report.directions import Directions
    from patrol_models.report.gpx import gpx_text
    from patrol_models.report.response import plan_at, signal_ids
    from patrol_models.report.wording import duty_notes, game_fields

    saved = load_plan(result)
    directions = Directions(saved.guide)
    with naming(result):
        plan = plan_at(saved, at)
        play = respond(plan, signal, seed)
        names, notes = signal_ids(signal), duty_notes(plan, play)
        title = joint_name(names, plan.responses)
        track = gpx_text(directions, play.routes, title, " ".join(notes)) if gpx else ""
    lines = [
        (f"Patroller {patroller + 1}: " if len(play.routes) > 1 else "Route: ")
        + "\n  ".join(directions.lines(route, patroller))
        for patroller, route in enumerate(play.routes)
    ] + notes
    document = {"signal": title, **({"signals": names} if plan.attacks else {}), "posts": list(plan.posts)}
    document |= plain(play) | game_fields(plan)
    deliver(document, as_json, lambda: echo_lines(lines), others={gpx: track.encode})
