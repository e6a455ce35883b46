"""Shared nodes for ways that cross or nearly touch, where the user asks for them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, pairwise

import numpy as np

from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.networks.network import Link
from patrol_models.importing.osm.features import Feature


def repair(
    features: list[Feature], points: dict[int, Point], ground: Ground, at_crossings: bool, tolerance: float
) -> list[Mark]:
    """Ways on different floors or layers stay apart. A gap becomes a feature with no row."""
    shapely = optional_module("shapely", "geo", "joining ways")
    segments = [
        (own, line, place) for own in features for line in own.lines for place in range(len(line) - 1)
    ]
    ends = np.array([[points[node] for node in line[place : place + 2]] for _, line, place in segments])
    tree = shapely.STRtree(lines := shapely.linestrings(ground.unwrapped(ends) * ground.stretch))
    levels = [(own.kind.level.layer, own.kind.level.floors or ("0",)) for own, _, _ in segments]
    numbers, marks = count(max(points) + 1), []
    inserted: dict[int, list[tuple[float, int]]] = defaultdict(list)

    def node_on(*among: int, at: object) -> int:
        points[node := next(numbers)] = ground.wrapped(*shapely.get_coordinates(at)[0] / ground.stretch)
        for segment in among:
            inserted[segment].append((lines[segment].project(at), node))
        return node

    for one, other in tree.query(lines, "crosses").T.tolist() if at_crossings else ():
        if one < other and levels[one] == levels[other]:
            marks.append(Mark(Decision.JOINED, [points[node_on(one, other, at=lines[one] & lines[other])]]))
    for node, own in _dead_ends(segments) if tolerance else ():
        end = shapely.points(ground.unwrapped([points[node]])[0] * ground.stretch)
        near = tree.query(end, "dwithin", tolerance).tolist()
        near = [s for s in near if levels[s] == levels[own] and segments[s][1] is not segments[own][1]]
        if near:
            best = min(near, key=lambda segment: lines[segment].distance(end))
            other = node_on(best, at=lines[best].interpolate(lines[best].project(end)))
            features.append(Feature(Link("", "", False, None), [[node, other]]))
            marks.append(Mark(Decision.GAP, [points[node], points[other]]))
    for segment in sorted(inserted, reverse=True):
        _, line, place = segments[segment]
        line[place + 1 : place + 1] = [node for _, node in sorted(inserted[segment])]
    return marks


def _dead_ends(segments: Sequence[tuple[Feature, list[int], int]]) -> Iterator[tuple[int, int]]:
    """Each node that only one segment has, with that segment."""
    pairs = [next(pairwise(line[place : place + 2])) for _, line, place in segments]
    uses = Counter(node for pair in pairs for node in pair)
    return ((node, segment) for segment, pair in enumerate(pairs) for node in pair if uses[node] == 1)
