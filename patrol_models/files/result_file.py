"""The result file."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from typing import TYPE_CHECKING, Any

from patrol_models.files.json_file import check_format, read_json
from patrol_models.files.text import FilePath, naming
from patrol_models.game.errors import InputError
from patrol_models.game.result import Result

if TYPE_CHECKING:
    from pydantic import TypeAdapter

FORMAT = "patrol-result/1"


def plain(value: Any) -> Any:
    """Dataclasses, mappings, tuples and enums as the dictionaries, lists and text of JSON."""
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.value if isinstance(value, Enum) else value


def result_to_dict(result: Result) -> dict[str, Any]:
    content = {key: value for key, value in plain(result).items() if value is not None}
    if result.independent_responses is not None:
        # Left out, not empty, so that a reader of joint responses fails instead of finding none.
        del content["responses"]
    return {"format": FORMAT, **content}


def load_result(path: FilePath) -> Result:
    with naming(path):
        return result_from_dict(read_json(path))


def result_from_dict(document: Any) -> Result:
    from pydantic import ValidationError

    check_format(document, FORMAT)
    try:
        return _reader().validate_python([document])[0]
    except ValidationError as error:
        first = error.errors()[0]
        steps = (f"item {step + 1}" if isinstance(step, int) else repr(step) for step in first["loc"][1:])
        fault = "is missing" if first["type"] == "missing" else f"is wrong ({first['msg']})"
        raise InputError(f"{', '.join(steps)} {fault}; use a result as `patrol solve -o` writes it") from None


@cache
def _reader() -> "TypeAdapter[list[Result]]":
    from pydantic import ConfigDict, TypeAdapter

    # Pydantic takes a configuration only for a container of dataclasses, not for a bare one.
    return TypeAdapter(list[Result], config=ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True))
