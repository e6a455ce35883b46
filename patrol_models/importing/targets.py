"""The table of targets."""

from dataclasses import dataclass

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.basics.text import FilePath
from patrol_models.game.instance import MAX_TARGETS
from patrol_models.game.parts import Target
from patrol_models.importing.names import SECONDS, name_and_unit
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.places import POSITION_ROLES, Place, read_places, read_source, vertex_of
from patrol_models.importing.tables.table import Table

ROLES = ("id", "value", "deadline", *POSITION_ROLES)


@dataclass(frozen=True)
class SiteTarget:
    """A target on ``vertex``, or with None there, one still to be snapped from its place's point."""

    target: Target
    place: Place
    vertex: str | None


def read_targets(
    path: FilePath, network: Network, time_unit: str, options: ImportOptions
) -> tuple[list[SiteTarget], Table]:
    source = read_source(path, "targets", ROLES, options, MAX_TARGETS)
    table = source.table
    value_column = table.column_or_default("value", options.value)
    deadline_column = table.column_or_default("deadline", options.deadline)
    places = read_places(source, network, "target")
    values = table.numbers(value_column, options.value)
    deadlines = table.numbers(deadline_column, options.deadline, _deadline_scale(deadline_column, time_unit))
    targets = []
    for place, value, deadline in zip(places, values, deadlines, strict=True):
        try:
            target = Target(place.id, value, deadline)
        except InputError as error:
            raise InputError(f"{place.row.where}: {error}") from None
        vertex = vertex_of(place, network, "target") if place.name or place.point is None else None
        targets.append(SiteTarget(target, place, vertex))
    for column, role in ((value_column, "value"), (deadline_column, "deadline")):
        if column and all(row.text(column) for row in table.rows) and getattr(options, role) is not None:
            warn(f"--{role} is not used, since every target has its own in the column {column!r}")
    return targets, table


def _deadline_scale(column: str | None, time_unit: str) -> float:
    unit = name_and_unit(column or "")[1]
    if not unit or unit == time_unit:
        return 1.0
    if unit in SECONDS and time_unit in SECONDS:
        return SECONDS[unit] / SECONDS[time_unit]
    if time_unit:
        raise InputError(
            f"{column!r} cannot be converted to {time_unit}, the unit of the travel times; "
            f"end its name with one of {some_of(f'({name})' for name in SECONDS)}, or with no unit"
        )
    warn(f"the travel times have no unit, so they are taken to be in that of {column!r}; --time-unit sets it")
    return 1.0
