"""Signals, from a table of them or from sensors."""

import os
from collections.abc import Mapping, Sequence

import numpy as np

from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.basics.text import FilePath
from patrol_models.files.lookalikes import warn_of_lookalikes
from patrol_models.game.instance import MAX_EDGES, MAX_TARGETS
from patrol_models.game.parts import Signal
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.names import METRES, name_and_unit
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.places import POSITION_ROLES, Place, read_places, read_source, vertex_of
from patrol_models.importing.tables.table import Table
from patrol_models.importing.targets import SiteTarget

SIGNAL_ROLES = ("signal", "target", "probability")
SENSOR_ROLES = ("sensor", "radius", *(f"sensor-{role}" for role in POSITION_ROLES))
# A target exactly on a sensor's rim is seen, whatever the rounding.
RIM_SLACK = 1e-9


def read_signals(
    path: FilePath, targets: Sequence[SiteTarget], options: ImportOptions
) -> tuple[list[Signal], Table]:
    table = read_source(path, "signals", SIGNAL_ROLES, options, MAX_EDGES).table
    signal_column, target_column = table.required("signal"), table.required("target")
    chance_column = table.column("probability", numbers=True)
    if chance_column and not any(chance_column in row.cells for row in table.rows):
        chance_column = None
    in_per_cent = name_and_unit(chance_column or "")[1] == "%"
    ids = {item.target.id for item in targets}
    signals: dict[str, dict[str, float]] = {}
    for row in table.rows:
        signal, target = row.required_text(signal_column), row.required_text(target_column)
        if target not in ids:
            raise InputError(
                f"{row.where}: {target!r} is not a target{suggestion(target, ids)}; "
                "use an id from the targets' file, one to a row"
            )
        if target in signals.setdefault(signal, {}):
            raise InputError(f"{row.where}: signal {signal!r} names target {target!r} again; remove one row")
        chance = table.number(row, chance_column, 0) if chance_column else 1.0
        if in_per_cent and not row.text(chance_column).endswith("%"):
            chance /= 100
        if chance > 1:
            raise InputError(f"{row.where}: {chance_column!r} is {chance:g}; write at most 1, or 100%")
        signals[signal][target] = chance
    warn_of_lookalikes(signals, "signals", os.fspath(path))
    return [Signal(name, own if chance_column else list(own)) for name, own in signals.items()], table


def read_sensors(
    path: FilePath, targets: Sequence[SiteTarget], network: Network, ground: Ground, options: ImportOptions
) -> tuple[list[Signal], Table]:
    """Each sensor is a signal, raised by the targets within its radius."""
    source = read_source(path, "sensors", SENSOR_ROLES, options, MAX_TARGETS)
    table = source.table
    radius_column = table.column_or_default("radius", options.radius)
    sensors = read_places(source, network, "sensor")
    radii = table.numbers(radius_column, options.radius, _radius_scale(radius_column, ground))
    points = {item.target.id: _target_point(item, network) for item in targets}
    centres = ground.in_space([_sensor_point(sensor, points, network) for sensor in sensors])
    ids, positions = list(points), ground.in_space(list(points.values()))
    signals = []
    for sensor, centre, radius in zip(sensors, centres, radii, strict=True):
        seen = np.linalg.norm(positions - centre, axis=1) <= radius * (1 + RIM_SLACK)
        signals.append(Signal(sensor.id, [ids[index] for index in np.flatnonzero(seen)]))
    if not any(signal.targets for signal in signals):
        raise InputError(
            f"no sensor has a target within its radius; check the positions, and the radii in {ground.unit}"
        )
    if idle := [signal.id for signal in signals if not signal.targets]:
        warn(f"sensors with no target within their radius are left out: {some_of(idle)}")
    return [signal for signal in signals if signal.targets], table


def _radius_scale(column: str | None, ground: Ground) -> float:
    unit = name_and_unit(column or "")[1]
    if unit and unit not in METRES:
        raise InputError(f"the unit of {column!r} is unknown; use one of {', '.join(METRES)}")
    if not ground.metric and len(ground.points):
        warn("the network's coordinates have no known unit, so radii are in theirs; --length-unit sets it")
    return METRES[unit] if unit and ground.metric else 1.0


def _target_point(item: SiteTarget, network: Network) -> Point:
    if point := item.place.point or network.vertices.get(item.vertex or ""):
        return point
    raise InputError(
        f"sensors need coordinates, but the network has none for target {item.target.id!r}; "
        "list each sensor's targets in a table for --signals"
    )


def _sensor_point(sensor: Place, targets: Mapping[str, Point], network: Network) -> Point:
    point = sensor.point or targets.get(sensor.name) or network.vertices[vertex_of(sensor, network, "sensor")]
    if point is None:
        raise InputError(f"{sensor.row.where}: its vertex has no coordinates; give the sensor its own")
    return point
