"""What GDAL does not give of a layer's fields: a table's key, and a shapefile's text in its code page."""

import codecs
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from patrol_models.basics.errors import warn
from patrol_models.basics.text import decode_code_page
from patrol_models.importing.names import COLUMN_NAMES
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.units import folded

Fields = dict[str, list[Any]]

_ROW_NUMBERS = ("", "fid", "ogcfid", "objectid", "oid")
_ID_ROLES = {"targets": "id", "sensors": "sensor", "posts": "post", "nodes": "node"}


def key_field(key: str, values: list[int], fields: Fields, kind: str, options: ImportOptions) -> Fields:
    """The key, unless it is the row number that a GIS adds, or would displace the names of the rows."""
    asked = [*options.columns.values(), *(re.split("!?=", test)[0] for test in options.where)]
    if key and folded(key) in map(folded, asked):
        return {key: values}
    if folded(key) in _ROW_NUMBERS or kind == "network":
        return {}
    usual = set(map(folded, COLUMN_NAMES[role])) if (role := _ID_ROLES.get(kind, "")) else set()
    names = [name for name, cells in fields.items() if folded(name) in usual and any(cells)]
    if not names or folded(key) not in usual:
        return {key: values}
    if values != list(range(1, len(values) + 1)) and role not in options.columns:
        warn(f"the {kind} are named by {names[0]!r}, not by their key; --column {role}={key} takes the key")
    return {}


def recoded(fields: Fields, file: Path, name: str, options: ImportOptions) -> Fields | None:
    """Decode a shapefile's fields, read as ISO-8859-1, by its .cpg or else like a text file.

    None if they are in a code page that the .dbf names by a number, which GDAL knows.
    """
    cells = (cell for field, column in fields.items() for cell in (field, *column) if isinstance(cell, str))
    if not (texts := list(dict.fromkeys(cell for cell in cells if not cell.isascii()))):
        return fields
    raw = [text.encode("latin-1") for text in texts]
    if not (right := _decoded(raw, _declared(file)) or _decoded(raw, "utf-8")):
        with file.with_suffix(".dbf").open("rb") as table:
            # 87 is whichever code page the author's Windows had.
            if table.read(30)[29] not in (0, 87) and not (options.encoding or _declared(file)):
                return None
        right = decode_code_page(b"\0".join(raw), f"{name}.dbf", options.encoding, "its text").split("\0")
    new = dict(zip(texts, right, strict=True))
    return {
        new.get(field, field): [new.get(cell, cell) if isinstance(cell, str) else cell for cell in column]
        for field, column in fields.items()
    }


def _declared(file: Path) -> str:
    """A .cpg holds a name, or a number as in "ANSI 1251", "88592" and "28592"."""
    if not (beside := file.with_suffix(".cpg")).exists():
        return ""
    text = re.sub(r"[^!-~]|^\W*(ANSI|OEM|CP)", "", beside.read_text("latin-1").upper())
    if iso := re.fullmatch(r"(?:(?:ISO)?[-_]?8859[-_]?|2859)(\d+)", text):
        # Windows programs say Latin-1 and write cp1252, which has letters where that has none.
        return "cp1252" if iso[1] == "1" else f"iso8859-{iso[1]}"
    return f"cp{text}" if text.isdigit() else text


def _decoded(raw: list[bytes], encoding: str) -> list[str]:
    """Nothing if the encoding does not fit. A field's width may have cut its last letter in two."""
    with suppress(LookupError, UnicodeError):
        b"a".decode(encoding, "ignore")  # Refuses codecs that give no text, such as "zip".
        texts = [codecs.getincrementaldecoder(encoding)().decode(text) for text in raw]
        return [] if all(map(str.isascii, texts)) else texts
    return []
