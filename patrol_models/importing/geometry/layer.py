"""A table whose rows may have shapes."""

from collections.abc import Sequence
from dataclasses import dataclass

from patrol_models.importing.geometry.ground import crs_name
from patrol_models.importing.geometry.shapes import Geometry, is_geometry, parse_geometry
from patrol_models.importing.names import COLUMN_NAMES
from patrol_models.importing.tables.cells import as_words
from patrol_models.importing.tables.table import Table
from patrol_models.importing.tables.tags import unpack_tags


@dataclass(frozen=True)
class Layer:
    """``geometries`` has one for each row, or is None for a plain table. ``crs`` is what the file names."""

    format: str
    table: Table
    geometries: Sequence[Geometry] | None = None
    crs: str = ""


def layer_of(format: str, table: Table, geometries: Sequence[Geometry] | None = None, crs: str = "") -> Layer:
    """Unpack the table's tags, and find its shapes in a column if they are not given."""
    unpack_tags(table)
    if geometries is None and (column := _geometry_column(table)):
        parsed = [
            parse_geometry(row.text(column), f"{row.where}: {column!r}")
            if len(row.text(column)) > 8 or as_words(row.text(column))
            else ({}, "")
            for row in table.rows
        ]
        geometries, crs = [shape for shape, _ in parsed], crs or max(srid for _, srid in parsed)
    return Layer(format, table, geometries, crs_name(crs))


def _geometry_column(table: Table) -> str | None:
    if "geometry" in table.options.columns:
        return table.optional("geometry")
    for column in filter(None, [*map(table.tag, COLUMN_NAMES["geometry"]), *table.header]):
        first = next((cell for row in table.rows[:1000] if (cell := row.cells.get(column))), None)
        if isinstance(first, str) and is_geometry(first):
            return table.use("geometry", column)
    return None
