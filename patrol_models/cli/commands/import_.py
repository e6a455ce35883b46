from contextlib import nullcontext
from typing import Any

import click

from patrol_models.cli.checked_command import Output
from patrol_models.cli.output import (
    deliver,
    echo_lines,
    json_option,
    key_values,
    output_option,
)
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import Share

SECTIONS = {
    "The files": (
        *("targets", "signals", "sensors", "nodes"),
        *("columns", "layers", "sheet", "encoding", "decimal"),
    ),
    "Travel times": (
        *("speed", "speed_field", "speed_unit", "length_field", "length_unit"),
        *("time_field", "time_unit", "unit_times", "travel_spread"),
        *("steps_speed", "escalator_speed", "lift_time", "floor_time"),
    ),
    "The network": (
        *("mode", "keys", "where", "join", "tolerance"),
        *("two_way", "directed", "oneway_values", "crs", "points_crs"),
    ),
    "Reading a floor plan": ("scale", "scale_points", "page", "threshold", "invert", "wall_layers"),
    "Walking on a floor plan": ("clearance", "outside", "doors", "level", "floors", "stairs"),
    "Targets and sensors": (
        *("snap_to", "snap_anywhere", "far_snap", "value", "deadline", "deadline_unit"),
        *("deadline_spread", "check_time", "check_time_unit", "detection"),
        *("radius", "view", "walls", "false_alarms", "overlap", "keep_unwatched", "expose_unwatched"),
    ),
    "Candidate posts": ("posts", "post_table", "post_spacing"),
}


def _floors(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    floors: dict[str, str] = {}
    for text in given:
        name, _, file = text.partition("=")
        if not (name and file):
            raise click.BadParameter(f"{text!r} is not NAME=FILE, as in 1=upstairs.png")
        if name in floors:
            raise click.BadParameter(f"floor {name!r} is given twice")
        floors[name] = file
    return floors


@click.command("import", cls=Sectioned, sections=SECTIONS)
@click.argument("network")
@click.option(
    "--targets", metavar="FILE", help="CSV, xlsx, or a GIS layer. Required, but for a floor plan's --preview."
)
@click.option(
    "--signals",
    metavar="FILE",
    help="A table of signal and target, perhaps with probability and false alarms.",
)
@click.option("--sensors", metavar="FILE", help="Sensors, each with a position and a radius.")
@click.option("--nodes", metavar="FILE", help="The positions of an edge list's vertices.")
@output_option("Save the instance to this file. Without it, only the summary is printed.")
@click.option(
    "--preview",
    metavar="FILE.html",
    type=Output(),
    help="Draw the network as read. On a floor plan, click to make the tables.",
)
@click.option("--speed", type=float, metavar="M/S", help="Make times in seconds from lengths.")
@click.option("--speed-field", metavar="NAME", help="The edges' field of speeds; --speed fills its gaps.")
@click.option("--speed-unit", metavar="UNIT", help="The unit of that field: m/s, km/h, mph, ...")
@click.option("--length-field", metavar="NAME", help="The edges' field of lengths.")
@click.option("--length-unit", metavar="UNIT", help="m, km, ft, us-ft, mi, ..., or the metres in one unit.")
@click.option("--time-field", metavar="NAME", help="The edges' field of times; --speed fills its gaps.")
@click.option("--time-unit", metavar="UNIT", help="The unit of those times, such as s or min.")
@click.option("--unit-times", is_flag=True, help="Let every edge take 1.")
@click.option(
    "--travel-spread", type=Share(), help="Standard deviation of a response's pace: 0.2 or 20%. [0]"
)
@click.option("--steps-speed", type=float, metavar="M/S", help="On OpenStreetMap's steps. [--speed]")
@click.option("--escalator-speed", type=float, metavar="M/S", help="On its escalators and belts. [--speed]")
@click.option("--lift-time", type=float, metavar="S", help="For a ride in one of its lifts. [30]")
@click.option("--floor-time", type=float, metavar="S", help="More for each floor of that ride. [5]")
@click.option("--two-way", is_flag=True, help="Allow one-way streets in both directions.")
@click.option("--directed", is_flag=True, help="Make edges one-way where the file does not say.")
@click.option(
    "--oneway-values",
    metavar="VALUE=WAY",
    multiple=True,
    callback=key_values,
    help="What the one-way field's values mean, as in F=yes,T=reverse,B=no,N=closed.",
)
@click.option("--mode", type=click.Choice(["walk", "drive"]), help="Which ways of OpenStreetMap to use.")
@click.option("--keys", is_flag=True, help="The patroller can open its locked and closed gates and doors.")
@click.option(
    "--where", metavar="TEST", multiple=True, help="Keep lines with FIELD=A,B or with FIELD!=A,B. Repeatable."
)
@click.option(
    "--join",
    type=click.Choice(["crossings", "points", "ids"]),
    help="Where lines meet: wherever they cross, at shared points, or by end ids. [as the file suggests]",
)
@click.option("--crs", metavar="CRS", help="The network's coordinate system, such as EPSG:32633.")
@click.option("--points-crs", metavar="CRS", help="That of the targets and sensors, if it is another.")
@click.option("--tolerance", type=float, metavar="M", help="Close gaps between lines up to this. [0.5]")
@click.option(
    "--scale", metavar="M", help="Metres in a pixel or unit; a unit, such as mm; or 1:100 for a PDF."
)
@click.option("--scale-points", metavar="X1,Y1,X2,Y2,M", help="Two points, and the metres between them.")
@click.option("--page", type=int, metavar="N", help="The page of a PDF or TIFF file, from 1.")
@click.option("--threshold", type=float, metavar="GREY", help="The darkest floor, 1 to 255. [by the paper]")
@click.option("--invert", is_flag=True, help="The picture has light lines on a dark ground.")
@click.option(
    "--wall-layer", "wall_layers", metavar="NAME", multiple=True, help="A DXF layer of walls. Repeatable."
)
@click.option("--clearance", type=float, metavar="M", help="How far a walker keeps from walls. [0.2]")
@click.option("--outside", is_flag=True, help="The outside of the building may be walked.")
@click.option("--doors", metavar="FILE", help="A table of x, y, x2, y2 and state: open or closed.")
@click.option("--level", metavar="NAME", help="The name of the first plan's floor. [0]")
@click.option(
    "--floor", "floors", metavar="NAME=FILE", multiple=True, callback=_floors, help="One more. Repeatable."
)
@click.option("--stairs", metavar="FILE", help="A table of stairs and lifts: name, floor, x and y.")
@click.option("--snap-to", type=click.Choice(["edge", "vertex"]), default="edge", help="For targets. [edge]")
@click.option("--snap-anywhere", is_flag=True, help="Also to bridges, tunnels and stray lines.")
@click.option("--far-snap", type=float, metavar="M", help="Report targets farther from the network. [50]")
@click.option("--value", type=float, help="The value of targets that have none.")
@click.option("--deadline", type=float, help="The deadline of targets that have none, in the column's unit.")
@click.option("--deadline-unit", metavar="UNIT", help="s, min or h. [the header's, or the travel times']")
@click.option(
    "--deadline-spread", type=Share(), help="Standard deviation of a deadline that has none, as a share. [0]"
)
@click.option("--check-time", type=float, help="The time to check a target that has none. [0]")
@click.option("--check-time-unit", metavar="UNIT", help="s, min or h. [the header's, or the travel times']")
@click.option("--detection", type=Share(), help="The chance of an alarm, for targets that have none. [1]")
@click.option("--radius", type=float, metavar="M", help="The radius of sensors that have none.")
@click.option("--view", type=float, metavar="DEGREES", help="The field of view of sensors that have none.")
@click.option("--walls", metavar="FILE", help="Buildings that block sight, or osm for the extract's own.")
@click.option(
    "--false-alarms", metavar="RATE", help="For signals or sensors that have no rate, such as 2/day. [0]"
)
@click.option(
    "--overlap",
    type=click.Choice(["one", "all"]),
    default="one",
    show_default=True,
    help="Of the sensors in range, one fires at random, as in the paper, or all do.",
)
@click.option("--keep-unwatched", is_flag=True, help="Put targets with no signal under one more signal.")
@click.option(
    "--expose-unwatched", is_flag=True, help="Keep them with no sensor, so that the loss counts them."
)
@click.option(
    "--post", "posts", metavar="V", multiple=True, help="A vertex, a target, X,Y or NAME=X,Y. Repeatable."
)
@click.option(
    "--posts", "--post-table", "post_table", metavar="FILE", help="Posts, each with a name and a position."
)
@click.option(
    "--post-spacing", type=float, metavar="M", help="Add posts along edges, at most this far apart."
)
@click.option(
    "--column",
    "columns",
    metavar="ROLE=NAME",
    multiple=True,
    callback=key_values,
    help="Name a column, as in value=Worth, or none, as in vertex=. Repeatable. Roles: id, value, deadline, "
    "deadline-sd (times), deadline-spread (shares), check-time, detection, min-protection, "
    "vertex, x, y, lon, lat, floor; from, to, oneway, reverse, street; signal, "
    "target, probability, false-alarms; "
    "sensor, radius, bearing, view, sensor-vertex, sensor-x, post, post-x, and so on.",
)
@click.option(
    "--layer",
    "layers",
    metavar="[TABLE=]NAME",
    multiple=True,
    callback=key_values,
    help="The layer or sheet of the network, or of another table, as in targets=buildings. Repeatable.",
)
@click.option("--sheet", metavar="NAME", help="The sheet of the targets' workbook.")
@click.option("--encoding", metavar="NAME", help="The code page of files that are not Unicode.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="How to read 1.234 and 1,234.")
@click.option("--name", help="The instance's name. [the network file's]")
@json_option
def command(
    network: str, targets: str | None, output: str | None, preview: str | None, as_json: bool, **options: Any
) -> None:
    """Make an instance from a map and a table of targets.

    NETWORK is lines (GeoJSON, shapefile, GeoPackage, KML), OpenStreetMap (.osm, .pbf), a graph
    (GraphML, GML, patrolling_sim), or a table (CSV, xlsx, TNTP, GMNS, GTFS pathways)
    that is an edge list or a matrix.

    \b
    patrol import campus.graphml --targets targets.csv --speed 1.4 -o campus.json
    patrol import town.pbf --mode walk --targets shops.gpkg --speed 1.4 --preview map.html
    """
    from dataclasses import replace

    from patrol_models import import_site
    from patrol_models.basics.json_file import json_text
    from patrol_models.basics.records import plain
    from patrol_models.importing.plans.reading import is_plan
    from patrol_models.report.preview import check_preview_name, preview_bytes

    if preview:
        check_preview_name(preview)
    summaries: list[Any] = []
    ctx, editor = click.get_current_context(), None
    if preview and is_plan(network):
        from patrol_models.cli.plan_preview import PlanPreview

        editor = PlanPreview(ctx)
        if targets is None or not (editor.has_scale or output):
            return editor.deliver_alone()
    if targets is None:
        mend = "Or click them on the page that --preview FILE.html writes." if is_plan(network) else None
        raise click.MissingParameter(mend, ctx, param_hint="'--targets'", param_type="option")
    with editor.importing() if editor else nullcontext():
        instance = import_site(network, targets, on_summary=summaries.append, **options)
    fields = plain(replace(summaries[0], marks=()))
    del fields["marks"]
    lines = [str(summaries[0]), *(f"saved {path}" for path in (preview, output) if path)]
    lines += ["the instance was not saved; add -o FILE"] * (not output)
    files = {
        output: lambda: json_text(instance.to_dict()).encode(),
        preview: lambda: (editor.page if editor else preview_bytes)(instance, summaries[0]),
    }
    deliver(fields, as_json, lambda: echo_lines(lines), others=files)
