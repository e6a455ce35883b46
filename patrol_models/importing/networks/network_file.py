"""Read a network in any supported form."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import naming
from patrol_models.files.lookalikes import warn_of_lookalikes
from patrol_models.game.instance import MAX_EDGES, MAX_VERTICES
from patrol_models.importing.geometry.geojson import read_geojson
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.geometry.sources import (
    TABLE,
    Source,
    is_path,
    label_of,
    layer_or_text,
    read_layer,
    text_layer,
)
from patrol_models.importing.networks import edge_list, nodes
from patrol_models.importing.networks.companions import with_companions
from patrol_models.importing.networks.ends import end_columns
from patrol_models.importing.networks.floor_graph import read_floor_graph
from patrol_models.importing.networks.gml import read_gml
from patrol_models.importing.networks.graph import read_networkx, settle_links
from patrol_models.importing.networks.graphml import read_graphml
from patrol_models.importing.networks.lines import read_lines
from patrol_models.importing.networks.network import Network
from patrol_models.importing.networks.systems import NO_SYSTEM, guessed_system, named_system
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.osm.extract import osm_content
from patrol_models.importing.osm.topology import read_osm
from patrol_models.importing.plans.building import read_plan
from patrol_models.importing.plans.choices import refuse_plan_options
from patrol_models.importing.plans.reading import is_plan

if TYPE_CHECKING:
    import networkx as nx

NetworkSource: TypeAlias = "Source | nx.Graph"
OSM_OPTIONS = ("keys", "lift_time", "floor_time")


def read_network(
    source: NetworkSource, options: ImportOptions | None = None, node_table: Source | None = None
) -> Network:
    """It needs no travel times: ``read_network(path).to_networkx()`` is the bare graph."""
    options, label = options or ImportOptions(), label_of(source, "network")
    if is_plan(source):
        return read_plan(label, options, node_table is not None)
    with naming(label):
        refuse_plan_options(options)
        found = _read_by_content(source, options)
        listed = isinstance(found, Layer) and _is_edge_list(found)
        network = (
            found
            if isinstance(found, Network)
            else edge_list.list_edges(found)
            if listed
            else read_lines(found)
        )
    if listed and is_path(source) and isinstance(found, Layer):
        found, node_table = with_companions(Path(label), found, network, node_table)
    if node_table is not None:
        with naming(label_of(node_table, "nodes")):
            nodes.add_node_table(network, read_layer(node_table, "nodes", nodes.ROLES, options, MAX_VERTICES))
    if listed and isinstance(found, Layer):
        with naming(label):
            settle_links(network, found, own_field=True)
        warn_of_lookalikes(network.vertices, "vertices", label)
    if not network.joins:
        points = np.array([point for point in network.vertices.values() if point])
        network.crs = named_system(network.crs if len(points) else "", options) or guessed_system(
            points, options
        )
    network.crs = "" if network.crs == NO_SYSTEM else network.crs
    if options.two_way:
        network.links = [replace(link, one_way=False) for link in network.links]
    return network


def _is_edge_list(layer: Layer) -> bool:
    if layer.geometries is None:
        return True
    return (
        layer.format == TABLE and layer.table.options.join in (None, "ids") and bool(end_columns(layer.table))
    )


def _read_by_content(source: Any, options: ImportOptions) -> Network | Layer:
    if is_path(source) and (extract := osm_content(source)):
        return read_osm(*extract, options)
    for name in (name for name in OSM_OPTIONS if getattr(options, name) is not getattr(ImportOptions, name)):
        raise InputError(f"is no OpenStreetMap file, which --{name.replace('_', '-')} is for; leave that out")
    if hasattr(source, "is_directed") and hasattr(source, "adjacency"):
        return read_networkx(source, options)
    text = layer_or_text(source, "network", edge_list.ROLES, options, MAX_EDGES)
    if isinstance(text, Layer):
        return text
    opening, suffix = text[:10_000].lstrip(), Path(source).suffix.casefold()
    if "<END OF METADATA>" in opening:
        return text_layer(edge_list.tntp_as_csv(text), edge_list.ROLES, options, MAX_EDGES)
    if opening.startswith("<") or suffix == ".graphml":
        return read_graphml(text, options)
    if suffix in (".geojson", ".json"):
        return read_geojson(text, options, MAX_EDGES)
    if suffix == ".gml" or re.search(r"^[ \t]*graph\s*\[", opening, re.MULTILINE):
        return read_gml(text, options)
    if suffix == ".graph":
        return read_floor_graph(text, options)
    return text_layer(text, edge_list.ROLES, options, MAX_EDGES)
