from typing import Any

import click

from patrol_models.cli.output import emit_json, json_option, output_option, printable, refuse_overwrite
from patrol_models.cli.sections import Sectioned


def _roles(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    columns = {}
    for pair in pairs:
        role, _equals, name = pair.partition("=")
        if not name:
            raise click.BadParameter(f"{pair!r} is not ROLE=NAME, such as value=Worth")
        columns[role.strip().casefold()] = name
    return columns


SECTIONS = {
    "The files": ("targets", "signals", "sensors", "columns", "sheet", "encoding", "decimal"),
    "Travel times": ("speed", "length_field", "length_unit", "time_field", "time_unit", "unit_times"),
    "The network": ("two_way", "directed", "crs", "points_crs", "tolerance", "posts"),
    "Targets and sensors": ("snap_to", "far_snap", "value", "deadline", "radius", "keep_unwatched"),
}


@click.command("import", cls=Sectioned, sections=SECTIONS)
@click.argument("network")
@click.option("--targets", metavar="FILE", required=True, help="CSV, xlsx or GeoJSON points.")
@click.option("--signals", metavar="FILE", help="A table of signal, target and, optionally, probability.")
@click.option("--sensors", metavar="FILE", help="Sensors, each with a position and a radius.")
@output_option("Save the instance to this file. Without it, only the summary is printed.")
@click.option("--speed", type=float, metavar="M/S", help="Make times in seconds from lengths.")
@click.option("--length-field", metavar="NAME", help="The edges' field of lengths.")
@click.option("--length-unit", metavar="UNIT", help="m, km, ft, us-ft, mi, ..., or the metres in one unit.")
@click.option("--time-field", metavar="NAME", help="Take times from this field of the edges.")
@click.option("--time-unit", metavar="UNIT", help="The unit of those times, such as s or min.")
@click.option("--unit-times", is_flag=True, help="Let every edge take 1.")
@click.option("--two-way", is_flag=True, help="Allow one-way streets in both directions.")
@click.option("--directed", is_flag=True, help="Make edges one-way where the file does not say.")
@click.option("--crs", metavar="CRS", help="The network's coordinate system, such as EPSG:32633.")
@click.option("--points-crs", metavar="CRS", help="That of the targets and sensors, if it is another.")
@click.option("--tolerance", type=float, metavar="M", help="Close gaps between lines up to this. [0.5]")
@click.option("--snap-to", type=click.Choice(["edge", "vertex"]), default="edge", help="For targets. [edge]")
@click.option("--far-snap", type=float, metavar="M", help="Report targets farther from the network. [50]")
@click.option("--value", type=float, help="The value of targets that have none.")
@click.option("--deadline", type=float, help="The deadline of targets that have none.")
@click.option("--radius", type=float, metavar="M", help="The radius of sensors that have none.")
@click.option("--keep-unwatched", is_flag=True, help="Put targets with no signal under one more signal.")
@click.option("--post", "posts", metavar="V", multiple=True, help="A candidate post. Repeatable.")
@click.option(
    "--column",
    "columns",
    metavar="ROLE=NAME",
    multiple=True,
    callback=_roles,
    help="Name a column, as in value=Worth. Repeatable. Roles: id, value, deadline, vertex, x, y, lon, lat; "
    "from, to, oneway; signal, target, probability; sensor, radius, sensor-vertex, sensor-x, and so on.",
)
@click.option("--sheet", metavar="NAME", help="The sheet of the targets' workbook.")
@click.option("--encoding", metavar="NAME", help="The code page of files that are not Unicode.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="How to read 1.234 and 1,234.")
@click.option("--name", help="The instance's name. [the network file's]")
@json_option
def command(network: str, targets: str, output: str | None, as_json: bool, **options: Any) -> None:
    """Make an instance from a map and a table of targets.

    NETWORK is GraphML, GML, an edge list (CSV or xlsx), GeoJSON lines or a patrolling_sim .graph.

    \b
    patrol import campus.graphml --targets targets.csv --speed 1.4 -o campus.json
    """
    from patrol_models import import_site
    from patrol_models.basics.records import plain

    refuse_overwrite(output, network, targets, options["signals"], options["sensors"])
    summaries: list[Any] = []
    instance = import_site(network, targets, on_summary=summaries.append, **options)
    if output:
        instance.save(output)
    emit_json(plain(summaries[0]), as_json)
    if not as_json:
        click.echo(printable(str(summaries[0])))
        click.echo(f"saved {printable(output)}" if output else "nothing was saved; add -o FILE")
