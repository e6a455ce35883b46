"""Signals, from a table of them or from sensors."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.files.lookalikes import warn_of_lookalikes
from patrol_models.game.instance import MAX_EDGES, MAX_TARGETS
from patrol_models.game.parts import Sensor, Signal, Target
from patrol_models.game.sensing import signals_of
from patrol_models.importing.false_alarms import RateReader
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.sources import Source, label_of, read_layer
from patrol_models.importing.networks.network import Network
from patrol_models.importing.networks.snapping import Snap
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.placing import Spot
from patrol_models.importing.sight import SENSOR_ROLES, Sight, seeing_any
from patrol_models.importing.tables.cells import without_decimals
from patrol_models.importing.tables.groups import grouped
from patrol_models.importing.tables.quantities import chances
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.targets import SiteTarget

SIGNAL_ROLES = ("signal", "target", "probability")
UNWATCHED_SIGNAL = "unwatched"


def read_signals(
    source: Source, targets: Sequence[SiteTarget], reader: RateReader, options: ImportOptions
) -> tuple[list[Signal], Table]:
    table = read_layer(source, "signals", SIGNAL_ROLES, options, MAX_EDGES).table
    signal_column, target_column = table.required("signal"), table.required("target")
    chance_column = table.column("probability", numbers=True)
    if chance_column and not any(chance_column in row.cells for row in table.rows):
        chance_column = None
    ids = {item.target.id for item in targets}
    signals: dict[str, dict[str, float]] = {}
    for row, chance in zip(table.rows, chances(table, chance_column, None), strict=True):
        signal, target = row.required_id(signal_column), target_in(row, target_column, ids)
        if target in signals.setdefault(signal, {}):
            raise InputError(f"{row.where}: signal {signal!r} names target {target!r} again; remove one row")
        signals[signal][target] = chance
    warn_of_lookalikes(signals, "signals", label_of(source, "signals"))
    rates = reader.of(table, grouped(table.rows, lambda row: row.id(signal_column)), "signal")
    return [
        Signal(name, own if chance_column else list(own), false_alarm_rate=rates[name])
        for name, own in signals.items()
    ], table


def target_in(row: Row, column: str, ids: Collection[str]) -> str:
    target = row.required_id(column)
    for name in (target, without_decimals(target), f"{target}.0"):
        if name in ids:
            return name
    raise InputError(
        f"{row.where}: {target!r} is not a target{suggestion(target, ids)}; use a target's id, one to a row"
    )


def read_placed_sensors(
    source: Source,
    targets: Sequence[SiteTarget],
    spots: Mapping[str, Spot],
    network: Network,
    ground: Ground,
    reader: RateReader,
    options: ImportOptions,
) -> tuple[list[Sensor], list[Signal], Table]:
    layer = read_layer(source, "sensors", SENSOR_ROLES, options, MAX_TARGETS)
    places = {
        item.target.id: (
            _target_point(item, spots[item.target.id], network),
            item.place.floor or _floor_of(spots[item.target.id], network),
        )
        for item in targets
    }
    moved = {name: spot.point for name, spot in spots.items() if network.backdrops and isinstance(spot, Snap)}
    table, placed = layer.table, Sight(ground, places, network, moved).sensors_of(layer)
    rates = reader.of(table, {own.id: [row] for own, row in zip(placed, table.rows, strict=True)}, "sensor")
    sensors = seeing_any(placed, ground.unit, bool(network.walls))
    if idle := [sensor.id for sensor in placed if not sensor.targets and rates[sensor.id]]:
        warn(
            f"the false alarms of sensor {some_of(idle)} are left out with it, since nobody need answer them"
        )
    return sensors, _signals_from(sensors, rates, options.overlap), table


def _signals_from(sensors: Sequence[Sensor], rates: Mapping[str, float], overlap: str) -> list[Signal]:
    """In the paper, a target raises the signal of just one of the sensors that see it."""
    if overlap == "one":
        return [Signal(own.id, own.targets, false_alarm_rate=rates[own.id]) for own in sensors]
    signals = signals_of(sensors, rates=rates)
    if lone := [signal.id for signal in signals if not signal.targets]:
        warn(
            f"no attack fires sensor {some_of(lone)} alone, so an alarm from it alone is known to be false; "
            "its rate goes to a signal with no targets, which the patroller answers by staying put"
        )
    return signals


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
    if floored := [target.id for target in unwatched if target.min_protection]:
        raise InputError(
            f"target {some_of(floored)} has a min_protection, but no sensor watches it; "
            "put it under a signal, or keep it with --expose-unwatched or --keep-unwatched"
        )
    warn(
        f"unwatched targets are left out of the game: {some_of(ids)}; the loss will ignore an attack there, "
        f"worth up to {max(target.value for target in unwatched):g}; --expose-unwatched counts them, "
        f"and --keep-unwatched gives them a signal"
    )
    if not signals[0].is_list:
        signals = [replace(s, targets={t: p for t, p in s.targets.items() if t in watched}) for s in signals]
    return [target for target in targets if target.id in watched or not target.detection], signals, ids
