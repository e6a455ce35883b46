"""Which targets a sensor sees: those within its radius and field of view, on its floor, behind no wall."""

from collections.abc import Mapping, Sequence

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.parts import Sensor
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.horizon import Horizon, bearings_of, directions
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.names import POSITION_ROLES
from patrol_models.importing.networks.network import Network
from patrol_models.importing.obstacles import NO_BODY, Obstacles, Stand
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
    """``targets`` have each a point and a floor, which may be unknown.

    The network's walls hide them. North is up the page, also where its backdrops have y growing downwards.
    ``reached`` says where the patroller of a floor plan stands at targets that lie in or by a wall.
    """

    def __init__(
        self,
        ground: Ground,
        targets: Mapping[str, tuple[Point, str]],
        network: Network,
        reached: Mapping[str, Point | None] | None = None,
    ) -> None:
        self._ground, self._targets, self._ids = ground, targets, np.array(list(targets), dtype=object)
        self._points = [point for point, _ in targets.values()]
        self._positions = ground.in_space(self._points)
        self._floors = np.array([floor for _, floor in targets.values()])
        self._network, self._walls = network, network.walls
        self._levels = {wall.level for wall in self._walls} - {""}
        self._north = np.diag([1.0, -1.0 if any(own.top < own.bottom for own in network.backdrops) else 1.0])
        self._reached = reached or {}
        self._obstacles: dict[str, Obstacles] = {}
        self._stands: dict[tuple[str, int], Stand] = {}

    def sensors_of(self, layer: Layer) -> list[Sensor]:
        """One for each row."""
        table = layer.table
        radius_column = table.column_or_default("radius", table.options.radius)
        places = [self._placed(place) for place in read_places(layer, self._network, "sensor")]
        radii = _radii(table, radius_column, table.options.radius, self._ground)
        if len(set(self._floors) - {""}) > 1 and not any(floor for _, _, floor in places):
            warn(
                "the targets are on several floors, and each sensor sees through them all; give it a 'floor'"
            )
        sensors, eyes = [], []
        for (name, point, floor), radius, views in zip(places, radii, views_in(table), strict=True):
            sensors.append(self.sensor(name, point, radius, floor, views))
            eyes += [(name, self._on(floor), self._eye(point, floor, views))] if self._walls else []
        if names := [name for name, _, eye in eyes if eye.is_doubtful]:
            warn(f"sensor {some_of(names)} is in the middle of a wall, and sees one side; move it to its own")
        if names := [name for name, obstacles, eye in eyes if obstacles.is_building(eye.body)]:
            warn(f"sensor {some_of(names)} is inside a building, and sees only what is in it")
        self.warn_of_targets_in_walls()
        return sensors

    def warn_of_targets_in_walls(self) -> None:
        """Of those that some sensor had in range."""
        stands = [(self._ids[n], self._on(floor), own) for (floor, n), own in self._stands.items()]
        if names := {name: None for name, _, own in stands if own.is_doubtful}:
            warn(f"target {some_of(names)} is in the middle of a wall, and is seen from one side; move it")
        if names := {name: None for name, obstacles, own in stands if obstacles.is_building(own.body)}:
            warn(
                f"target {some_of(names)} is inside a building, and counts as seen by a sensor that has it "
                "in range and sees a side of that building"
            )

    def _placed(self, place: Place) -> tuple[str, Point, str]:
        network, point, floor = self._network, place.point, ""
        if point is None and place.name in self._targets:
            point, floor = self._targets[place.name]
        elif point is None:
            vertex = vertex_of(place, network, "sensor")
            point, floor = network.vertices[vertex], network.floors.get(vertex, "")
        if point is None:
            raise InputError(f"{place.row.where}: its vertex has no coordinates; give the sensor its own")
        floor = place.floor or (floor if self._levels else "")
        known = self._levels | set(self._floors) | set(network.floors.values()) if self._levels else ()
        if (not floor and len(self._levels) > 1) or (floor and known and floor not in known):
            raise InputError(
                f"{place.row.where}: the walls differ from floor to floor; "
                f"give the sensor a 'floor', one of {some_of(sorted(map(str, set(known) - {''})), 20)}"
            )
        return place.id, point, floor

    def sensor(
        self, name: str, point: Point, radius: float, floor: str, views: Sequence[View] = (ALL_ROUND,)
    ) -> Sensor:
        """It has one of the ``views`` for each lens."""
        seen = self.seen(point, radius, floor, views)
        eye, stretch, horizon, _ = self._look(point, radius, floor, views)
        apex, outline = self._ground.wrapped(*eye.point), list[Point]()
        for view in views:
            corners = np.add(apex, horizon.zone(_rim(view))[0] @ np.linalg.inv(stretch))
            outline += [apex] * (view[1] < 360) + corners.round(7).tolist()
        return Sensor(name, seen, position=point, outline=outline)

    def seen(
        self, point: Point, radius: float, floor: str, views: Sequence[View] = (ALL_ROUND,)
    ) -> tuple[str, ...]:
        offsets = self._positions - self._ground.in_space([point])
        distances = np.linalg.norm(offsets, axis=1)
        bearings = np.degrees(bearings_of(offsets @ self._frame(point)[0]))
        seen = distances <= 1e-6 * radius
        for bearing, width in views:
            seen |= np.abs((bearings - bearing + 180) % 360 - 180) <= width / 2 + 1e-6
        seen &= distances <= radius * (1 + RIM_SLACK)
        if floor:
            seen &= np.isin(self._floors, ("", floor))
        if self._walls and seen.any():
            seen[seen] = self._unhidden(np.flatnonzero(seen).tolist(), point, radius, floor, views)
        return tuple(self._ids[seen])

    def _unhidden(
        self, targets: list[int], point: Point, radius: float, floor: str, views: Sequence[View]
    ) -> Bools:
        obstacles = self._on(floor)
        for target in (target for target in targets if (floor, target) not in self._stands):
            self._stands[floor, target] = obstacles.stand(
                self._points[target], reached=self._reached.get(self._ids[target])
            )
        stands = [self._stands[floor, target] for target in targets]
        eye, stretch, horizon, bodies = self._look(point, radius, floor, views)
        offsets = (np.array([own.point for own in stands]) - eye.point) @ stretch
        inside = np.array([own.body for own in stands])
        if obstacles.is_building(eye.body):
            return np.asarray(inside == eye.body)
        clear = np.hypot(*offsets.T) <= horizon.cast(bearings_of(offsets))[0]
        if (inside[~clear] != NO_BODY).any():
            for view in views:
                clear |= np.isin(inside, bodies[horizon.zone(_rim(view))[1]])
        return np.asarray(clear)

    def _on(self, floor: str) -> Obstacles:
        floor = floor if self._levels else ""
        if floor not in self._obstacles:
            walls = [wall for wall in self._walls if not floor or wall.level in ("", floor)]
            vertices, floors = self._network.vertices, self._network.floors
            walked = [at for name, at in vertices.items() if at and floor in ("", floors.get(name, floor))]
            self._obstacles[floor] = Obstacles(walls, self._ground, walked)
        return self._obstacles[floor]

    def _eye(self, point: Point, floor: str, views: Sequence[View]) -> Stand:
        is_aimed = len(views) == 1 and views[0][1] < 360
        facing = directions(np.radians(views[0][0])) @ self._north if is_aimed else None
        return self._on(floor).stand(point, facing)

    def _look(
        self, point: Point, radius: float, floor: str, views: Sequence[View]
    ) -> tuple[Stand, Floats, Horizon, Ints]:
        eye, stretch = self._eye(point, floor, views), self._frame(point)[1]
        return eye, stretch, *self._on(floor).horizon(eye.point, stretch, min(radius, 1e7))

    def _frame(self, point: Point) -> tuple[Floats, Floats]:
        """East and north at the point as columns, and how far along them one unit of x and of y goes."""
        centre, *beside = self._ground.in_space(point + 1e-4 * np.eye(3, 2, -1))
        if not self._ground.crs:
            return self._north, self._ground.stretch * self._north
        east = np.array([-centre[1], centre[0], 0]) / np.hypot(*centre[:2])
        axes = np.column_stack([east, np.cross(centre / np.linalg.norm(centre), east)])
        return axes, (np.array(beside) - centre) @ axes / 1e-4


def _rim(view: View) -> Floats:
    bearing, width = view
    return np.radians(bearing + np.linspace(-width / 2, width / 2, int(width // DEGREES_PER_CORNER) + 2))


def seeing_any(sensors: Sequence[Sensor], unit: str, has_walls: bool = False) -> list[Sensor]:
    clear = " and clear of walls" * has_walls
    if not any(sensor.targets for sensor in sensors):
        raise InputError(
            f"no sensor has a target within its radius{clear}; check the positions, and the radii in {unit}"
        )
    if idle := [sensor.id for sensor in sensors if not sensor.targets and not sensor.fixed]:
        warn(f"sensors with no target within their radius{clear} are left out: {some_of(idle)}")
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
