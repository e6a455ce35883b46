"""A solver's profile: how to reach it and what it can do, read from a TOML file."""

import codecs
import os
import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import Any

from patrol_models.game.checks import as_choice
from patrol_models.game.errors import InputError, suggestion
from patrol_models.package_data import data_folder

SolverChoice = str | os.PathLike[str]

INTERFACES = ("direct",)
MAX_PROFILE_BYTES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Profile:
    name: str
    interface: str
    description: str = ""
    package: str = ""
    install: str = ""
    duals: bool = True
    options: Mapping[str, Any] = field(default_factory=dict)


def bundled_names() -> list[str]:
    return sorted(path.stem for path in data_folder("solvers").glob("*.toml"))


def find_profile(choice: SolverChoice) -> Profile:
    """Read a bundled profile by its name, in any case, or a user's by its path."""
    if not isinstance(choice, str | os.PathLike):
        raise InputError(f"the solver is {choice!r}; give a name or the path of a profile")
    text, names = os.fspath(choice), bundled_names()
    if isinstance(choice, str) and (name := text.strip().casefold()) in names:
        path = data_folder("solvers") / f"{name}.toml"
    elif text.casefold().endswith(".toml") or os.path.isfile(text):
        path = Path(text)
    else:
        raise InputError(
            f"unknown solver {text!r}{suggestion(text, names)}; "
            f"choose from {', '.join(names)}, or give the path of a TOML profile"
        )
    try:
        return _checked(_read_toml(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_PROFILE_BYTES + 1)
        if len(data) > MAX_PROFILE_BYTES:
            raise InputError("is too large to be a solver profile; check the path")
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(data.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    except UnicodeDecodeError:
        raise InputError("is not valid Unicode text; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"broken TOML: {error}; check the quotes and brackets there") from None


def _checked(document: dict[str, Any]) -> Profile:
    known = {f.name: f for f in fields(Profile)}
    for key in document:
        if key not in known:
            raise InputError(f"unknown key {key!r}{suggestion(key, known)}; remove or rename it")
    for key, spec in known.items():
        if key not in document and spec.default is MISSING and spec.default_factory is MISSING:
            raise InputError(f"the key {key!r} is missing; add it")
    as_choice(document["interface"], "interface", INTERFACES)
    return Profile(**document)
