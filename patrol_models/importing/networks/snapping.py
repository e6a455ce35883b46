"""Find the point of the network that each target or post belongs to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.distances import pieces_of
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.segments import Boxes, Segments
from patrol_models.importing.networks.levels import floor_order, ground_floor
from patrol_models.importing.networks.network import Network

# Links this close to the nearest one, as a share of the network's size, run along the same street.
SAME_STREET = 1e-7
# A piece with less than this share of the largest piece's length is a stray one.
STRAY_SHARE = 0.2
# A metre of height counts as so many across, so that the floor above is not nearer than one's own corridor.
HEIGHT_WEIGHT = 3
# Heights this many metres off every line nearby are above another datum, or missing.
OTHER_DATUM = 30
# A line on another floor is a rival if it is no more than this many metres farther.
RIVAL_METRES = 2.0

OFF_THE_GROUND = "a bridge, a tunnel or another floor"
STRAY = "a stray line"
TIED = "as near to two ways, one above the other"
ALOFT = "snapped to a bridge, a tunnel or a floor other than the ground"


@dataclass(frozen=True)
class Snap:
    """At ``vertex``, or else inside the links of ``cuts``: each an index, and a fraction of its length.

    ``passed`` is the kind of nearer line that it did not take. ``doubt`` says why it may be wrong.
    """

    point: Point | None
    distance: float
    vertex: str | None = None
    cuts: tuple[tuple[int, float], ...] = ()
    passed: str = ""
    doubt: str = ""


class Snapper:
    """``reach`` is how much farther a better line may be than the nearest; 0 takes the nearest of all."""

    def __init__(self, network: Network, ground: Ground, to: str, reach: float) -> None:
        self.network, self.ground, self.to_vertices, self.reach = network, ground, to == "vertex", reach
        self.noise = SAME_STREET * ground.size
        # To snap to vertices, each end of a link is a line of no length.
        self.parts = [
            (index, end, shape)
            for index, link in enumerate(network.links)
            for end, shape in self._shapes(link.tail, link.head, index)
        ]
        if not self.parts:
            if self.to_vertices:
                raise InputError("no vertex on an edge has coordinates; give each target a 'vertex'")
            raise InputError("no edge of the network has coordinates at both ends; use --snap-to vertex")
        if unplaced := [name for name, point in network.vertices.items() if point is None]:
            warn(f"vertex {some_of(unplaced)} has no coordinates, so nothing snaps to it or to its edges")
        self.segments = Segments([shape for _, _, shape in self.parts], ground)
        self.links = [network.links[index] for index, _, _ in self.parts]
        self.floors = [
            {network.floors[end]} if end in network.floors else network.floors_of(link)
            for link, (_, end, _) in zip(self.links, self.parts, strict=True)
        ]
        self.ground_floor = ground_floor(floor for floors in self.floors for floor in floors)
        aloft = [
            bool(link.level.layer) or len(own) > 1 for link, own in zip(self.links, self.floors, strict=True)
        ]
        self.aloft = np.array(aloft)[self.segments.line]
        self.upstairs = np.array([bool(own - {self.ground_floor}) for own in self.floors])[self.segments.line]
        self._boxes: dict[str, Boxes] = {}

    def _shapes(self, tail: str, head: str, index: int) -> list[tuple[str, tuple[Point, ...]]]:
        if self.to_vertices:
            return [(end, (point, point)) for end in (tail, head) if (point := self.network.vertices[end])]
        shape = self.network.shape(self.network.links[index])
        return [("", tuple(shape))] if shape else []

    @cached_property
    def stray(self) -> Ints:
        """For each segment, whether it is in a piece far smaller than the largest."""
        piece = pieces_of(self.network.vertices, ((link.tail, link.head) for link in self.network.links))
        pieces = np.array([piece[link.tail] for link in self.links])
        sizes = np.bincount(pieces, None if self.to_vertices else self.segments.line_lengths)
        return (sizes < STRAY_SHARE * sizes.max())[pieces][self.segments.line]

    def suits(self, link: int, floor: str) -> bool:
        """Whether a place on this floor, or else on the ground, would take the link if it were nearest."""
        segment, floors = self.segments.first[link], self.floors[link] or {self.ground_floor}
        is_level = floors == {floor} if floor else not (self.aloft[segment] or self.upstairs[segment])
        return is_level and not (self.reach and self.stray[segment])

    def snap(self, point: Point, floor: str = "", height: float | None = None) -> Snap:
        among = self._on_floor(floor).around(point, self.reach + self.noise)
        fractions, distances = self.segments.nearest(np.array(point), among)
        by_height = self._with_height(among, distances, height)
        scores = distances if by_height is None else by_height
        best, passed = int(scores.argmin()), ""
        near = scores <= scores[best] + self.reach
        if self.reach and self.stray[among[best]] and (connected := near & ~self.stray[among]).any():
            best, passed, near = _least(scores, connected), STRAY, connected
        told = bool(floor) or by_height is not None
        if self.reach and by_height is None:
            near &= self.stray[among] <= self.stray[among[best]]
            if (
                lower := self._on_the_ground(point, among, fractions, scores, best, near, bool(floor))
            ) != best:
                best, passed = lower, OFF_THE_GROUND
        snap = self._at(point, among, fractions, best)
        aloft = (
            not told
            and (self.aloft[among[best]] or self.upstairs[among[best]])
            and snap.distance > self.noise
        )
        doubt = TIED if self._is_tied(among, fractions, scores, best, snap, told) else ALOFT * bool(aloft)
        return replace(snap, passed=passed, doubt=doubt)

    def _on_the_ground(
        self,
        point: Point,
        among: Ints,
        fractions: Floats,
        scores: Floats,
        best: int,
        near: Ints,
        has_floor: bool,
    ) -> int:
        """Of the ``near`` segments, the one to take if the ``best`` is not on the ground."""
        low = near & ~self.aloft[among] & (has_floor | ~self.upstairs[among])
        if low[best]:
            return best
        # A place upstairs is not pulled down from afar, nor is one that was drawn on a bridge's own end.
        if not self.aloft[among[best]] or (scores[best] <= self.noise and fractions[best] in (0, 1)):
            low &= scores <= scores[best] + (RIVAL_METRES if self.ground.metric else self.noise)
        if not low.any():
            return best
        lower = _least(scores, low)
        # The road that leads onto a bridge is no nearer to the ground than the bridge's end.
        return best if self._at(point, among, fractions, lower).vertex in self._ends(among[best]) else lower

    def _on_floor(self, floor: str) -> Boxes:
        if floor not in self._boxes:
            fits = [not floor or (own or {self.ground_floor}) == {floor} for own in self.floors]
            if not any(fits):
                fits = [floor in own for own in self.floors]
            if not any(fits):
                known = sorted({name for own in self.floors for name in own}, key=floor_order)
                raise InputError(
                    f"the network has no floor {floor!r} (it has {some_of(known, 10)}); "
                    "correct it, or add --column floor= if that column means something else"
                )
            self._boxes[floor] = Boxes(self.segments, np.flatnonzero(np.array(fits)[self.segments.line]))
        return self._boxes[floor]

    def _heights(self, among: Ints) -> Floats:
        known = self.network.heights
        ends = (
            [self.parts[line][1]] if self.to_vertices else self._ends_of(line)
            for line in self.segments.line[among]
        )
        return np.array([sum(known.get(end, np.nan) for end in own) / len(own) for own in ends])

    def _with_height(self, among: Ints, distances: Floats, height: float | None) -> Floats | None:
        if height is None or not self.network.heights:
            return None
        rises = np.abs(self._heights(among) - height) * self.ground.metres_per_height
        if not (rises < OTHER_DATUM).any():
            return None
        return np.hypot(distances, HEIGHT_WEIGHT * np.nan_to_num(rises))

    def _ends_of(self, line: int) -> tuple[str, str]:
        return self.links[line].tail, self.links[line].head

    def _ends(self, segment: int) -> tuple[str, str]:
        return self._ends_of(self.segments.line[segment])

    def _is_tied(
        self, among: Ints, fractions: Floats, scores: Floats, best: int, snap: Snap, told: bool
    ) -> bool:
        """Whether a line above or below, which it cannot reach from there, is as near."""
        own = self.segments.line[among[best]]
        ends = {snap.vertex} if snap.vertex else set(self._ends_of(own))
        slack = RIVAL_METRES if self.network.floors and self.ground.metric and not told else self.noise
        for rival in np.flatnonzero(np.abs(scores - scores[best]) <= slack).tolist():
            line = self.segments.line[among[rival]]
            others = {self.parts[line][1]} if self.to_vertices else set(self._ends_of(line))
            if ends <= others or self.links[line].level.layer != self.links[own].level.layer:
                continue
            if self.floors[line] != self.floors[own] and len(self.floors[line]) == 1 and not told:
                return True
            pair = self.segments.points(among[[best, rival]], fractions[[best, rival]]) * self.ground.stretch
            if np.linalg.norm(pair[0] - pair[1]) <= 2 * self.noise:
                return True
        return False

    def _at(self, point: Point, among: Ints, fractions: Floats, best: int) -> Snap:
        segments, line = self.segments, self.segments.line[among[best]]
        spot, nearest = segments.point(among[best], fractions[best]), self.links[line]
        distance = float(self.ground.distances([point], [spot])[0])
        along = float(segments.along(among[best], fractions[best]))
        if self.to_vertices:
            return Snap(spot, distance, self.parts[line][1])
        for end, away in ((nearest.tail, along), (nearest.head, segments.line_lengths[line] - along)):
            if away <= self.noise:
                return Snap(spot, distance, end)
        # A two-way street may be two one-way links, and both must pass the target. A bridge above must not.
        apart = (segments.points(among, fractions) - self.ground.unwrapped([spot])) * self.ground.stretch
        cuts: dict[int, float] = {}
        for place in np.flatnonzero(np.linalg.norm(apart, axis=1) <= 2 * self.noise).tolist():
            other = segments.line[among[place]]
            if set(self._ends_of(other)) == {nearest.tail, nearest.head}:
                share = segments.along(among[place], fractions[place]) / segments.line_lengths[other]
                cuts.setdefault(self.parts[other][0], float(share))
        return Snap(spot, distance, cuts=tuple(cuts.items()))


def _least(scores: Floats, allowed: Ints) -> int:
    return int(np.where(allowed, scores, np.inf).argmin())
