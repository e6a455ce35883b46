"""Travel times: from a field, or from lengths and speeds."""

import math
import shlex
from dataclasses import dataclass, replace

from patrol_models.basics.errors import InputError, counted, some_of, warn
from patrol_models.importing.geometry.ground import Ground
from patrol_models.importing.names import BLANK, TIME_NAMES
from patrol_models.importing.networks import edge_list, floor_graph
from patrol_models.importing.networks.climbs import with_climbs
from patrol_models.importing.networks.directions import is_open, reverse_column, rows_as_directions
from patrol_models.importing.networks.lengths import link_lengths
from patrol_models.importing.networks.network import OSM, Link, Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_words
from patrol_models.importing.tables.quantities import Quantities
from patrol_models.importing.tables.table import Row
from patrol_models.importing.units import METRES_A_SECOND, SECONDS, unit_named


@dataclass(frozen=True)
class Times:
    """One time for each link of the network, and one length in metres if those were needed.

    ``origin`` says in words where the times come from.
    """

    values: list[float]
    unit: str
    origin: str
    lengths: list[float] | None = None


def travel_times(network: Network, ground: Ground, options: ImportOptions) -> Times:
    """A link whose time differs by direction becomes two links of the network."""
    if not options.by_length:
        times = _without_lengths(network, options)
    elif options.time_field is None:
        times = _walked(network, ground, options)
    else:
        times = _with_gaps_walked(network, _without_lengths(network, options), ground, options)
    if (network.joins and network.format != OSM) or network.format == edge_list.FORMAT:
        rows_as_directions(network, times.values)
    return times


def _walked(network: Network, ground: Ground, options: ImportOptions) -> Times:
    times = _from_lengths(network, ground, options)
    return replace(times, values=with_climbs(network, times.values, times.lengths or (), options))


def _with_gaps_walked(network: Network, given: Times, ground: Ground, options: ImportOptions) -> Times:
    """The links whose time is NaN in ``given`` take that of their length."""
    gaps = [link for link, time in zip(network.links, given.values, strict=True) if math.isnan(time)]
    if not gaps:
        flag = "--speed-field" if options.speed_field else "--speed"
        warn(f"{flag} is not used, since every edge has its own time in {given.origin}")
        return given
    if not given.unit:
        warn(f"{given.origin} has no unit, so it is taken as seconds; --time-unit sets it")
    walked, unit = _walked(replace(network, links=gaps), ground, options), given.unit or "s"
    rest = iter(walked.values)
    values = [next(rest) / SECONDS[unit] if math.isnan(time) else time for time in given.values]
    return Times(values, unit, f"{given.origin}, and for {counted(len(gaps), 'edge')} {walked.origin}")


def _without_lengths(network: Network, options: ImportOptions) -> Times:
    table, unit = network.attributes, unit_named(options.time_unit or "")
    if options.time_field is not None:
        return _from_field(network, table.named(options.time_field, "--time-field ", True), unit)
    if not options.unit_times:
        if column := table.find(TIME_NAMES, True, "--time-field"):
            return _from_field(network, column, unit)
        _refuse_if_weighted(network)
        warn(
            "the network has no times or lengths, so every edge takes 1; --unit-times says that this is meant"
        )
    return Times([link.share if link.row else 0.0 for link in network.links], unit, "1 for every edge")


def _refuse_if_weighted(network: Network) -> None:
    if network.format == floor_graph.FORMAT:
        raise InputError(
            "its costs are pixels; give --speed in metres a second, or --time-field cost to keep them"
        )
    table = network.attributes
    numeric = [
        name
        for name in table.header
        if (name not in table.roles.values() or name == table.roles.get("reverse"))
        and name.casefold() != "id"
        and any(row.text(name).lstrip("-.")[:1].isdigit() for row in table.rows)
    ]
    if numeric or network.crs or network.joins or any(role.startswith("from-") for role in table.roles):
        fields = f" (it has {some_of(numeric, 10)})" if numeric else ""
        raise InputError(
            "has no field 'time'; give --speed in metres a second to use its lengths, "
            f"--time-field NAME{fields}, or --unit-times to let every edge take 1"
        )


def _from_field(network: Network, column: str, wanted: str) -> Times:
    table = network.attributes
    is_osmnx = column in ("travel_time", "travel_tim") and (
        network.metres_per_length == 1 or table.tag("speed kph")
    )
    usual = "s" if is_osmnx or edge_list.is_pathways(table) else ""
    ahead = Quantities(table, column, SECONDS, "--time-unit", usual=usual, bare=wanted)
    table.use("time", column)
    if ahead.unit in SECONDS and wanted and wanted not in SECONDS:
        raise InputError(f"{column!r} is in {ahead.unit}; choose --time-unit from {', '.join(SECONDS)}")
    unit = wanted or ahead.unit * (ahead.unit in SECONDS)
    back = ahead
    if other := reverse_column(table, column):
        back = Quantities(table, other, SECONDS, "--time-unit", usual=ahead.unit)

    def time(link: Link) -> float:
        if link.row is None:
            return 0.0
        own, opposite = (back, ahead) if link.turned else (ahead, back)
        field = own if not other or is_open(link.row, own.column) else opposite
        cell = link.row.cells.get(field.column, "")
        if isinstance(cell, str) and cell.casefold() in BLANK:
            if table.options.by_length:
                return math.nan
            raise InputError(
                f"{link.row.where}: {field.column!r} is {repr(cell) if cell else 'empty'}; fill it in, "
                f"or time such edges by their length with --time-field {shlex.quote(column)} --speed M/S"
            )
        value = field.of(link.row) * link.share
        converts = field.unit != unit and field.unit in SECONDS
        return value * SECONDS[field.unit] / SECONDS[unit] if converts else value

    if other:
        two_way = [link for link in network.links if link.row and not link.one_way]
        if blank := [k.row.where for k in two_way if k.row and is_open(k.row, other) is None]:
            warn(f"{other!r} is empty in {some_of(blank)}, so the way back takes the same time; -1 closes it")
        network.links = [
            part
            for link in network.links
            for part in _each_direction(link, time(link) != time(link.reversed()))
        ]
    return Times(
        [time(link) for link in network.links],
        unit,
        f"the field {column!r}" + f" and {other!r}" * bool(other),
    )


def _each_direction(link: Link, differs: bool) -> list[Link]:
    if link.one_way or not differs:
        return [link]
    return [replace(link, one_way=True), replace(link.reversed(), one_way=True)]


def _from_lengths(network: Network, ground: Ground, options: ImportOptions) -> Times:
    lengths = link_lengths(network, ground, options)
    if options.speed_field is None:
        speed = options.speed or 1.0
        times = [length / speed for length in lengths.values]
        return Times(times, "s", f"{lengths.origin} at {speed:g} m/s", lengths.values)
    table = network.attributes
    column = table.use("speed", table.named(options.speed_field, "--speed-field ", True)) or ""
    usual = "km/h" if column.casefold() == "maxspeed" else network.speed_unit
    field = Quantities(table, column, METRES_A_SECOND, "--speed-unit", options.speed_unit or "", usual)
    if field.unit not in METRES_A_SECOND:
        raise InputError(
            f"does not give the unit of {column!r}; add --speed-unit, one of {', '.join(METRES_A_SECOND)}"
        )
    speeds = [_speed(field, link.row, options.speed) if link.row else None for link in network.links]
    slowest = min(filter(None, speeds))
    times = [length / (own or slowest) for length, own in zip(lengths.values, speeds, strict=True)]
    return Times(times, "s", f"{lengths.origin} at the speeds in {column!r} ({field.unit})", lengths.values)


def _speed(field: Quantities, row: Row, default: float | None) -> float:
    """Metres a second; the least of a list. Maps write 0 or a word where they do not know."""
    cell = row.cells.get(field.column)
    items = [word for item in as_words(cell) for word in item.split(";")] if isinstance(cell, str) else [cell]
    known = [field.of(Row(row.where, {field.column: i})) for i in items if i and not str(i)[0].isalpha()]
    if speed := min(filter(None, known), default=0) * METRES_A_SECOND[field.unit] or default:
        return speed
    raise InputError(
        f"{row.where}: {field.column!r} is {row.text(field.column)!r}, which is no speed; "
        "fill it in, or give such edges one with --speed, in metres a second"
    )
