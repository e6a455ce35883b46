"""Read any file or data frame that holds a table, with or without shapes."""

import os
from collections.abc import Sequence
from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import decode, read_bytes
from patrol_models.importing.geometry.gdal import ZIP, geodatabase, gis_datasets, read_datasets
from patrol_models.importing.geometry.geojson import read_geojson
from patrol_models.importing.geometry.layer import Layer, layer_of
from patrol_models.importing.geometry.limits import check_limits
from patrol_models.importing.geometry.shapes import Geometry
from patrol_models.importing.geometry.unread import refuse_unread
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.source_types import Source
from patrol_models.importing.tables.cells import as_cell, as_text
from patrol_models.importing.tables.matrix import matrix_table
from patrol_models.importing.tables.spreadsheet import csv_table, workbook_table
from patrol_models.importing.tables.table import Row, Screen, Table, check_count

TABLE = "table"


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def label_of(source: Any, kind: str) -> str:
    """What messages call a source."""
    return os.fspath(source) if is_path(source) else f"the {kind}"


def read_layer(
    source: Source,
    kind: str,
    roles: Sequence[str],
    options: ImportOptions,
    most_rows: int,
    screen: Screen | None = None,
) -> Layer:
    found = layer_or_text(source, kind, roles, options, most_rows)
    return found if isinstance(found, Layer) else text_layer(found, roles, options, most_rows, screen)


def layer_or_text(
    source: Any, kind: str, roles: Sequence[str], options: ImportOptions, most_rows: int
) -> Layer | str:
    """``kind`` is that of the table, such as "targets", and ``roles`` are those that its columns may have."""
    if not is_path(source):
        return _frame_layer(source, kind, options, most_rows)
    check_limits(source, kind, roles, options, most_rows)
    if datasets := geodatabase(source):
        return read_datasets(datasets, kind, options, most_rows)
    data = read_bytes(source)
    if datasets := gis_datasets(source, data):
        return read_datasets(datasets, kind, options, most_rows)
    refuse_unread(data)
    if data.startswith(ZIP):
        return layer_of(TABLE, workbook_table(data, kind, roles, options, most_rows))
    return decode(data, source, options.encoding)


def text_layer(
    text: str, roles: Sequence[str], options: ImportOptions, most_rows: int, screen: Screen | None = None
) -> Layer:
    if text[:10_000].lstrip().startswith("{"):
        return read_geojson(text, options, most_rows)
    return layer_of(TABLE, csv_table(text, roles, options, most_rows, screen))


def _frame_layer(frame: Any, kind: str, options: ImportOptions, most_rows: int) -> Layer:
    if not (hasattr(frame, "reset_index") and hasattr(frame, "columns")):
        allowed = "a path, a DataFrame or a networkx graph" if kind == "network" else "a path or a DataFrame"
        raise InputError(f"is a {type(frame).__name__}; give {allowed}")
    check_count(len(frame), most_rows)
    if frame.empty:
        raise InputError("has no rows; add at least one")
    titles, index = [as_text(name) for name in frame.columns], [as_text(name) for name in frame.index]
    geometries: list[Geometry] | None = None
    crs = ""
    if shapes := getattr(frame, "active_geometry_name", None):
        geometries = [{} if s is None or s.is_empty else s.__geo_interface__ for s in frame[shapes]]
        frame, crs = frame.drop(columns=shapes), frame.crs.to_string() if frame.crs else ""
    is_matrix = kind == "network" and len(titles) > 1 and sorted(titles) == sorted(index)
    # An index of text is the ids, even if it has no name.
    if is_matrix or (not any(frame.index.names) and all(isinstance(name, str) for name in frame.index)):
        frame = frame.rename_axis(frame.index.name or "id")
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    titles = [as_text(name) for name in frame.columns]
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    lines = [(number, [as_cell(value) for value in values]) for number, values in enumerate(cells, 1)]
    if is_matrix:
        return layer_of(TABLE, matrix_table([(0, titles), *lines], options, most_rows, None))
    rows = [Row.of(f"row {number}", zip(titles, values, strict=True)) for number, values in lines]
    return layer_of("GeoDataFrame" if shapes else TABLE, Table(rows, options, titles), geometries, crs)
