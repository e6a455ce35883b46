import click

from patrol_models.cli.checked_command import CheckedCommand
from patrol_models.cli.output import output_option, tell
from patrol_models.cli.own_routes import own_routes, routes_options


@click.command("report", cls=CheckedCommand)
@click.argument("instance")
@click.argument("result")
@output_option("The file to write: .html, .png, .svg, .pdf, .geojson or .csv.", required=True, is_json=False)
@click.option(
    "--signal",
    multiple=True,
    metavar="S",
    help="Show the routes of this signal. Repeat it for signals that ring together.",
)
@routes_options("own")
def command(
    instance: str, result: str, output: str, signal: tuple[str, ...], own: str | None, columns: dict[str, str]
) -> None:
    """Write a result as a page, figure, GIS layer or route sheet."""
    from patrol_models import Result, load, write_report
    from patrol_models.basics.text import naming
    from patrol_models.game.rounds import load_plan
    from patrol_models.report.writer import checked_result, checked_rounds, comparison_for

    game, plan = load(instance), load_plan(result)
    # Checked here too, where the message can name the result's file.
    with naming(result):
        plan = checked_result(game, plan) if isinstance(plan, Result) else checked_rounds(game, plan)
    if own and not isinstance(plan, Result):
        raise click.UsageError("--plan compares routes from a post; rounds have none")
    if own and not output.casefold().endswith(".html"):
        raise click.UsageError("--plan is for the comparison on a page; end -o in .html")
    routes = own_routes(own, columns)
    comparison = comparison_for(game, plan, routes) if routes and isinstance(plan, Result) else None
    write_report(game, plan, output, signal=signal or None, comparison=comparison)
    tell(f"wrote {output}")
