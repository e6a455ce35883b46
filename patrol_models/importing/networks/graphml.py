"""GraphML as OSMnx, yEd, igraph, Gephi and networkx write it.

networkx's own reader refuses a mix of directed and undirected edges, and ignores yEd's arrowheads.
"""

import io
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import check_nesting
from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.networks.network import Link, Network, check_size, graph_network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_text, to_number
from patrol_models.importing.tables.table import Row


def read_graphml(text: str, options: ImportOptions) -> Network:
    root = _parse(text)
    graphs = root.findall("graph")
    if root.tag != "graphml" or not graphs:
        raise InputError(f"is XML (<{root.tag}>) but holds no GraphML graph; export the network as GraphML")
    if len(graphs) > 1:
        raise InputError(f"holds {len(graphs)} graphs; save the site's graph in a file of its own")
    if root.find(".//hyperedge") is not None:
        raise InputError("holds a hyperedge; replace it with edges between two nodes")
    keys = _Keys(root)
    nodes = []
    for number, node in enumerate(_items(graphs[0], "node"), 1):
        name = _required(node, "id", number)
        nodes.append((name, Row.of(f"node {name!r}", keys.fields(node).items())))
    directed = graphs[0].get("edgedefault", "").strip().casefold() == "directed" or options.directed
    links = [_link(edge, n, keys, directed) for n, edge in enumerate(_items(graphs[0], "edge"), 1)]
    details = keys.fields(graphs[0])
    network = graph_network("GraphML", nodes, links, options, as_text(details.get("crs")))
    if "osmnx" in details.get("created_with", "").casefold() or "osmid" in network.attributes.header:
        network.metres_per_length = 1.0
    network.links = [replace(link, shape=_course(link, network)) for link in network.links]
    return network


def _parse(text: str) -> Element:
    """Parse within the limits, and drop the namespaces from the tags."""
    depth, counts = 0, {"node": 0, "edge": 0}
    # The text is decoded already, so the declaration has nothing left to say.
    text = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text)
    try:
        for event, element in iterparse(io.StringIO(text), events=("start", "end")):
            if event == "start":
                check_nesting(depth := depth + 1)
                continue
            depth -= 1
            element.tag = element.tag.rpartition("}")[2]
            if element.tag in counts:
                counts[element.tag] += 1
                check_size(counts["node"], counts["edge"])
    except DefusedXmlException:
        raise InputError("declares XML entities, which are not expanded; remove its DOCTYPE") from None
    except ParseError as error:
        raise InputError(f"broken XML ({error}); mend it there, or export the file again") from None
    return element


class _Keys:
    """The declared attributes: their names and defaults."""

    def __init__(self, root: Element) -> None:
        self.names: dict[str | None, str] = {}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
        for key in root.findall("key"):
            name = self.names[key.get("id")] = as_text(key.get("attr.name") or key.get("id"))
            for kind, defaults in self.defaults.items():
                if key.get("for", "all") in (kind, "all") and (default := key.findtext("default")):
                    defaults[name] = default

    def fields(self, item: Element) -> dict[str, str]:
        fields = dict(self.defaults[item.tag])
        drawn: dict[str, str] = {}
        for data in item.findall("data"):
            if len(data):
                drawn |= _yed_fields(data)
            elif data.text:
                fields[self.names.get(data.get("key"), data.get("key", ""))] = data.text
        return drawn | fields


def _yed_fields(data: Element) -> dict[str, str]:
    fields = {}
    labels = (as_text(label.text) for tag in ("NodeLabel", "EdgeLabel") for label in data.iter(tag))
    if label := next(filter(None, labels), ""):
        fields["label"] = label
    if (box := data.find(".//Geometry")) is not None:
        for axis, size in (("x", "width"), ("y", "height")):
            try:
                fields[axis] = f"{float(box.get(axis, 0)) + float(box.get(size, 0)) / 2}"
            except ValueError:
                fields[axis] = box.get(axis, "")
    return fields


def _items(graph: Element, tag: str) -> Iterator[Element]:
    """The nodes or edges of a graph, with those inside its groups."""
    for child in graph:
        if child.tag == tag:
            yield child
        for inner in child.findall("graph"):
            yield from _items(inner, tag)


def _required(item: Element, attribute: str, number: int) -> str:
    if not (text := as_text(item.get(attribute))):
        raise InputError(f"{item.tag} number {number} has no {attribute!r}; add it")
    return text


def _link(edge: Element, number: int, keys: _Keys, directed: bool) -> Link:
    tail, head = _required(edge, "source", number), _required(edge, "target", number)
    row = Row.of(f"edge {tail!r} to {head!r}", keys.fields(edge).items())
    one_way = edge.get("directed", str(directed)).strip().casefold() in ("true", "1")
    # yEd calls every graph directed. What the user drew is in the arrowheads.
    if (arrows := edge.find("data//Arrows")) is not None:
        at_tail, at_head = (arrows.get(end, "none") != "none" for end in ("source", "target"))
        one_way = at_tail != at_head
        if one_way and at_tail:
            tail, head = head, tail
    return Link(tail, head, one_way, row)


def _course(link: Link, network: Network) -> list[Point] | None:
    """The bends of a street, from OSMnx's ``geometry``."""
    fields: Mapping[str, str] = link.row.cells if link.row else {}
    tail, head = network.vertices[link.tail], network.vertices[link.head]
    line = re.fullmatch(r"LINESTRING[ Z]*\((.+)\)", fields.get("geometry", ""), re.DOTALL)
    if not (line and tail and head and link.row):
        return None
    try:
        points = [(to_number(x, "."), to_number(y, ".")) for x, y, *_ in map(str.split, line[1].split(","))]
    except ValueError:
        raise InputError(
            f"{link.row.where}: 'geometry' is not a valid LINESTRING; mend or remove it"
        ) from None
    if math.dist(points[0], tail) > math.dist(points[-1], tail):
        points.reverse()
    # A geometry left in another coordinate system than its nodes says nothing about the course.
    if math.dist(points[0], tail) > sum(map(math.dist, points, points[1:])):
        return None
    return [tail, *points[1:-1], head]
