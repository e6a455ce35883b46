"""Help that lists a command's options under headings."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from patrol_models.cli.checked_command import CheckedCommand


class Sectioned(CheckedCommand):
    """``sections`` maps each heading to the names of its parameters. The rest go under "Output"."""

    def __init__(self, *arguments: Any, sections: Mapping[str, Sequence[str]], **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.sections = sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        left = {p.name: p.get_help_record(ctx) for p in self.get_params(ctx) if isinstance(p, click.Option)}
        for heading, names in [*self.sections.items(), ("Output", list(left))]:
            if records := [record for name in names if (record := left.pop(name, None))]:
                with formatter.section(heading):
                    formatter.write_dl(records)
