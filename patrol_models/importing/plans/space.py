"""Where on one floor a walker can stand, in metres from the plan's top left corner."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.basics.errors import InputError
from patrol_models.game.scenery import Wall
from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.free_space import SLACK
from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.geometry.sight_lines import sides_of
from patrol_models.importing.plans.floor import Floor, pixel_metres
from patrol_models.importing.plans.outlines import TIDY_IT, Outlines

# A ragged wall is evened out by so much, whichever is more.
NOTCH_METRES, NOTCH_PIXELS = 0.08, 1.5
# A floor with more corners than this is evened out so many times as deep.
RAGGED_CORNERS, RAGGED = 20_000, 2.5
# With no clearance a walk still must not touch a wall, whatever the rounding.
LEAST_CLEARANCE = 20 * SLACK
# Cuts each square corner of the clearance to two of an octagon's, outside the true arc.
MITRE = 1.09
# An enclosed patch that is smaller and narrower than this is the inside of furniture or of a letter.
FURNITURE_SQUARE_METRES, FURNITURE_WIDTH = 3.0, 1.2
SCRAP_SQUARE_METRES = 0.1
MOST_CORNERS = 40_000
# A place moves to floor that is at most so many metres away.
FARTHEST_MOVE = 2.0
# Floor on the other side of a wall is a rival if it is at most so many times as far.
RIVAL = 1.4
# A part of a grid's cell gets a post if it has this share of the cell.
LEAST_SHARE = 0.05


@dataclass(frozen=True)
class Stand:
    """A point in one ``piece`` of the free space, and how a place came there."""

    point: Floats
    piece: int
    crossed: bool = False
    in_doubt: bool = False


class Space:
    """``pieces`` are the connected parts of the floor less the clearance, as polygons, the largest first."""

    def __init__(self, floor: Floor, clearance: float) -> None:
        self._shapely = shapely = optional_module("shapely", "plans", "floor plans")
        self.floor, self.clearance, drawing = floor, max(clearance, LEAST_CLEARANCE), floor.drawing
        self._pixel = np.abs(drawing.step) * (drawing.metres or 1.0)
        self._decimals = math.ceil(math.log10((drawing.metres or 1.0) / SLACK))
        self._notch = max(NOTCH_PIXELS, NOTCH_METRES / pixel_metres(drawing))
        self._scrap = min(SCRAP_SQUARE_METRES / self._pixel.prod(), floor.walkable.size / 1000)
        rooms = self._rooms()
        pieces = shapely.get_parts(
            shapely.buffer(rooms, -self.clearance, join_style="mitre", mitre_limit=MITRE)
        )
        areas = shapely.area(pieces)
        # Scraps are left between things that stand close together.
        least = min(SCRAP_SQUARE_METRES, areas.max(initial=0) / 10)
        self.pieces = pieces[[index for index in np.argsort(-areas, kind="stable") if areas[index] > least]]
        if not len(self.pieces):
            width, height = self._pixel * floor.walkable.shape[::-1]
            raise InputError(
                f"has no floor that is {clearance:g} m clear of walls, on a plan of {width:.3g} by "
                f"{height:.3g} m; check the scale, --clearance, and that the floor is light"
            )
        self.areas: Floats = shapely.area(self.pieces)
        shapely.prepare(self.pieces)

    def _rooms(self) -> Any:
        """The connected parts of the floor, as polygons with few corners."""
        shapely, ndimage = self._shapely, optional_module("scipy.ndimage", "plans", "floor plans")
        # A walker covers a square of so many whole pixels, so a gap that holds none is as good as wall.
        side = int(min(self.clearance * math.sqrt(2) / self._pixel.max(), min(self.floor.walkable.shape))) - 1
        passable = ndimage.grey_opening(self.floor.walkable, side) if side > 1 else self.floor.walkable
        for notch in (self._notch, RAGGED * self._notch):
            rooms = Outlines(passable, notch).polygons(self._scrap)
            rooms = shapely.transform(rooms, lambda pixels: pixels * self._pixel)
            areas = shapely.area(rooms)
            is_room = areas >= min(FURNITURE_SQUARE_METRES, areas.max(initial=0) / 10)
            is_room[~is_room] = ~shapely.is_empty(shapely.buffer(rooms[~is_room], -FURNITURE_WIDTH / 2))
            if (corners := int(shapely.get_num_coordinates(rooms[is_room]).sum())) <= RAGGED_CORNERS:
                break
        if corners > MOST_CORNERS:
            raise InputError(f"has {corners:,} corners, more than the limit of {MOST_CORNERS:,}; {TIDY_IT}")
        return rooms[is_room]

    def metres(self, position: Point) -> Floats:
        return np.asarray(self.floor.drawing.pixels(np.array(position)) * self._pixel)

    def positions(self, points: Floats) -> list[Point]:
        found = self.floor.drawing.positions(np.reshape(points, (-1, 2)) / self._pixel).round(self._decimals)
        return [(x, y) for x, y in found.tolist()]

    def walls(self) -> list[Wall]:
        """The outlines of all that is dark."""
        floor, shapely = self.floor, self._shapely
        rings = Outlines(floor.drawing.light, self._notch).rings
        # Nobody looks out from the inside of a letter.
        rings = rings[~shapely.is_ccw(rings) | (shapely.area(shapely.polygons(rings)) >= self._scrap)]
        return [
            Wall(self.positions(shapely.get_coordinates(ring) * self._pixel), floor.level) for ring in rings
        ]

    def is_on_plan(self, point: Floats) -> bool:
        size = self._pixel * self.floor.walkable.shape[::-1]
        return bool(((point >= -FARTHEST_MOVE) & (point <= size + FARTHEST_MOVE)).all())

    def is_outside(self, points: Floats) -> Bools:
        return self._at(self.floor.drawing.light, points) & ~self._at(self.floor.walkable, points)

    def stand(self, point: Floats) -> Stand | None:
        """The nearest point of the free space behind the fewest lines, if there is one near."""
        shapely = self._shapely
        for piece in np.flatnonzero(shapely.intersects_xy(self.pieces, *point)):
            return Stand(point, int(piece))
        tree, owners = self._sides
        near = tree.query(centre := shapely.points(point), "dwithin", FARTHEST_MOVE + self.clearance)
        feet = shapely.get_coordinates(shapely.shortest_line(tree.geometries[near], centre))[::2]
        distances = np.linalg.norm(feet - point, axis=1)
        lines = self.lines_between(point, feet)
        # Floor behind a line must be much nearer than floor in plain view, and no way leads in through one.
        costs = np.where((lines > 0) & self.is_outside(point), np.inf, distances + lines * FARTHEST_MOVE / 2)
        if not np.isfinite(costs).any():
            return None
        best = int(costs.argmin())
        rivals = (lines == lines[best]) & (distances <= RIVAL * distances[best])
        rivals &= (feet - point) @ (feet[best] - point) < 0
        in_doubt = bool(self.lines_between(feet[best], feet[rivals]).any())
        return Stand(feet[best], int(owners[near[best]]), bool(lines[best]), in_doubt)

    def lines_between(self, start: Floats, ends: Floats) -> np.ndarray:
        """How often the straight way to each end goes from light into dark."""
        steps = int(2 * np.abs((ends - start) / self._pixel).max(initial=0)) + 2
        points = start + np.linspace(0, 1, steps)[:, None, None] * (ends - start)
        light = self._at(self.floor.drawing.light, points)
        return np.asarray((light[:-1] & ~light[1:]).sum(axis=0))

    def narrowest(self, piece: int, others: list[int]) -> Floats:
        """The shortest line from a piece to one of the others."""
        shapely, (tree, owners) = self._shapely, self._sides
        own, beyond = tree.geometries[owners == piece], tree.geometries[np.isin(owners, others)]
        pairs, distances = shapely.STRtree(beyond).query_nearest(own, return_distance=True, all_matches=False)
        here, there = pairs[:, distances.argmin()]
        return np.asarray(shapely.get_coordinates(shapely.shortest_line(own[here], beyond[there])))

    def borders_outside(self, piece: int) -> bool:
        rim = self.pieces[piece].buffer(self.clearance + 2 * self._notch * self._pixel.max()).segmentize(0.2)
        points = self._shapely.get_coordinates(rim)
        points = points[self.is_outside(points)]
        ends = self._shapely.shortest_line(self.pieces[piece], self._shapely.points(points))
        feet = self._shapely.get_coordinates(ends)[::2]
        return any(not self.lines_between(a, b[None]).any() for a, b in zip(feet, points, strict=True))

    def spread(self, piece: int, spacing: float) -> Floats:
        """A point in each part of the piece that a cell of a square grid cuts out."""
        shapely, shape = self._shapely, self.pieces[piece]
        left, top, right, bottom = shape.bounds
        xs, ys = (
            np.linspace(low, high, math.ceil((high - low) / spacing) + 1)
            for low, high in ((left, right), (top, bottom))
        )
        strips = shapely.intersection(shape, shapely.box(left, ys[:-1], right, ys[1:]))
        cells = shapely.intersection(strips[:, None], shapely.box(xs[:-1], top, xs[1:], bottom))
        parts = shapely.get_parts(cells.ravel())
        parts = parts[shapely.area(parts) >= LEAST_SHARE * min(spacing**2, shape.area)]
        centres = shapely.centroid(parts)
        within = np.where(shapely.contains(parts, centres), centres, shapely.point_on_surface(parts))
        return np.asarray(shapely.get_coordinates(within))

    @cached_property
    def _sides(self) -> tuple[Any, np.ndarray]:
        """A tree of the sides of all pieces, and the piece of each."""
        sides = [sides_of(self._shapely, piece) for piece in self.pieces]
        owners = np.repeat(np.arange(len(sides)), list(map(len, sides)))
        return self._shapely.STRtree(self._shapely.linestrings(np.vstack(sides))), owners

    def _at(self, mask: Bools, points: Floats) -> Bools:
        pixels = np.clip(points // self._pixel, 0, np.subtract(mask.shape[::-1], 1)).astype(int)
        return np.asarray(mask[pixels[..., 1], pixels[..., 0]])
