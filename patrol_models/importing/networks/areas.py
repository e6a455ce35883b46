"""An area of a network, which a patroller crosses by the shortest way between its entrances."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.free_space import FreeSpace
from patrol_models.importing.geometry.ground import Ground, Point
from patrol_models.importing.networks.network import Link

# Undoes the rounding of a corner's way there and back through metres.
DECIMALS = 9


class Outlined:
    """Its links are like ``kind``, and ``links`` has the indices in the network of those first made.

    The ``outlines`` may be several pieces of one ring. If they enclose nothing, the area ``is_empty``.
    """

    def __init__(
        self, kind: Link, outlines: Sequence[Sequence[Point]], holes: Sequence[bool], ground: Ground
    ) -> None:
        shapely = optional_module("shapely", "geo", "crossing areas")
        self.kind, self.links, self._ground = kind, list[int](), ground
        self._origin, self._entrances = ground.unwrapped(outlines[0][:1])[0], list[tuple[str, Point]]()

        def enclosed(is_hole: bool) -> list[Any]:
            lines = [
                shapely.linestrings(self._flat(o))
                for o, h in zip(outlines, holes, strict=True)
                if h == is_hole
            ]
            faces = shapely.polygonize(shapely.get_parts(shapely.union_all(lines)))
            return [shapely.polygons(face.exterior) for face in shapely.get_parts(faces)]

        inner = enclosed(True)
        # An island in a hole is no part of that hole.
        parts = [own - shapely.union_all([h for h in inner if not h.covers(own)]) for own in enclosed(False)]
        shape = shapely.union_all(parts)
        self.is_empty = not shape.area
        self._space = FreeSpace(shape)

    def _flat(self, points: Sequence[Point]) -> Floats:
        return (self._ground.unwrapped(points) - self._origin) * self._ground.stretch

    def holds(self, point: Point) -> bool:
        return self._space.holds(self._flat([point])[0])

    def enter(self, name: str, point: Point, is_entrance: bool = True) -> list[Link]:
        """Links from this vertex to the entrances so far, the shortest first. It may become one itself."""
        links = []
        for place, bends in self._space.add(self._flat([point])[0], is_entrance).items():
            head, end = self._entrances[place]
            corners = np.round(bends / self._ground.stretch + self._origin, DECIMALS).tolist()
            shape = [point, *(self._ground.wrapped(*corner) for corner in corners), end]
            links.append(replace(self.kind, tail=name, head=head, shape=shape))
        self._entrances += [(name, point)] * is_entrance
        return links
