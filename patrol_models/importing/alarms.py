"""Signals, from a table of them or from sensors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.files.lookalikes import warn_of_lookalikes
from patrol_models.game.instance import MAX_EDGES, MAX_TARGETS
from patrol_models.game.parts import Signal, Target
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.sources import Source, label_of, read_layer
from patrol_models.importing.names import POSITION_ROLES
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.places import Place, read_places, vertex_of
from patrol_models.importing.placing import Spot
from patrol_models.importing.tables.cells import without_decimals
from patrol_models.importing.tables.quantities import Quantities, chances
from patrol_models.importing.tables.table import Table
from patrol_models.importing.targets import SiteTarget
from patrol_models.importing.units import METRES

SIGNAL_ROLES = ("signal", "target", "probability")
SENSOR_ROLES = ("sensor", "radius", *(f"sensor-{role}" for role in POSITION_ROLES))
# A target exactly on a sensor's rim is seen, whatever the rounding.
RIM_SLACK = 1e-9
UNWATCHED_SIGNAL = "unwatched"


def read_signals(
    source: Source, targets: Sequence[SiteTarget], options: ImportOptions
) -> tuple[list[Signal], Table]:
    table = read_layer(source, "signals", SIGNAL_ROLES, options, MAX_EDGES).table
    signal_column, target_column = table.required("signal"), table.required("target")
    chance_column = table.column("probability", numbers=True)
    if chance_column and not any(chance_column in row.cells for row in table.rows):
        chance_column = None
    ids = {item.target.id for item in targets}
    signals: dict[str, dict[str, float]] = {}
    for row, chance in zip(table.rows, chances(table, chance_column, None), strict=True):
        signal, target = row.required_id(signal_column), row.required_id(target_column)
        target = next(
            (name for name in (target, without_decimals(target), f"{target}.0") if name in ids), target
        )
        if target not in ids:
            raise InputError(
                f"{row.where}: {target!r} is not a target{suggestion(target, ids)}; "
                "use an id from the targets' file, one to a row"
            )
        if target in signals.setdefault(signal, {}):
            raise InputError(f"{row.where}: signal {signal!r} names target {target!r} again; remove one row")
        signals[signal][target] = chance
    warn_of_lookalikes(signals, "signals", label_of(source, "signals"))
    return [Signal(name, own if chance_column else list(own)) for name, own in signals.items()], table


def read_sensors(
    source: Source,
    targets: Sequence[SiteTarget],
    spots: Mapping[str, Spot],
    network: Network,
    ground: Ground,
    options: ImportOptions,
) -> tuple[list[Signal], Table]:
    """Each sensor is a signal, raised by the targets within its radius."""
    layer = read_layer(source, "sensors", SENSOR_ROLES, options, MAX_TARGETS)
    table = layer.table
    radius_column = table.column_or_default("radius", options.radius)
    sensors = read_places(layer, network, "sensor")
    radii = _radii(table, radius_column, options.radius, ground)
    points = {item.target.id: _target_point(item, spots[item.target.id], network) for item in targets}
    centres = ground.in_space([_sensor_point(sensor, points, network) for sensor in sensors])
    ids, positions = list(points), ground.in_space(list(points.values()))
    floors = np.array([item.place.floor or _floor_of(spots[item.target.id], network) for item in targets])
    if len(set(floors) - {""}) > 1 and not any(sensor.floor for sensor in sensors):
        warn("the targets are on several floors, and each sensor sees through them all; give it a 'floor'")
    signals = []
    for sensor, centre, radius in zip(sensors, centres, radii, strict=True):
        seen = np.linalg.norm(positions - centre, axis=1) <= radius * (1 + RIM_SLACK)
        if sensor.floor:
            seen &= np.isin(floors, ("", sensor.floor))
        signals.append(Signal(sensor.id, [ids[index] for index in np.flatnonzero(seen)]))
    if not any(signal.targets for signal in signals):
        raise InputError(
            f"no sensor has a target within its radius; check the positions, and the radii in {ground.unit}"
        )
    if idle := [signal.id for signal in signals if not signal.targets]:
        warn(f"sensors with no target within their radius are left out: {some_of(idle)}")
    return [signal for signal in signals if signal.targets], table


def _radii(table: Table, column: str | None, default: float | None, ground: Ground) -> list[float]:
    field = Quantities(table, column or "", METRES, "a header such as 'radius (m)'")
    if field.unit and field.unit not in METRES:
        raise InputError(f"the unit of {column!r} is unknown; use one of {', '.join(METRES)}")
    if not ground.metric and len(ground.points):
        warn("the network's coordinates have no known unit, so radii are in theirs; --length-unit sets it")
    scale = METRES[field.unit] if field.unit and ground.metric else 1.0
    if default is not None and scale != 1 and any(column not in row.cells for row in table.rows):
        warn(f"--radius {default:g} is read in {field.unit}, like the other cells of {column!r}")
    return [radius * scale for radius in field.all(default)]


def _floor_of(spot: Spot, network: Network) -> str:
    if not isinstance(spot, str) and spot.cuts:
        return min(network.floors_of(network.links[spot.cuts[0][0]]), default="")
    return network.floors.get(spot if isinstance(spot, str) else spot.vertex or "", "")


def _target_point(item: SiteTarget, spot: Spot, network: Network) -> Point:
    if point := item.place.point or (network.vertices[spot] if isinstance(spot, str) else None):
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


def settle_unwatched(
    targets: list[Target], signals: list[Signal], options: ImportOptions
) -> tuple[list[Target], list[Signal], list[str]]:
    """Targets under no signal leave the game, get a signal of their own, or stay with no detection."""
    watched = {name for signal in signals for name, chance in signal.targets.items() if chance > 0}
    unwatched = [target for target in targets if signals and target.detection and target.id not in watched]
    ids = [target.id for target in unwatched]
    if not unwatched:
        return targets, signals, ids
    if options.expose_unwatched:
        return [t if t.id in watched else replace(t, detection=0) for t in targets], signals, ids
    if options.keep_unwatched:
        name = UNWATCHED_SIGNAL
        while any(signal.id == name for signal in signals):
            name += "'"
        return targets, [*signals, Signal(name, ids if signals[0].is_list else dict.fromkeys(ids, 1))], ids
    if not watched:
        raise InputError("every probability is 0; put at least one target under a signal")
    warn(
        f"unwatched targets are left out of the game: {some_of(ids)}; the loss will ignore an attack there, "
        f"worth up to {max(target.value for target in unwatched):g}; --expose-unwatched counts them, "
        f"and --keep-unwatched gives them a signal"
    )
    if not signals[0].is_list:
        signals = [Signal(s.id, {t: p for t, p in s.targets.items() if t in watched}) for s in signals]
    return [target for target in targets if target.id in watched or not target.detection], signals, ids
