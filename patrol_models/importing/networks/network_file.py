"""Read a network file of any supported format."""

import os
import re
from dataclasses import replace
from pathlib import Path

from patrol_models.basics.json_file import parse_json
from patrol_models.basics.text import FilePath, decode, naming, read_bytes
from patrol_models.files.lookalikes import warn_of_lookalikes
from patrol_models.game.instance import MAX_EDGES
from patrol_models.importing.geometry.ground import crs_name
from patrol_models.importing.networks import edge_list
from patrol_models.importing.networks.floor_graph import read_floor_graph
from patrol_models.importing.networks.geojson import read_lines
from patrol_models.importing.networks.gml import read_gml
from patrol_models.importing.networks.graphml import read_graphml
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.spreadsheet import csv_table, workbook_table
from patrol_models.importing.tables.workbook import is_workbook


def read_network(path: FilePath, options: ImportOptions | None = None) -> Network:
    """Read GraphML, GML, an edge list (CSV or xlsx), GeoJSON lines or a patrolling_sim ``.graph``.

    It needs no travel times: ``read_network(path).to_networkx()`` is the bare graph.
    """
    options = options or ImportOptions()
    with naming(path):
        network = _read_by_content(path, options)
    if network.format == edge_list.FORMAT:
        warn_of_lookalikes(network.vertices, "vertices", os.fspath(path))
    network.crs = crs_name(options.crs or network.crs)
    if options.two_way:
        network.links = [replace(link, one_way=False) for link in network.links]
    return network


def _read_by_content(path: FilePath, options: ImportOptions) -> Network:
    data, suffix = read_bytes(path), Path(path).suffix.casefold()
    if is_workbook(data):
        return edge_list.read_edge_list(workbook_table(data, "edges", edge_list.ROLES, options, MAX_EDGES))
    text = decode(data, path, options.encoding)
    opening = text[:10_000].lstrip()
    if opening.startswith("<") or suffix == ".graphml":
        return read_graphml(text, options)
    if opening.startswith("{") or suffix in (".geojson", ".json"):
        return read_lines(parse_json(text), options)
    if suffix == ".gml" or re.search(r"^[ \t]*graph\s*\[", opening, re.MULTILINE):
        return read_gml(text, options)
    if suffix == ".graph":
        return read_floor_graph(text, options)
    return edge_list.read_edge_list(csv_table(text, edge_list.ROLES, options, MAX_EDGES))
