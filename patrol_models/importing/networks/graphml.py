"""GraphML as OSMnx, yEd, igraph, Gephi and networkx write it.

networkx's own reader refuses a mix of directed and undirected edges, and ignores yEd's arrowheads.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from patrol_models.basics.errors import InputError
from patrol_models.basics.xml_file import parse_xml
from patrol_models.importing.networks.graph import drawn_link, graph_network
from patrol_models.importing.networks.network import Link, Network, check_size
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_text
from patrol_models.importing.tables.table import Row


def read_graphml(text: str, options: ImportOptions) -> Network:
    root = parse_xml(text)
    graphs = root.findall("graph")
    if root.tag != "graphml" or not graphs:
        raise InputError(
            f"is XML (<{root.tag}>) but holds no GraphML graph; export the network as GraphML, KML or GPX"
        )
    if len(graphs) > 1:
        raise InputError(f"holds {len(graphs)} graphs; save the site's graph in a file of its own")
    if root.find(".//hyperedge") is not None:
        raise InputError("holds a hyperedge; replace it with edges between two nodes")
    keys = _Keys(root)
    nodes = []
    for number, (node, _) in enumerate(_items(graphs[0], "node"), 1):
        name = _required(node, "id", number)
        nodes.append((name, Row.of(f"node {name!r}", keys.fields(node).items())))
    links = [
        _link(edge, number, keys, directed or options.directed)
        for number, (edge, directed) in enumerate(_items(graphs[0], "edge"), 1)
    ]
    check_size(len(nodes), len(links))
    return graph_network("GraphML", nodes, links, options, keys.fields(graphs[0]))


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


def _items(graph: Element, tag: str, directed: bool = False) -> Iterator[tuple[Element, bool]]:
    """The nodes or edges of a graph and its groups, each with whether its own graph is directed."""
    if default := graph.get("edgedefault", "").strip().casefold():
        directed = default == "directed"
    for child in graph:
        if child.tag == tag:
            yield child, directed
        for inner in child.findall("graph"):
            yield from _items(inner, tag, directed)


def _required(item: Element, attribute: str, number: int) -> str:
    if not (text := as_text(item.get(attribute))):
        raise InputError(f"{item.tag} number {number} has no {attribute!r}; add it")
    return text


def _link(edge: Element, number: int, keys: _Keys, directed: bool) -> Link:
    tail, head = _required(edge, "source", number), _required(edge, "target", number)
    row = Row.of(f"edge {tail!r} to {head!r}", keys.fields(edge).items())
    link = Link(tail, head, edge.get("directed", str(directed)).strip().casefold() in ("true", "1"), row)
    if (arrows := edge.find("data//Arrows")) is not None:
        at_tail, at_head = (arrows.get(end, "none") != "none" for end in ("source", "target"))
        return drawn_link(link, at_tail, at_head)
    return link
