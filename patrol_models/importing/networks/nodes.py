"""What a table of nodes says about the vertices: positions, floors, heights and labels."""

from collections.abc import Mapping, Sequence

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.importing.geometry.ground import LON_LAT
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.geometry.shapes import Position, point_of
from patrol_models.importing.names import BLANK, COLUMN_NAMES, POSITION_ROLES
from patrol_models.importing.networks.levels import floors_in
from patrol_models.importing.networks.network import Network
from patrol_models.importing.tables.cells import without_decimals
from patrol_models.importing.tables.table import Table

ROLES = ("node", *POSITION_ROLES)


def label_column(nodes: Table) -> str | None:
    return nodes.use("label", nodes.tag("label", "name", "stop name"))


def describe_vertices(network: Network, nodes: Layer, names: Sequence[str | None]) -> None:
    """``names`` has the vertex of each row, or None for a row that is on no edge."""
    table, (positions, crs) = nodes.table, _positions(nodes, network.crs)
    floor, label = table.optional("floor"), label_column(table)
    if any(positions):
        network.crs = crs
    for name, row, position in zip(names, table.rows, positions, strict=True):
        if name is None:
            continue
        if position:
            network.vertices[name] = position[0], position[1]
            network.heights |= {name: position[2]} if len(position) > 2 else {}
        if len(floors := floors_in(row.text(floor))) == 1:
            network.floors[name] = floors[0]
        if (text := " ".join(row.text(label).split())) not in (name, "") and text.casefold() not in BLANK:
            network.labels[name] = text
    network.nodes = table


def add_node_table(network: Network, nodes: Layer) -> None:
    table = nodes.table
    column = table.required("node")
    # Beside the ids that the edges use there may be a row number, or another program's ids.
    rivals = [] if "node" in table.options.columns else table.tags(*COLUMN_NAMES["node"])
    known = set(map(without_decimals, (*network.vertices, *network.aliases)))
    column = table.roles["node"] = max(
        [column, *rivals], key=lambda c: len(known & {without_decimals(row.text(c)) for row in table.rows})
    )
    names = [network.vertex_named(row.required_id(column)) for row in table.rows]
    if not any(names):
        raise InputError(
            f"none of its {column!r} is a vertex of the network (it has {some_of(network.vertices, 3)}); "
            "name the ids with --column node=NAME"
        )
    seen = set()
    for name, row in zip(names, table.rows, strict=True):
        if name and name in seen:
            raise InputError(f"{row.where}: duplicate node id {name!r}; give each node one row")
        seen.add(name)
    describe_vertices(network, nodes, names)
    if missing := [name for name in network.vertices if name not in seen]:
        warn(f"the table of nodes lacks {some_of(missing)}, which the edges name")
    network.aliases = {**by_label(network.labels), **network.aliases}


def by_label(labels: Mapping[str, str]) -> dict[str, list[str]]:
    aliases: dict[str, list[str]] = {}
    for name, label in labels.items():
        aliases.setdefault(label, []).append(name)
    return aliases


def _positions(nodes: Layer, crs: str) -> tuple[list[Position | None], str]:
    table = nodes.table
    x, y, lon, lat, z = (table.tag(*COLUMN_NAMES[role]) for role in ("x", "y", "lon", "lat", "z"))
    if nodes.geometries is not None and (nodes.crs or not ((x and y) or (lon and lat))):
        shapes = zip(nodes.geometries, table.rows, strict=True)
        return [point_of(geometry, row.where) for geometry, row in shapes], nodes.crs or crs
    axes = {"x": x, "y": y, "z": z}
    if lon and lat and not (x and y and (crs or table.options.crs)):
        axes, crs = {"lon": lon, "lat": lat, "z": z}, LON_LAT
    columns = [table.use(role, column) for role, column in axes.items()]
    if not (columns[0] and columns[1]):
        return [None] * len(table.rows), crs
    positions: list[Position | None] = []
    for row in table.rows:
        filled = [column for column in columns if column and row.text(column).casefold() not in BLANK]
        positions.append(tuple(table.number(row, c) for c in filled) if filled[:2] == columns[:2] else None)
    return positions, crs
