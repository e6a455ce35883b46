"""The length of each link: from a field, or from the drawing, and whether the two agree."""

import shlex
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError, counted, some_of, warn
from patrol_models.importing.geometry.ground import Ground, in_degrees
from patrol_models.importing.geometry.segments import Segments
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.names import LENGTH_NAMES, TIME_NAMES
from patrol_models.importing.networks import floor_graph
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.quantities import Quantities
from patrol_models.importing.units import METRES, name_and_unit

# A given length disagrees with the drawn one if they differ by more than this share, and these metres.
SLACK_SHARE, SLACK_METRES = 0.1, 2.0
# Edges with no bends in the file are longer than they are drawn, but not all by this factor.
MOST_DETOUR = 2.5


@dataclass(frozen=True)
class Lengths:
    """Metres for each link. ``origin`` says in words where they come from."""

    values: list[float]
    origin: str


def link_lengths(network: Network, ground: Ground, options: ImportOptions) -> Lengths:
    column, drawn = _column(network, options), drawn_lengths(network, ground)
    chosen = options.length_field is not None
    if column and _is_in_degrees(network, ground, column):
        if chosen:
            raise InputError(
                f"{column!r} is in degrees, which are no length; "
                f"leave --length-field out to measure the lines"
            )
        if not network.joins:
            warn(f"{column!r} is in degrees, so lengths are measured from the coordinates")
        column = None
    # A GIS leaves lengths behind in the unit of whatever system the layer once had.
    if column is None or (network.joins and not chosen):
        _check_measurable(network, ground, drawn)
        if column:
            _compare_unread(network, column, drawn, options)
        return Lengths(drawn.tolist(), "lengths measured from the coordinates")
    field = Quantities(network.attributes, column, METRES, "--length-unit")
    metres = _metres_per_length(network, field, options)
    network.attributes.use("length", column)
    values, measured = [], []
    for link, own in zip(network.links, drawn.tolist(), strict=True):
        if link.row is None:
            values.append(own if ground.metric else 0.0)
        elif column in link.row.cells:
            values.append(field.of(link.row) * link.share * metres)
        elif ground.metric and own > 0:
            values.append(own)
            measured.append(link.row.where)
        else:
            raise InputError(f"{link.row.where}: {column!r} is empty; fill it in{_or_timed(network)}")
    if measured:
        rows = some_of(dict.fromkeys(measured))
        warn(f"{column!r} is empty in {rows}, so the drawn length counts; fill it in{_or_timed(network)}")
    if ground.metric and network.format != floor_graph.FORMAT:
        _compare(network, column, np.array(values), drawn, "check the field and --length-unit")
    return Lengths(
        values, f"the field {column!r} (" + ("metres)" if metres == 1 else f"{metres:g} m a unit)")
    )


def _or_timed(network: Network) -> str:
    table = network.attributes
    column = table.options.time_field is None and table.tag(*TIME_NAMES)
    return f", or take the times that are given with --time-field {shlex.quote(column)}" if column else ""


def drawn_lengths(network: Network, ground: Ground) -> Floats:
    """In the ground's unit, on the plan, or upwards for a lift; NaN for a link with no coordinates."""
    shapes = {index: shape for index, link in enumerate(network.links) if (shape := network.shape(link))}
    lengths = np.full(len(network.links), np.nan)
    if shapes:
        lengths[list(shapes)] = Segments(list(shapes.values()), ground).line_lengths
    for index in np.flatnonzero(lengths == 0) if network.heights else ():
        link = network.links[index]
        rise = network.heights.get(link.head, np.nan) - network.heights.get(link.tail, np.nan)
        lengths[index] = np.nan_to_num(abs(rise)) * ground.metres_per_height
    return lengths


def _column(network: Network, options: ImportOptions) -> str | None:
    table = network.attributes
    if options.length_field is not None:
        return table.named(options.length_field, "--length-field ", True)
    if network.format == floor_graph.FORMAT:
        return table.find(["cost"], True)
    # osm2pgrouting has degrees in "length", beside "length_m".
    if network.joins or {"length", "length_m"} <= set(table.header):
        return table.tag("length m") or next(
            (c for c in table.header if name_and_unit(c)[0] in LENGTH_NAMES), None
        )
    return table.find(LENGTH_NAMES, True, "--length-field")


def _given(network: Network, column: str) -> Floats:
    """The column's numbers where it has any, for a comparison that must not fail."""
    given = np.full(len(network.links), np.nan)
    for index, link in enumerate(network.links):
        try:
            given[index] = float(link.row.cells.get(column, "nan")) * link.share if link.row else np.nan
        except (ValueError, TypeError):
            continue
    return given


def _is_in_degrees(network: Network, ground: Ground, column: str) -> bool:
    if not (ground.crs and in_degrees(ground.points[:1])) or name_and_unit(column)[1] in METRES:
        return False
    ratios = _given(network, column) / np.maximum(drawn_lengths(network, Ground((), "", None)), 1e-300)
    return bool(np.isfinite(ratios).any() and 0.9 < np.nanmedian(ratios) < 2)


def _check_measurable(network: Network, ground: Ground, drawn: Floats) -> None:
    for link in (network.links[index] for index in np.flatnonzero(np.isnan(drawn))):
        raise InputError(
            f"has no field 'length' ({network.attributes.listing()}), and no coordinates for edge "
            f"{link.tail!r} to {link.head!r}; name the field with --length-field, or use --time-field"
        )
    if not ground.metric:
        width, height = np.ptp(ground.points, axis=0)
        raise InputError(
            f"does not say what unit its coordinates are in (they span {width:.6g} by {height:.6g}); give "
            "--length-unit (m, ft, us-ft, ...) or --crs (such as EPSG:4326 for longitude and latitude)"
        )
    lifts = [
        k
        for k, length in zip(network.links, drawn, strict=True)
        if not (length or k.ride) and k.seconds is None and len(network.floors_of(k)) > 1
    ]
    if lifts:
        warn(f"{counted(len(lifts), 'lift')} with no length must take no time; give heights, or --time-field")


def _metres_per_length(network: Network, field: Quantities, options: ImportOptions) -> float:
    given, stated = options.metres_per_unit(), METRES.get(field.unit, network.metres_per_length)
    if given and stated and given != stated:
        warn(
            f"the network gives {field.column!r} in units of {stated:g} m, "
            f"but --length-unit makes them {given:g} m"
        )
    if metres := given or stated:
        return metres
    if field.unit:
        raise InputError(f"the unit of {field.column!r} is unknown; give --length-unit, by name or in metres")
    warn(
        f"the network does not give the unit of {field.column!r}, so it is taken as metres; "
        f"--length-unit sets it"
    )
    return 1.0


def _compare_unread(network: Network, column: str, drawn: Floats, options: ImportOptions) -> None:
    given, stated = _given(network, column), METRES.get(name_and_unit(column)[1])
    ratios = (drawn / np.maximum(given, 1e-300))[given > 0]
    if len(ratios):
        # With no unit in its name, a field agrees if it does in some usual unit.
        usual = [options.metres_per_unit() or 1.0, *(METRES[u] for u in ("m", "ft", "km", "mi"))]
        fitting = (unit for unit in usual if abs(np.median(ratios) / unit - 1) < SLACK_SHARE)
        mend = f"the drawn ones count, unless you add --length-field {column}"
        _compare(network, column, given * (stated or next(fitting, usual[0])), drawn, mend)


def _compare(network: Network, column: str, given: Floats, drawn: Floats, mend: str) -> None:
    slack = np.maximum(SLACK_SHARE * drawn, SLACK_METRES)
    has_course = np.array([bool(network.joins) or len(link.shape or ()) > 2 for link in network.links])
    odd = (given < drawn - slack) | ((given > drawn + slack) & has_course)
    known = (drawn > 0) & ~np.isnan(given)
    if known.any() and np.median(given[known] / drawn[known]) > MOST_DETOUR:
        odd |= given > MOST_DETOUR * drawn
    notes = {int(i): f"{given[i]:,.1f} m given, {drawn[i]:,.1f} m drawn" for i in np.flatnonzero(odd)}
    if notes:
        worst = max(notes, key=lambda index: abs(given[index] - drawn[index]))
        row = network.links[worst].row
        warn(
            f"{column!r} disagrees with the drawn length of {counted(len(notes), 'edge')}, "
            f"as in {row and row.where}: {notes[worst]}; {mend}"
        )
        network.marks += [
            Mark(Decision.LENGTH, network.shape(network.links[i]) or (), notes[i]) for i in notes
        ]
