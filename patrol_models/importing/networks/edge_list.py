"""A table with one edge to a row."""

import re
from collections.abc import Sequence

from patrol_models.basics.errors import InputError, warn
from patrol_models.importing.geometry.ground import LON_LAT, Point
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.networks.ends import end_columns, end_pairs
from patrol_models.importing.networks.lines import drawn_links
from patrol_models.importing.networks.network import Link, Network
from patrol_models.importing.tables.cells import without_decimals
from patrol_models.importing.tables.matrix import Matrix
from patrol_models.importing.tables.table import Table

FORMAT = "edge list"
ROLES = ("from", "to", "oneway", "geometry")


def list_edges(layer: Layer) -> Network:
    """The links as the rows name them, before their shapes and directions are read."""
    table = layer.table
    shapes = zip(layer.geometries or (), table.rows, strict=False) if len(end_pairs(table)) > 1 else ()
    lines = [line for shape, row in shapes for line in drawn_links(shape, row)]
    ends = end_columns(table, lines) or (table.required("from"), table.required("to"))
    table.roles |= {"from": ends[0], "to": ends[1]}
    names = _one_spelling([row.required_id(end) for row in table.rows for end in ends])
    axes, crs = _axes(table)
    vertices: dict[str, Point | None] = dict.fromkeys(names)
    pairs, links = list(zip(names[::2], names[1::2], strict=True)), []
    # GMNS has a link for each direction, unless it says otherwise.
    is_gmns = table.tag("link id") and table.tag("from node id") and not table.tag("directed")
    one_way = table.options.directed or bool(is_gmns and set(pairs) & {(b, a) for a, b in pairs if a != b})
    for row, pair in zip(table.rows, pairs, strict=True):
        for name, (x, y) in zip(pair, axes, strict=False):
            if vertices[name] is None and (row.text(x) or row.text(y)):
                vertices[name] = (table.number(row, x), table.number(row, y))
        links.append(Link(*pair, one_way, row))
    network = Network("matrix" if isinstance(table, Matrix) else FORMAT, vertices, links, table, crs=crs)
    if (table.tag("osmid") and ends == ("u", "v")) or is_pathways(table):
        network.metres_per_length = 1.0
    return network


def is_pathways(table: Table) -> bool:
    """GTFS gives the ways in a station in metres and seconds."""
    return bool(table.tag("pathway id", "pathway mode") and table.tag("from stop id"))


def _axes(table: Table) -> tuple[list[tuple[str, str]], str]:
    """The columns of x and y at the tail and at the head, and their system if their names give it."""
    for x_names, y_names, crs in (
        (("x", "easting", "x coord"), ("y", "northing", "y coord"), ""),
        (("lon", "longitude", "lng", "long"), ("lat", "latitude"), LON_LAT),
    ):
        if (xs := table.at_ends(*x_names)) and (ys := table.at_ends(*y_names)):
            return [
                (table.named(x, "", True), table.named(y, "", True)) for x, y in zip(xs, ys, strict=True)
            ], crs
    return [], ""


def _one_spelling(names: Sequence[str]) -> Sequence[str]:
    """pandas saves a column with gaps as 12.0, beside the other column's 12."""
    distinct = set(names)
    whole = {name: without_decimals(name) for name in distinct}
    has_fractions = any(re.fullmatch(r"\d+[.,]\d+", name) for name in whole.values())
    if has_fractions or len(set(whole.values())) == len(distinct):
        return names
    return [whole[name] for name in names]


def tntp_as_csv(text: str) -> str:
    """The links of a TNTP network, all of which are one-way."""
    metadata, _, body = text.partition("<END OF METADATA>")
    lines = [line.strip() for line in body.splitlines()]
    titles = next((line for line in lines if line.startswith("~") and "node" in line.casefold()), None)
    if titles is None:
        raise InputError(
            "is a TNTP file with no line '~ init_node term_node ...'; give the file of the network"
        )
    if (zones := re.search(r"<FIRST THRU NODE>\s*(\d+)", metadata)) and int(zones[1]) > 1:
        warn(
            f"the nodes below {zones[1]} are zones, "
            f"which routes may pass through here though the file forbids it"
        )
    header = titles.strip("~; \t")
    names = [name.strip() for name in re.split(r"\t+" if "\t" in header else " +", header)]
    rows = (line.rstrip("; \t").split() for line in lines if line and line[0] != "~")
    return "\n".join(["\t".join(["oneway", *names]), *("\t".join(["yes", *row]) for row in rows)])
