"""Read and write JSON documents."""

import json
import re
import unicodedata
from collections import Counter
from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import MAX_NESTING, FilePath, check_nesting, read_text, write_text


def read_json(path: FilePath) -> Any:
    """Errors leave out the file's name: call this inside ``naming``."""
    return parse_json(read_text(path))


def parse_json(text: str) -> Any:
    if not text.strip():
        raise InputError("is empty; it should hold a JSON object")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"broken JSON at line {error.lineno}, column {error.colno}: {error.msg}; {_mend(error)}"
        ) from None
    except RecursionError:
        check_nesting(MAX_NESTING + 1)
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with thousands of digits; shorten it") from None
    check_nesting(_depth(document))
    return document if text.isascii() and "\\u" not in text else _composed(document)


def _composed(value: Any) -> Any:
    """An accent may be saved with its letter or after it. Both look the same, so they must be equal."""
    if isinstance(value, dict):
        return _without_repeats([(_composed(key), _composed(item)) for key, item in value.items()])
    if isinstance(value, list):
        return [_composed(item) for item in value]
    if not isinstance(value, str) or value.isascii():
        return value
    if re.search(r"[\ud800-\udfff]", value):
        raise InputError(f"the text {value[:80]!r} holds half of a Unicode character; type it again")
    return unicodedata.normalize("NFC", value)


def _mend(error: json.JSONDecodeError) -> str:
    rest, before = error.doc[error.pos : error.pos + 80], error.doc[: error.pos].rstrip()
    if not rest.strip():
        return "the file ends too soon, so close its brackets or save it again"
    if rest.startswith(("//", "/*", "#")):
        return "remove the comment, since JSON has none"
    if rest[0] in "'\u2018\u2019\u201c\u201d\u201e":
        return 'use straight double quotes (")'
    if (before.endswith(",") and rest[0] in "]}") or re.match(r",\s*[\]}]", rest):
        return "remove the comma before the closing bracket"
    if re.search(r"\d,$", before[-2:]) and rest[0].isdigit():
        return "write decimals with a point"
    if rest.startswith("```"):
        return "remove the lines of backticks"
    if rest.startswith(("True", "False", "None")):
        return "write true, false or null"
    return "check the commas, quotes and brackets there"


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while level := [item for item in level if isinstance(item, dict | list)]:
        level = [inner for item in level for inner in (item.values() if isinstance(item, dict) else item)]
        depth += 1
    return depth


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r} appears twice in one object; remove the duplicate")
    return content


def check_format(document: Any, expected: str, *later: str) -> None:
    """A document may leave its format out, but not give another one."""
    if not isinstance(document, dict):
        raise InputError(f"does not hold a JSON object; it should be a {expected} document in {{ }}")
    found = document.get("format", expected)
    if found != expected and found not in later:
        same_kind = str(found).partition("/")[0] == expected.partition("/")[0]
        mend = "upgrade patrol-models" if same_kind else "check that this is the right file"
        raise InputError(f"its format is {found!r}, but {expected!r} is needed here; {mend}")


def json_text(document: dict[str, Any], ascii_only: bool = False) -> str:
    """JSON with one edge, target or play to a line, so that files read and compare well."""

    flat = json.JSONEncoder(ensure_ascii=ascii_only, allow_nan=False, check_circular=False).encode

    def spread(value: Any, indent: str) -> str:
        inner = indent + " "
        if isinstance(value, dict) and value and (not indent or len(flat(value)) > 100):
            lines = [f"{inner}{flat(key)}: {spread(item, inner)}" for key, item in value.items()]
            return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(inner + flat(item) for item in value) + f"\n{indent}]"
        return flat(value)

    return spread(document, "") + "\n"


def write_json(path: FilePath, document: dict[str, Any]) -> None:
    write_text(path, json_text(document))
