"""Ids and numbers from the cells of a table, as people and spreadsheets write them."""

import datetime
import math
import re
import reprlib
import unicodedata
from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.importing.names import BLANK

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# The decimal mark, and the numbers that it and its thousands separators can spell.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(([, '])\d{3}(\2\d{3})*|(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '])\d{3}(\1\d{3})*(,\d*)?"),
}
_CURRENCY_CODE = re.compile(r"^(EUR|USD|GBP|CHF|US(?=\$))|(EUR|USD|GBP|CHF)$")
_SAME_SIGNS = str.maketrans("\u2212\u00a0\u202f\u2009\u2019\uff0e\uff0c\uff0d", "-   '.,-")


def as_text(cell: Any) -> str:
    """A cell as one trimmed line, with accents composed so that two spellings of one id are equal."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = " ".join(str(cell).strip().splitlines())
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).strip(_INVISIBLE).strip().replace("\u00a0", " ")
    # Programs write ="007" to keep a spreadsheet from dropping the zeros.
    return text[2:-1] if len(text) > 3 and text.startswith('="') and text.endswith('"') else text


def as_cell(value: Any) -> Any:
    """A value of numpy, pandas or another library, as a cell of a file would hold it."""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f} s"
    if type(value).__module__ == "numpy":
        value = value.tolist()
    if isinstance(value, float):
        return None if math.isnan(value) else value
    return value if isinstance(value, str | int | dict | None) else str(value)


def as_items(cell: Any) -> list[str]:
    """The values in a cell. OSMnx lists those of the ways that it merged."""
    text = as_text(cell)
    if not (text.startswith("[") and text.endswith("]")):
        return [text]
    return [
        "".join(parts).strip() for parts in re.findall(r"""'([^']*)'|"([^"]*)"|([^,'"\s][^,]*)""", text[1:-1])
    ]


def as_words(cell: Any) -> list[str]:
    """The filled values of a cell, in lower case."""
    words = (item.casefold() for item in as_items(cell))
    return [without_decimals(word) for word in words if word not in BLANK]


def without_decimals(name: str) -> str:
    """A table that passed through floating point has 12.0 for 12."""
    return re.sub(r"^([+-]?\d+)[.,]0+$", r"\1", name) if name.endswith("0") else name


def is_money(cell: str) -> bool:
    return _bare(cell) != cell.translate(_SAME_SIGNS).removesuffix("%").strip()


def _bare(text: str) -> str:
    """Without a currency sign, a per cent sign and typographic spaces."""
    text = _CURRENCY_CODE.sub("", text.translate(_SAME_SIGNS)).removesuffix("%")
    if text and unicodedata.category(text[0]) == "Sc":
        text = text[1:]
    elif text and unicodedata.category(text[-1]) == "Sc":
        text = text[:-1]
    return text.strip()


def _read(text: str, mark: str) -> float | None:
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[{other} ']", "", text)
    if other in text or not _PLAIN.fullmatch(text := text.replace(mark, ".")):
        return None
    return float(text)


def reads_either_way(cell: Any) -> bool:
    """Whether the cell is like 1,234: just over one, or over a thousand."""
    return isinstance(cell, str) and bool(_EITHER_WAY.fullmatch(_bare(cell)))


def decimal_mark(cell: Any) -> str | None:
    """The decimal mark that this cell alone proves, if it proves one."""
    if not isinstance(cell, str):
        return None
    number = re.sub(r" ?/? ?[^\W\d_][^\d]*$", "", _bare(cell))
    fitting = [mark for mark in ".," if _read(number, mark) is not None]
    return fitting[0] if len(fitting) == 1 else None


def to_number(cell: Any, marks: str = ".,") -> float:
    """Read a finite number, with the first of the decimal ``marks`` that fits."""
    number = None
    if isinstance(cell, str) and marks[0] == "." and _PLAIN.fullmatch(cell):
        number = float(cell)
    elif isinstance(cell, str):
        bare = _bare(cell)
        number = next((read for mark in marks if (read := _read(bare, mark)) is not None), None)
        if number is not None and cell.endswith("%"):
            number /= 100
    elif isinstance(cell, int | float) and not isinstance(cell, bool):
        number = float(cell) if abs(cell) < 1e308 else math.inf
    if number is None or not math.isfinite(number):
        raise InputError(
            f"is {reprlib.repr(cell)}; write a finite number such as 2.5, with any unit in the header"
        )
    return number
