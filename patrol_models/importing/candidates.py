"""Candidate sensors: from a table of what each sees, from positions, or one at each vertex."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import naming
from patrol_models.files.lookalikes import warn_of_lookalikes
from patrol_models.game.instance import MAX_EDGES, MAX_TARGETS, Instance
from patrol_models.game.parts import Sensor
from patrol_models.importing.alarms import target_in
from patrol_models.importing.buildings import read_walls
from patrol_models.importing.geometry.ground import Ground, Point, crs_name
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.geometry.sources import Source, label_of, read_layer
from patrol_models.importing.names import BLANK, COLUMN_NAMES, NO, YES
from patrol_models.importing.networks.network import Link, Network
from patrol_models.importing.networks.nodes import by_label
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.rate_columns import refuse_rates
from patrol_models.importing.sight import (
    RIM_SLACK,
    SENSOR_ROLES,
    Sight,
    lengths_in,
    seeing_any,
    warn_of_unknown_unit,
)
from patrol_models.importing.table_summary import TableSummary, account_for
from patrol_models.importing.tables.groups import agreed, grouped
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.units import METRES

ROLES = ("sensor", "target", "cost", "fixed", *SENSOR_ROLES)


def read_sensors(
    instance: Instance,
    source: Source | None = None,
    *,
    radius: float | None = None,
    view: float | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    points_crs: str | None = None,
    length_unit: str | float | None = None,
    walls: Source | None = None,
    on_summary: Callable[[TableSummary], object] | None = None,
) -> list[Sensor]:
    """Read the candidates for ``choose_sensors`` from a file or a DataFrame.

    With no ``source``, propose one of this ``radius`` at each vertex, less those that see the same targets
    as another. ``on_summary=print`` shows which columns were read.
    The instance's walls hide targets, and so do the buildings in ``walls``.
    The other keywords are as in ``import_site``.
    """
    options = ImportOptions(
        radius=radius,
        view=view,
        columns=columns or {},
        layers={"sensors": sheet} if sheet else {},
        encoding=encoding,
        decimal=decimal,
        points_crs=points_crs,
        length_unit=length_unit,
        walls=walls,
    )
    if source is None:
        _refuse_view(options)
        return _at_every_vertex(instance, options)
    with naming(label := label_of(source, "candidates")):
        layer = read_layer(source, "sensors", ROLES, options, MAX_EDGES, screen=_check_limit)
        _check_limit(table := layer.table, has_shapes := any(layer.geometries or ()))
        is_list = _is_list(table, has_shapes)
        sensors = _listed(table, instance) if is_list else _placed(layer, instance)
        refuse_rates(table)
    account_for(table, "pairs" if is_list else "candidates", label, on_summary)
    warn_of_lookalikes({sensor.id: None for sensor in sensors}, "sensors", label)
    return sensors


def _refuse_view(options: ImportOptions) -> None:
    if options.view is not None:
        raise InputError("--view needs --candidates with a position and a 'bearing' for each; leave it out")


def _is_list(table: Table, has_shapes: bool) -> bool:
    """A table of positions may have a column of targets too, at which its sensors stand."""
    trial = table.untouched()
    targets, has_radius = trial.column("target"), _has_radius(trial)
    has_pairs = bool(targets and (targets.casefold() != "id" or trial.column("signal")))
    if has_pairs:
        return not has_radius or bool(trial.column("distance"))
    if has_shapes or any(trial.column(f"sensor-{role}") for role in ("vertex", "x", "y", "lon", "lat")):
        return False
    return not has_radius or bool(trial.column("distance"))


def _has_radius(table: Table) -> bool:
    return table.options.radius is not None or bool(table.untouched().column("radius"))


def _names(table: Table) -> str:
    """The column that names the sensors of a list."""
    if "signal" in table.options.columns and (column := table.column("signal")):
        return column
    # A list may call its targets "id", so that name comes last.
    return table.column("sensor", usual=COLUMN_NAMES["signal"]) or table.required("sensor")


def _check_limit(table: Table, has_shapes: bool = False) -> None:
    count = len(table.rows)
    if count > MAX_TARGETS and _is_list(table, has_shapes):
        names = _names(table.untouched())
        count = len({row.text(names) for row in table.rows})
    if count > MAX_TARGETS:
        raise InputError(
            f"has more sensors than the limit of {MAX_TARGETS:,}; offer fewer, or split the site"
        )


def _listed(table: Table, instance: Instance) -> list[Sensor]:
    _refuse_view(table.options)
    if table.options.walls is not None:
        raise InputError("lists what each sensor sees, so --walls can change nothing; leave it out")
    names, targets = _names(table), table.required("target")
    if names == targets:
        raise InputError(
            f"needs the columns sensor and target, or positions and a radius ({table.listing()})"
        )
    target_of = partial(target_in, column=targets, ids=instance.target_index)
    rows = grouped(table.rows, lambda row: row.required_id(names))
    pairs = {name: grouped(own, target_of) for name, own in rows.items()}
    if not _has_radius(table):
        return _priced([Sensor(name, list(own)) for name, own in pairs.items()], list(rows.values()), table)
    distances = lengths_in(table, table.required("distance", numbers=True))
    radii = lengths_in(table, table.column_or_default("radius", table.options.radius))
    sensors = []
    for name, own in pairs.items():
        radius = agreed(rows[name], radii.column, radii.of, f"sensor {name!r}")
        if radius is None:
            radius = radii.of(rows[name][0]) if table.options.radius is None else table.options.radius
        reach = radius * METRES[radii.unit or "m"] / METRES[distances.unit or "m"] * (1 + RIM_SLACK)
        seen = []
        for target, same in own.items():
            far = agreed(same, distances.column, distances.of, f"sensor {name!r} and target {target!r}")
            seen += [target] * ((distances.of(same[0]) if far is None else far) <= reach)
        sensors.append(Sensor(name, seen))
    return seeing_any(_priced(sensors, list(rows.values()), table), "metres")


def _placed(layer: Layer, instance: Instance) -> list[Sensor]:
    table = layer.table
    # A missing radius comes before what a radius needs.
    table.column_or_default("radius", table.options.radius)
    network, ground, sight = _site(instance, table.options)
    sensors = sight.sensors_of(layer)
    return seeing_any(
        _priced(sensors, [[row] for row in table.rows], table), ground.unit, bool(network.walls)
    )


def _at_every_vertex(instance: Instance, options: ImportOptions) -> list[Sensor]:
    if options.radius is None:
        raise InputError(
            "there are no candidates; give --candidates FILE, or --radius R for one at each vertex"
        )
    network, ground, sight = _site(instance, options)
    warn_of_unknown_unit(ground)
    distinct: dict[object, Sensor] = {}
    taken = {sensor.id for sensor in instance.sensors}
    for name, point in network.vertices.items():
        floor = network.floors.get(name, "")
        if point and (seen := sight.seen(point, options.radius, floor)) and seen not in distinct:
            sensor = sight.sensor(name, point, options.radius, floor)
            while sensor.id in taken:
                sensor = replace(sensor, id=f"{sensor.id}'")
            taken.add(distinct.setdefault(sensor.targets, sensor).id)
    sight.warn_of_targets_in_walls()
    return seeing_any(list(distinct.values()), ground.unit, bool(network.walls))


def _site(instance: Instance, options: ImportOptions) -> tuple[Network, Ground, Sight]:
    points = {v.id: None if v.x is None or v.y is None else (v.x, v.y) for v in instance.vertices}
    floors = {v.id: v.level for v in instance.vertices if v.level}
    aliases = by_label({v.id: v.label for v in instance.vertices if v.label})
    places: dict[str, tuple[Point, str]] = {}
    for name in instance.target_index:
        if (point := points[name]) is None:
            raise InputError(
                f"a radius needs coordinates, but target {name!r} has none; "
                "list what each sensor sees in a table with the columns sensor and target"
            )
        places[name] = point, floors.get(name, "")
    # Only the vertices matter here, but a network must have a link.
    crs, link = crs_name(instance.crs), Link(instance.vertices[0].id, instance.vertices[0].id, False, None)
    network = Network("instance", points, [link], Table([], options), aliases, crs, floors=floors)
    metres = next((backdrop.metres for backdrop in instance.backdrops), None)
    ground = Ground(points.values(), crs, options.metres_per_unit() or metres)
    more = [] if options.walls is None else read_walls(options.walls, ground, options)
    # A building's rings count by their name, which each source gives for itself.
    network.walls = [*instance.walls, *(replace(w, building=w.building and f"+{w.building}") for w in more)]
    network.backdrops = instance.backdrops
    return network, ground, Sight(ground, places, network)


def _priced(sensors: Sequence[Sensor], rows: Sequence[Sequence[Row]], table: Table) -> list[Sensor]:
    """Of a sensor's several rows, one is enough to give its cost or to fix it."""
    cost, fixed = table.column("cost", numbers=True), table.column("fixed")
    priced = []
    for sensor, own in zip(sensors, rows, strict=True):
        subject, price = f"sensor {sensor.id!r}", 1.0
        if cost:
            given = agreed(own, cost, partial(table.number, column=cost, least=0), subject)
            # With no cost on any row, the first is refused as empty.
            price = table.number(own[0], cost) if given is None else given
        marked = [row for row in own if row.text(fixed).casefold() not in BLANK]
        is_fixed = agreed(marked, fixed, partial(_is_yes, column=fixed), subject)
        priced.append(replace(sensor, cost=price, fixed=bool(is_fixed)))
    return priced


def _is_yes(row: Row, column: str | None) -> bool:
    word = row.text(column).casefold().removesuffix(".0")
    if word not in YES | NO:
        raise InputError(f"{row.where}: {column!r} is {row.text(column)!r}; write yes or no")
    return word in YES
