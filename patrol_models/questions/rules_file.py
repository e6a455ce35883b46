"""A Python file of rules that the user names. It is the only file whose code we ever run."""

import difflib
import os
import sys
import traceback
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from patrol_models.basics.errors import InputError, warn
from patrol_models.basics.text import FilePath, naming, read_text

ROLES = ("rules", "route_rules")


@dataclass(frozen=True, repr=False)
class FileFunction:
    """One function of a file. It holds the file's text, so it pickles and never changes during a run."""

    path: str
    text: str
    name: str

    def __call__(self, *arguments: Any) -> object:
        # Pyomo's warnings and the user's prints must not get into JSON on standard output.
        with redirect_stdout(sys.stderr):
            return _definitions(self.path, self.text)[self.name](*arguments)

    def __repr__(self) -> str:
        return f"<{self.name} of {self.path}>"


def read_rules(path: FilePath) -> dict[str, FileFunction | None]:
    """The file's ``rules`` and ``route_rules``, of which it must define one or both."""
    with naming(label := os.fspath(path)):
        text = read_text(path).replace("\r\n", "\n")
        defined = _definitions(label, text)
        for name in ROLES:
            if name in defined and not callable(defined[name]):
                raise InputError(f"{name!r} is not a function; write it as def {name}(...)")
        absent = [name for name in ROLES if name not in defined]
        others = [name for name, thing in defined.items() if callable(thing) and name not in ROLES]
        slips = [
            f"{name!r} is not used; did you mean {near[0]!r}?"
            for name in others
            if text.count(name) == 1 and (near := difflib.get_close_matches(name.lower(), absent, 1, 0.8))
        ]
        if len(absent) == len(ROLES):
            raise InputError(
                "; ".join(["defines neither rules(model) nor route_rules(route, signal)", *slips])
            )
    for slip in slips:
        warn(f"{label}: {slip}")
    return {name: None if name in absent else FileFunction(label, text, name) for name in ROLES}


@lru_cache(maxsize=8)
def _definitions(path: str, text: str) -> dict[str, Any]:
    names: dict[str, Any] = {"__name__": "patrol_rules", "__file__": path}
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(text, path, "exec"), names)
    except SyntaxError as error:
        raise InputError(f"is not valid Python at line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path
        ]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"failed{where}: {type(error).__name__}: {error}") from error
    return names
