"""A network as its file gives it, before travel times and targets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol

from patrol_models.basics.errors import InputError, some_of, suggestion
from patrol_models.game.instance import MAX_EDGES, MAX_VERTICES
from patrol_models.game.scenery import Backdrop, Wall
from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.marks import Mark
from patrol_models.importing.tables.cells import without_decimals
from patrol_models.importing.tables.table import Row, Table

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, slots=True)
class Level:
    """``layer`` says what passes over what: 1 for a bridge, -1 for a tunnel. A stair has several ``floors``.

    They are ``ordered`` if the file gives the first as that of the tail, and the last as that of the head.
    """

    layer: float = 0
    floors: tuple[str, ...] = ()
    ordered: bool = False


GROUND = Level()
OSM = "OpenStreetMap"


@dataclass(frozen=True, slots=True)
class Link:
    """A way between two vertices. It takes ``share`` of the time or length in its ``row`` of attributes.

    ``shape`` is its course from tail to head, if the file gives one, and ``heights`` are those of its points.
    It is ``turned`` if it runs against the direction of its row. A link with no row closes a gap.
    A lift's ``ride`` is the number of floors that it passes.
    Stairs and lifts on a floor plan have their ``seconds``.
    """

    tail: str
    head: str
    one_way: bool
    row: Row | None
    shape: Sequence[Point] | None = None
    share: float = 1.0
    heights: Sequence[float] | None = None
    level: Level = GROUND
    turned: bool = False
    ride: float = 0
    seconds: float | None = None

    def reversed(self) -> "Link":
        level = replace(self.level, floors=self.level.floors[::-1]) if self.level.floors else self.level
        shape, heights = self.shape and self.shape[::-1], self.heights and self.heights[::-1]
        return Link(
            self.head,
            self.tail,
            self.one_way,
            self.row,
            shape,
            self.share,
            heights,
            level,
            not self.turned,
            self.ride,
            self.seconds,
        )


class Area(Protocol):
    """Open ground. ``links`` are the indices of its rim and its crossings, which are like ``kind``."""

    kind: Link
    links: list[int]

    def holds(self, point: Point) -> bool: ...

    def enter(self, name: str, point: Point) -> list[Link]:
        """The links that join a new vertex in it to the others."""


@dataclass
class Network:
    """``aliases`` are other names of vertices: ids that labels replaced, or labels.

    ``joins`` says where loose lines were joined, and ``marks`` where something was decided.
    A floor plan has ``backdrops``, and gets its vertices and links once its places are known.
    """

    format: str
    vertices: dict[str, Point | None]
    links: list[Link]
    attributes: Table
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    crs: str = ""
    # The metres in one unit of the length attribute, and of the coordinates, if the file says so.
    metres_per_length: float | None = None
    metres_per_coordinate: float | None = None
    speed_unit: str = ""
    nodes: Table | None = None
    labels: dict[str, str] = field(default_factory=dict)
    floors: dict[str, str] = field(default_factory=dict)
    heights: dict[str, float] = field(default_factory=dict)
    joins: str = ""
    marks: list[Mark] = field(default_factory=list)
    areas: Sequence[Area] = ()
    walls: Sequence[Wall] = ()
    backdrops: Sequence[Backdrop] = ()

    def __post_init__(self) -> None:
        check_size(len(self.vertices), len(self.links))
        if not (self.links or self.backdrops):
            raise InputError("has no edges; check that this is the file of the network")

    @property
    def directed(self) -> bool:
        return any(link.one_way for link in self.links)

    @property
    def points(self) -> list[Point]:
        """Those of the vertices, and the corners of the plans."""
        corners = [own for b in self.backdrops for own in ((b.left, b.top), (b.right, b.bottom))]
        return [*filter(None, self.vertices.values()), *corners]

    @property
    def has_coordinates(self) -> bool:
        return bool(self.backdrops) or any(self.vertices.values())

    def shape(self, link: Link) -> Sequence[Point] | None:
        tail, head = self.vertices[link.tail], self.vertices[link.head]
        return link.shape or (None if tail is None or head is None else (tail, head))

    def floors_of(self, link: Link) -> set[str]:
        if link.level.floors:
            return set(link.level.floors)
        return (
            {self.floors[end] for end in (link.tail, link.head) if end in self.floors}
            if self.floors
            else set()
        )

    def vertex_named(self, name: str) -> str | None:
        for spelling in (name, without_decimals(name), f"{name}.0"):
            if spelling in self.vertices:
                return spelling
            if len(found := self.aliases.get(spelling, ())) > 1:
                raise InputError(
                    f"{name!r} is the label of the vertices {some_of(found)}; use one of those ids"
                )
            if found:
                return found[0]
        return None

    def unknown_vertex(self, name: str) -> str:
        """The start of a message for a name that is no vertex."""
        digits = name.lstrip("0")
        padded = [vertex for vertex in self.vertices if vertex.lstrip("0") == digits]
        hint = f" (did you mean {padded[0]!r}?)" if padded else suggestion(name, self.vertices)
        return f"{name!r} is not a vertex of the network{hint or f' (it has {some_of(self.vertices, 3)})'}"

    def to_networkx(self) -> "nx.Graph":
        """The bare graph: a DiGraph if any link is one-way, with ``x`` and ``y`` where they are known."""
        import networkx as nx

        graph = nx.DiGraph() if self.directed else nx.Graph()
        for name, point in self.vertices.items():
            graph.add_node(name, **({} if point is None else {"x": point[0], "y": point[1]}))
        graph.add_edges_from((link.tail, link.head) for link in self.links)
        graph.add_edges_from((link.head, link.tail) for link in self.links if not link.one_way)
        return graph


def check_size(vertices: int, edges: int) -> None:
    for count, most, kind in ((vertices, MAX_VERTICES, "vertices"), (edges, MAX_EDGES, "edges")):
        if count > most:
            raise InputError(f"has more {kind} than the limit of {most:,}; cut it down to the site")
