"""Dataclasses to and from the plain values of JSON."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from typing import Any, TypeVar

from patrol_models.basics.errors import InputError

Record = TypeVar("Record")

# The metadata of a field that is left out of the JSON while it is None.
OPTIONAL = {"optional": True}
_PLAIN = frozenset((str, float, int, bool, type(None)))


def plain(value: Any) -> Any:
    """Dataclasses, mappings, tuples and enums as the dictionaries, lists and text of JSON."""
    kind: Any = type(value)
    if kind in _PLAIN:
        return value
    if isinstance(value, list | tuple):
        return [item if type(item) in _PLAIN else plain(item) for item in value]
    if (names := _fields_of(kind)) is not None:
        items = ((name, getattr(value, name)) for name in names)
        return {name: plain(item) for name, item in items if item is not None or not names[name]}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return value.value if isinstance(value, Enum) else value


@cache
def _fields_of(kind: Any) -> dict[str, bool] | None:
    return {field.name: field.metadata == OPTIONAL for field in fields(kind)} if is_dataclass(kind) else None


def record_from(kind: Callable[..., Record], document: Any, mend: str) -> Record:
    """Check the document against the dataclass's fields. An error names the place, and ends with ``mend``."""
    from pydantic import ValidationError

    try:
        record: Record = _reader(kind).validate_python([document])[0]
    except ValidationError as error:
        first = error.errors()[0]
        steps = (f"item {step + 1}" if isinstance(step, int) else repr(step) for step in first["loc"][1:])
        fault = "is missing" if first["type"] == "missing" else f"is wrong ({first['msg']})"
        raise InputError(f"{', '.join(steps)} {fault}; {mend}") from None
    return record


@cache
def _reader(kind: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    # Pydantic takes a configuration only for a container of dataclasses, not for a bare one.
    return TypeAdapter(list[kind], config=ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True))
