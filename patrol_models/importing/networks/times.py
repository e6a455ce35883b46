"""Travel times: from a field, or from lengths and a speed."""

from dataclasses import dataclass

import numpy as np

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.geometry.ground import Ground
from patrol_models.importing.geometry.segments import Segments
from patrol_models.importing.names import (
    LENGTH_NAMES,
    METRES,
    SECONDS,
    TIME_NAMES,
    name_and_unit,
    unit_named,
)
from patrol_models.importing.networks import edge_list, floor_graph, geojson
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions


@dataclass(frozen=True)
class Times:
    """One time for each link of the network. ``origin`` says in words where they come from."""

    values: list[float]
    unit: str
    origin: str


def travel_times(network: Network, ground: Ground, options: ImportOptions) -> Times:
    attributes = network.attributes
    if options.speed is not None:
        lengths, origin = _lengths(network, ground, options)
        return Times(
            [length / options.speed for length in lengths], "s", f"{origin} at {options.speed:g} m/s"
        )
    unit = unit_named(options.time_unit or "")
    if options.time_field is not None:
        return _from_field(network, attributes.named(options.time_field, "--time-field ", True), unit)
    if not options.unit_times:
        if column := attributes.find(TIME_NAMES, numbers=True):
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
    attributes, ends = network.attributes, network.attributes.roles.values()
    numeric = [
        name
        for name in attributes.header
        if name not in ends
        and name.casefold() != "id"
        and any(row.text(name).lstrip("-.")[:1].isdigit() for row in attributes.rows)
    ]
    if numeric or network.crs or network.format == geojson.FORMAT:
        fields = f" (it has {some_of(numeric, 10)})" if numeric else ""
        raise InputError(
            "has no field 'time'; give --speed in metres a second to use its lengths, "
            f"--time-field NAME{fields}, or --unit-times to let every edge take 1"
        )


def _field(network: Network, column: str) -> list[float]:
    table = network.attributes
    values = [table.number(link.row, column, 0) * link.share if link.row else 0.0 for link in network.links]
    if network.format == edge_list.FORMAT and not table.options.two_way:
        _warn_if_rows_are_arcs(network, values)
    return values


def _warn_if_rows_are_arcs(network: Network, values: list[float]) -> None:
    listed = {
        (k.tail, k.head): value for k, value in zip(network.links, values, strict=True) if not k.one_way
    }
    for (tail, head), value in listed.items():
        if listed.get((head, tail), value) != value:
            warn(
                f"the network lists {tail!r} to {head!r} and the way back with different numbers, and the "
                "smaller counts for both; if each row is one direction, add --directed"
            )
            return


def _from_field(network: Network, column: str, wanted: str) -> Times:
    values, stated = _field(network, column), name_and_unit(column)[1]
    if column == "travel_time" and network.metres_per_length == 1:
        stated = "s"  # OSMnx
    if stated not in SECONDS:
        return Times(values, wanted, f"the field {column!r}")
    if wanted and wanted not in SECONDS:
        raise InputError(f"{column!r} is in {stated}; choose --time-unit from {', '.join(SECONDS)}")
    unit = wanted or stated
    if unit != stated:
        values = [value * SECONDS[stated] / SECONDS[unit] for value in values]
    return Times(values, unit, f"the field {column!r}")


def _lengths(network: Network, ground: Ground, options: ImportOptions) -> tuple[list[float], str]:
    """In metres."""
    attributes = network.attributes
    if options.length_field is not None:
        column: str | None = attributes.named(options.length_field, "--length-field ", True)
    elif network.format == geojson.FORMAT:
        # A GIS leaves lengths behind in the unit of whatever system the layer once had.
        column = None
    else:
        column = attributes.find(["cost"] if network.format == floor_graph.FORMAT else LENGTH_NAMES, True)
    if column is None:
        return _measured(network, ground), "lengths measured from the coordinates"
    metres = _metres_per_length(network, column, options)
    lengths = [length * metres for length in _field(network, column)]
    for index, link in enumerate(network.links):
        if link.row is None and ground.metric and (gap := network.shape(link)):
            lengths[index] = float(ground.distances(gap[:1], gap[1:])[0])
    return lengths, f"the field {column!r} (" + ("metres)" if metres == 1 else f"{metres:g} m a unit)")


def _metres_per_length(network: Network, column: str, options: ImportOptions) -> float:
    unit, given = name_and_unit(column)[1], options.metres_per_unit()
    stated = METRES.get(unit, network.metres_per_length)
    if given and stated and given != stated:
        warn(
            f"the network gives {column!r} in units of {stated:g} m, but --length-unit makes them {given:g} m"
        )
    if metres := given or stated:
        return metres
    if unit:
        raise InputError(f"the unit of {column!r} is unknown; give --length-unit, by name or in metres")
    warn(f"the network does not give the unit of {column!r}, so it is taken as metres; --length-unit sets it")
    return 1.0


def _measured(network: Network, ground: Ground) -> list[float]:
    shapes = []
    for link in network.links:
        if (shape := network.shape(link)) is None:
            raise InputError(
                f"has no field 'length' ({network.attributes.listing()}), and no coordinates for edge "
                f"{link.tail!r} to {link.head!r}; name the field with --length-field, or use --time-field"
            )
        shapes.append(shape)
    if not ground.metric:
        width, height = np.ptp(ground.points, axis=0)
        raise InputError(
            f"does not say what unit its coordinates are in (they span {width:.6g} by {height:.6g}); give "
            "--length-unit (m, ft, us-ft, ...) or --crs (such as EPSG:4326 for longitude and latitude)"
        )
    return list(Segments(shapes, ground).line_lengths.tolist())
