"""Read an instance file, or a bundled example."""

import difflib
import os
import reprlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.basics.json_file import check_format, read_json
from patrol_models.basics.package_data import data_folder
from patrol_models.basics.text import FilePath, naming
from patrol_models.files.lookalikes import warn_of_lookalikes
from patrol_models.game.instance import (
    FORMAT,
    MAX_EDGES,
    MAX_TARGETS,
    MAX_VERTICES,
    SECOND_FORMAT,
    THIRD_FORMAT,
    Instance,
)
from patrol_models.game.parts import Edge, Sensor, Signal, Target, Vertex
from patrol_models.game.rates import as_rate
from patrol_models.game.scenery import Backdrop, Wall

RATE = "false_alarm_rate"
DETAILS = ("name", "time_unit", "crs", "directed", "candidate_posts", "travel_spread")
# For each list: its part, then the required and optional keys in the order of the part's fields.
LISTS: dict[str, tuple[Callable[..., Any], tuple[str, ...], tuple[str, ...]]] = {
    "backdrops": (Backdrop, ("level", "png", "left", "top", "right", "bottom"), ("metres",)),
    "vertices": (Vertex, ("id",), ("x", "y", "label", "level")),
    "edges": (Edge, ("from", "to"), ("time", "label", "shape")),
    "targets": (
        Target,
        ("id", "value", "deadline"),
        ("check_time", "detection", "min_protection", "deadline_sd"),
    ),
    "signals": (Signal, ("id", "targets"), (RATE,)),
    "sensors": (Sensor, ("id", "targets"), ("cost", "fixed", "position", "outline")),
    "walls": (Wall, ("points",), ("level", "building")),
}
# What other graph formats call the required keys.
OTHER_WORDS = {"edges": ("links",), "from": ("source",), "to": ("target",), "id": ("name",)}
LIMITS = {"vertices": MAX_VERTICES, "edges": MAX_EDGES, "targets": MAX_TARGETS}


def examples() -> list[str]:
    """The names of the bundled games, which ``load`` accepts in place of a path."""
    return sorted(path.stem for path in data_folder("instances").glob("*.json"))


def load(source: FilePath) -> Instance:
    """Read an instance file or, if no file has that name, the bundled example that does."""
    path, label = Path(source), os.fspath(source)
    if not os.path.isfile(path) and label in examples():
        path = data_folder("instances") / f"{label}.json"
    with naming(label):
        if not os.path.exists(path):
            raise InputError(
                f"no such file or bundled example{suggestion(label, examples())}; "
                "check the path, or see `patrol examples`"
            )
        return instance_from_dict(read_json(path), label)


def instance_from_dict(document: Any, label: str = "instance") -> Instance:
    """``label`` names the document in warnings."""
    check_format(document, FORMAT, SECOND_FORMAT, THIRD_FORMAT)
    _require(document, ("edges", "targets"), "the file")
    _warn_unknown(document, ("format", *DETAILS, *LISTS), label)
    given = {key: value for key, value in document.items() if value is not None}
    for key, most in LIMITS.items():
        if isinstance(items := given.get(key), list) and len(items) > most:
            raise InputError(f"has {len(items):,} {key}, over the limit of {most:,}; split the site")
    time_unit = str(given.get("time_unit", "")).strip()
    parts = {key: _read_list(given.get(key, []), key, label, time_unit) for key in LISTS}
    instance = Instance(**parts, **{key: given[key] for key in DETAILS if key in given})  # type: ignore[arg-type]
    _warn_of_slips(instance, {vertex.id for vertex in parts["vertices"]}, label)
    return instance


def _warn_of_slips(instance: Instance, listed: set[str], label: str) -> None:
    unlisted = [vertex.id for vertex in instance.vertices if vertex.id not in listed]
    # A short list only adds vertices to those of the edges. A nearly full one was meant to be full.
    if 0 < len(unlisted) < len(listed):
        warn(
            f"{label}: the edges name {some_of(unlisted)}{suggestion(unlisted[0], listed)}, "
            "which 'vertices' does not list; correct the edge, or list the vertex"
        )
    elif unlisted:
        warn_of_lookalikes(instance.vertex_index, "vertices", label, listed | instance.target_index.keys())


def _read_list(items: Any, key: str, label: str, time_unit: str) -> list[Any]:
    part, required, optional = LISTS[key]
    shape = "{" + ", ".join(f'"{name}": ...' for name in required) + "}"
    if not isinstance(items, list):
        raise InputError(f"{key!r} is not a list; write it as [{shape}, ...]")
    parts, keys_seen = [], {}
    for number, item in enumerate(items, 1):
        where = f"item {number} of {key!r}"
        if not isinstance(item, dict):
            raise InputError(f"{where} is not an object; write it as {shape}")
        _require(item, required, f"{where} ({reprlib.repr(item['id'])})" if "id" in item else where)
        keys_seen.update(item)
        try:
            details = {name: item[name] for name in optional if name in item}
            if isinstance(rate := details.get(RATE), str):
                details[RATE] = as_rate(rate, time_unit, f"the {RATE} of signal {item['id']!r}")
            parts.append(part(*(item[name] for name in required), **details))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    _warn_unknown(keys_seen, required + optional, f"{label}, in {key!r}")
    return parts


def _require(item: dict[str, Any], required: tuple[str, ...], where: str) -> None:
    for name in required:
        if name not in item:
            others = {key.strip().casefold(): key for key in item if key not in required}
            near = [word for word in OTHER_WORDS.get(name, ()) if word in others]
            near += difflib.get_close_matches(name, others, n=1)
            mend = f"rename {others[near[0]]!r} to it" if near else "add it"
            raise InputError(f"{where} has no {name!r}; {mend}")


def _warn_unknown(keys: Iterable[str], known: tuple[str, ...], where: str) -> None:
    for key in keys:
        if key not in known:
            nearest = difflib.get_close_matches(key.casefold(), known, n=1, cutoff=0)[0]
            warn(f"{where}: unknown key {key!r} is ignored; the nearest known key is {nearest!r}")
