"""The ways to solve that a study compares, from its ``[options]`` and ``[[algorithms]]`` tables."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

from patrol_models.backends.profile import Profile, bundled_names, find_profile
from patrol_models.basics.errors import InputError, suggestion
from patrol_models.basics.text import read_text
from patrol_models.experiments.grid import crossed
from patrol_models.questions.applicability import flags_of
from patrol_models.questions.options import SPREADS, Options
from patrol_models.questions.rules_file import read_rules

# A file of rules holds those on routes too.
OPTIONS = tuple(f.name for f in fields(Options) if f.name in flags_of("study") and f.name != "route_rules")
# These change the question that a run answers; the rest only change how it is answered.
QUESTION_OPTIONS = (
    *("patrollers", "coordination", "miss_rate", "margin", "close"),
    *(*SPREADS, "false_alarms", "attacks", "decoys"),
)
SOLVER_OPTIONS = ("solver", "master_solver", "pricing_solver")


@dataclass(frozen=True)
class Setting:
    """``options`` has every plain field of Options.

    ``profiles`` holds the text of the user's own solver profiles and rules, which is part of what a run is.
    ``portable_profiles`` says the same in a form that needs no file or folder of this machine's study.
    ``names_solver`` is whether the study names one, and so wants it to give the proofs.
    """

    options: dict[str, Any]
    profiles: dict[str, str]
    portable_profiles: dict[str, str]
    names_solver: bool


@cache
def default_options() -> dict[str, Any]:
    return _plain(Options())


def read_settings(table: dict[str, Any], folder: Path) -> list[Setting]:
    for key in table:
        if key == "start":
            raise InputError("'start' names vertices of a game; move it to [[instances]]")
        if key == "route_rules":
            raise InputError(
                "route_rules is a function; define it in a Python file, and name that as 'rules'"
            )
        if key not in OPTIONS:
            raise InputError(
                f"unknown option {key!r}{suggestion(key, OPTIONS)}; choose from {', '.join(OPTIONS)}"
            )
    if isinstance(closed := table.get("close"), list) and not any(map(_is_closure, closed)):
        # One edge, or one list of edges, is a single choice and no list of them.
        table = table | {"close": [closed if all(isinstance(own, list) for own in closed) else [closed]]}
    return [_setting(picked, folder) for picked in crossed(table)]


def _is_closure(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(pair, list) for pair in value)


def algorithm_names(settings: list[Setting]) -> list[str]:
    """Name each setting by its method, and by the options that set it apart from the others."""
    everywhere: dict[str, set[str]] = defaultdict(set)
    by_method: dict[tuple[str, str], set[str]] = defaultdict(set)
    for setting in settings:
        for name, value in setting.options.items():
            everywhere[name].add(_short(value))
            by_method[setting.options["method"], name].add(_short(value))

    def tells(method: str, name: str, value: Any) -> bool:
        unusual = value != default_options()[name] and len(everywhere[name]) > 1
        return name not in ("method", *QUESTION_OPTIONS) and (unusual or len(by_method[method, name]) > 1)

    names = []
    for setting in settings:
        method = setting.options["method"]
        telling = (f"{name}={_short(v)}" for name, v in setting.options.items() if tells(method, name, v))
        names.append(" ".join([method, *telling]))
    return names


def _setting(given: dict[str, Any], folder: Path) -> Setting:
    for name, value in given.items():
        if isinstance(default_options()[name], bool) and not isinstance(value, bool):
            raise InputError(f"{name!r} is {value!r}; write true or false, without quotes")
    if not isinstance(given.get("solver_options", {}), dict):
        raise InputError("'solver_options' is not a table; write it as {name = value}")
    profiles, portable = {}, {}
    for role in (role for role in SOLVER_OPTIONS if role in given):
        choice = given[role]
        if isinstance(choice, str) and choice.strip().casefold() in bundled_names():
            given[role] = choice.strip().casefold()
        elif isinstance(choice, str) and (choice.casefold().endswith(".toml") or (folder / choice).is_file()):
            portable[choice] = _profile_text(find_profile(folder / choice))
            profiles[choice] = read_text(folder / choice).replace("\r\n", "\n")
        else:
            find_profile(choice)
    if (rules := given.pop("rules", None)) is not None and not isinstance(rules, str):
        raise InputError(f"'rules' is {rules!r}; give the path of a Python file, in quotes")
    if rules:
        profiles[rules] = portable[rules] = next(filter(None, read_rules(folder / rules).values())).text
    return Setting(_plain(Options(**given)) | {"rules": rules or None}, profiles, portable, "solver" in given)


def _profile_text(profile: Profile) -> str:
    def toml(value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{toml(key)} = {toml(item)}" for key, item in value.items()) + "}"
        return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)

    return "".join(f"{key} = {toml(value)}\n" for key, value in asdict(profile).items() if value != "")


def _plain(options: Options) -> dict[str, Any]:
    recorded = options.recorded()
    return {name: recorded[name] for name in OPTIONS}


def _short(value: Any) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False, sort_keys=True).removesuffix(".0")
