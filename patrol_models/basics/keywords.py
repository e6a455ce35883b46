"""Help for functions whose keywords are the fields of a class."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def keywords_of(kind: type, lead: str) -> Callable[[Function], Function]:
    """A decorator that adds ``lead`` and the body of the class's docstring to a function's."""
    fields = inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[2]

    def explain(function: Function) -> Function:
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\n{lead}\n\n{fields}"
        return function

    return explain
