"""``patrol import PLAN --preview``, which writes its page even when there is no instance to make yet."""

import os
import shlex
import subprocess
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from patrol_models.basics.errors import InputError, PatrolWarning, warn
from patrol_models.basics.text import naming, write_together
from patrol_models.cli.output import deliver, echo_lines
from patrol_models.game.instance import Instance
from patrol_models.importing.plans.choices import options_for, refuse_other_options
from patrol_models.importing.plans.drafts import read_draft
from patrol_models.importing.plans.floor import read_floors
from patrol_models.importing.summary import ImportSummary
from patrol_models.report.plan_preview import Command, Outcome, plan_preview_bytes

# The parameter that names each kind of table.
TABLES = {
    "targets": "targets",
    "sensors": "sensors",
    "posts": "post_table",
    "doors": "doors",
    "stairs": "stairs",
}
OTHER_PARAMETERS = (
    "network",
    "targets",
    "signals",
    "sensors",
    "nodes",
    "post_table",
    "output",
    "preview",
    "as_json",
)


class PlanPreview:
    """Reads the plan and the tables of a command line."""

    def __init__(self, ctx: click.Context) -> None:
        given, self._ctx, self._notes = ctx.params, ctx, list[str]()
        self._options = options_for(
            given["network"], {key: given[key] for key in given if key not in OTHER_PARAMETERS}
        )
        with naming(given["network"]):
            refuse_other_options(self._options, given["nodes"] is not None)
        with self._noting():
            self._floors = read_floors(given["network"], self._options)
            levels = [floor.level for floor in self._floors]
            # A table of signals leaves no room for one of sensors.
            kinds = [kind for kind in TABLES if kind != "sensors" or given["signals"] is None]
            self._drafts = [read_draft(kind, given[TABLES[kind]], levels, self._options) for kind in kinds]
        self.has_scale = all(floor.drawing.metres for floor in self._floors)

    def deliver_alone(self) -> None:
        given = self._ctx.params
        lacks = ["the scale"] * (not self.has_scale) + ["the targets"] * (given["targets"] is None)
        if given["output"]:
            warn(f"-o {given['output']} is not written, since there is no instance without --targets")
        lines = [
            f"saved {given['preview']}",
            f"there is no instance yet; open that page to set {' and '.join(lacks)}",
        ]
        fields = {"preview": given["preview"], "lacks": [words.removeprefix("the ") for words in lacks]}
        deliver(fields, given["as_json"], lambda: echo_lines(lines), others={given["preview"]: self.page})

    @contextmanager
    def importing(self) -> Iterator[None]:
        """An import that is refused still writes the page, which is where its tables are mended."""
        try:
            with self._noting():
                yield
        except InputError as error:
            self._notes.insert(0, f"No instance was made: {error}")
            write_together({(path := self._ctx.params["preview"]): self.page()})
            raise InputError(f"{error}; only {path} was saved") from None

    @contextmanager
    def _noting(self) -> Iterator[None]:
        """Keep each warning for the page, and show it once, though the files are read twice."""
        notes, show = self._notes, warnings.showwarning

        def note(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if str(message) not in notes:
                show(message, category, *rest)
                notes.extend([str(message)] * issubclass(category, PatrolWarning))

        with warnings.catch_warnings():
            warnings.showwarning = note  # type: ignore[assignment]
            yield

    def page(self, instance: Instance | None = None, summary: ImportSummary | None = None) -> bytes:
        name = self._options.name or os.fsencode(Path(self._ctx.params["network"]).stem).decode(
            errors="replace"
        )
        command, outcome = _next_command(self._ctx), Outcome(self._notes, instance, summary)
        return plan_preview_bytes(name, self._floors, self._drafts, self._options, command, outcome)


def _next_command(ctx: click.Context) -> Command:
    given, flags = ctx.params, {own.name or "": max(own.opts, key=len) for own in ctx.command.params}
    flags |= {"output": "-o", "post_table": "--posts"}

    def words(name: str, value: Any) -> list[str]:
        if ctx.get_parameter_source(name) == ParameterSource.DEFAULT:
            return []
        if isinstance(value, bool):
            return [flags[name]]
        values = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else value
        values = values if isinstance(values, list | tuple) else [values]
        return [word for own in values for word in (flags[name], _text(own))]

    tables = {}
    for kind, name in TABLES.items():
        # A table that is saved from the page is no sheet or layer of another file any more.
        part = words("layers", {key: own for key, own in given["layers"].items() if key == kind})
        part += words("sheet", given["sheet"]) * (kind == "targets")
        tables[kind] = _line([*words(name, given[name]), *part]) if given[name] else ""
    rest = {**given, "layers": {key: own for key, own in given["layers"].items() if key not in TABLES}}
    apart = ("network", "scale", "scale_points", "sheet", "as_json", *TABLES.values())
    end = [word for name, value in rest.items() if name not in apart for word in words(name, value)]
    plan = given["network"]
    end += ["-o", f"{Path(plan).stem}.json"] * (not given["output"])
    scale = [word for name in ("scale", "scale_points") for word in words(name, given[name])]
    start = ["patrol", "import", os.path.join(".", plan) if plan.startswith("-") else plan]
    return Command(_line(start), _line(scale), tables, _line(end))


def _text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _line(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
