"""The walls of one floor as sight meets them, and where something that lies in one really stands."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.scenery import Wall
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.horizon import Horizon, clockwise, nearest_shares

# All in metres. Something in a wall is put so far off its face.
_OFF = 0.005
# Within these of a side, something is on that side rather than inside.
_AT_BUILDING, _AT_FURNITURE = 0.5, 0.1
_FURNITURE_LENGTH, _FURNITURE_AREA, _FURNITURE_THICKNESS = 4.0, 6.0, 0.25
# An enclosed patch with no vertex is the inside of a wall or of furniture if it is so small or so narrow.
_POCKET_AREA, _POCKET_WIDTH = 3.0, 0.5
_FACES_TRIED, _POINTS_ASKED = 200, 50
NO_BODY = -1


class Stand(NamedTuple):
    """A point in the open, and the building or piece of furniture that the thing is inside, if any.

    It ``is_doubtful`` if it was in the middle of a wall, and so could as well be on the other side.
    """

    point: Floats
    body: int = NO_BODY
    is_doubtful: bool = False


class Obstacles:
    """A body is a building with all its rings, or any other single wall.

    The points that are ``walked`` tell which side of the rings is open.
    """

    def __init__(self, walls: Sequence[Wall], ground: Ground, walked: Sequence[Point]) -> None:
        self._ground, self._stretch = ground, ground.stretch
        lines, first = [ground.unwrapped(wall.points) for wall in walls], dict[str, int]()
        bodies = [first.setdefault(w.building, n) if w.building else n for n, w in enumerate(walls)]
        starts = np.concatenate([np.empty((0, 2)), *(line[:-1] for line in lines)])
        ends = np.concatenate([np.empty((0, 2)), *(line[1:] for line in lines)])
        real = (starts != ends).any(axis=1)
        self._starts, self._ends = starts[real], ends[real]
        self._bodies = np.repeat(np.array(bodies, int), [len(line) - 1 for line in lines])[real]
        self._low, self._high = (side(starts, ends)[real].T.copy() for side in (np.minimum, np.maximum))
        self._is_ring = np.array([wall.is_ring for wall in walls], bool)
        self._is_building = np.array([bool(wall.building) for wall in walls], bool)
        flat = [(line - line[0]) * self._stretch for line in lines]
        self._areas = np.array([abs(clockwise(line[:-1], line[1:]).sum()) / 2 for line in flat])
        self._lengths = np.array([np.hypot(*np.diff(line, axis=0).T).sum() for line in flat])
        self._is_furniture = np.array(
            [np.ptp(line, axis=0).max() <= _FURNITURE_LENGTH for line in flat], bool
        )
        self._is_furniture &= self._areas <= _FURNITURE_AREA
        self._is_furniture &= 2 * self._areas >= _FURNITURE_THICKNESS * self._lengths
        # The largest ring is the site itself, however small.
        self._is_furniture &= ground.metric & (self._areas < self._areas.max(initial=0))
        self._lines, self._pockets, self._with_vertex = lines, dict[int, bool](), dict[int, bool]()
        self._firsts = np.array([line[0] for line in lines]).reshape(-1, 2)
        self._walked = ground.unwrapped(walked).reshape(-1, 2) if walls and walked else np.empty((0, 2))
        sample = self._walked[:: len(walked) // _POINTS_ASKED + 1]
        depths = [np.count_nonzero(~self._is_building[self._around(point)]) for point in sample]
        self._open_parity = int(2 * sum(depth % 2 for depth in depths) > len(depths))

    def is_building(self, body: int) -> bool:
        return body != NO_BODY and bool(self._is_building[body])

    def horizon(self, eye: Floats, stretch: Floats, radius: float) -> tuple[Horizon, Ints]:
        """What is near the eye, in metres east and north by ``stretch``, and the body of each segment."""
        near = self._near(eye, radius * np.linalg.norm(np.linalg.inv(stretch), axis=0))
        starts, ends = ((side[near] - eye) @ stretch for side in (self._starts, self._ends))
        return Horizon(starts, ends, radius), self._bodies[near]

    def stand(self, point: Point, facing: Floats | None = None, reached: Point | None = None) -> Stand:
        """What lies in a wall goes to the nearer face, or from the middle to the one it is ``facing``.

        A target goes to where it is ``reached`` instead, so that it is seen and guarded from one room.
        """
        here = self._ground.unwrapped([point])[0]
        body = self._solid_at(here)
        if body is None and not len(self._faces(here, _OFF / 10)[0]):
            return Stand(here)
        exits = self._exits(here)
        body = NO_BODY if body is None else body
        if not exits or (self.is_building(body) and exits[0][0] > _AT_BUILDING):
            return Stand(here, body)
        depth, place, normal = exits[0]
        if body != NO_BODY and not self.is_building(body) and depth > _AT_FURNITURE:
            return Stand(place, body)
        if reached is not None:
            return Stand(np.array(reached))
        behind = [own for own in exits if own[2] @ normal < -0.5]
        if facing is not None and behind and normal @ facing < -0.5:
            return Stand(behind[0][1])
        if not behind or (facing is not None and normal @ facing > 0.5):
            return Stand(place)
        if self._is_unused(place) != self._is_unused(behind[0][1]):
            return Stand(behind[0][1] if self._is_unused(place) else place)
        return Stand(place, is_doubtful=behind[0][0] <= 1.25 * depth + _OFF)

    def _near(self, point: Floats, reach: Floats) -> Ints:
        (left, bottom), (right, top) = point - reach, point + reach
        low, high = self._low, self._high
        return np.flatnonzero((low[0] <= right) & (high[0] >= left) & (low[1] <= top) & (high[1] >= bottom))

    def _around(self, point: Floats) -> Ints:
        """The bodies whose rings hold the point, outermost first, by the crossings of a ray to the east."""
        level = np.flatnonzero((self._low[1] <= point[1]) & (point[1] < self._high[1]))
        starts, ends = self._starts[level] - point, self._ends[level] - point
        east = clockwise(starts, ends) * (starts[:, 1] - ends[:, 1]) > 0
        bodies, crossings = np.unique(self._bodies[level[east]], return_counts=True)
        around = bodies[(crossings % 2 == 1) & self._is_ring[bodies]]
        return np.asarray(around[np.argsort(-self._areas[around])])

    def _solid_at(self, point: Floats) -> int | None:
        """The body that holds the point, or NO_BODY in a mere wall, or None in the open."""
        around = self._around(point)
        solid = around[self._open_parity :: 2]
        # Furniture is often drawn hollow, so whatever is inside its outline belongs to it.
        for body in (*around[self._is_building[around]], *solid[self._is_furniture[solid]]):
            return int(body)
        is_open = len(around) % 2 == self._open_parity and not (len(around) and self._is_pocket(around[-1]))
        return None if is_open else NO_BODY

    def _is_pocket(self, ring: int) -> bool:
        """Such as the gap in a wall that is drawn as two lines."""
        if ring not in self._pockets:
            self._pockets[ring] = self._ground.metric and not self._is_walked(ring)
            if self._pockets[ring]:
                holes = [n for n in self._directly_in(ring, self._firsts, True) if self._is_ring[n]]
                area = self._areas[ring] - self._areas[holes].sum()
                length = self._lengths[[ring, *holes]].sum()
                self._pockets[ring] = area < _POCKET_AREA or 2 * area < _POCKET_WIDTH * length
        return self._pockets[ring]

    def _is_walked(self, ring: int) -> bool:
        if ring not in self._with_vertex:
            self._with_vertex[ring] = next(self._directly_in(ring, self._walked), None) is not None
        return self._with_vertex[ring]

    def _is_unused(self, point: Floats) -> bool:
        """Whether it is in a part of the plan that has no vertex, such as the outside."""
        return any(not self._is_walked(ring) for ring in self._around(point)[-1:])

    def _directly_in(self, ring: int, points: Floats, start_walls: bool = False) -> Iterator[int]:
        """The points whose innermost ring this is. Those that ``start_walls`` are not within their own."""
        low, high = self._lines[ring].min(axis=0), self._lines[ring].max(axis=0)
        for n in np.flatnonzero(((low <= points) & (points <= high)).all(axis=1)).tolist():
            around = self._around(points[n])
            if (around[around != n] if start_walls else around)[-1:].tolist() == [ring]:
                yield n

    def _faces(self, point: Floats, metres: float) -> tuple[Floats, Floats, Floats]:
        """For the segments within reach, nearest first: the distance, a point near the foot, and a normal."""
        near = self._near(point, metres / self._stretch)
        starts, ends = ((side[near] - point) * self._stretch for side in (self._starts, self._ends))
        along, shares = ends - starts, nearest_shares(starts, ends)[:, None]
        distances, lengths = np.hypot(*(starts + shares * along).T), np.hypot(*along.T)[:, None]
        # Keeping off its ends keeps a point in a room's corner out of the other wall.
        margin = np.minimum(2 * _OFF / lengths, 0.5)
        feet = starts + shares.clip(margin, 1 - margin) * along
        order = np.argsort(distances, kind="stable")[: np.count_nonzero(distances <= metres)]
        return distances[order], feet[order], (along[:, ::-1] * (1, -1) / lengths)[order]

    def _exits(self, point: Floats) -> list[tuple[float, Floats, Floats]]:
        """The nearest open point, and those up to three times as far: each with its distance and normal."""
        found: list[tuple[float, Floats, Floats]] = []
        for metres in (2.0, 20.0, np.inf):
            faces = (part[:_FACES_TRIED] for part in self._faces(point, metres))
            for distance, foot, normal in zip(*faces, strict=True):
                if found and distance > 3 * found[0][0] + _OFF:
                    break
                for side in (normal, -normal):
                    is_wanted = not found or (len(found) == 1 and side @ found[0][2] < -0.5)
                    if (
                        is_wanted
                        and self._solid_at(out := point + (foot + _OFF * side) / self._stretch) is None
                    ):
                        found.append((float(distance), out, side))
            if found:
                break
        return found
