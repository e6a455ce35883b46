"""The table of targets."""

from dataclasses import dataclass

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.instance import MAX_TARGETS
from patrol_models.game.parts import Target
from patrol_models.importing.deadline_spreads import read_spreads, split_deadlines
from patrol_models.importing.geometry.sources import Source, read_layer
from patrol_models.importing.names import POSITION_ROLES
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.places import Place, read_places
from patrol_models.importing.spread_columns import SPREAD_ROLES, reserve_spreads
from patrol_models.importing.tables.quantities import Quantities, chances
from patrol_models.importing.tables.table import Table
from patrol_models.importing.units import SECONDS

ROLES = (
    *("id", "value", "deadline", *SPREAD_ROLES, "check-time", "detection", "min-protection"),
    *(*POSITION_ROLES, "geometry"),
)


@dataclass(frozen=True)
class SiteTarget:
    target: Target
    place: Place


@dataclass(frozen=True)
class _Times:
    """A column of times in its ``own`` unit, which ``scale`` turns into that of the travel times."""

    field: Quantities
    own: list[float]
    scale: float = 1.0


def read_targets(
    source: Source, network: Network, time_unit: str, options: ImportOptions
) -> tuple[list[SiteTarget], Table]:
    layer = read_layer(source, "targets", ROLES, options, MAX_TARGETS)
    table = layer.table
    reserve_spreads(table)
    value_column = table.column_or_default("value", options.value)
    deadline_column = table.column_or_default("deadline", options.deadline)
    places = read_places(layer, network, "target")
    values = Quantities(table, value_column or "", {}, "").all(options.value)
    split_deadlines(table, deadline_column or "", options.deadline_unit or "")
    deadlines = _times(table, deadline_column, "deadline", options.deadline, options.deadline_unit, time_unit)
    check_column = table.column("check-time", numbers=True)
    is_guessed = check_column and "check-time" not in options.columns
    if is_guessed and not any(row.text(check_column)[:1].isdigit() for row in table.rows):
        del table.roles["check-time"]
        check_column = None
    checks = _times(
        table, check_column, "check-time", options.check_time or 0.0, options.check_time_unit, time_unit
    )
    usual_detection = 1.0 if options.detection is None else float(options.detection)
    detections = chances(table, table.column("detection", numbers=True), usual_detection)
    floors = chances(table, table.column("min-protection", numbers=True), 0.0)
    spreads = read_spreads(deadlines.field, deadlines.own, deadlines.field.unit or time_unit)
    targets = []
    for place, value, deadline, spread, check, detection, floor in zip(
        places, values, deadlines.own, spreads, checks.own, detections, floors, strict=True
    ):
        try:
            target = Target(
                place.id,
                value,
                deadline * deadlines.scale,
                check_time=check * checks.scale,
                detection=detection,
                min_protection=floor,
                deadline_sd=spread * deadlines.scale,
            )
            targets.append(SiteTarget(target, place))
        except InputError as error:
            mend = "; a place to wait at goes in --posts FILE" * (value == 0)
            raise InputError(f"{place.row.where}: {error}{mend}") from None
    for column, role in ((value_column, "value"), (deadline_column, "deadline")):
        if column and all(row.text(column) for row in table.rows) and getattr(options, role) is not None:
            warn(f"--{role} is not used, since every target has its own in the column {column!r}")
    return targets, table


def _times(
    table: Table, column: str | None, role: str, default: float | None, given_unit: str | None, time_unit: str
) -> _Times:
    field = Quantities(table, column or "", SECONDS, f"--{role}-unit", given_unit or "")
    unit, times, source = field.unit, field.all(default), repr(column) if column else f"--{role}"
    if not unit or unit == time_unit:
        return _Times(field, times)
    if default and not given_unit and any(column not in row.cells for row in table.rows):
        warn(f"--{role} {default:g} is read in {unit}, like the other cells of {source}")
    if unit in SECONDS and time_unit in SECONDS:
        return _Times(field, times, SECONDS[unit] / SECONDS[time_unit])
    if time_unit:
        raise InputError(
            f"{source} cannot be converted to {time_unit}, the unit of the travel times; "
            f"end its name with one "
            f"of {some_of(f'({name})' for name in SECONDS)} or with no unit, or add --{role}-unit"
        )
    warn(
        f"the travel times have no unit, so they are taken to be in that of {source} ({unit}); "
        f"--time-unit sets it"
    )
    return _Times(field, times)
