"""The candidate posts: named, given by position, from a table, or spaced along the edges."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from patrol_models.basics.compass import position_in
from patrol_models.basics.errors import InputError
from patrol_models.basics.text import naming
from patrol_models.game.instance import MAX_TARGETS
from patrol_models.game.landmarks import POSITION
from patrol_models.importing.geometry.ground import LON_LAT, Point
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.geometry.segments import Segments
from patrol_models.importing.geometry.sources import Source, label_of, read_layer
from patrol_models.importing.names import POSITION_ROLES
from patrol_models.importing.networks.lengths import drawn_lengths
from patrol_models.importing.networks.network import Link, check_size
from patrol_models.importing.networks.snapping import Snap
from patrol_models.importing.places import read_places
from patrol_models.importing.placing import Placer, Spot
from patrol_models.importing.plans.placing import PlanPlacer
from patrol_models.importing.tables.table import Row, Table

ROLES = ("post", *(f"post-{role}" for role in POSITION_ROLES))


@dataclass
class Posts:
    """Those that are ``targets`` or ``vertices`` already, and the ``spots`` of new ones."""

    targets: list[str] = field(default_factory=list)
    vertices: list[str] = field(default_factory=list)
    spots: dict[str, Spot] = field(default_factory=dict)
    table: Table | None = None
    # With no post named, every vertex is a candidate.
    named: bool = False

    def ids(self, names: Mapping[str, str]) -> list[str] | None:
        """``names`` gives the id that each vertex of the network has in the game."""
        return (
            [*self.targets, *(names[vertex] for vertex in self.vertices), *self.spots] if self.named else None
        )


def read_posts(
    source: Source | None, placer: Placer, targets: Collection[str], lengths: Sequence[float] | None
) -> Posts:
    network, options = placer.network, placer.options
    posts = Posts(named=bool(options.posts) or source is not None)
    by_system: dict[str | None, list[tuple[Row, Point]]] = defaultdict(list)
    for text in map(str, options.posts):
        name, _, where = text.rpartition("=")
        row = Row(f"--post {text}", {"id": (name or text).strip()})
        if text in targets:
            posts.targets.append(text)
        elif (vertex := network.vertex_named(text)) is not None:
            posts.vertices.append(vertex)
        elif found := POSITION.fullmatch(where):
            by_system[options.points_crs].append((row, (float(found[1]), float(found[2]))))
        elif degrees := position_in(where):
            by_system[LON_LAT].append((row, degrees))
        else:
            raise InputError(f"post {network.unknown_vertex(text)}; give --post a vertex, a target, or X,Y")
    for crs, given in by_system.items():
        with naming("--post"):
            if not network.has_coordinates:
                raise InputError(
                    "the network has no coordinates; name a vertex, or give them with --nodes FILE"
                )
            plain = Table([row for row, _ in given], type(options)(points_crs=crs))
            points = [{"type": "Point", "coordinates": list(point)} for _, point in given]
            _add(posts, Layer("", plain, points), placer, targets)
    if source is not None:
        with naming(label_of(source, "posts")):
            layer = read_layer(source, "posts", ROLES, options, MAX_TARGETS)
            posts.table = layer.table
            _add(posts, layer, placer, targets)
    if isinstance(placer, PlanPlacer):
        own_targets, spread = placer.join(posts.named)
        posts.targets += own_targets
        posts.vertices += spread
        posts.named = True
    elif options.post_spacing is not None:
        for name, snap in _spaced(placer, lengths, options.post_spacing):
            while name in posts.spots or name in targets or name in network.vertices:
                name += "'"
            posts.spots[name] = snap
    return posts


def _add(posts: Posts, layer: Layer, placer: Placer, targets: Collection[str]) -> None:
    own = []
    for place in read_places(layer, placer.network, "post"):
        if place.id in targets and place.name in ("", place.id) and not place.point:
            posts.targets.append(place.id)
        elif place.id in targets or place.id in posts.spots:
            raise InputError(
                f"{place.row.where}: a target or another post is called {place.id!r} too; "
                "rename the post, or leave its position out to wait at that target"
            )
        else:
            own.append(place)
    posts.spots |= placer.spots(own, "post")


def _spaced(placer: Placer, given: Sequence[float] | None, spacing: float) -> Iterator[tuple[str, Snap]]:
    network, ground = placer.network, placer.ground
    lengths = drawn_lengths(network, ground) if given is None else np.array(given)
    if np.isnan(lengths).any() or (given is None and not ground.metric):
        raise InputError("--post-spacing needs lengths in metres; give --speed, --crs or --length-unit")
    parts = np.ceil(lengths / spacing - 1e-9)
    check_size(len(network.vertices) + int(min(np.maximum(parts - 1, 0).sum() / 2, 1e18)), 0)
    # The two directions of a street share their posts.
    streets = defaultdict(list)
    for index in np.flatnonzero(parts > 1).tolist():
        link = network.links[index]
        ahead = link if link.tail <= link.head else link.reversed()
        streets[ahead.tail, ahead.head, tuple(ahead.shape or ())[1:-1]].append(index)
    for indices in streets.values():
        first, count = network.links[indices[0]], int(parts[indices[0]])
        for step, point in enumerate(_points_along(first, placer, count), 1):
            cuts = tuple(
                (i, (step if network.links[i].tail == first.tail else count - step) / count) for i in indices
            )
            yield f"{first.tail}-{first.head} {step}/{count}", Snap(point, 0.0, cuts=cuts)


def _points_along(link: Link, placer: Placer, parts: int) -> Sequence[Point | None]:
    if (shape := placer.network.shape(link)) is None:
        return [None] * (parts - 1)
    segments = Segments([shape], placer.ground)
    alongs = segments.line_lengths[0] * np.arange(1, parts) / parts
    which = np.searchsorted(segments.before, alongs, "right") - 1
    fractions = (alongs - segments.before[which]) / np.maximum(segments.lengths[which], math.ulp(0))
    return [segments.point(*cut) for cut in zip(which, fractions, strict=True)]
