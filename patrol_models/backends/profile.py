"""A solver's profile: how to reach it and what it can do, read from a TOML file."""

import codecs
import os
import reprlib
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from patrol_models.backends.solver_options import checked_options
from patrol_models.basics.checks import as_choice
from patrol_models.basics.errors import InputError, suggestion
from patrol_models.basics.package_data import data_folder

SolverChoice = str | os.PathLike[str]

MAX_PROFILE_BYTES = 1_000_000

_KEYS_NEEDED_BY_INTERFACE = {
    "direct": (),
    "pyomo": ("pyomo_name",),
    "pyomo-legacy": ("pyomo_name", "time_limit_option", "absolute_gap_option", "relative_gap_option"),
    "cbc": ("executable",),
    "glpk": ("executable",),
}
# The drivers overwrite these, so they are reserved whatever a profile says.
_SET_FOR_EACH_SOLVE = {"direct": ("time_limit",), "cbc": ("printingOptions",)}


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The keys of a profile file; docs/how-to/solvers.md says what each means."""

    name: str = ""
    description: str = ""
    interface: str = ""
    pyomo_name: str = ""
    module: str = ""
    executable: str = ""
    install: str = ""
    duals: bool = True
    time_limit_option: str = ""
    absolute_gap_option: str = ""
    relative_gap_option: str = ""
    reserved_options: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)

    def options_with(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The profile's options under those ``given``, which may not be reserved ones."""
        checked = checked_options(given)
        for name in filter(self._reserves, checked):
            raise InputError(
                f"the {self.name} option {name!r} would break the time limit or the proof of the bound; "
                "leave it out, and use the run's own time limit and gap"
            )
        return self.options | checked

    def _reserves(self, name: str) -> bool:
        # Gurobi ignores case and underscores, and CBC takes any abbreviation.
        names = [name, *self.reserved_options, *_SET_FOR_EACH_SOLVE.get(self.interface, ())]
        given, *reserved = (text.casefold().replace("_", "") for text in names)
        return any(full.startswith(given) if self.interface == "cbc" else full == given for full in reserved)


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
        return _profile(_read_toml(path), path)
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
    except RecursionError:
        raise InputError("is nested too deeply; check its brackets") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"broken TOML: {error}; check the quotes and brackets there") from None


def _profile(document: dict[str, Any], path: Path) -> Profile:
    _check_keys(document)
    base = Profile()
    if "based_on" in document:
        base = find_profile(as_choice(document.pop("based_on").casefold(), "based_on", bundled_names()))
    if os.path.dirname(executable := os.path.expanduser(document.get("executable", ""))):
        document["executable"] = str(path.absolute().parent / executable)
    options = base.options_with(document.get("options", {}))
    document.update(name=document.get("name") or path.stem, options=options)
    profile = replace(base, **document)

    if not profile.interface:
        raise InputError("names no solver; add a line such as based_on = \"highs\", or the key 'interface'")
    as_choice(profile.interface, "interface", _KEYS_NEEDED_BY_INTERFACE)
    for key in _KEYS_NEEDED_BY_INTERFACE[profile.interface]:
        if not getattr(profile, key):
            raise InputError(f"the interface {profile.interface!r} needs the key {key!r}; add it")
    if profile.executable and profile.interface in ("direct", "pyomo"):
        raise InputError(f"the interface {profile.interface!r} runs no program; remove the key 'executable'")
    replace(profile, reserved_options=[]).options_with(profile.options)
    return profile


def _check_keys(document: dict[str, Any]) -> None:
    defaults = asdict(Profile()) | {"based_on": ""}
    kinds = {str: "text in quotes", bool: "true or false", list: "a list of names", dict: "a table"}
    for key, value in document.items():
        if key not in defaults:
            raise InputError(
                f"unknown key {key!r}{suggestion(key, defaults)}; the solver's own options go under [options]"
            )
        kind = type(defaults[key])
        if type(value) is not kind or (kind is list and not all(isinstance(name, str) for name in value)):
            raise InputError(f"{key} is {reprlib.repr(value)}; write {kinds[kind]}")
