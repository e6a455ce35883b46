"""The study file, and the runs that it asks for."""

import hashlib
import json
import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError, suggestion
from patrol_models.basics.json_file import check_format
from patrol_models.basics.package_data import data_folder
from patrol_models.basics.text import FilePath, naming, read_text
from patrol_models.experiments.games import Game, read_games
from patrol_models.experiments.grid import check_size
from patrol_models.experiments.settings import Setting, algorithm_names, default_options, read_settings
from patrol_models.game.rates import DAY, per_unit, read_rate, rounded_rate, seconds_in
from patrol_models.questions.options import MOST

FORMAT = "patrol-study/1"
KEYS = ("format", "memory_limit_mb", "instances", "options", "algorithms", "plots")


@dataclass(frozen=True)
class StudyRun:
    game: Game
    start: tuple[str, ...]
    setting: Setting
    algorithm: str

    @property
    def patrollers(self) -> int:
        return int(self.setting.options["patrollers"] or max(1, len(self.start)))

    @property
    def spreads(self) -> dict[str, float | None]:
        """Those of the options, or else the game's own."""
        options = self.setting.options
        return {
            name: own if options[name] is None else options[name] for name, own in self.game.spreads.items()
        }

    @property
    def false_alarms(self) -> float | str | None:
        """The rate of every signal per unit of time, or as it was given if the game's unit is not known."""
        if (given := self.setting.options["false_alarms"]) is None:
            return self.game.false_alarms
        rate = per_unit(*read_rate(given, "false_alarms"), self.game.time_unit)
        return str(given) if rate is None else rate

    @property
    def false_alarms_per_day(self) -> float | None:
        rate, unit = self.false_alarms, seconds_in(self.game.time_unit)
        return float(f"{rate * DAY / unit:.9g}") if isinstance(rate, float) and unit else None

    def question(self) -> tuple[Any, ...]:
        """Equal for runs that have the same optimal loss by definition."""
        options = self.setting.options
        coordination = options["coordination"] if self.patrollers > 1 else "full"
        posts = tuple(sorted(self.start))
        return (
            self.game.fingerprint,
            posts,
            self.patrollers,
            coordination,
            options["miss_rate"],
            # The plan with the most slack has the least loss too.
            0.0 if options["margin"] == MOST else options["margin"],
            frozenset(map(frozenset, options["close"])),
            self.setting.profiles.get(options["rules"]),
            *self.spreads.values(),
            rounded_rate(rate) if isinstance(rate := self.false_alarms, float) else rate,
            options["attacks"],
            options["decoys"],
        )

    def request(self) -> dict[str, Any]:
        """All that makes this run what it is, as the journal stores it."""
        return {
            "instance": self.game.label,
            "instance_hash": self.game.fingerprint,
            "start": list(self.start),
            "options": self.setting.options,
            "profiles": self.setting.profiles,
        }


@dataclass(frozen=True)
class Plot:
    """The mean of column ``y`` against column ``x``: a line and a panel for each value of two more."""

    name: str
    x: str
    y: str
    lines: str = "algorithm"
    panels: str | None = None


@dataclass(frozen=True)
class Study:
    """``runs`` are by ``run_id``, in the order of the file."""

    runs: dict[str, StudyRun]
    memory_limit_mb: float | None
    plots: list[Plot]


def run_id(request: dict[str, Any]) -> str:
    """Options at their defaults are left out, so that a release with one more option resumes a folder."""
    defaults = default_options()
    changed = {name: value for name, value in request["options"].items() if value != defaults.get(name)}
    parts = [request[key] for key in ("instance", "instance_hash", "start", "profiles")]
    return hashlib.sha256(json.dumps([parts, changed], sort_keys=True).encode()).hexdigest()


def bundled_studies() -> list[str]:
    return sorted(path.stem for path in (data_folder("instances") / "studies").glob("*.toml"))


def load_study(source: FilePath) -> Study:
    """Read a study file or, if no file has that name, the bundled study that does."""
    path, label = Path(source), os.fspath(source)
    if not os.path.isfile(path) and label in bundled_studies():
        path = data_folder("instances") / "studies" / f"{label}.toml"
    with naming(label):
        if not os.path.exists(path):
            raise InputError(
                f"no such file or bundled study{suggestion(label, bundled_studies())}; "
                f"check the path, or choose from {', '.join(bundled_studies())}"
            )
        try:
            document = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"broken TOML: {error}; check the quotes and brackets there") from None
        except RecursionError:
            raise InputError("is nested too deeply; check its brackets") from None
        return _study(document, path.parent)


def _study(document: dict[str, Any], folder: Path) -> Study:
    check_format(document, FORMAT)
    for key in document:
        if key not in KEYS:
            mend = "move it under [options]" if key in default_options() else f"use only {', '.join(KEYS)}"
            raise InputError(f"unknown key {key!r}{suggestion(key, KEYS)}; {mend}")
    memory_limit = document.get("memory_limit_mb")
    if memory_limit is not None:
        memory_limit = as_number(memory_limit, "'memory_limit_mb'", 1)
    plots: list[Plot] = []
    for where, table in _tables(document, "plots"):
        with naming(where):
            plots.append(_plot(table, plots))
    settings = _settings(document, folder)
    games = []
    for where, table in _tables(document, "instances"):
        with naming(where):
            games += read_games(table, folder)
    if not games:
        raise InputError("has no games; add an [[instances]] table with a 'file' or a 'family'")
    check_size(sum(len(game.starts) for game in games) * len(settings))
    named = list(zip(settings, algorithm_names(settings), strict=True))
    runs = (StudyRun(game, start, *setting) for game in games for start in game.starts for setting in named)
    return Study({run_id(run.request()): run for run in runs}, memory_limit, plots)


def _settings(document: dict[str, Any], folder: Path) -> list[Setting]:
    shared = document.get("options", {})
    if not isinstance(shared, dict):
        raise InputError("'options' is not one table; write it once, as [options]")
    with naming("[options]"):
        settings = read_settings(shared, folder)
    own = []
    for where, table in _tables(document, "algorithms"):
        with naming(where):
            own += read_settings(shared | table, folder)
    return own or settings


def _tables(document: dict[str, Any], key: str) -> list[tuple[str, dict[str, Any]]]:
    tables = document.get(key, [])
    tables = [tables] if isinstance(tables, dict) else tables
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{key!r} is not a list of tables; start each with a line [[{key}]]")
    return [(f"[[{key}]] number {number}", table) for number, table in enumerate(tables, 1)]


def _plot(table: dict[str, Any], earlier: list[Plot]) -> Plot:
    known = ("name", "x", "y", "lines", "panels")
    for key, value in table.items():
        if key not in known:
            raise InputError(f"unknown key {key!r}{suggestion(key, known)}; use only {', '.join(known)}")
        if not isinstance(value, str):
            raise InputError(f"{key!r} is {value!r}; give one name, in quotes")
    for key in ("name", "x", "y"):
        if key not in table:
            raise InputError(f"has no {key!r}; add it")
    if not re.fullmatch(r"[\w-]{1,100}", table["name"]):
        raise InputError(f"the name {table['name']!r} becomes a file's; use only letters, digits, - and _")
    if any(plot.name.casefold() == table["name"].casefold() for plot in earlier):
        raise InputError(f"the name {table['name']!r} is used twice; rename one")
    return Plot(**table)
