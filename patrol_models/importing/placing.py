"""Put targets and posts on the network, and say which of them moved in a way that needs a look."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.networks.network import Area, Network
from patrol_models.importing.networks.snapping import ALOFT, OFF_THE_GROUND, STRAY, TIED, Snap, Snapper
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.places import Place, vertex_of

FAR_SNAP_METRES = 50.0
# Where the unit is unknown, a snap is far at this share of the network's size.
FAR_SNAP_SHARE = 0.05
# A place this close to the vertex of the same id is that vertex.
ROUNDING_METRES = 2.0
ROUNDING_SHARE = 0.01
# A place this close to a way is on it, even inside an area.
ON_A_WAY_METRES = 0.05
# Places that all lie this many network sizes away are in another coordinate system.
ELSEWHERE_SIZES = 100

# A vertex of the network, or a point on it.
Spot = str | Snap


class Placer:
    def __init__(self, network: Network, ground: Ground, options: ImportOptions) -> None:
        self.network, self.ground, self.options = network, ground, options
        # The places that a warning has called out of reach, and what the summary says of a floor plan.
        self.cut_off, self.notes = set[str](), dict[str, str]()

    @cached_property
    def far(self) -> float:
        if self.options.far_snap is not None:
            return self.options.far_snap
        return FAR_SNAP_METRES if self.ground.metric else FAR_SNAP_SHARE * self.ground.size

    @cached_property
    def snapper(self) -> Snapper:
        reach = 0 if self.options.snap_anywhere else self.far
        return Snapper(self.network, self.ground, self.options.snap_to, reach)

    def spots(self, places: Sequence[Place], kind: str) -> dict[str, Spot]:
        spots: dict[str, Spot] = {
            place.id: self._snap(place, place.point)
            if place.point and not place.name
            else vertex_of(place, self.network, kind)
            for place in places
        }
        snaps = {name: spot for name, spot in spots.items() if isinstance(spot, Snap)}
        points = {place.id: place.point for place in places if place.point}
        if snaps:
            self._check_system(snaps, points)
            self._report(snaps, points, kind)
        self._check_named_vertices(places, spots, kind)
        return spots

    def far_ones(self, snaps: Mapping[str, Snap]) -> list[str]:
        return sorted(
            (name for name in snaps if snaps[name].distance > self.far), key=lambda n: -snaps[n].distance
        )

    def _snap(self, place: Place, point: Point) -> Snap:
        # A table made from the network lists vertices with their own, perhaps rounded, coordinates.
        if (namesake := self.network.vertices.get(place.id)) and place.floor in (
            "",
            self.network.floors.get(place.id),
        ):
            distance = float(self.ground.distances([point], [namesake])[0])
            if distance <= ROUNDING_SHARE * self.ground.size and (
                distance <= ROUNDING_METRES or not self.ground.metric
            ):
                return Snap(namesake, distance, place.id)
        snapper = self.snapper
        try:
            snap = snapper.snap(point, place.floor, place.height)
        except InputError as error:
            raise InputError(f"{place.row.where}: {error}") from None
        return self._in_area(place, point, snap) if self.network.areas and not snapper.to_vertices else snap

    def _in_area(self, place: Place, point: Point, snap: Snap) -> Snap:
        """A place in an area, or one that snaps to its rim, gets the shortest way to each entrance."""
        network, snapper = self.network, self.snapper
        landed = self._area_of.get(snap.cuts[0][0] if snap.cuts else snap.vertex or "")
        is_on_a_way = snap.distance <= ON_A_WAY_METRES and not landed
        around = (
            []
            if is_on_a_way
            else [
                own
                for own in self._areas_near(point)
                if own is landed or snapper.suits(own.links[0], place.floor)
            ]
        )
        area = next(
            (own for own in sorted(around, key=lambda own: own is not landed) if own.holds(point)), None
        )
        if area:
            snap = Snap(point, 0.0, doubt=snap.doubt * (area is landed))
        if not (area := area or landed) or snap.point is None:
            return snap
        name = place.id
        while name in network.vertices:
            name += "'"
        if not (links := area.enter(name, snap.point)):
            return snapper.snap(point, place.floor, place.height)
        network.vertices[name] = snap.point
        network.links += links
        network.floors |= {name: area.kind.level.floors[0]} if len(area.kind.level.floors) == 1 else {}
        return replace(snap, vertex=name, cuts=())

    @cached_property
    def _area_of(self) -> dict[int | str, Area | None]:
        """By the index of a link, and by each vertex that is in one area and on nothing else."""
        found: dict[int | str, Area | None] = {
            link: area for area in self.network.areas for link in area.links
        }
        for index, link in enumerate(self.network.links):
            for end in (link.tail, link.head):
                found[end] = own if found.get(end, own := found.get(index)) is own else None
        return found

    def _areas_near(self, point: Point) -> list[Area]:
        inside = ((self._boxes[:, 0] <= point) & (point <= self._boxes[:, 1])).all(axis=1)
        return list(compress(self.network.areas, np.atleast_1d(inside)))

    @cached_property
    def _boxes(self) -> Floats:
        links = self.network.links
        outlines = (
            [point for link in area.links for point in links[link].shape or ()] for area in self.network.areas
        )
        return np.array([(np.min(points, axis=0), np.max(points, axis=0)) for points in outlines])

    def _check_system(self, snaps: Mapping[str, Snap], points: Mapping[str, Point]) -> None:
        nearest = min(found.distance for found in snaps.values())
        if nearest > max(ELSEWHERE_SIZES * self.ground.size, self.options.far_snap or 0):
            (x, y), (near_x, near_y) = points[next(iter(snaps))], self.ground.points[0]
            raise InputError(
                f"its points, such as ({x:.8g}, {y:.8g}), are nowhere near the network, at ({near_x:.8g}, "
                f"{near_y:.8g}); check that x and y are not swapped, or give their system with --points-crs"
            )

    def _report(self, snaps: Mapping[str, Snap], points: Mapping[str, Point], kind: str) -> None:
        if far := self.far_ones(snaps):
            warn(
                f"{kind}s far from the network, by up to {snaps[far[0]].distance:,.1f} {self.ground.unit}: "
                f"{some_of(far)}; that stretch takes no time in the game, "
                "so check the position or shorten the deadline"
            )
        for passed, taken in ((STRAY, "the connected network"), (OFF_THE_GROUND, "the ground")):
            if moved := [name for name, snap in snaps.items() if snap.passed == passed]:
                warn(
                    f"{kind}s snapped to {taken}, though {passed} is nearer: {some_of(moved)}; "
                    "--snap-anywhere takes the nearest"
                )
        for doubt in (TIED, ALOFT):
            if unsure := [name for name, snap in snaps.items() if snap.doubt == doubt]:
                warn(
                    f"{kind}s {doubt}: {some_of(unsure)}; "
                    f"give each a 'floor' or a 'vertex' if that may be wrong"
                )
        self.network.marks += [
            Mark(
                Decision.MOVED if snap.passed else Decision.SNAP,
                [points[name], snap.point or points[name]],
                f"{name}, by {snap.distance:,.1f} {self.ground.unit}",
            )
            for name, snap in snaps.items()
            if snap.distance
        ]

    def _check_named_vertices(self, places: Sequence[Place], spots: Mapping[str, Spot], kind: str) -> None:
        astray = []
        for place in places:
            spot = spots[place.id]
            vertex = self.network.vertices[spot] if isinstance(spot, str) else None
            if place.point and vertex and self.ground.distances([place.point], [vertex])[0] > self.far:
                astray.append(place.id)
        if astray:
            warn(
                f"{kind}s whose coordinates are far from the vertex that their row names: {some_of(astray)}; "
                f"the vertex counts, unless you add --column {'' if kind == 'target' else kind + '-'}vertex="
            )
