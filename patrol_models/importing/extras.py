"""Import the heavy libraries that only some files need."""

from importlib import import_module
from typing import Any

from patrol_models.basics.errors import InputError


def optional_module(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{module} is needed for {purpose}; install the extra with: pip install 'patrol-models[{extra}]'"
        ) from None
