"""A network whose nodes and edges are listed: a graph file, or a networkx graph."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.geometry.layer import Layer, layer_of
from patrol_models.importing.names import YES
from patrol_models.importing.networks.directions import directed
from patrol_models.importing.networks.ends import from_tail, node_points
from patrol_models.importing.networks.levels import with_levels
from patrol_models.importing.networks.lines import drawn_links
from patrol_models.importing.networks.network import Link, Network, check_size
from patrol_models.importing.networks.nodes import describe_vertices, label_column
from patrol_models.importing.networks.ways import usable
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_cell, as_text, as_words
from patrol_models.importing.tables.table import Row, Table

if TYPE_CHECKING:
    import networkx as nx


def drawn_link(link: Link, at_tail: bool, at_head: bool) -> Link:
    """yEd calls every graph directed. What the user drew is in the arrowheads."""
    link = replace(link, one_way=at_tail != at_head)
    return replace(link, tail=link.head, head=link.tail) if at_tail and not at_head else link


def read_networkx(graph: "nx.Graph", options: ImportOptions) -> Network:
    def row(where: str, data: Mapping[Any, Any]) -> Row:
        return Row.of(where, ((str(key), as_cell(value)) for key, value in data.items()))

    check_size(len(graph), graph.number_of_edges())
    nodes = [(as_text(node), row(f"node {node!r}", data)) for node, data in graph.nodes(data=True)]
    one_way = graph.is_directed() or options.directed
    links = [
        Link(as_text(tail), as_text(head), one_way, row(f"edge {tail!r} to {head!r}", data))
        for tail, head, data in graph.edges(data=True)
    ]
    return graph_network(
        "networkx", nodes, links, options, {str(k): str(v) for k, v in graph.graph.items() if v}
    )


def graph_network(
    format: str,
    nodes: Sequence[tuple[str, Row]],
    links: Sequence[Link],
    options: ImportOptions,
    details: Mapping[str, str],
) -> Network:
    """Assemble the nodes and edges of a graph, whose own fields are ``details``."""
    ids = [name for name, _ in nodes]
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        raise InputError(f"duplicate node id {some_of(repeated)}; give each node its own")
    table = Table([row for _, row in nodes], options)
    # GML's ids, and n0, n1, ... in GraphML, are made up by the program that saved the file.
    serial = format == "GML" or (
        format == "GraphML" and all(re.fullmatch(r"n\d+(::n\d+)*", name) for name in ids)
    )
    column = label_column(table)
    labels = {name: " ".join(row.text(column).split()) for name, row in nodes}
    names = _labels_as_names(labels) if serial else {name: name for name in ids}
    aliases: dict[str, list[str]] = {}
    for name in ids:
        for alias in {name, labels[name]} - {"", names[name]}:
            aliases.setdefault(alias, []).append(names[name])
    edges = layer_of(format, Table([link.row for link in links if link.row], options))
    renamed = []
    for link, row in zip(links, edges.table.rows, strict=True):
        for end in (link.tail, link.head):
            if end not in names:
                raise InputError(f"{row.where} ends at {end!r}, which is not a node; add the node")
        renamed.append(Link(names[link.tail], names[link.head], link.one_way, row))
    crs = as_text(details.get("crs"))
    network = Network(format, dict.fromkeys(names.values()), renamed, edges.table, aliases, crs)
    describe_vertices(network, layer_of(format, table), list(names.values()))
    if "osmnx" in details.get("created_with", "").casefold() or "osmid" in edges.table.header:
        network.metres_per_length = 1.0
    settle_links(network, edges, own_field=False)
    _warn_of_lost_directions(network)
    return network


def settle_links(network: Network, edges: Layer, own_field: bool) -> None:
    """Give the listed links, one for each row, their shapes, levels and directions, and drop the unusable."""
    links, table = network.links, edges.table
    if edges.geometries is not None:
        links = [_drawn(link, geometry) for link, geometry in zip(links, edges.geometries, strict=True)]
        if not any(network.vertices.values()):
            network.vertices |= node_points(links)
            network.crs = network.crs or edges.crs
        links = [_between_its_vertices(link, network) for link in links]
    if table.options.where or table.options.mode:
        links = [replace(link, shape=network.shape(link)) for link in links]
    kept, left_out = usable(links, table, loose=False)
    # An OSMnx graph lists each direction that is open to cars, and a walker may take the others too.
    kept, closed = directed(with_levels(kept, table), table, own_field or table.options.mode == "walk")
    if not kept:
        raise InputError("all its edges are closed in both directions; check its one-way field and its costs")
    network.links, network.marks = kept, [*left_out, *closed]
    stranded = {end for link in links for end in (link.tail, link.head)}
    stranded -= {end for link in kept for end in (link.tail, link.head)}
    network.vertices = {name: point for name, point in network.vertices.items() if name not in stranded}


def _drawn(link: Link, geometry: dict[str, Any]) -> Link:
    assert link.row is not None
    points = [point for part in drawn_links(geometry, link.row) for point in part.shape or ()]
    return replace(link, shape=points) if points else link


def _between_its_vertices(link: Link, network: Network) -> Link:
    tail, head = network.vertices[link.tail], network.vertices[link.head]
    if not link.shape:
        return link
    if tail and head:
        points = from_tail(link, tail, head).shape or ()
        # A geometry left in another coordinate system than its nodes says nothing about the course.
        if math.dist(points[0], tail) <= sum(map(math.dist, points, points[1:])):
            return replace(link, shape=[tail, *points[1:-1], head])
    return replace(link, shape=None)


def _warn_of_lost_directions(network: Network) -> None:
    table, two_way = network.attributes, [link.row for link in network.links if not link.one_way]
    column = table.tag("oneway")
    if table.options.two_way or not two_way:
        # A directed graph has an edge for each direction that this field allows, and --two-way overrules it.
        table.use("directions", column)
        return
    is_unread = column and "oneway" not in {*table.roles, *table.options.columns}
    if is_unread and any((YES | {"-1"}) & set(as_words(row.text(column))) for row in two_way if row):
        warn(
            f"the graph is undirected, so its field {column!r} is not read; add --column oneway={column} "
            "if each such edge runs from its source to its target, or --two-way"
        )


def _labels_as_names(labels: Mapping[str, str]) -> dict[str, str]:
    counts = Counter(labels.values())
    names = {name: label if label and counts[label] == 1 else name for name, label in labels.items()}
    if len(set(names.values())) < len(names):
        warn("the network's labels clash with its ids, so its vertices keep their ids")
        return {name: name for name in labels}
    return names
