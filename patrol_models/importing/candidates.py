"""Candidate sensors: from a table of what each sees, from positions, or one at each vertex."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.basics.text import naming
from patrol_models.files.lookalikes import warn_of_lookalikes
from patrol_models.game.instance import MAX_EDGES, Instance
from patrol_models.game.parts import Sensor
from patrol_models.importing.alarms import target_in
from patrol_models.importing.geometry.ground import Ground, Point, crs_name
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.geometry.sources import Source, label_of, read_layer
from patrol_models.importing.names import BLANK, NO, YES
from patrol_models.importing.networks.network import Link, Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.sight import SENSOR_ROLES, Sight, seeing_any, warn_of_unknown_unit
from patrol_models.importing.tables.table import Row, Table


def read_sensors(
    instance: Instance,
    source: Source | None = None,
    *,
    radius: float | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    points_crs: str | None = None,
    length_unit: str | float | None = None,
) -> list[Sensor]:
    """Read the candidates for ``choose_sensors`` from a file or a DataFrame.

    With no ``source``, propose one of this ``radius`` at each vertex, less those that see the same targets
    as another. The other keywords are as in ``import_site``.
    """
    options = ImportOptions(
        radius=radius,
        columns=columns or {},
        layers={"sensors": sheet} if sheet else {},
        encoding=encoding,
        decimal=decimal,
        points_crs=points_crs,
        length_unit=length_unit,
    )
    if source is None:
        return _at_every_vertex(instance, options)
    with naming(label := label_of(source, "candidates")):
        layer = read_layer(source, "sensors", (*SENSOR_ROLES, "target", "cost", "fixed"), options, MAX_EDGES)
        sensors = _listed(layer.table, instance) if _is_list(layer) else _placed(layer, instance)
    warn_of_lookalikes({sensor.id: None for sensor in sensors}, "sensors", label)
    if unread := layer.table.ignored():
        warn(f"{label}: the column {some_of(unread)} is not read; --column ROLE=NAME gives it a role")
    return sensors


def _is_list(layer: Layer) -> bool:
    """A table of positions may have a column of targets too, at which its sensors stand."""
    table = layer.table
    trial = Table(table.rows, table.options, table.header)
    if table.options.radius is not None or trial.column("radius") or not (targets := trial.column("target")):
        return False
    return targets.casefold() != "id" or bool(trial.column("signal"))


def _listed(table: Table, instance: Instance) -> list[Sensor]:
    names, targets = table.column("signal") or table.required("sensor"), table.required("target")
    if names == targets:
        raise InputError(
            f"needs the columns sensor and target, or positions and a radius ({table.listing()})"
        )
    rows: dict[str, list[Row]] = defaultdict(list)
    for row in table.rows:
        rows[row.required_id(names)].append(row)
    sensors = [
        Sensor(name, [target_in(row, targets, instance.target_index) for row in own])
        for name, own in rows.items()
    ]
    return _priced(sensors, list(rows.values()), table)


def _placed(layer: Layer, instance: Instance) -> list[Sensor]:
    network, ground, sight = _site(instance, layer.table.options)
    sensors = sight.sensors_of(layer, network)
    return seeing_any(_priced(sensors, [[row] for row in layer.table.rows], layer.table), ground)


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
        if (
            point
            and (sensor := sight.sensor(name, point, options.radius, network.floors.get(name, ""))).targets
        ):
            while sensor.id in taken:
                sensor = replace(sensor, id=f"{sensor.id}'")
            taken.add(distinct.setdefault(sensor.targets, sensor).id)
    return seeing_any(list(distinct.values()), ground)


def _site(instance: Instance, options: ImportOptions) -> tuple[Network, Ground, Sight]:
    points = {v.id: None if v.x is None or v.y is None else (v.x, v.y) for v in instance.vertices}
    floors, aliases = {v.id: v.level for v in instance.vertices if v.level}, defaultdict[str, list[str]](list)
    for vertex in (vertex for vertex in instance.vertices if vertex.label):
        aliases[vertex.label].append(vertex.id)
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
    network = Network("instance", points, [link], Table([], options), dict(aliases), crs, floors=floors)
    ground = Ground(points.values(), crs, options.metres_per_unit())
    return network, ground, Sight(ground, places)


def _priced(sensors: Sequence[Sensor], rows: Sequence[Sequence[Row]], table: Table) -> list[Sensor]:
    """Of a sensor's several rows, one is enough to give its cost or to fix it."""
    cost, fixed = table.column("cost", numbers=True), table.column("fixed")
    priced = []
    for sensor, own in zip(sensors, rows, strict=True):
        filled = [row for row in own if row.text(cost)] or own[:1]
        costs = {table.number(row, cost, 0) for row in filled} if cost else {1.0}
        flags = {_is_yes(row, fixed) for row in own if row.text(fixed).casefold() not in BLANK}
        if len(costs) > 1 or len(flags) > 1:
            column = cost if len(costs) > 1 else fixed
            raise InputError(
                f"{own[0].where}: the rows of sensor {sensor.id!r} differ in {column!r}; make them agree"
            )
        priced.append(replace(sensor, cost=costs.pop(), fixed=any(flags)))
    return priced


def _is_yes(row: Row, column: str | None) -> bool:
    word = row.text(column).casefold().removesuffix(".0")
    if word not in YES | NO:
        raise InputError(f"{row.where}: {column!r} is {row.text(column)!r}; write yes or no")
    return word in YES
