"""A table with one edge to a row."""

from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.networks.network import Link, Network, direction
from patrol_models.importing.tables.table import Table

FORMAT = "edge list"
ROLES = ("from", "to", "oneway")
# The names of the optional columns for the coordinates of an edge's tail and head.
_ENDS = (("from {}", "source {}", "start {}", "{}1"), ("to {}", "target {}", "end {}", "{}2"))


def read_edge_list(table: Table) -> Network:
    ends = table.required("from"), table.required("to")
    way_column = table.column("oneway") or _gephi_type(table)
    axes = [[table.find([name.format(axis) for name in names], True) for axis in "xy"] for names in _ENDS]
    vertices: dict[str, Point | None] = {}
    links = []
    for row in table.rows:
        names = [row.required_text(end) for end in ends]
        for name, (x, y) in zip(names, axes, strict=True):
            if vertices.setdefault(name) is None and x and y and (row.text(x) or row.text(y)):
                vertices[name] = (table.number(row, x), table.number(row, y))
        way = direction(row, way_column, default=table.options.directed)
        tail, head = reversed(names) if way < 0 else names
        links.append(Link(tail, head, bool(way), row))
    return Network(FORMAT, vertices, links, table)


def _gephi_type(table: Table) -> str | None:
    column = table.find(["type"])
    kinds = {row.text(column).casefold() for row in table.rows}
    return column if kinds <= {"directed", "undirected"} else None
