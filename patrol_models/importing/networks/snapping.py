"""Find the point of the network that is nearest to each target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_models.basics.errors import InputError
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.geometry.segments import Segments
from patrol_models.importing.networks.network import Network

# Links this close to the nearest one, as a share of the network's size, run along the same street.
SAME_STREET = 1e-7


@dataclass(frozen=True)
class Snap:
    """At ``vertex``, or else inside the links of ``cuts``: each an index, and a fraction of its length."""

    point: Point
    distance: float
    vertex: str | None = None
    cuts: tuple[tuple[int, float], ...] = ()


def snap(points: Sequence[Point], network: Network, ground: Ground, to: str) -> list[Snap]:
    shapes = {i: shape for i, link in enumerate(network.links) if (shape := network.shape(link))}
    if to == "vertex":
        return _to_vertices(points, network, ground)
    if not shapes:
        raise InputError("no edge of the network has coordinates at both ends; use --snap-to vertex")
    segments, links = Segments(list(shapes.values()), ground), list(shapes)
    return [_to_edges(point, network, segments, links) for point in points]


def _to_vertices(points: Sequence[Point], network: Network, ground: Ground) -> list[Snap]:
    linked = {end for link in network.links for end in (link.tail, link.head)}
    located = [(name, point) for name, point in network.vertices.items() if point and name in linked]
    if not located:
        raise InputError("no vertex on an edge has coordinates; give each target a 'vertex'")
    positions, snaps = ground.in_space([point for _, point in located]), []
    for position in ground.in_space(points):
        distances = np.linalg.norm(positions - position, axis=1)
        name, point = located[distances.argmin()]
        snaps.append(Snap(point, float(distances.min()), name))
    return snaps


def _to_edges(point: Point, network: Network, segments: Segments, links: Sequence[int]) -> Snap:
    ground = segments.ground
    noise = SAME_STREET * ground.size
    fractions, distances = segments.nearest(np.array(point), slice(None))
    best = int(distances.argmin())
    spot, nearest = segments.point(best, fractions[best]), network.links[links[segments.line[best]]]
    distance = float(ground.distances([point], [spot])[0])
    along = segments.along(best, fractions[best])
    for end, away in (
        (nearest.tail, along),
        (nearest.head, segments.line_lengths[segments.line[best]] - along),
    ):
        if away <= noise:
            return Snap(spot, distance, end)
    # A two-way street may be two one-way links, and both must pass the target. A bridge above must not.
    cuts: dict[int, float] = {}
    for segment in np.flatnonzero(distances <= distances[best] + noise).tolist():
        line, fraction = segments.line[segment], fractions[segment]
        link = network.links[links[line]]
        apart = np.linalg.norm(np.subtract(segments.point(segment, fraction), spot) * ground.stretch)
        if {link.tail, link.head} == {nearest.tail, nearest.head} and apart <= 2 * noise:
            cuts.setdefault(
                links[line], segments.along(segment, fraction) / float(segments.line_lengths[line])
            )
    return Snap(spot, distance, cuts=tuple(cuts.items()))
