"""The files that belong to an edge list: those beside a link.csv of GMNS, or a pathways.txt of GTFS."""

from dataclasses import replace
from pathlib import Path

from patrol_models.basics.errors import some_of, warn
from patrol_models.basics.text import naming
from patrol_models.game.instance import MAX_EDGES
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.geometry.sources import Source, read_layer
from patrol_models.importing.networks.edge_list import is_pathways
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import without_decimals
from patrol_models.importing.units import METRES, unit_named


def with_companions(
    path: Path, edges: Layer, network: Network, node_table: Source | None
) -> tuple[Layer, Source | None]:
    """Give the network its units and system. Return the edges with their courses, and the nodes."""
    if path.name.casefold() == "link.csv":
        if config := _read(path.with_name("config.csv"), "gmns-config", edges):
            row, tag = config.table.rows[0], config.table.tag
            length, speed, crs = (row.text(tag(name)) for name in ("long length", "speed", "crs"))
            network.metres_per_length = METRES.get(unit_named(length))
            network.speed_unit, network.crs = unit_named(speed), crs or network.crs
        # This says which way a course is drawn, as the nodes do, and must not pass for a one-way field.
        edges.table.use("course-direction", edges.table.tag("dir flag"))
        edges, nodes = _with_courses(edges, path.with_name("geometry.csv")), path.with_name("node.csv")
    elif is_pathways(edges.table):
        nodes = path.with_name("stops.txt")
    else:
        return edges, node_table
    return edges, nodes if node_table is None and nodes.is_file() else node_table


def _read(path: Path, role: str, edges: Layer) -> Layer | None:
    options = ImportOptions(encoding=edges.table.options.encoding)
    with naming(path):
        return read_layer(path, "network", (role,), options, MAX_EDGES) if path.is_file() else None


def _with_courses(edges: Layer, path: Path) -> Layer:
    """A link with no geometry of its own may name one in geometry.csv."""
    table, courses = edges.table, {}
    column, shapes = table.tag("geometry id"), list(edges.geometries or [{}] * len(table.rows))
    wanted = {i: row.text(column) for i, row in enumerate(table.rows) if row.text(column) and not shapes[i]}
    if not wanted:
        return edges
    if listed := _read(path, "geometry", edges):
        key = listed.table.tag("geometry id", "id")
        ids = (without_decimals(row.text(key)) for row in listed.table.rows)
        courses = dict(zip(ids, listed.geometries or (), strict=False))
        table.use("course", column)
    for index, name in wanted.items():
        shapes[index] = courses.get(without_decimals(name), {})
    if lost := dict.fromkeys(name for index, name in wanted.items() if not shapes[index]):
        cause = "has no line for" if listed else "is not beside the links, which name"
        warn(f"{path.name} {cause} the {column} {some_of(lost)}, so those links are drawn straight")
    return replace(edges, geometries=shapes, crs=edges.crs or listed.crs) if listed else edges
