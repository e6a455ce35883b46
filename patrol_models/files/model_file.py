"""Write a game's model as an LP or MPS file that other solvers read."""

import json
import re
import tempfile
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

import pyomo.environ as pyo

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import FilePath, check_writable, write_text
from patrol_models.game.instance import Instance
from patrol_models.questions.build_model import build_model
from patrol_models.questions.checks import Start
from patrol_models.questions.options import OptionKeywords, Options, takes_options

# CBC takes names of up to 100 characters, and Pyomo adds five to a constraint's.
MAX_NAME = 90
MAX_ID = 24
COMMENT_WIDTH = 76
_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}


@takes_options
def export_model(
    instance: Instance,
    start: Start,
    kind: str,
    path: FilePath,
    options: Options | None = None,
    *,
    signal: str | int | None = None,
    targets: Iterable[str | int] | None = None,
    prizes: Mapping[str, float] | None = None,
    time_price: float | None = None,
    **changes: Unpack[OptionKeywords],
) -> None:
    """Write the model that ``build_model`` makes of the same arguments to an .lp or .mps file."""
    suffix = Path(path).suffix.casefold()
    if suffix not in _COMMENT_MARKS:
        raise InputError(f"{path}: the name does not say which format to write; end it with .lp or .mps")
    check_writable(path)
    model = build_model(
        instance,
        start,
        kind,
        options,
        signal=signal,
        targets=targets,
        prizes=prizes,
        time_price=time_price,
        **changes,
    )
    names = _Names(model)
    notes = [f"{plain} is {json.dumps(text)}" for text, plain in names.spellings.items() if plain != text]
    notes += [model.doc] if model.doc else []
    if kind == "master":
        for key, routes in model.routes.items():
            visits = " and ".join(json.dumps(route.targets) for route in routes)
            notes.append(f"{names.label(model.play[key])} visits {visits}")
    lines = (line for note in notes for line in textwrap.wrap(note, COMMENT_WIDTH, subsequent_indent="  "))
    comments = "".join(f"{_COMMENT_MARKS[suffix]} {line}\n" for line in lines)
    write_text(path, comments + _model_text(model, suffix, names))


def _model_text(model: pyo.ConcreteModel, suffix: str, names: "_Names") -> str:
    # GLPK rejects the section that states the sense, and minimising is the default.
    options = {"labeler": names.label} | ({"skip_objective_sense": True} if suffix == ".mps" else {})
    with tempfile.TemporaryDirectory(prefix="patrol-") as folder:
        draft = Path(folder) / f"model{suffix}"
        model.write(str(draft), io_options=options)
        return draft.read_text()


class _Names:
    """Names such as ``route(0).visit(north_gate)``: plain ASCII, distinct, and one spelling for each id."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        parts = model.component_data_objects((pyo.Block, pyo.Var, pyo.Constraint))
        ids = dict.fromkeys(text for part in parts for text in _index(part))
        taken: dict[str, int] = {}
        # An id that needs no respelling has the first claim to its own name.
        in_turn = sorted(ids, key=lambda text: _plain(text) != text)
        self.spellings = {text: _distinct(_plain(text), taken) for text in in_turn}
        self._labels: dict[int, str] = {}
        self._taken: dict[str, int] = {}

    def label(self, part: Any) -> str:
        if id(part) not in self._labels:
            self._labels[id(part)] = _distinct(self._path(part)[:MAX_NAME], self._taken)
        return self._labels[id(part)]

    def _path(self, part: Any) -> str:
        name: str = part.parent_component().local_name
        if index := _index(part):
            name += f"({','.join(self.spellings[text] for text in index)})"
        block = part.parent_block()
        return name if block is part.model() else f"{self._path(block)}.{name}"


def _index(part: Any) -> list[str]:
    index = part.index()
    return [] if index is None else [str(item) for item in (index if isinstance(index, tuple) else [index])]


def _plain(text: str) -> str:
    """Drop accents, write other scripts by code point, and turn the rest into underscores."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    spelled = (
        f"u{ord(letter):04x}" if letter.isalnum() and not letter.isascii() else letter for letter in letters
    )
    return re.sub(r"\W", "_", "".join(spelled))[:MAX_ID]


def _distinct(name: str, taken: dict[str, int]) -> str:
    """Number a repeat after a "#", which no other name holds."""
    taken[name] = taken.get(name, 0) + 1
    return name if taken[name] == 1 else f"{name}#{taken[name]}"
