"""Which targets a sensor sees: those within its radius and its field of view, on its floor."""

from collections.abc import Mapping, Sequence

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.parts import Sensor
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.names import POSITION_ROLES
from patrol_models.importing.networks.network import Network
from patrol_models.importing.places import Place, read_places, vertex_of
from patrol_models.importing.tables.quantities import Quantities
from patrol_models.importing.tables.table import Table
from patrol_models.importing.units import METRES
from patrol_models.importing.views import ALL_ROUND, View, views_in

SENSOR_ROLES = ("sensor", "radius", *(f"sensor-{role}" for role in POSITION_ROLES))
# A target exactly on a sensor's rim is seen, whatever the rounding.
RIM_SLACK = 1e-9
DEGREES_PER_CORNER = 10


class Sight:
    """``targets`` have each a point and a floor, which may be unknown."""

    def __init__(self, ground: Ground, targets: Mapping[str, tuple[Point, str]]) -> None:
        self._ground, self._targets, self._ids = ground, targets, np.array(list(targets), dtype=object)
        self._positions = ground.in_space([point for point, _ in targets.values()])
        self._floors = np.array([floor for _, floor in targets.values()])

    def sensors_of(self, layer: Layer, network: Network) -> list[Sensor]:
        """One for each row."""
        table = layer.table
        radius_column = table.column_or_default("radius", table.options.radius)
        places = read_places(layer, network, "sensor")
        radii = _radii(table, radius_column, table.options.radius, self._ground)
        if len(set(self._floors) - {""}) > 1 and not any(place.floor for place in places):
            warn(
                "the targets are on several floors, and each sensor sees through them all; give it a 'floor'"
            )
        return [
            self.sensor(place.id, self._point(place, network), radius, place.floor, view)
            for place, radius, view in zip(places, radii, views_in(table), strict=True)
        ]

    def _point(self, place: Place, network: Network) -> Point:
        at_target = self._targets[place.name][0] if place.name in self._targets else None
        point = place.point or at_target or network.vertices[vertex_of(place, network, "sensor")]
        if point is None:
            raise InputError(f"{place.row.where}: its vertex has no coordinates; give the sensor its own")
        return point

    def sensor(
        self, name: str, point: Point, radius: float, floor: str, views: Sequence[View] = (ALL_ROUND,)
    ) -> Sensor:
        """It has one of the ``views`` for each lens."""
        axes, stretch = self._frame(point)
        offsets = self._positions - self._ground.in_space([point])
        distances, bearings = np.linalg.norm(offsets, axis=1), np.degrees(np.arctan2(*(offsets @ axes).T))
        seen, outline = distances <= 1e-6 * radius, list[Point]()
        for bearing, width in views:
            seen |= np.abs((bearings - bearing + 180) % 360 - 180) <= width / 2 + 1e-6
            angles = np.radians(
                bearing + np.linspace(-width / 2, width / 2, int(width // DEGREES_PER_CORNER) + 2)
            )
            rim = (
                min(radius, 1e7) * np.column_stack([np.sin(angles), np.cos(angles)]) @ np.linalg.inv(stretch)
            )
            outline += [point] * (width < 360) + np.add(point, rim).round(7).tolist()
        seen &= distances <= radius * (1 + RIM_SLACK)
        if floor:
            seen &= np.isin(self._floors, ("", floor))
        return Sensor(name, self._ids[seen].tolist(), position=point, outline=outline)

    def _frame(self, point: Point) -> tuple[Floats, Floats]:
        """East and north at the point as columns, and how far along them one unit of x and of y goes."""
        centre, *beside = self._ground.in_space(point + 1e-4 * np.eye(3, 2, -1))
        if not self._ground.crs:
            return np.eye(2), np.diag(self._ground.stretch)
        east = np.array([-centre[1], centre[0], 0]) / np.hypot(*centre[:2])
        axes = np.column_stack([east, np.cross(centre / np.linalg.norm(centre), east)])
        return axes, (np.array(beside) - centre) @ axes / 1e-4


def seeing_any(sensors: Sequence[Sensor], unit: str) -> list[Sensor]:
    if not any(sensor.targets for sensor in sensors):
        raise InputError(
            f"no sensor has a target within its radius; check the positions, and the radii in {unit}"
        )
    if idle := [sensor.id for sensor in sensors if not sensor.targets and not sensor.fixed]:
        warn(f"sensors with no target within their radius are left out: {some_of(idle)}")
    return [sensor for sensor in sensors if sensor.targets or sensor.fixed]


def warn_of_unknown_unit(ground: Ground) -> None:
    if not ground.metric and len(ground.points):
        warn("the network's coordinates have no known unit, so radii are in theirs; --length-unit sets it")


def lengths_in(table: Table, column: str | None) -> Quantities:
    field = Quantities(table, column or "", METRES, "a header such as 'radius (m)'")
    if field.unit and field.unit not in METRES:
        raise InputError(f"the unit of {column!r} is unknown; use one of {', '.join(METRES)}")
    return field


def _radii(table: Table, column: str | None, default: float | None, ground: Ground) -> list[float]:
    field = lengths_in(table, column)
    warn_of_unknown_unit(ground)
    scale = METRES[field.unit] if field.unit and ground.metric else 1.0
    if default is not None and scale != 1 and any(column not in row.cells for row in table.rows):
        warn(f"--radius {default:g} is read in {field.unit}, like the other cells of {column!r}")
    return [radius * scale for radius in field.all(default)]
