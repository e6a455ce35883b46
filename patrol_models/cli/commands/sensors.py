import os
from typing import Any

import click

from patrol_models.cli.checked_command import Output, check_files
from patrol_models.cli.output import (
    FAILED_CHECK,
    deliver,
    echo_lines,
    json_option,
    key_values,
    output_option,
    proof_fields,
    tell,
)
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import SECTIONS, solver_flags, solving, starts_option

READING = ("radius", "view", "walls", "columns", "sheet", "encoding", "decimal", "points_crs", "length_unit")


@click.command("sensors", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@click.option(
    "--candidates",
    metavar="FILE",
    help="A table of sensor and target, perhaps with their distance; or positions with a radius.",
)
@click.option(
    "--radius", type=float, metavar="M", help="For candidates that have none. Alone: one at each vertex."
)
@click.option("--view", type=float, metavar="DEGREES", help="The field of view of those that have none.")
@click.option("--walls", metavar="FILE", help="Buildings that block sight, besides the instance's walls.")
@click.option(
    "--budget", type=float, help="The most to spend. A sensor costs 1 unless a column says otherwise."
)
@click.option("--loss", type=float, help="Find the cheapest design that gets down to this.")
@click.option("--replace", is_flag=True, help="Start from no signals, instead of adding to the instance's.")
@starts_option("Fix the post; repeat it for a team.")
@click.option(
    "--curve",
    is_flag=False,
    flag_value="",
    type=Output(),
    metavar="[FILE]",
    help="Show the loss against the budget; also save it to a .png, .svg, .pdf or .csv.",
)
@click.option(
    "--proof", is_flag=True, help="Re-derive the bounds from the design's certificate; if refuted, exit 1."
)
@solver_flags("sensors")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="ROLE=NAME",
    callback=key_values,
    help="A column's role, such as cost=Quote.",
)
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or the layer of a GIS file.")
@click.option("--encoding", metavar="NAME", help="The code page, if the file is not Unicode.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="Where 1.234 could be either.")
@click.option("--points-crs", metavar="CRS", help="The positions' coordinate system, if not the instance's.")
@click.option(
    "--length-unit", metavar="UNIT", help="The unit of the coordinates, if the instance has no crs."
)
@json_option
@output_option("Save the new instance to this file.")
@click.option(
    "--save-plan",
    "--plan",
    "plan_file",
    metavar="FILE",
    type=Output(is_json=True),
    help="Save its plan here. [with -o NAME.json: NAME-plan.json]",
)
def command(
    instance: str,
    candidates: str | None,
    budget: float | None,
    loss: float | None,
    replace: bool,
    starts: tuple[str, ...],
    curve: str | None,
    proof: bool,
    as_json: bool,
    output: str | None,
    plan_file: str | None,
    **flags: Any,
) -> None:
    """Choose where the sensors go, and the posts with them.

    \b
    Examples:
      # The least loss that five more sensors can give
      patrol sensors site.json --candidates cameras.csv --budget 5 -o wired.json
      # The fewest sensors of 60 m that hold the loss to 200, with none today
      patrol sensors site.json --radius 60 --loss 200 --replace
    """
    from patrol_models.basics.errors import InputError

    if plan_file and not output:
        raise InputError("a plan is for the new instance; save that too, with -o")
    plan_file = plan_file or (output and f"{os.path.splitext(output)[0]}-plan.json")
    check_files(click.get_current_context(), plan_file=plan_file or "")
    reading = {name: flags.pop(name) for name in READING}
    with solving(instance, flags, starts) as job:
        from patrol_models import choose_sensors, read_sensors, verify_proof
        from patrol_models.basics.json_file import json_text
        from patrol_models.report.progress import live_progress
        from patrol_models.report.sensor_design import check_curve_file, curve_bytes, print_design

        if curve:
            check_curve_file(curve)
        offered = read_sensors(job.game, candidates, on_summary=lambda read: tell(str(read)), **reading)
        with live_progress(job.game) as show:
            asked: dict[str, Any] = {"loss": loss, "replace": replace, "curve": curve is not None}
            design = choose_sensors(
                job.game, offered, budget, job.starts, job.options, on_iteration=show, **asked
            )
        solver, limit = job.options.pricing_solver or job.options.solver, job.options.time_limit
        found = verify_proof(job.game, design, solver=solver, time_limit=limit or 60) if proof else None

        def show_design() -> None:
            print_design(design)
            echo_lines([f"proof of the bounds: {found.verdict}; {found.reason}"] if found else [])

        files = {
            output: lambda: json_text(design.instance.to_dict()).encode(),
            plan_file: lambda: json_text(design.result.to_dict()).encode(),
            curve: lambda: curve_bytes(design, curve or ""),
        }
        deliver(design.to_dict() | (proof_fields(found) if found else {}), as_json, show_design, others=files)
        for path in filter(None, files):
            tell(f"wrote {path}")
        if found and found.verdict == "refuted":
            raise SystemExit(FAILED_CHECK)
