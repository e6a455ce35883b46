"""The games of a study, from its ``[[instances]]`` tables."""

import glob
import json
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from patrol_models.basics.errors import InputError, suggestion
from patrol_models.basics.package_data import data_folder
from patrol_models.basics.text import naming
from patrol_models.experiments.grid import check_size, crossed
from patrol_models.files.instance_file import examples, load
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision


@dataclass(frozen=True)
class Game:
    """A game with the starts to solve it from. An empty start asks for the best post.

    ``spreads`` are its own, as options would give them. That of deadlines is None if the targets have theirs.
    Likewise, ``false_alarms`` is the rate of every signal, or None if they differ.
    """

    label: str
    make: Callable[[], Instance]
    starts: tuple[tuple[str, ...], ...]
    fingerprint: str
    precision: Precision
    sizes: dict[str, int]
    family: str | None
    parameters: dict[str, Any]
    spreads: dict[str, float | None]
    false_alarms: float | None
    time_unit: str


def read_games(table: dict[str, Any], folder: Path) -> list[Game]:
    """``folder`` is the one that file names are relative to."""
    table = dict(table)
    starts = [picked["start"] for picked in crossed({"start": table.pop("start", [[]])})]
    if ("file" in table) == ("family" in table):
        raise InputError("needs either 'file' or 'family'; give one of the two")
    if "file" in table:
        for key in table.keys() - {"file"}:
            raise InputError(
                f"unknown key {key!r}{suggestion(key, ['start'])}; "
                "only 'start' goes with 'file', and options go in [options] or [[algorithms]]"
            )
        found = [pair for picked in crossed(table) for pair in _files(picked["file"], folder)]
        return [_from_file(label, source, starts) for label, source in found]
    grid = crossed(table)
    check_size(len(grid) * len(starts))
    return [_generated(picked.pop("family"), picked, starts) for picked in grid]


def family_label(family: str, parameters: dict[str, Any]) -> str:
    listed = (f"{key}={json.dumps(parameters[key], ensure_ascii=False)}" for key in sorted(parameters))
    return f"{family}({', '.join(listed)})"


def _files(name: Any, folder: Path) -> Iterator[tuple[str, Path]]:
    if not isinstance(name, str):
        raise InputError(f"'file' holds {name!r}; give a path or the name of an example, in quotes")
    if (folder / name).is_file():
        yield name, folder / name
    elif name in examples():
        yield name, data_folder("instances") / f"{name}.json"
    elif matches := sorted(glob.glob(name, root_dir=folder, recursive=True)):
        yield from ((Path(match).as_posix(), folder / match) for match in matches)
    else:
        raise InputError(
            f"{name!r} matches no file or bundled example{suggestion(name, examples())}; "
            "give the path from the study file's folder"
        )


def _from_file(label: str, path: Path, starts: list[Any]) -> Game:
    # Kept in memory, so that a file edited during the study cannot change the game under its hash.
    instance = load(path)
    with naming(label):
        return _game(label, instance, lambda: instance, starts, None, {})


def _generated(family: Any, parameters: dict[str, Any], starts: list[Any]) -> Game:
    from patrol_models.generators import generate

    label = family_label(family, parameters)
    with naming(label):
        instance = generate(family, **parameters)
        # Made again for its runs: thousands of games are too many to keep.
        return _game(
            label, instance, partial(_generate_again, family, parameters), starts, family, parameters
        )


def _generate_again(family: str, parameters: dict[str, Any]) -> Instance:
    from patrol_models.generators import generate

    with warnings.catch_warnings(action="ignore"):
        return generate(family, **parameters)


def _game(
    label: str,
    instance: Instance,
    make: Callable[[], Instance],
    starts: list[Any],
    family: str | None,
    parameters: dict[str, Any],
) -> Game:
    teams = (start if isinstance(start, list) else [start] for start in starts)
    checked = tuple(tuple(instance.checked_vertex(post, "start") for post in team) for team in teams)
    sizes = {part: len(getattr(instance, part)) for part in ("vertices", "edges", "targets", "signals")}
    has_own = any(target.deadline_sd for target in instance.targets)
    spreads = {"travel_spread": instance.travel_spread, "deadline_spread": None if has_own else 0.0}
    rate, *others = {signal.false_alarm_rate for signal in instance.signals}
    own = (spreads, None if others else rate, instance.time_unit)
    return Game(
        label, make, checked, instance.fingerprint, Precision.of(instance), sizes, family, parameters, *own
    )
