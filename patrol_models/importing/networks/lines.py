"""A network of loose lines, as a GIS holds it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from patrol_models.basics.errors import InputError, counted, some_of, warn
from patrol_models.importing.geometry.geojson import GEOJSON
from patrol_models.importing.geometry.ground import Ground
from patrol_models.importing.geometry.layer import Layer
from patrol_models.importing.geometry.shapes import Geometry, lines_of
from patrol_models.importing.marks import Decision
from patrol_models.importing.networks.directions import directed
from patrol_models.importing.networks.ends import with_ids
from patrol_models.importing.networks.junctions import Joined, join_lines
from patrol_models.importing.networks.levels import floor_order, with_levels
from patrol_models.importing.networks.network import Link, Network
from patrol_models.importing.networks.systems import system_of_lines
from patrol_models.importing.networks.ways import Tags, usable
from patrol_models.importing.tables.table import Row, Table

DEFAULT_TOLERANCE_METRES = 0.5
# In a file that draws this many junctions for each crossing without one, those crossings may be overpasses.
DRAWN_PER_CROSSING = 3


def drawn_links(geometry: Geometry, row: Row, one_way: bool = False) -> Iterator[Link]:
    """A link with no named ends for each line of a geometry."""
    for line in lines_of(geometry, row.where):
        has_heights = all(len(point) > 2 for point in line)
        keep = 3 if has_heights and len({point[:2] for point in line}) == 1 else 2
        line = [point for i, point in enumerate(line) if i == 0 or point[:keep] != line[i - 1][:keep]]
        # A lift goes straight up, and has a link for each storey.
        for part in (
            map(list, pairwise(line)) if keep == 3 and len(line) > 1 else [line * (1 + (len(line) == 1))]
        ):
            heights = [point[2] for point in part] if has_heights else None
            yield Link("", "", one_way, row, [(point[0], point[1]) for point in part], heights=heights)


def read_lines(layer: Layer) -> Network:
    table, options = layer.table, layer.table.options
    lines, left_out = usable(_lines(layer), table, loose=True)
    points = np.array([point for line in lines for point in line.shape or ()])
    crs = system_of_lines(points, layer.crs, options, layer.format in (GEOJSON, "table"))
    ground = Ground(points.tolist(), crs, options.metres_per_unit())
    numbered = None if options.join in ("crossings", "points") else with_ids(lines, table)
    # OpenStreetMap and Overture give every junction a point, so lines that cross without one do not meet.
    has_osm_ids = Tags(table).highway and table.tag("osm id", "osmid", "@id") not in (None, "id")
    is_noded = has_osm_ids or table.tag("connectors")
    joins = "ids" if numbered else options.join or ("points" if is_noded else "crossings")
    lines, closed = directed(_with_lifts(with_levels(numbered or lines, table)), table)
    if not lines:
        raise InputError("all its lines are closed in both directions; check its one-way field and its costs")
    tolerance = options.tolerance
    if tolerance is None:
        tolerance = DEFAULT_TOLERANCE_METRES if ground.metric and joins != "points" else 0.0
    # GeoJSON's vertices have always been v1, v2, ..., and saved plans name them so.
    by_ids = layer.format != GEOJSON or options.join == "ids"
    joined = join_lines(lines, ground, tolerance, joins == "points", by_ids)
    _warn_of_doubts(joined, table, joins)
    return Network(
        layer.format if layer.format != "table" else "WKT lines",
        joined.vertices,
        joined.links,
        table,
        aliases={node: [name] for node, name in joined.nodes.items() if node != name},
        crs=crs,
        floors=joined.floors,
        heights=joined.heights,
        joins=joins,
        marks=[*left_out, *closed, *joined.marks],
    )


def _lines(layer: Layer) -> list[Link]:
    lines, skipped = [], []
    for row, geometry in zip(layer.table.rows, layer.geometries or (), strict=True):
        own = list(drawn_links(geometry, row, layer.table.options.directed))
        lines += own
        skipped += [row.where] * (not own)
    if not lines:
        raise InputError("holds no lines; the network needs LineString or MultiLineString features")
    if skipped:
        warn(f"the network's {some_of(skipped)} is no line, and is left out")
    return lines


def _with_lifts(lines: list[Link]) -> list[Link]:
    """A line of no length is a lift if it changes height or floor, with a link for each floor.

    Else it is nothing.
    """
    kept = []
    for line in lines:
        floors = line.level.floors if line.level.ordered else sorted(line.level.floors, key=floor_order)
        if len(set(line.shape or ())) > 1 or len(set(line.heights or ())) > 1 or line.tail != line.head:
            kept.append(line)
        else:
            kept += [
                replace(line, level=replace(line.level, floors=pair, ordered=True))
                for pair in pairwise(floors)
            ]
    return kept


def _warn_of_doubts(joined: Joined, table: Table, joins: str) -> None:
    crossed = sum(mark.decision == Decision.JOINED for mark in joined.marks)
    if crossed and table.options.join is None and joined.drawn >= DRAWN_PER_CROSSING * crossed:
        warn(
            f"lines cross without a shared point in {counted(crossed, 'place')}, and are joined there; "
            f"if those are bridges "
            "or tunnels, add --join points, and otherwise --join crossings; --preview shows them"
        )
    parted = any(mark.decision == Decision.APART for mark in joined.marks)
    one_floor = all(joined.floors.get(k.tail) == joined.floors.get(k.head) for k in joined.links)
    if (
        parted
        and one_floor
        and "floor" in table.roles
        and len(set(joined.floors.values())) > 1
        and joins != "ids"
    ):
        warn(
            f"lines that differ in {table.roles['floor']!r} are kept apart as floors, "
            f"and no stair joins them; "
            "give each stair both its floors, as in 0;1, "
            "or add --column floor= if the field means something else"
        )
