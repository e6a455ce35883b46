"""The network of an extract. Ways meet where they share a node, unless a barrier or a lift is there."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import chain, combinations, count, pairwise

from patrol_models.basics.errors import InputError, counted, warn
from patrol_models.importing.geometry.ground import LON_LAT, Ground, Point
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.networks.areas import Outlined
from patrol_models.importing.networks.levels import floor_order
from patrol_models.importing.networks.network import OSM, Level, Link, Network, check_size
from patrol_models.importing.networks.systems import named_system
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.osm.extract import Extract, read_extract
from patrol_models.importing.osm.features import Feature, barrier_at, usable_features
from patrol_models.importing.osm.repairs import repair
from patrol_models.importing.tables.table import Row

# A node, or where that stands for several vertices, the node and what tells them apart.
Key = int | tuple[int, Hashable]


def read_osm(content: bytes, kind: str, options: ImportOptions) -> Network:
    if options.mode is None:
        warn("the map is read for a patroller on foot; --mode walk or --mode drive says which is meant")
        options = replace(options, mode="walk")
    extract = read_extract(content, kind)
    features, table, marks = usable_features(extract, options)
    if not features:
        raise InputError("holds no ways with their nodes; export the map with its nodes and ways")
    ground = Ground((extract.points[own.lines[0][0]] for own in features), LON_LAT, None)
    if options.join == "crossings" or options.tolerance:
        marks += repair(features, extract.points, ground, options.join == "crossings", options.tolerance or 0)
    graph = _Graph(extract, features, ground, options)
    return Network(
        OSM,
        graph.vertices,
        graph.links,
        table,
        aliases=graph.aliases,
        crs=named_system(LON_LAT, options),
        floors=graph.floors,
        joins="crossings" if options.join == "crossings" else "points",
        marks=marks + graph.marks,
        areas=graph.areas,
    )


class _Graph:
    """Vertices are named v1, v2, ... as the ways come to them, and answer to their nodes' ids too."""

    def __init__(
        self, extract: Extract, features: list[Feature], ground: Ground, options: ImportOptions
    ) -> None:
        self._points, self._node_tags, self._ground = extract.points, extract.node_tags, ground
        self._stretch = ground.stretch.tolist()
        self._names, self._serial = dict[Key, str](), count()
        self.vertices, self.floors, self.aliases = (
            dict[str, Point | None](),
            dict[str, str](),
            dict[str, list[str]](),
        )
        self.links, self.marks, self.areas = list[Link](), list[Mark](), list[Outlined]()
        self._outdoors = {
            node for own in features if not _is_indoor(own) for line in own.lines for node in line
        }
        used = self._outdoors.union(*(line for own in features if _is_indoor(own) for line in own.lines))
        tagged = {node: tags for node, tags in extract.node_tags.items() if node in used}
        self._shut = {node: why for node, tags in tagged.items() if (why := barrier_at(tags, options))}
        shafts = [own for own in features if own.is_area and own.tag("highway") == "elevator"]
        features = [own for own in features if not (own.is_area and own.tag("highway") == "elevator")]
        lifts = [[node] for node, tags in tagged.items() if tags.get("highway") == "elevator"]
        # A node in a shaft's outline belongs to that lift.
        lifts = [*lifts * (options.mode == "walk"), *(list(chain(*own.lines)) for own in shafts)]
        self._lift_of = {
            node: number for number, nodes in enumerate(lifts) for node in nodes if node not in self._shut
        }
        self._landings: dict[int, dict[Key, Level]] = defaultdict(dict)
        self._levels_known = self._lifts_with_levels(features)
        keyed = [self._keyed(own) for own in features]
        self._uses = Counter(
            chain.from_iterable(_stops(own, lines) for own, lines in zip(features, keyed, strict=True))
        )
        self._uses.update(key for landings in self._landings.values() for key in landings)
        check_size(sum(uses > 1 for uses in self._uses.values()), 0)
        for feature, lines in zip(features, keyed, strict=True):
            self._add_area(feature, lines) if feature.is_area else self._add_lines(feature, lines)
        for landings in self._landings.values():
            self._add_lift(landings)
        self._warn_of_barriers()

    def _lifts_with_levels(self, features: list[Feature]) -> set[int]:
        """The lifts whose ways say what level they are on. At the others, each way has its own."""
        return {
            self._lift_of[node]
            for own in (features if self._lift_of else ())
            if own.kind.level != Level()
            for node in self._lift_of.keys() & chain(*own.lines)
        }

    def _keyed(self, feature: Feature) -> list[list[Key]]:
        """The feature's lines, with a key for each node. A way comes apart at a barrier."""
        own, level, is_indoor = next(self._serial), feature.kind.level, _is_indoor(feature)
        lines: list[list[Key]] = []
        for line in feature.lines:
            if not is_indoor and self._shut.keys().isdisjoint(line) and self._lift_of.keys().isdisjoint(line):
                lines.append(list(line))
                continue
            lines.append([])
            for node in line:
                key: Key = node
                if node in self._shut and not feature.is_area:
                    lines[-1].append((node, next(self._serial)))
                    lines.append([])
                    key = node, next(self._serial)
                elif node in self._shut:
                    key = node, own
                elif (lift := self._lift_of.get(node)) is not None:
                    floors = level.floors or (f"{level.layer:g}",)
                    key = node, floors if lift in self._levels_known else own
                    self._landings[lift][key] = Level(floors=floors)
                elif is_indoor and node not in self._outdoors:
                    # Floors above each other often share their corners, and rooms have walls between doors.
                    is_wall = feature.tag("indoor") == "room" and not self._is_door(node)
                    key = node, own if is_wall else level.floors or ("0",)
                lines[-1].append(key)
        return lines if feature.is_area else [line for line in lines if len(line) > 1]

    def _is_door(self, node: int) -> bool:
        return not self._node_tags.get(node, {}).keys().isdisjoint(("door", "entrance"))

    def _point(self, key: Key) -> Point:
        return self._points[key if isinstance(key, int) else key[0]]

    def _vertex(self, key: Key, floors: tuple[str, ...] = ()) -> str:
        if (name := self._names.get(key)) is None:
            self._names[key] = name = f"v{len(self._names) + 1}"
            self.vertices[name] = self._point(key)
            self.aliases.setdefault(str(key if isinstance(key, int) else key[0]), []).append(name)
        if len(floors) == 1:
            self.floors.setdefault(name, floors[0])
        return name

    def _add_lines(self, feature: Feature, lines: Iterable[list[Key]]) -> None:
        kind, uses, is_lift = feature.kind, self._uses, feature.tag("highway") == "elevator"
        pieces = []
        for line in lines:
            shape = list(map(self._point, line))
            cuts = [0, *(place for place in range(1, len(line) - 1) if uses[line[place]] > 1), len(line) - 1]
            names = pairwise(self._vertex(line[place], kind.level.floors) for place in cuts)
            pieces += [
                (*ends, shape[start : end + 1])
                for ends, (start, end) in zip(names, pairwise(cuts), strict=True)
            ]
        # A time or length among a way's tags is for all of it, and so is the ride of a lift drawn as a line.
        lengths = [self._length(shape) for _, _, shape in pieces] if len(pieces) > 1 else [1.0] * len(pieces)
        whole, ride = sum(lengths), _floors_between(kind.level.floors) if is_lift else 0
        self.links += (
            Link(
                tail,
                head,
                kind.one_way,
                kind.row,
                shape,
                own / whole,
                None,
                kind.level,
                kind.turned,
                ride * own / whole,
            )
            for (tail, head, shape), own in zip(pieces, lengths, strict=True)
        )
        if is_lift:
            self.marks.append(Mark(Decision.LIFT, [self._points[node] for node in feature.lines[0]]))

    def _length(self, shape: list[Point]) -> float:
        """Near enough to share a way out among its pieces, and never 0."""
        east, north = self._stretch
        return sum(math.hypot((a[0] - b[0]) * east, (a[1] - b[1]) * north) for a, b in pairwise(shape)) + 1e-9

    def _add_area(self, feature: Feature, lines: list[list[Key]]) -> None:
        outlines = [list(map(self._point, line)) for line in lines]
        entrances = [key for key in dict.fromkeys(chain(*lines)) if self._uses[key] > 1]
        if feature.tag("indoor") == "room" and _is_indoor(feature) and not entrances:
            self.marks.append(Mark(Decision.LEFT_OUT, outlines[0], "a room with no door"))
            return
        first, area = len(self.links), Outlined(feature.kind, outlines, feature.holes, self._ground)
        self._add_lines(feature, lines)
        if area.is_empty:
            where = feature.kind.row.where if feature.kind.row else ""
            warn(
                f"the outline of an area such as {where} is not closed, so only its rim is walked; "
                "extract the map with complete relations"
            )
            return
        for key in entrances:
            self.links += area.enter(self._vertex(key), self._point(key))
        for line in (line for line in lines if set(entrances).isdisjoint(line)):
            # The rim of a hole joins the rest, so that what stands in the hole may snap to it.
            self.links += area.enter(self._vertex(line[0]), self._point(line[0]), not entrances)[:1]
        area.links = list(range(first, len(self.links)))
        self.areas.append(area)
        self.marks.append(Mark(Decision.AREA, outlines[0], feature.tag("name")))

    def _add_lift(self, landings: dict[Key, Level]) -> None:
        row, rides = Row("a lift", {"highway": "elevator"}), 0
        for (one, here), (other, there) in combinations(landings.items(), 2):
            if one in self._names and other in self._names:
                floors = tuple(dict.fromkeys((*here.floors, *there.floors)))
                is_level = isinstance(one, tuple) and isinstance(other, tuple) and one[1] == other[1]
                ride, shape = (
                    0 if is_level else _floors_between(floors),
                    [self._point(one), self._point(other)],
                )
                self.links.append(
                    Link(
                        self._names[one],
                        self._names[other],
                        False,
                        row,
                        shape,
                        level=Level(floors=floors),
                        ride=ride,
                    )
                )
                rides += bool(ride)
        self.marks += [Mark(Decision.LIFT, [self._point(next(iter(landings)))])] * bool(rides)

    def _warn_of_barriers(self) -> None:
        self.marks += [Mark(Decision.BARRIER, [self._points[node]], why) for node, why in self._shut.items()]
        if self._shut:
            warn(
                f"the map has {counted(len(self._shut), 'closed barrier')}, which routes do not pass; "
                "--preview shows them, and --keys opens the gates and doors among them"
            )


def _is_indoor(feature: Feature) -> bool:
    return (
        feature.is_area
        and bool(feature.tag("indoor"))
        and not (
            feature.tag("highway") or feature.tag("public_transport") == "platform" or feature.tag("railway")
        )
    )


def _stops(feature: Feature, lines: list[list[Key]]) -> Iterable[Key]:
    """An area counts once at each of its nodes, so that only others make one an entrance."""
    return set(chain(*lines)) if feature.is_area else chain(*lines)


def _floors_between(floors: tuple[str, ...]) -> float:
    """At least one, since a ride is never free."""
    numbers = [number for number, _ in map(floor_order, floors) if number != float("inf")]
    return max(1.0, max(numbers, default=0) - min(numbers, default=0))
