"""Between vertices and the words and positions that people know them by."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.compass import compass, position_in
from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.coordinates import offsets_in_metres, on_earth
from patrol_models.game.courses import quickest_edges
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Edge
from patrol_models.game.place_names import MADE_UP, name_and_position
from patrol_models.game.result import Guide, Result, Route, Street

POSITION = re.compile(r"\s*([+-]?\d+(?:\.\d*)?)\s*[, ]\s*([+-]?\d+(?:\.\d*)?)\s*")
# A street or a landmark this many metres off is where one stands.
HERE_METRES = 10
# A position is refused if the nearest vertex is farther than this share of the site's size.
FARTHEST_SHARE = 0.25
# About a centimetre.
DECIMALS = 7


class Landmarks:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.points = np.array([(vertex.x, vertex.y) for vertex in instance.vertices], dtype=float)

    @cached_property
    def degrees(self) -> Floats | None:
        return on_earth(self.instance, self.points)

    def _offsets(self, row: int) -> Floats:
        if self.degrees is None:
            return np.asarray(self.points - self.points[row])
        return offsets_in_metres(self.degrees, self.degrees[row])

    def description(self, name: str) -> str:
        """Where a vertex is, beyond its id; "" if nothing is known."""
        vertex = self.instance.vertices[row := self.instance.vertex_index[name]]
        offsets, parts = self._offsets(row), [vertex.label]
        distances = np.nan_to_num(np.hypot(*offsets.T), nan=math.inf)
        distances[row] = 0
        parts.append(self._street(distances))
        if not vertex.label and MADE_UP.fullmatch(name):
            parts.append(self._landmark(row, offsets, distances))
        parts.append(f"floor {vertex.level}" * bool(vertex.level))
        if vertex.x is not None and self.degrees is not None:
            lon, lat = self.degrees[row]
            parts.append(f"{abs(lat):.5f}°{'NS'[int(lat < 0)]} {abs(lon):.5f}°{'EW'[int(lon < 0)]}")
        elif vertex.x is not None and any(parts):
            parts.append(f"x {vertex.x:.8g}, y {vertex.y:.8g}")
        return ", ".join(filter(None, parts))

    def name(self, vertex: str) -> str:
        """A vertex as people call it. One that the instance lacks keeps its id."""
        known = vertex in self.instance.vertex_index
        return name_and_position(vertex, self.description(vertex))[0] if known else vertex

    def description_at(self, point: tuple[float, float]) -> str:
        """The description of the vertex at this point; "" if there is none."""
        distances = np.nan_to_num(np.hypot(*(self.points - point).T), nan=math.inf)
        return (
            self.description(self.instance.vertices[int(distances.argmin())].id)
            if distances.min() == 0
            else ""
        )

    def _street(self, distances: Floats) -> str:
        index, named = self.instance.vertex_index, [edge for edge in self.instance.edges if edge.label]
        away = [min(distances[index[edge.tail]], distances[index[edge.head]]) for edge in named]
        if (least := min(away, default=math.inf)) == math.inf:
            return ""
        streets = list(
            dict.fromkeys(edge.label for edge, far in zip(named, away, strict=True) if far == least)
        )
        if least > (HERE_METRES if self.degrees is not None else 0):
            return f"near {streets[0]}"
        return f"on {streets[0]}" if len(streets) == 1 else f"at {streets[0]} and {streets[1]}"

    def _landmark(self, row: int, offsets: Floats, distances: Floats) -> str:
        instance = self.instance
        names = {
            other: vertex.label or vertex.id
            for other, vertex in enumerate(instance.vertices)
            if other != row
            and vertex.level == instance.vertices[row].level
            and (vertex.label or (vertex.id in instance.target_index and not MADE_UP.fullmatch(vertex.id)))
        }
        if (nearest := min(names, key=lambda other: distances[other], default=None)) is None or distances[
            nearest
        ] == math.inf:
            return ""
        if self.degrees is None or distances[nearest] <= HERE_METRES:
            return f"{'near' if self.degrees is None and distances[nearest] else 'by'} {names[nearest]}"
        return f"{round(distances[nearest], -1):,.0f} m {compass(*-offsets[nearest])} of {names[nearest]}"

    def vertex_at(self, text: str) -> str | None:
        """The vertex with this label, or the one nearest to "X,Y"; None if the text is neither."""
        labelled = [vertex.id for vertex in self.instance.vertices if vertex.label == text]
        if len(labelled) > 1:
            raise InputError(
                f"{text!r} is the label of the vertices {some_of(labelled)}; use one of those ids"
            )
        found = POSITION.fullmatch(text)
        if labelled or not (position := found.groups() if found else position_in(text)):
            return labelled[0] if labelled else None
        if np.isnan(self.points).all():
            raise InputError(
                f"start {text!r} is a position, but the instance has no coordinates; name a vertex"
            )
        given = np.array(position, dtype=float)
        readings = [("", self.points - given)]
        if self.degrees is not None and np.abs(given).max() <= 180:
            # Web maps put the latitude first. On one site, only one order can be near.
            readings = [(" m", offsets_in_metres(self.degrees, order)) for order in (given, given[::-1])]
        unit, offsets = min(readings, key=lambda reading: np.nanmin(np.hypot(*reading[1].T)))
        distances = np.hypot(*offsets.T)
        vertex, away = self.instance.vertices[int(np.nanargmin(distances))].id, np.nanmin(distances)
        size = np.hypot(*(np.nanmax(offsets, axis=0) - np.nanmin(offsets, axis=0)))
        if away > max(FARTHEST_SHARE * size, HERE_METRES * bool(unit)) * (1 + (len(distances) < 10)):
            raise InputError(
                f"start {text!r} is off the site: the nearest vertex is {away:,.0f}{unit} away; "
                f"check the position"
            )
        warn(f"start {text!r} is taken as the nearest vertex, {vertex!r}, which is {away:,.1f}{unit} away")
        return vertex


def guide_for(instance: Instance, result: Result) -> Guide | None:
    """None if the instance has nothing to say to people."""
    routes = [
        r for _, own in result.lotteries() for plays in own.values() for play in plays for r in play.routes
    ]
    routes += [r for own in result.joint_responses or () for play in own.plays for r in play.routes]
    return guide_along(instance, routes, result.posts)


def guide_along(instance: Instance, routes: Sequence[Route], posts: Sequence[str]) -> Guide | None:
    stops = (instance.targets[instance.target_index[name]] for route in routes for name in route.targets)
    checks = {target.id: target.check_time for target in stops if target.check_time}
    if not (
        instance.crs
        or instance.backdrops
        or any(e.label for e in instance.edges)
        or any(v.label or v.level for v in instance.vertices)
    ):
        return Guide(instance.time_unit, check_times=checks) if instance.time_unit or checks else None
    landmarks, edges = Landmarks(instance), quickest_edges(instance)
    steps = {step for route in routes for step in pairwise(route.path)}
    used = list({id(edges[step]): edges[step] for step in sorted(steps)}.values())
    positions: dict[str, tuple[float, float]] = {}
    bends: Iterator[list[float]] = iter(())
    if landmarks.degrees is not None:
        for name in dict.fromkeys(name for route in routes for name in route.path):
            lon, lat = landmarks.degrees[instance.vertex_index[name]].round(DECIMALS).tolist()
            positions |= {} if math.isnan(lon) else {name: (lon, lat)}
        drawn = np.vstack([landmarks.points, *(edge.shape for edge in used if edge.shape)])
        if (placed := on_earth(instance, drawn)) is not None:
            bends = iter(placed[len(landmarks.points) :].round(DECIMALS).tolist())
    streets = tuple(
        Street(
            e.tail, e.head, e.time, e.label, tuple((x, y) for _, (x, y) in zip(e.shape, bends, strict=False))
        )
        for e in used
    )
    if instance.backdrops:
        streets = tuple(map(partial(_on_plan, instance), streets, used))
    return Guide(instance.time_unit, tuple(map(landmarks.description, posts)), checks, positions, streets)


def _on_plan(instance: Instance, street: Street, edge: Edge) -> Street:
    tail, head = (instance.vertices[instance.vertex_index[name]] for name in (edge.tail, edge.head))
    if tail.level != head.level:
        return replace(street, floors=(tail.level, head.level))
    plan = next((own for own in instance.backdrops if own.level == tail.level), None)
    if not plan or not plan.metres or tail.x is None or head.x is None:
        return street
    moves = np.diff(np.array([(tail.x, tail.y), *edge.shape, (head.x, head.y)]), axis=0) * plan.metres
    moves[:, 1] *= math.copysign(1, plan.top - plan.bottom)
    return replace(street, moves=tuple((right, up) for right, up in moves.round(2).tolist()))
