import os
from typing import Any

import click

from patrol_models.cli.output import (
    FAILED_CHECK,
    emit_json,
    json_option,
    key_values,
    output_option,
    printable,
    proof_fields,
    refuse_overwrite,
)
from patrol_models.cli.sections import Sectioned
from patrol_models.cli.solver_flags import MILP, SECTIONS, solver_flags, solving

READING = ("radius", "columns", "sheet", "encoding", "decimal", "points_crs", "length_unit")


@click.command("sensors", cls=Sectioned, sections=SECTIONS)
@click.argument("instance")
@click.option(
    "--candidates", metavar="FILE", help="A table of sensor and target, or positions with a radius."
)
@click.option(
    "--radius", type=float, metavar="M", help="For candidates that have none. Alone: one at each vertex."
)
@click.option(
    "--budget", type=float, help="The most to spend. A sensor costs 1 unless a column says otherwise."
)
@click.option("--loss", type=float, help="Find the cheapest design that gets down to this.")
@click.option("--replace", is_flag=True, help="Start from no signals, instead of adding to the instance's.")
@click.option("--start", "starts", multiple=True, metavar="V", help="Fix the post; repeat it for a team.")
@click.option(
    "--curve",
    is_flag=False,
    flag_value="",
    metavar="[FILE]",
    help="Show the loss against the budget; also save it to a .png, .svg, .pdf or .csv.",
)
@click.option(
    "--proof", is_flag=True, help="Re-derive the bounds from the design's certificate; if refuted, exit 1."
)
@solver_flags(*MILP, "gap", "miss_rate", "master_solver")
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
    "--plan", "plan_file", metavar="FILE", help="Save its plan here. [with -o NAME.json: NAME-plan.json]"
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
    """Choose where the sensors go, and the post with them.

    \b
    Examples:
      # The least loss that five more sensors can give
      patrol sensors site.json --candidates cameras.csv --budget 5 -o wired.json
      # The fewest sensors of 60 m that hold the loss to 200, with none today
      patrol sensors site.json --radius 60 --loss 200 --replace
    """
    from patrol_models.basics.errors import InputError
    from patrol_models.basics.text import check_writable, replacing

    if plan_file and not output:
        raise InputError("a plan is for the new instance; save that too, with -o")
    plan_file = plan_file or (output and f"{os.path.splitext(output)[0]}-plan.json")
    outputs = list(filter(None, (output, plan_file, curve)))
    if len(set(map(os.path.realpath, outputs))) < len(outputs):
        raise InputError("two of -o, --plan and --curve name the same file; give each its own")
    for path in outputs:
        refuse_overwrite(path, instance, candidates)
        check_writable(path)
    reading = {name: flags.pop(name) for name in READING}
    with solving(instance, flags, starts) as job:
        from patrol_models import choose_sensors, read_sensors, verify_proof
        from patrol_models.report.progress import live_progress
        from patrol_models.report.sensor_design import check_curve_file, curve_bytes, print_design

        if curve:
            check_curve_file(curve)
        offered = read_sensors(job.game, candidates, **reading)
        with live_progress() as show:
            asked: dict[str, Any] = {"loss": loss, "replace": replace, "curve": curve is not None}
            design = choose_sensors(
                job.game, offered, budget, job.starts, job.options, on_iteration=show, **asked
            )
        solver, limit = job.options.pricing_solver or job.options.solver, job.options.time_limit
        found = verify_proof(job.game, design, solver=solver, time_limit=limit or 60) if proof else None
        emit_json(design.to_dict() | (proof_fields(found) if found else {}), as_json)
        if not as_json:
            print_design(design)
            if found:
                click.echo(printable(f"proof of the bounds: {found.verdict}; {found.reason}"))
        if output and plan_file:
            design.instance.save(output)
            design.result.save(plan_file)
        if curve:
            with replacing(curve) as draft:
                draft.write_bytes(curve_bytes(design, curve))
        for path in outputs:
            click.echo(f"wrote {path}", err=True)
        if found and found.verdict == "refuted":
            raise SystemExit(FAILED_CHECK)
