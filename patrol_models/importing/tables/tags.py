"""Fields that hold many tags, as GDAL, PostGIS and Overpass write those of OpenStreetMap."""

import ast
import json
import re
from contextlib import suppress
from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.importing.tables.table import Row, Table
from patrol_models.importing.units import folded

_PACKED = ("othertags", "alltags", "tags", "osmtags")
_QUOTED = r'"((?:[^"\\]|\\.)*)"'
_HSTORE = re.compile(f"{_QUOTED} ?=> ?{_QUOTED}")


def unpack_tags(table: Table) -> None:
    """Give each tag a column. A row's own cell of that name counts first."""
    columns = [name for name in table.header if folded(name) in _PACKED]
    if not columns:
        return
    rows = []
    for row in table.rows:
        own = dict(row.cells)
        tags: dict[str, Any] = {}
        for column in columns:
            if found := _tags(own.get(column), f"{row.where}: {column!r}"):
                tags |= found
                del own[column]
        rows.append(Row(row.where, {**Row.of("", tags.items()).cells, **own}) if tags else row)
    filled = dict.fromkeys(name for row in rows for name in row.cells)
    kept = [name for name in table.header if name not in columns or name in filled]
    table.rows, table.header = rows, kept + [name for name in filled if name not in table.header]


def _tags(cell: Any, where: str) -> dict[str, Any]:
    if isinstance(cell, str) and "=>" in cell:
        pairs = _HSTORE.findall(cell)
        # A shapefile cuts text off at 254 characters, and with it perhaps the tag that matters.
        if not re.search(r'=> ?("|NULL)$', _HSTORE.sub('=>"', cell).rstrip("} ")):
            raise InputError(f"{where} is cut short; export the layer as a GeoPackage or as GeoJSON")
        return {key: re.sub(r"\\(.)", r"\1", value) for key, value in pairs}
    if isinstance(cell, str) and cell.startswith("{"):
        for parse in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                return _tags(dict(parse(cell)), where)
    if isinstance(cell, str):
        return dict(re.findall(r"([\w:]+)=(.*?)(?=[;,| ]+[\w:]+=|$)", cell))
    return {str(key): value for key, value in cell.items()} if isinstance(cell, dict) else {}
