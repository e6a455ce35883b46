"""Put targets, posts and stairs on the floors, and join them by the shortest walks."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError, counted, some_of, warn
from patrol_models.basics.text import naming
from patrol_models.game.distances import pieces_of
from patrol_models.importing.geometry.free_space import FreeSpace
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.shortest_ways import shortest_ways
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.networks.network import GROUND, Level, Link
from patrol_models.importing.networks.snapping import Snap
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.places import Place, vertex_of
from patrol_models.importing.placing import Placer, Spot
from patrol_models.importing.plans.building import Building
from patrol_models.importing.plans.floor import clearance_of, pixel_metres
from patrol_models.importing.plans.rows import known_level
from patrol_models.importing.plans.space import FARTHEST_MOVE, Space

# The default spacing gives about so many posts, but no closer than so many metres.
USUAL_POSTS, LEAST_SPACING = 150, 1.0
MOST_POSTS = 20_000
# The targets may be shut in together if they stand on less than this share of the floor.
SMALL_SHARE = 0.25
LANDING = "landing"

_IN_WALL = "in a wall or within the clearance of one, and moved to the nearest floor"
_CROSSED = "inside furniture or another small outline, and moved across its line to the nearest floor"
_IN_DOUBT = "about as near to the floor on both sides of a wall, so the side taken may be wrong"
_OUTSIDE = "outside the building, where nobody walks"
_NEAR_DOOR = "just outside the building, and moved to the floor inside the nearest door"
_NO_FLOOR = f"in a wall or another dark area, with no floor within {FARTHEST_MOVE:g} m"

# A connected part of the free space: its floor, and its number there.
Piece = tuple[str, int]


@dataclass(frozen=True)
class _Stop:
    name: str
    kind: str
    point: Floats


class PlanPlacer(Placer):
    def __init__(self, building: Building, ground: Ground, options: ImportOptions) -> None:
        super().__init__(building, ground, options)
        self._building, self._spaces = building, building.spaces
        self._stops: dict[Piece, list[_Stop]] = defaultdict(list)
        self._counts = Counter[str]()

    def spots(self, places: Sequence[Place], kind: str) -> dict[str, Spot]:
        spots, faults = dict[str, Spot](), defaultdict[str, list[str]](list)
        levels = list(self._spaces)
        for place in places:
            if place.point is not None:
                is_first = not place.floor and (len(levels) == 1 or place.row.where.startswith("--post"))
                level = levels[0] if is_first else known_level(place.floor, levels, place.row.where)
                spots[place.id] = self._put(place.id, kind, place.point, level, place.row.where, faults)[1]
            elif (place.name or place.id) in self.network.vertices:
                spots[place.id] = vertex_of(place, self.network, kind)
            else:
                raise InputError(f"{place.row.where}: has no position; give the {kind} an x and a y")
        self._warn_of(faults, kind)
        moved = {name: spot for name, spot in spots.items() if isinstance(spot, Snap)}
        if far := self.far_ones(moved):
            warn(f"{kind}s moved by more than {self.far:g} m: {some_of(far)}; that takes no time in the game")
        if kind == "target" and not self._stops:
            raise InputError(
                "no target stands on the floor; check that x and y are in the plan's own coordinates, "
                "which --preview shows, or add --outside if the outside may be walked"
            )
        return spots

    def join(self, has_posts: bool) -> tuple[list[str], list[str]]:
        """Make the links, once all places are known. Return the targets and new vertices that are posts."""
        group = self._add_flights()
        main = self._main_pieces(group)
        self._warn_of_shut_in(main)
        targets = [stop.name for piece in main for stop in self._stops[piece] if stop.kind == "target"]
        spacing = self._spacing(main) if self.options.post_spacing or not has_posts else None
        spread: list[str] = []
        for piece, stops in self._stops.items():
            space = self._spaces[piece[0]]
            spare = space.spread(piece[1], spacing) if spacing and piece in main else np.empty((0, 2))
            names = [self._numbered("post", point, piece[0]) for point in space.positions(spare)]
            if stops:
                with naming(space.floor.label):
                    self._add_walks(piece, stops, names, spare)
                spread += names
        self._take_notes(main, spacing, len(spread))
        return [] if has_posts else targets, spread

    def _put(
        self, name: str, kind: str, position: Point, level: str, where: str, faults: dict[str, list[str]]
    ) -> tuple[str, Spot]:
        """The new vertex, and the place's spot."""
        space = self._spaces[level]
        if not space.is_on_plan(point := space.metres(position)):
            frame = next(own for own in self.network.backdrops if own.level == level)
            raise InputError(
                f"{where}: {name!r} at {_spoken(position)} is off the plan, which runs from "
                f"{_spoken((frame.left, frame.top))} to {_spoken((frame.right, frame.bottom))}; "
                "give x and y in those coordinates"
            )
        stand = space.stand(point)
        distance = math.dist(point, stand.point) if stand else 0.0
        moved = space.positions(stand.point)[0] if stand and distance else position
        vertex = self._vertex(name, moved, level)
        if stand is None:
            is_outside = space.is_outside(point)
            faults[_OUTSIDE if is_outside else _NO_FLOOR].append(name)
            self._mark(Decision.OUTSIDE if is_outside else Decision.IN_WALL, [position], name, level)
            self.cut_off.add(name)
            return vertex, vertex
        if distance:
            fault = _CROSSED if stand.crossed else _IN_DOUBT if stand.in_doubt else _IN_WALL
            faults[_NEAR_DOOR if space.is_outside(point) else fault].append(name)
            self._mark(Decision.IN_WALL, [position, moved], f"{name}, moved by {distance:.2f} m", level)
        self._stops[level, stand.piece].append(_Stop(vertex, kind, stand.point))
        return vertex, Snap(moved, distance, vertex) if distance else vertex

    def _warn_of(self, faults: dict[str, list[str]], kind: str) -> None:
        for fault, names in faults.items():
            mend = "check them in --preview"
            if fault in (_OUTSIDE, _NEAR_DOOR):
                mend = "move them, close the gaps in the outer wall with --doors, or add --outside"
            warn(f"{kind}s {fault}: {some_of(names, 20)}; {mend}")

    def _add_flights(self) -> dict[str, int]:
        """It returns the same number for all vertices that reach each other."""
        faults, vertices = defaultdict[str, list[str]](list), {}
        for flight in self._building.flights:
            for end in flight.ends:
                if (key := (end.name, end.level, end.point)) not in vertices:
                    name = f"{end.name}, floor {end.level}"
                    vertices[key] = self._put(name, LANDING, end.point, end.level, end.where, faults)[0]
            tail, head = (vertices[end.name, end.level, end.point] for end in flight.ends)
            level = Level(floors=tuple(end.level for end in flight.ends), ordered=True)
            self.network.links.append(Link(tail, head, False, None, level=level, seconds=flight.seconds))
        self._warn_of(faults, LANDING)
        pairs = [(link.tail, link.head) for link in self.network.links]
        pairs += [(stops[0].name, stop.name) for stops in self._stops.values() for stop in stops]
        return pieces_of(self.network.vertices, pairs)

    def _main_pieces(self, group: dict[str, int]) -> list[Piece]:
        """Of the groups of pieces that stairs join, the largest with a target."""
        groups = defaultdict(list)
        for piece, stops in self._stops.items():
            groups[group[stops[0].name]].append(piece)
        return max(
            (own for own in groups.values() if any(s.kind == "target" for p in own for s in self._stops[p])),
            key=self._area,
        )

    def _area(self, pieces: Sequence[Piece]) -> float:
        return sum(float(self._spaces[level].areas[number]) for level, number in pieces)

    def _warn_of_shut_in(self, main: Sequence[Piece]) -> None:
        names, barriers = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        for (level, number), stops in self._stops.items():
            space = self._spaces[level]
            # A lift that is drawn as a closed box joins nothing.
            is_shaft = number > 0 and len(stops) == 1 and stops[0].kind == LANDING
            if (level, number) in main and not is_shaft:
                continue
            others = [own for at, own in main if at == level and own != number] or [0] * (number > 0)
            if not others:
                self.cut_off.update(own := [stop.name for stop in stops])
                warn(f"no way leads to floor {level!r}, with {some_of(own, 20)}; give or check --stairs")
            else:
                barrier = self._barrier(space, number, others, stops[0].name)
                for stop in stops:
                    names[stop.kind].append(stop.name)
                    barriers[stop.kind].append(barrier)
            for stop in stops:
                self._mark(Decision.SHUT_IN, space.positions(stop.point), stop.name, level)
        for kind, own in names.items():
            self.cut_off.update(own)
            where = "; ".join([*dict.fromkeys(barriers[kind])][:3])
            warn(
                f"{kind}s that are shut in: {some_of(own, 20)}; {where}; "
                "open a door with --doors, or check --clearance and --preview"
            )
        level = main[0][0]
        if not self.options.outside and self._area(main) < SMALL_SHARE * self._area([(level, 0)]):
            own = [stop.name for piece in main for stop in self._stops[piece]]
            warn(
                f"{some_of(own, 20)} may be shut in, on {self._area(main):,.0f} m² that no way joins to the "
                f"largest floor; {self._barrier(self._spaces[level], main[0][1], [0], own[0])}; "
                "open a door with --doors"
            )
            for stop in self._stops[main[0]]:
                self._mark(Decision.SHUT_IN, self._spaces[level].positions(stop.point), stop.name, level)

    def _barrier(self, space: Space, piece: int, others: list[int], name: str) -> str:
        ends = space.narrowest(piece, others)
        self._mark(Decision.NARROWEST, space.positions(ends), f"round {name}", space.floor.level)
        if space.borders_outside(piece):
            return f"{name!r} has a way to the outside, which --outside would allow"
        what = "a line" if space.lines_between(ends[0], ends[1:]).any() else "a gap too narrow to pass"
        middle = _spoken(space.positions(ends.mean(axis=0))[0])
        return f"the narrowest barrier round {name!r} is {what} at {middle}"

    def _spacing(self, main: Sequence[Piece]) -> float:
        area = self._area(main)
        spacing = self.options.post_spacing or max(LEAST_SPACING, float(f"{(area / USUAL_POSTS) ** 0.5:.1g}"))
        if spacing < (least := math.sqrt(area / MOST_POSTS)):
            raise InputError(
                f"--post-spacing {spacing:g} gives more than {MOST_POSTS:,} posts on {area:,.0f} m²; "
                f"use at least {1.05 * least:.2g}"
            )
        return spacing

    def _add_walks(self, piece: Piece, stops: Sequence[_Stop], posts: Sequence[str], spare: Floats) -> None:
        (level, number), network = piece, self.network
        space, names = self._spaces[level], dict(enumerate([*(stop.name for stop in stops), *posts]))
        if len(names) < 2:
            return
        places = np.vstack([*(stop.point for stop in stops), spare])
        points, chains = shortest_ways(FreeSpace(space.pieces[number]), places, len(stops))
        positions = space.positions(points)
        positions[: len(names)] = [network.vertices[name] or positions[i] for i, name in names.items()]
        for end in sorted({end for chain in chains for end in (chain[0], chain[-1])} - set(names)):
            names[end] = self._numbered("corner", positions[end], level)
        floor = Level(floors=(level,)) if level else GROUND
        network.links += [
            Link(names[chain[0]], names[chain[-1]], False, None, [positions[i] for i in chain], level=floor)
            for chain in chains
        ]

    def _take_notes(self, main: Sequence[Piece], spacing: float | None, posts: int) -> None:
        floors = [space.floor for space in self._spaces.values()]
        specks = sum(floor.specks for floor in floors)
        self.notes["floor"] = (
            f"{self._area(main):,.0f} m² within reach, at least {clearance_of(self.options):g} m from walls"
            + f"; {counted(specks, 'speck')} ignored" * bool(specks)
            + f"; {counted(posts, 'post')} spread about {spacing or 0:g} m apart" * bool(spacing)
        )
        paper = sum(floor.outside.sum() * pixel_metres(floor.drawing) ** 2 for floor in floors)
        self.notes["outside"] = (
            "may be walked"
            if self.options.outside
            else f"{paper:,.0f} m² round the outer walls are not walked (--outside allows it)"
            if paper
            else "none found, so all that is light is floor"
        )
        if flights := self._building.flights:
            lifts, stairs = ({f.ends[0].name for f in flights if f.is_lift == kind} for kind in (True, False))
            times = dict.fromkeys(f"{pick(f.seconds for f in flights):g}" for pick in (min, max))
            self.notes["stairs"] = (
                f"{counted(len(stairs), 'staircase')} and {counted(len(lifts), 'lift')}; "
                f"a flight or a ride takes {' to '.join(times)} s"
            )

    def _numbered(self, word: str, position: Point, level: str) -> str:
        self._counts[word] += 1
        return self._vertex(f"{word} {self._counts[word]}", position, level)

    def _vertex(self, name: str, position: Point, level: str) -> str:
        while name in self.network.vertices:
            name += "'"
        self.network.vertices[name] = position
        if level:
            self.network.floors[name] = level
        return name

    def _mark(self, decision: Decision, points: Sequence[Point], note: str, level: str) -> None:
        self.network.marks.append(Mark(decision, points, note, level))


def _spoken(position: Point) -> str:
    return f"({round(position[0], 2):.10g}, {round(position[1], 2):.10g})"
