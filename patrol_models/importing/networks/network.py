"""A network as its file gives it, before travel times and targets."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.game.instance import MAX_EDGES, MAX_VERTICES
from patrol_models.importing.geometry.ground import LON_LAT, Point
from patrol_models.importing.names import COLUMN_NAMES
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.table import Row, Table

if TYPE_CHECKING:
    import networkx as nx

_FORWARD = {"yes", "y", "true", "1", "x", "ft", "directed", "oneway", "one-way", "one way"}
_BACKWARD = {"-1", "reverse", "tf"}
_BOTH = {
    "",
    "no",
    "n",
    "false",
    "0",
    "b",
    "both",
    "undirected",
    "two-way",
    "two way",
    "reversible",
    "alternating",
}


@dataclass(frozen=True, slots=True)
class Link:
    """A way between two vertices. It takes ``share`` of the time or length in its ``row`` of attributes.

    ``shape`` is its course from tail to head, if the file gives one. A link with no row closes a gap.
    """

    tail: str
    head: str
    one_way: bool
    row: Row | None
    shape: Sequence[Point] | None = None
    share: float = 1.0


@dataclass
class Network:
    """``aliases`` are other names of vertices: ids that labels replaced, or labels."""

    format: str
    vertices: dict[str, Point | None]
    links: list[Link]
    attributes: Table
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    crs: str = ""
    # The metres in one unit of the length attribute, and of the coordinates, if the file says so.
    metres_per_length: float | None = None
    metres_per_coordinate: float | None = None

    def __post_init__(self) -> None:
        check_size(len(self.vertices), len(self.links))
        if not self.links:
            raise InputError("has no edges; check that this is the file of the network")

    @property
    def directed(self) -> bool:
        return any(link.one_way for link in self.links)

    def shape(self, link: Link) -> Sequence[Point] | None:
        tail, head = self.vertices[link.tail], self.vertices[link.head]
        return link.shape or (None if tail is None or head is None else (tail, head))

    def vertex_named(self, name: str) -> str | None:
        # A table that passed through floating point has 12.0 for 12.
        for spelling in (name, re.sub(r"(?<=\d)[.,]0$", "", name)):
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


def direction(row: Row, column: str | None, default: int) -> int:
    """1 for one-way, -1 for one-way against the order of its ends, 0 for two-way."""
    if not (word := row.text(column).casefold()):
        return default
    for words, way in ((_FORWARD, 1), (_BACKWARD, -1), (_BOTH, 0)):
        if word in words:
            return way
    raise InputError(
        f"{row.where}: {column!r} is {row.text(column)!r}; write yes, no, or -1 for the reverse way"
    )


def graph_network(
    format: str,
    nodes: Sequence[tuple[str, Row]],
    links: Sequence[Link],
    options: ImportOptions,
    crs: str = "",
) -> Network:
    """Assemble the nodes and edges of a graph file, whose vertices may have labels and coordinates."""
    ids = [name for name, _ in nodes]
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        raise InputError(f"duplicate node id {some_of(repeated)}; give each node its own")
    table = Table([row for _, row in nodes], options)
    # GML's ids, and n0, n1, ... in GraphML, are made up by the program that saved the file.
    serial = format == "GML" or all(re.fullmatch(r"n\d+(::n\d+)*", name) for name in ids)
    label_column = next((c for name in ("label", "name") for c in table.header if c.casefold() == name), None)
    labels = {name: " ".join(row.text(label_column).split()) for name, row in nodes}
    names = _labels_as_names(labels) if serial else {name: name for name in ids}
    aliases: dict[str, list[str]] = {}
    for name in ids:
        for alias in {name, labels[name]} - {"", names[name]}:
            aliases.setdefault(alias, []).append(names[name])
    points, crs = _positions(table, crs)
    renamed = []
    for link in links:
        assert link.row is not None
        for end in (link.tail, link.head):
            if end not in names:
                raise InputError(f"{link.row.where} ends at {end!r}, which is not a node; add the node")
        renamed.append(Link(names[link.tail], names[link.head], link.one_way, link.row, link.shape))
    attributes = Table([link.row for link in links if link.row], options)
    return Network(format, dict(zip(names.values(), points, strict=True)), renamed, attributes, aliases, crs)


def _labels_as_names(labels: Mapping[str, str]) -> dict[str, str]:
    counts = Counter(labels.values())
    names = {name: label if label and counts[label] == 1 else name for name, label in labels.items()}
    if len(set(names.values())) < len(names):
        warn("the network's labels clash with its ids, so its vertices keep their ids")
        return {name: name for name in labels}
    return names


def _positions(nodes: Table, crs: str) -> tuple[list[Point | None], str]:
    x, y, lon, lat = (
        next((c for name in COLUMN_NAMES[role] for c in nodes.header if c.casefold() == name), None)
        for role in ("x", "y", "lon", "lat")
    )
    if lon and lat and not (x and y and (crs or nodes.options.crs)):
        x, y, crs = lon, lat, LON_LAT
    if not (x and y):
        return [None] * len(nodes.rows), ""

    def position(row: Row) -> Point | None:
        if {row.text(x).casefold(), row.text(y).casefold()} & {"", "nan"}:
            return None
        return nodes.number(row, x), nodes.number(row, y)

    return [position(row) for row in nodes.rows], crs
